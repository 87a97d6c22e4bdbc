"""Four networks: as rtes models, and as a user's NumPy loops with the runs side by side."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

DT, NOISE, SPEED = 2**-7, 0.5, 4.0
SIDE, DEGREE = 128, 10
Step = Callable[[Any], Any]  # the coupling, from the states by unit and run


class Case(NamedTuple):
    units: int
    steps: int
    coupling: str
    matrices: dict[str, Any]
    by_numpy: Callable[[int], Step]  # given the runs

    def model(self) -> dict[str, Any]:
        equation = {"drift": {"x": f"x - x^3 + {self.coupling}"}, "diffusion": {"x": {"W": NOISE}}}
        return {
            "units": self.units,
            "matrices": self.matrices,
            "horizon": self.steps * DT,
            "state": {"x": 1},
            **equation,
        }

    def weights(self) -> Any:
        if not isinstance(self.matrices["A"], dict):
            return self.matrices["A"]
        ring = sparse.diags_array([1.0] * 4, offsets=[1, -1, SIDE - 1, 1 - SIDE], shape=(SIDE, SIDE))
        return sparse.kronsum(ring, ring, "csr")

    def with_numpy(self, runs: int, steps: int) -> Any:
        rng, x, coupling = np.random.default_rng(0), np.ones((self.units, runs)), self.by_numpy(runs)
        for _ in range(steps):
            x = x + DT * (x - x * x * x + coupling(x)) + NOISE * DT**0.5 * rng.standard_normal(x.shape)
        return x


def mean_field(units: int = 10**5) -> Case:
    return Case(units, 512, "(mean(x) - x)", {}, lambda runs: lambda x: x.mean(axis=0) - x)


def lattice() -> Case:
    def laplacian(x: Any) -> Any:
        u = x.reshape(SIDE, SIDE, -1)
        around = np.roll(u, 1, 0) + np.roll(u, -1, 0) + np.roll(u, 1, 1) + np.roll(u, -1, 1)
        return around.reshape(x.shape) - 4 * x

    grid = {"kind": "grid", "shape": [SIDE, SIDE], "periodic": True}
    return Case(SIDE**2, 2048, "sum(A[i, j]*(x[j] - x))", {"A": grid}, lambda runs: laplacian)


def sparse_network(units: int = 10**4) -> Case:
    weights = sparse.random_array((units, units), density=DEGREE / units, format="csr", rng=0) / DEGREE
    totals = weights.sum(axis=1)[:, None]
    return Case(
        units,
        2048,
        "sum(A[i, j]*(x[j] - x))",
        {"A": weights},
        lambda runs: lambda x: weights @ x - totals * x,
    )


def connectome(units: int = 80) -> Case:
    rng = np.random.default_rng(0)
    weights, lengths = rng.uniform(0, 2 / units, (units, units)), rng.uniform(0.1, 4, (units, units))
    lags, totals = np.ceil(lengths / SPEED / DT).astype(int), weights.sum(axis=1)[:, None]

    def by_numpy(runs: int) -> Step:
        past, now = np.ones((lags.max() + 1, units, runs)), [0]

        def coupling(x: Any) -> Any:
            now[0] = (now[0] + 1) % len(past)
            past[now[0]] = x
            return np.einsum("ij,ijr->ir", weights, past[now[0] - lags, np.arange(units)]) - totals * x

        return coupling

    coupling = f"sum(A[i, j]*(x[j](t - L[i, j]/{SPEED}) - x))"
    return Case(units, 2**15, coupling, {"A": weights, "L": lengths}, by_numpy)


CASES = {"mean field": mean_field, "lattice": lattice, "sparse": sparse_network, "delays": connectome}
