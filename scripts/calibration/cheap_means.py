"""Means for Sobol points and fitted steps, to a tolerance at which an estimate turns to them by itself."""

import math
from dataclasses import replace

import numpy as np
from scipy import integrate, special

from .case import Case, Truth, in_random_units, log_uniform, probability

TIGHTER = 8  # than the usual tolerance: so many paths make a trial of Sobol points worth it


def _for_sobol(case: Case) -> Case:
    return replace(case, studies=("sobol", "estimate"), tolerance=case.tolerance / TIGHTER)


def _lognormal_call(mean: float, deviation: float, strike: float) -> float:
    """Of a price whose logarithm has this mean and deviation."""
    above = (mean - math.log(strike)) / deviation
    grown = math.exp(mean + deviation**2 / 2)
    return float(grown * special.ndtr(above + deviation) - strike * special.ndtr(above))


def sobol_average(rng: np.random.Generator) -> Case:
    """A call on the geometric average, which reads the whole path; Kemna and Vorst."""
    noise, strike = log_uniform(rng, 0.1, 0.8), rng.uniform(0.9, 1.1)
    equation = {
        "state": {"x": 1},
        "parameters": {"noise": noise, "strike": strike},
        "diffusion": {"x": {"W": "noise*x"}},
    }
    price = _lognormal_call(-(noise**2) / 4, noise / math.sqrt(3), strike)
    answer = "max(exp(time_average(log(x))) - strike, 0)"
    return _for_sobol(in_random_units(rng, equation, answer, Truth(price, noise / 3)))


def sobol_digital(rng: np.random.Generator) -> Case:
    """A jump in nearly one dimension, where scrambles can agree by chance; a closed form."""
    decay, level = log_uniform(rng, 1e-4, 5), rng.uniform(-1.5, 1.5)
    spread = math.sqrt(-math.expm1(-2 * decay) / (2 * decay))
    equation = {
        "state": {"x": 0},
        "parameters": {"decay": decay, "level": level * spread},
        "drift": {"x": "-decay*x"},
        "diffusion": {"x": {"W": 1}},
    }
    return _for_sobol(in_random_units(rng, equation, "x < level", probability(special.ndtr(level))))


def sobol_many_motions(rng: np.random.Generator) -> Case:
    """Up to more motions than a point has coordinates; a closed form."""
    motions, noise = int(rng.choice([2, 5, 12, 36])), log_uniform(rng, 0.1, 0.7)
    equation = {
        "state": {"x": 1},
        "parameters": {"noise": noise / math.sqrt(motions)},
        "diffusion": {"x": {f"W{i}": "noise*x" for i in range(motions)}},
    }
    price = _lognormal_call(-(noise**2) / 2, noise, 1)
    return _for_sobol(in_random_units(rng, equation, "max(x - 1, 0)", Truth(price, noise)))


def sobol_bond(rng: np.random.Generator) -> Case:
    """A rate with a root at 0, which it may often reach; Cox, Ingersoll and Ross."""
    pull, noise = log_uniform(rng, 0.3, 5), log_uniform(rng, 0.3, 3)
    equation = {
        "state": {"x": 1},
        "parameters": {"pull": pull, "noise": noise},
        "drift": {"x": "pull*(1 - x)"},
        "diffusion": {"x": {"W": "noise*sqrt(x)"}},
    }
    speed = math.sqrt(pull**2 + 2 * noise**2)
    below = (speed + pull) * math.expm1(speed) + 2 * speed
    factor = (2 * speed * math.exp((pull + speed) / 2) / below) ** (2 * pull / noise**2)
    price = factor * math.exp(-2 * math.expm1(speed) / below)
    return _for_sobol(in_random_units(rng, equation, "exp(-time_average(x))", Truth(price, 0.2)))


def sobol_volatility(rng: np.random.Generator) -> Case:
    """A put under a variance that may break Feller's condition; Heston's transform by Lewis's integral."""
    pull, noise, tie = log_uniform(rng, 0.5, 5), log_uniform(rng, 0.2, 1.5), rng.uniform(-0.9, 0.3)
    usual = rng.uniform(0.03, 0.2)
    equation = {
        "state": {"x": 1, "v": "usual"},
        "parameters": {"pull": pull, "noise": noise, "tie": tie, "usual": usual},
        "drift": {"v": "pull*(usual - v)"},
        "diffusion": {
            "x": {"W": "sqrt(v)*x"},
            "v": {"W": "noise*tie*sqrt(v)", "B": "noise*sqrt(1 - tie^2)*sqrt(v)"},
        },
    }

    def term(u: float) -> float:
        damping = pull - tie * noise * (0.5 + 1j * u)
        root = np.sqrt(damping**2 + noise**2 * (u**2 + 0.25))
        ratio, fade = (damping - root) / (damping + root), np.exp(-root)
        level = pull * (damping - root - 2 * np.log((1 - ratio * fade) / (1 - ratio)))
        start = (damping - root) * (1 - fade) / (1 - ratio * fade)
        return float(np.exp(usual / noise**2 * (level + start)).real) / (u**2 + 0.25)

    price = 1 - integrate.quad(term, 0, np.inf, limit=500)[0] / math.pi
    return _for_sobol(in_random_units(rng, equation, "max(1 - x, 0)", Truth(price, 1.5 * price, 1e-7)))


FAMILIES = (sobol_average, sobol_digital, sobol_many_motions, sobol_bond, sobol_volatility)
