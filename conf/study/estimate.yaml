# The mean of a quantity to a stated accuracy, by multilevel Monte Carlo.
name: estimate
quantity: null   # an expression in the final state, or along the path
tolerance: null  # the root-mean-square error allowed in its mean
budget: 1e10     # the most path-steps to spend
sensitivities: null  # derivatives of the means by parameters and initial values, as in [sigma,S]
