# Kuramoto's phases with noise (Sakaguchi, Prog. Theor. Phys. 79, 1988). They start in disorder, and lock
# where K > 2 D. With many units the order settles at the r that solves r = I1(K r/D)/I0(K r/D): 0.831462.
name: kuramoto
units: 1000
horizon: 30
state:
  theta: {kind: uniform, low: -pi, high: pi}
parameters:
  K: 2
  D: 0.5
  omega: 0  # or a frequency for each unit, such as {kind: normal, mean: 0, std: 0.3}
drift:
  theta: omega + K*mean(sin(theta[j] - theta))
diffusion:
  theta: {W: sqrt(2*D)}
quantities:
  order: sqrt(mean(cos(theta))^2 + mean(sin(theta))^2)
defaults: {levels: 6..10, reference_level: 13}
