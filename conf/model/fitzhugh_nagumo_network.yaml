# FitzHugh-Nagumo neurons with gap junctions, after Baladron, Fasoli, Faugeras and Touboul (J. Math.
# Neurosci. 2, 2012), on a random graph. The kicks, the pulses that all receive and the parameters are ours.
name: fitzhugh_nagumo_network
units: 200
horizon: 40
matrices:
  A: {kind: random, probability: 0.05, symmetric: true}
state:
  v: -1.2
  r: -0.625
parameters:
  eps: 0.2
  a: {kind: uniform, low: 0.6, high: 0.8}
  b: 0.8
  g: 0.02
  sigma: 0.03
  kick: 0.3
  pulse: 0.25
  period: 12
definitions:
  I: pulse*((mod(t, period) < 3) + (mod(t + 8, sqrt(2)*period) < 2))
drift:
  v: v - v^3/3 - r + I + g*sum(A[i, j]*(v[j] - v))
  r: eps*(v + a - b*r)
diffusion:
  r: {W: sigma}
jumps:
  N:
    measure: {kind: compound_poisson, rate: 0.2}
    size: {v: kick}
    compensated: false
events:
  spike: {when: v > 0.5}
quantities:
  spikes: count(spike)
defaults: {levels: 8..12, reference_level: 15}
