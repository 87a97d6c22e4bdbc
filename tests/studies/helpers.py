"""Short ways to write the models of known cases, and to compare within four standard errors."""

import re

import numpy as np
import pytest

import rtes
from rtes.config.compose import Composer
from rtes.config.keys import plain_key
from rtes.config.request import make_request
from rtes.files.trees import flatten
from rtes.runs.job import Preparer

# The tests that are about a warning read it from the result.
quiet = pytest.mark.filterwarnings("ignore::rtes.RtesWarning")


def prepare(model, config):
    """The study that is ready to run, from keys as run.json has them."""
    given = {plain_key(key): [value] for key, value in flatten(config).items()}
    (job,) = make_request({"model": [model], **given}, False, Composer()).jobs
    return Preparer()(job).study


def model(x=0, horizon=1, drift=None, diffusion=None, **rest):
    """An equation in one state, x, and one Brownian motion, W."""
    terms = {"drift": {"x": drift}} if drift is not None else {}
    terms |= {"diffusion": {"x": {"W": diffusion}}} if diffusion is not None else {}
    return {"horizon": horizon, "state": {"x": x}, **terms, **rest}


def jumps(size, measure, **rest):
    return {"N": {"measure": measure, "size": size if isinstance(size, dict) else {"x": size}, **rest}}


def poisson(rate, kind, **numbers):
    return {"kind": "compound_poisson", "rate": rate, "marks": {"kind": kind, **numbers}}


def terminal(equation, steps, runs, **options):
    options = {"taming": "none", "saves": 1, "keep": 0, "verify": False} | options
    return rtes.simulate(equation, steps=steps, runs=runs, **options).terminal


def assert_mean(sample, expected, bias=0):
    sample = np.asarray(sample, float)
    assert abs(sample.mean() - expected) <= 4 * sample.std(ddof=1) / np.sqrt(len(sample)) + bias


def says(result, words):
    return any(words in warning for warning in result.warnings)


def notes(result, words):
    return any(words in note for note in result.notes)


def advised(result):
    """The keys that the first warning tells the user to type, as Python keywords."""
    words = re.search(r"Use ((?:[\w.]+=[\w.+-]*\w ?)+)", result.warnings[0])[1].split()
    return {key.removeprefix("study."): value for key, value in (word.split("=") for word in words)}


GEOMETRIC = model(
    1,
    drift="a*x",
    diffusion="b*x",
    parameters={"a": 2, "b": 1},
    exact={"x": "initial(x)*exp((a - b^2/2)*t + b*W)"},
)
