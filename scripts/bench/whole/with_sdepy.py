"""The README's question in SdePy."""

from typing import Any

import numpy as np
import sdepy


@sdepy.integrate(q=0, sources={"dt", "dw"})
def well(t: Any, x: Any) -> dict[str, Any]:
    return {"dt": x - x**3, "dw": 0.5}


paths = well(x0=1.0, paths=1900, rng=np.random.default_rng(0))(np.linspace(0, 10, 1025))
print(np.mean(np.asarray(paths).min(axis=0) < -1))
