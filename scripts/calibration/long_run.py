"""Questions with no horizon: times of first passage, and stationary laws with their densities and spectra."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import integrate, special

from .case import Case, Truth, in_random_units, log_uniform, probability

Curve = Callable[[Any], Any]


def _endless(case: Case) -> Case:
    return replace(case, model=case.model | {"horizon": "inf"})


def drifted_passage(rng: np.random.Generator) -> Case:
    """A passage whose time is nearly fixed, or very skewed; the inverse Gaussian law."""
    noise = log_uniform(rng, 0.05, 1.5)
    equation = {
        "state": {"x": 0},
        "parameters": {"noise": noise},
        "drift": {"x": 1},
        "diffusion": {"x": {"W": "noise"}},
        "events": {"hit": {"when": "x > 1", "stop": True}},
    }
    return _endless(in_random_units(rng, equation, "first_time(hit)", Truth(1, noise), ("t",)))


def well_escape(rng: np.random.Generator) -> Case:
    """A wait far longer than the motion in the well; Pontryagin's double integral."""
    noise = 0.25 / rng.uniform(1, 3.5)
    x = np.linspace(-3, 1, 40_001)
    height = (x**4 / 4 - x**2 / 2) / noise
    inner = integrate.cumulative_trapezoid(np.exp(-height), x, initial=0)
    mean = integrate.trapezoid((np.exp(height) * inner)[20_000:], x[20_000:]) / noise
    equation = {
        "state": {"x": -1},
        "parameters": {"noise": noise},
        "drift": {"x": "x - x^3"},
        "diffusion": {"x": {"W": "sqrt(2*noise)"}},
        "events": {"hit": {"when": "x > 1", "stop": True}},
    }
    return _endless(in_random_units(rng, equation, "first_time(hit)", Truth(mean, mean, 1e-6 * mean), ("t",)))


def exit_side(rng: np.random.Generator) -> Case:
    """By which of two levels a path leaves; the scale function."""
    speed, start = rng.uniform(0.2, 2), rng.uniform(0.15, 0.6)
    equation = {
        "state": {"x": "origin"},
        "parameters": {"speed": speed, "origin": start},
        "drift": {"x": "speed"},
        "diffusion": {"x": {"W": 1}},
        "events": {"up": {"when": "x > 1", "stop": True}, "down": {"when": "x < 0", "stop": True}},
    }
    chance = math.expm1(-2 * speed * start) / math.expm1(-2 * speed)
    return _endless(in_random_units(rng, equation, "count(up)", probability(chance)))


def _stationary(case: Case, below: Curve | None = None, spectrum: Curve | None = None) -> Case:
    """`below` is the distribution function of x, and `spectrum` its one-sided density by ω, in no units."""
    length, time = (case.model["parameters"][f"{name}_unit"] for name in "xt")
    return replace(
        case,
        studies=("stationary",),
        below=below and (lambda x: below(x / length)),
        spectrum=spectrum and (lambda f: length**2 * time * spectrum(2 * np.pi * f * time)),
    )


def long_relaxation(rng: np.random.Generator) -> Case:
    """An Ornstein–Uhlenbeck process that starts far off, on any scale of time; closed forms."""
    decay, start = log_uniform(rng, 1e-3, 1e3), log_uniform(rng, 1, 1e4)
    equation = {
        "state": {"x": "origin"},
        "parameters": {"decay": decay, "origin": start},
        "drift": {"x": "-decay*x"},
        "diffusion": {"x": {"W": "sqrt(2*decay)"}},
    }
    case = in_random_units(rng, equation, "X^2", Truth(1, 1), ("x", "x"))
    return _stationary(case, special.ndtr, lambda omega: 4 * decay / (decay**2 + omega**2))


