"""Users' equations in their own units, with no key but the quantity."""

from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import rtes
from rtes.files.conf import builtin_names
from tests.studies.helpers import quiet

PROBLEMS = Path(__file__).parents[1] / "problems"
pytestmark = quiet


def assert_right(result, answer, uncertainty=0, variable="quantity"):
    """Sound, and within four standard errors, or the 0.1% that is allowed where there is no noise."""
    row = result.summary.set_index("variable").loc[variable]
    allowed = 4 * np.hypot(row.std_error, uncertainty) if row.std_error else 1e-3 * abs(answer)
    assert abs(row["mean"] - answer) <= allowed
    assert result.warnings == []


def assert_right_closely(equation, quantity, answer, uncertainty=0):
    """With the default runs, and then with as many as make four standard errors 5% of the answer."""
    assert_right(result := rtes.simulate(equation, quantity=quantity), answer, uncertainty)
    if (runs := int((4 * result.summary["std"].iloc[-1] / (0.05 * answer)) ** 2)) > 1900:
        assert_right(
            rtes.simulate(equation, quantity=quantity, runs=runs, saves=1, keep=0), answer, uncertainty
        )
    return result


@pytest.mark.parametrize(
    ("name", "quantity", "answer", "uncertainty", "states"),
    [
        ("long_ou", "y^2", 0.02, 0, {}),
        ("predator_prey", "running_min(P) < 600", 0.320, 0.002, {"H": (4166, 3)}),
        ("cycles", "X", 0.45689, 0, {}),
        ("epidemic", "I", 17.9, 0.1, {"R": (764.5, 0.3)}),
        ("hodgkin_huxley", "time_average(V > 0)", 0.0514, 0.0003, {}),
        ("heston", "max(S - 100, 0)", 13.0847, 0, {}),  # Andersen, 2008, case I
        ("barrier", "exp(-r)*max(S - 100, 0)*(running_min(S) > 101)", 4.14217, 0, {}),
        ("decision", "min(first_time(abs(x) > 1), t)", np.tanh(1), 0, {}),
        ("light_tempering", "abs(x) < 0.1", 0.6252, 0, {}),
    ],
)
def test_it_is_right(name, quantity, answer, uncertainty, states):
    result = assert_right_closely(PROBLEMS / f"{name}.yaml", quantity, answer, uncertainty)
    for state, known in states.items():
        assert_right(result, *known, state)
    assert f"rtes chose {result.config['study']['steps']:,} steps of" in result.details["notes"][0]


# These two are among the problems, with other parameters.
@pytest.mark.parametrize("name", sorted({*builtin_names("model")} - {"hodgkin_huxley", "integrate_and_fire"}))
def test_a_built_in_model_needs_no_warning(name):
    keys = {"model.units": 32} if rtes.load_model(name).network else {}
    result = rtes.simulate(name, runs=200, **keys)
    assert result.warnings == []
    steps = 7 * result.config["study"]["steps"] + 2  # an unrelated grid, with other noise and no judge
    own, finer = (
        result.summary,
        rtes.simulate(name, runs=200, steps=steps, seed=1, verify=False, **keys).summary,
    )
    allowed = 4 * np.hypot(own.std_error, finer.std_error) + 1e-3 * finer["mean"].abs()
    assert np.all((abs(own["mean"] - finer["mean"]) <= allowed)[own.verdict == "sound"])
    assert own.verdict.iloc[-1] == "sound"


@pytest.mark.parametrize("taming", ["auto", "clipped"])
def test_an_estimate_doesnt_settle_on_a_grid_that_misses_the_cycles(taming):
    options = {"taming": taming, "scale": 1e4} if taming == "clipped" else {}
    quantity = "running_min(P) < 600"
    result = rtes.estimate(PROBLEMS / "predator_prey.yaml", quantity=quantity, tolerance=0.02, **options)
    assert abs(result.estimate.value[0] - 0.320) < 3 * 0.02


def test_an_estimate_that_a_taming_freezes_says_so():
    with pytest.warns(
        rtes.RtesWarning, match="too coarse to show the dynamics. The method slows them: use taming=substep"
    ):
        result = rtes.estimate(
            PROBLEMS / "predator_prey.yaml", quantity="P", tolerance=10, taming="paper", budget=1e7
        )
    assert not result.estimate.converged[0]


def test_a_chaotic_equation_is_judged_by_its_law():
    def flow(t, points):
        x, y, z = points.reshape(3, -1)
        return np.concatenate([10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z])

    starts = np.concatenate([np.random.default_rng(0).normal(0, 8, 4000), np.full(2000, 24)])
    z = solve_ivp(flow, (0, 20), starts, "DOP853", t_eval=[20], rtol=1e-7).y[4000:, -1]
    lorenz = {
        "horizon": 20,
        "state": {
            "x": {"kind": "normal", "mean": 0, "std": 8},
            "y": {"kind": "normal", "mean": 0, "std": 8},
            "z": 24,
        },
        "drift": {"x": "10*(y - x)", "y": "x*(28 - z) - y", "z": "x*y - 8/3*z"},
    }
    result = rtes.simulate(lorenz, runs=500)
    assert_right(result, z.mean(), z.std() / np.sqrt(len(z)), "z")
    assert result.config["study"]["steps"] <= 2**17


def scaled(size, time):
    """A superlinear equation with a root, a 0/0 and jumps, in units `size` and `time` as small."""
    return {
        "horizon": 3 * time,
        "state": {"X": 8 * size, "y": 0.2},
        "definitions": {"x": f"X/{size}", "s": f"t/{time}"},
        "drift": {"X": f"{size / time}*(x/(1 - exp(-x)) - x^3 + sin(5*s))", "y": f"(x^2 - 4*y)/{time}"},
        "diffusion": {"X": {"W": f"{size / time**0.5}*(0.3*x + sqrt(y))"}, "y": {"B": f"sqrt(y/{time})"}},
        "jumps": {
            "L": {
                "measure": {
                    "kind": "compound_poisson",
                    "rate": 2 / time,
                    "marks": {"kind": "normal", "mean": 1, "std": 1},
                },
                "size": {"X": f"{size}*z"},
            }
        },
    }


@pytest.mark.parametrize(("size", "time", "steps"), [(1000, 1, 16), (1, 1000, 16), (1000, 1000, None)])
def test_units_change_nothing(size, time, steps):
    quantity = "running_max(y) + min(first_time(x < 0.5), t)/t"
    plain, other = (
        rtes.simulate(scaled(*units), quantity=quantity, runs=200, steps=steps)
        for units in ((1, 1), (size, time))
    )
    assert plain.config["study"]["steps"] == other.config["study"]["steps"]
    assert plain.details["extra_steps"] == other.details["extra_steps"]
    for column in ("mean", "std"):
        np.testing.assert_allclose(other.summary[column] / [size, 1, 1], plain.summary[column], rtol=1e-5)
