"""The scheme `fitted`: which states it fits, and what its steps then get right."""

import math

import numpy as np
import pytest

import rtes
from rtes.model.structure import structure_of
from tests.model.helpers import ROOT
from tests.studies.helpers import GEOMETRIC, assert_mean, model, notes, quiet, terminal

pytestmark = quiet


def test_andersens_calls():
    prices = {"c60": 44.329975, "c100": 13.084670, "c140": 0.295774}  # PyFENG's benchmarks
    calls = {name: f"max(S - {name[1:]}, 0)" for name in prices}
    result = rtes.estimate(ROOT / "tests/problems/heston.yaml", quantity=calls, tolerance=0.15)
    found = result.estimate
    assert notes(result, "scheme=fitted") and not notes(result, "below 0") and found.converged.all()
    assert np.all(np.abs(found.value - list(prices.values())) < 4 * found.rmse)


def test_a_proportional_state_is_exact_on_the_grid():
    errors = rtes.convergence(GEOMETRIC, scheme="fitted", taming="none", levels="0..3", reference_exact=True)
    assert errors.errors.error.max() < 1e-11


@pytest.mark.parametrize("noise", [0.3, 4])  # the quadratic rule, and the one with a mass at the edge
def test_a_rooted_step_has_the_mean_and_variance_that_the_manual_gives(noise):
    equation = model(3, 0.5, "2*(2.5 - x)", f"{noise}*sqrt(x - 2)", bounds={"x": {"low": 2}})
    ends = terminal(equation, 1, 200_000, scheme="fitted").x
    mean = 2.5 + 0.5 * math.exp(-1)
    assert ends.min() >= 2 and ((ends < 2 + 1e-12).mean() > 0.1) == (noise > 1)
    assert_mean(ends, mean)
    assert_mean((ends - mean) ** 2, noise**2 * ((3 + mean) / 2 - 2) * -math.expm1(-2) / 4)


@pytest.mark.parametrize(
    ("drift", "diffusion", "kind"),
    [
        ("1 - x", "sqrt(3*x)", "rooted"),
        ("sin(t)*x", "x/2 + t*x", "proportional"),
        ("x*(1 - x)", "sqrt(x)", None),
        ("1 - x", "sqrt(x*(2 - x))", None),
        ("1 - x", "x^0.7", None),
        ("1 + x", "x", None),
        ("x", "abs(x)", None),
    ],
)
def test_kinds_are_read_from_the_expressions(drift, diffusion, kind):
    found = structure_of(rtes.load_model(model(1, drift=drift, diffusion=diffusion)))
    assert [name for name, states in found._asdict().items() if states] == [kind] * bool(kind)