def long_resonator(rng: np.random.Generator) -> Case:
    """A thermal oscillator, whose envelope is far slower than its motion; closed forms."""
    damping = log_uniform(rng, 0.04, 2)
    equation = {
        "state": {"x": 0, "v": 0},
        "parameters": {"damping": damping},
        "drift": {"x": "v", "v": "-x - damping*v"},
        "diffusion": {"v": {"W": "sqrt(2*damping)"}},
    }
    case = in_random_units(rng, equation, "x^2 + v^2", Truth(2, 2))
    return _stationary(case, special.ndtr, lambda w: 4 * damping / ((1 - w**2) ** 2 + (damping * w) ** 2))


def long_wells(rng: np.random.Generator) -> Case:
    """Two uneven wells with rare hops between them; Boltzmann's density."""
    noise, tilt = 0.25 / rng.uniform(0.5, 2.5), rng.uniform(0, 0.1)
    x = np.linspace(-4, 4, 80_001)
    weights = np.exp(-(x**4 / 4 - x**2 / 2 - tilt * x) / noise)
    below = integrate.cumulative_trapezoid(weights, x, initial=0)
    equation = {
        "state": {"x": -1},
        "parameters": {"noise": noise, "tilt": tilt},
        "drift": {"x": "x - x^3 + tilt"},
        "diffusion": {"x": {"W": "sqrt(2*noise)"}},
    }
    case = in_random_units(rng, equation, "X", Truth(np.average(x, weights=weights), 1, 1e-8), ("x",))
    return _stationary(case, lambda place: np.interp(place, x, below / below[-1]))


def long_forcing(rng: np.random.Generator) -> Case:
    """A response to a period that is far longer or shorter than its own time; a closed form."""
    omega, noise = log_uniform(rng, 0.05, 20), log_uniform(rng, 0.1, 1)
    equation = {
        "state": {"x": 0},
        "parameters": {"omega": omega, "noise": noise},
        "drift": {"x": "-x + sqrt(1 + omega^2)*sin(omega*s)"},
        "diffusion": {"x": {"W": "noise"}},
    }
    square = (1 + noise**2) / 2
    return _stationary(in_random_units(rng, equation, "x^2", Truth(square, square)))


def long_telegraph(rng: np.random.Generator) -> Case:
    """A fast state that follows a slow switch; the sum of two Lorentzians."""
    rate, noise = log_uniform(rng, 0.01, 1), rng.uniform(0.2, 1)
    equation = {
        "state": {"x": 0},
        "parameters": {"rate": rate, "noise": noise},
        "switching": {"generator": [["-rate", "rate"], ["rate", "-rate"]], "values": {"level": [-1, 1]}},
        "drift": {"x": "level - x"},
        "diffusion": {"x": {"W": "noise"}},
    }
    square = 1 / (1 + 2 * rate) + noise**2 / 2
    case = in_random_units(rng, equation, "x^2", Truth(square, square))
    return _stationary(case, None, lambda w: (8 * rate / (4 * rate**2 + w**2) + 2 * noise**2) / (1 + w**2))


def long_neuron(rng: np.random.Generator) -> Case:
    """The rate of spikes, rare or regular; Siegert's formula."""
    drive, noise = rng.uniform(0.5, 2), rng.uniform(0.3, 0.8)
    area, _ = integrate.quad(special.erfcx, (drive - 1) / noise, drive / noise)
    equation = {
        "state": {"x": 0},
        "parameters": {"drive": drive, "noise": noise},
        "drift": {"x": "drive - x"},
        "diffusion": {"x": {"W": "noise"}},
        "events": {"spike": {"when": "x > 1", "set": {"x": 0}}},
    }
    rate = 1 / (math.sqrt(math.pi) * area)
    return _stationary(in_random_units(rng, equation, "t_unit*count(spike)/t", Truth(rate, rate)))


FAMILIES = (
    *(drifted_passage, well_escape, exit_side),
    *(long_relaxation, long_resonator, long_wells, long_forcing, long_telegraph, long_neuron),
)
