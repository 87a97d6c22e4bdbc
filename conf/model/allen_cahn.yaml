# Allen and Cahn's equation (Acta Metall. 27, 1979) on a ring, under space-time white noise, by finite
# differences. Domains of +1 and -1 form, and their walls wander and cancel. The parameters are ours.
name: allen_cahn
units: 128
horizon: 20
state:
  u: 0
parameters:
  length: 64
  dx: length/units
  sigma: 0.25
drift:
  u: (u[i+1] - 2*u + u[i-1])/dx^2 + u - u^3
diffusion:
  u: {W: sigma/sqrt(dx)}
quantities:
  square: u^2
defaults: {levels: 9..13, reference_level: 16}
