# Plain Euler loses whole ensembles of particles, and tamed steps lose none. One particle that overshoots
# spoils the mean, and through it all others. After dos Reis, Engelhardt and Smith (IMA J. Numer. Anal. 42, 2022).
model: mean_field_well
model.units: 5000
model.horizon: 2
model.parameters.sigma: 1.5
model.drift.x: sigma^2*x/2 - x^3 + theta*mean(x)/2
model.diffusion.x.W: sigma*x
study: simulate
study.keep: 1
study.saves: 40
runs: 100
jobs:
  - {scheme: left, taming: none, study.steps: 40}
  - {scheme: left, taming: drift, study.steps: 40}
  - {scheme: left, taming: substep, study.steps: 40}
  - {scheme: milstein, study.steps: 1280}  # bounded is not accurate: this is near the true answer
