# Paths, final values and moments over time.
name: simulate
steps: null     # of each path; the model's by default, or else auto: as many as the error needs
dt: null        # the step itself, in place of study.steps
verify: true    # false skips measuring the step error
budget: 1e10    # the most path-steps for steps that rtes chooses
saves: null     # equal intervals at which the state is saved; up to 512 by default
keep: 20        # whole paths that are kept
keep_units: null  # of each such run of a network; up to 256 by default
quantity: null  # an expression in the final state, or along the path
sensitivities: null  # derivatives of the means by parameters and initial values, as in [sigma,S]
quantiles: null  # probabilities, such as [0.01,0.5], for exact quantiles of the final values
