"""The README's question in Brian 2, with the compiled code that it takes by default."""

import os

import brian2 as b

b.prefs.codegen.runtime.cython.cache_dir = os.environ["RTES_CACHE"]
b.seed(0)
b.defaultclock.dt = 10 / 1024 * b.second
equation = "dx/dt = (x - x**3)/second + 0.5*xi/sqrt(second) : 1\nescaped : 1"
group = b.NeuronGroup(1900, equation, threshold="x < -1", reset="escaped = 1", method="euler")
group.x = 1
b.run(10 * b.second)
print(group.escaped[:].mean())
