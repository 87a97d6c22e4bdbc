"""Linear networks, whose laws are normal: a mean field, a stiff lattice, and a graph under a common noise."""

import math
from typing import Any

import numpy as np
from scipy import linalg

from .case import Case, Truth, in_random_units, log_uniform
from .oracles import linear_covariance

# So many units that a run's mean is near normal, and 32 runs can give a standard error.
FEWEST_UNITS, MOST_UNITS = 40, 160


def _square(rng: np.random.Generator, equation: dict[str, Any], drift: np.ndarray, noise: np.ndarray) -> Case:
    """The units' mean of x², which starts at (i/units)²."""
    units = len(drift)
    covariance, error = linear_covariance(drift, noise)
    mean = linalg.expm(drift) @ np.arange(1, units + 1) / units
    variance = 2 * np.sum(covariance**2) + 4 * mean @ covariance @ mean
    truth = Truth(
        *(np.array([mean @ mean + np.trace(covariance), math.sqrt(variance), np.trace(error)]) / units)
    )
    return in_random_units(
        rng, equation | {"units": units, "state": {"x": "i/units"}}, "X^2", truth, ("x", "x")
    )


def mean_field(rng: np.random.Generator) -> Case:
    """Units that are drawn to their mean, at times far faster than all else; the Lyapunov equation."""
    units = int(rng.integers(FEWEST_UNITS, MOST_UNITS))
    pull, decay, noise = log_uniform(rng, 1, 1000), rng.uniform(0.3, 3), rng.uniform(0.2, 1)
    equation = {
        "parameters": {"pull": pull, "decay": decay, "noise": noise},
        "drift": {"x": "pull*(mean(x) - x) - decay*x"},
        "diffusion": {"x": {"W": "noise"}},
    }
    return _square(rng, equation, pull / units - (pull + decay) * np.eye(units), noise * np.eye(units))


def stiff_lattice(rng: np.random.Generator) -> Case:
    """Heat on a line with cold ends, whose stiffness lies in the coupling; the Lyapunov equation."""
    units = int(rng.integers(FEWEST_UNITS, MOST_UNITS))
    speed, noise = log_uniform(rng, 3, 1000), rng.uniform(0.2, 3)
    equation = {
        "parameters": {"speed": speed, "noise": noise},
        "drift": {"x": "speed*(x[i+1] - 2*x + x[i-1])"},
        "ends": 0,
        "diffusion": {"x": {"W": "noise"}},
    }
    laplacian = np.eye(units, k=1) + np.eye(units, k=-1) - 2 * np.eye(units)
    return _square(rng, equation, speed * laplacian, noise * np.eye(units))


def ringing_graph(rng: np.random.Generator) -> Case:
    """A sparse graph with opposite weights both ways, which rings, under a common noise; as above."""
    units = int(rng.integers(FEWEST_UNITS, MOST_UNITS))
    gain, decay, common = log_uniform(rng, 1, 30), rng.uniform(0.3, 3), rng.uniform(0, 0.1)
    weights = rng.normal(size=(units, units)) * (rng.uniform(size=(units, units)) < 2 / units)
    weights = (weights - weights.T) / 2
    equation = {
        "matrices": {"A": weights},
        "parameters": {"gain": gain, "decay": decay, "common": common},
        "shared": ["B"],
        "drift": {"x": "gain*sum(A[i, j]*x[j]) - decay*x"},
        "diffusion": {"x": {"W": "0.5", "B": "common"}},
    }
    noise = np.column_stack([0.5 * np.eye(units), np.full(units, common)])
    return _square(rng, equation, gain * weights - decay * np.eye(units), noise)


FAMILIES = (mean_field, stiff_lattice, ringing_graph)
