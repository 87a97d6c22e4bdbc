# Euler's scheme, with steps that are fitted to two common kinds of state. One that is proportional to itself, as
# a price is, steps in its logarithm. One with a root at its bound, as a variance has, is drawn with the right
# mean and variance, by Andersen's quadratic-exponential rule.
# Not checked against the paper, which we couldn't consult. Tests confirm the moments and published prices.
source: Andersen, Journal of Computational Finance 11, 2008
stages:
  s: t + h*phi
next: x + h*drift(s, x) + noise(s, x) + fitted_part(s, x) + jumps(t, x)
jump_adapted: true
taming: substep
order: 1/2
weak_order: 1
