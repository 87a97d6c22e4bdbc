# The law in the long run: means, densities, correlations, spectra and the intervals between events.
name: stationary
quantity: null   # an expression in the states, or a count over t
tolerance: null  # the root-mean-square error allowed in its mean; 64 runs decide by default
dt: null         # the step; as short as the error needs by default
budget: 1e10     # the most path-steps to spend
sensitivities: null  # derivatives of the means by parameters and initial values, as in [sigma,S]
