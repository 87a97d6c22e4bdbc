"""The README's question as a NumPy loop."""

import numpy as np

runs, steps, rng = 1900, 1024, np.random.default_rng(0)
h, x, lowest = 10 / steps, np.ones(runs), np.ones(runs)
for _ in range(steps):
    x += h * (x - x**3) + 0.5 * h**0.5 * rng.standard_normal(runs)
    np.minimum(lowest, x, out=lowest)
print(np.mean(lowest < -1))
