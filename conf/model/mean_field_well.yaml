# Desai and Zwanzig's double wells (J. Stat. Phys. 19, 1978), each drawn towards the mean of all. With many
# units the mean settles at 0.922454 for this sigma, and at 0 for one above 0.95598 (Dawson, 1983).
name: mean_field_well
units: 1000
horizon: 10
state:
  x: 1
parameters:
  sigma: 0.5
  theta: 1
drift:
  x: x - x^3 + theta*(mean(x) - x)
diffusion:
  x: {W: sigma}
defaults: {levels: 8..12, reference_level: 15}
