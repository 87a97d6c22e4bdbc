"""Features that went wrong only when they met."""

import numpy as np
import pytest

import rtes
from tests.studies.helpers import model, quiet

pytestmark = quiet


@pytest.mark.parametrize(("horizon", "time"), [(50, 25), (0.7, 0.49), (0.3, 0.21), (1.1, 0.77)])
def test_a_timed_event_has_fired_once_on_every_path_at_its_grid_time(horizon, time):
    equation = {
        "horizon": horizon,
        "state": {"x": 0, "doses": 0},
        "parameters": {"time": time, "rate": 200 / horizon},
        "jumps": {"N": {"measure": {"kind": "compound_poisson", "rate": "rate"}, "size": {"x": 1}}},
        "events": {"dose": {"when": "t >= time", "set": {"doses": "doses + 1"}}},
    }
    result = rtes.simulate(
        equation, quantity="value_at(doses, time)", steps=10, saves=10, runs=500, verify=False
    )
    doses = result.moments.query("variable == 'doses'")
    assert np.array_equal(doses["mean"], doses.t > 0.999 * time)
    assert (result.terminal.quantity == 1).all()


def test_no_reset_moves_an_absorbed_state():
    equation = model(
        {"kind": "discrete", "values": [0.25, 1], "weights": [1, 1]},
        drift=-1,
        bounds={"x": {"low": 0, "kind": "absorb"}},
        events={"restock": {"when": "t >= 0.5", "set": {"x": 5}}},
    )
    ends = rtes.simulate(equation, steps=8, runs=32, verify=False).terminal.x
    assert set(ends.round(9)) == {0, 4.5}


def test_the_search_for_a_step_does_not_chase_the_deviation_of_a_conserved_quantity():
    rotation = {
        "horizon": 1,
        "calculus": "stratonovich",
        "state": {"x": 1, "y": 0},
        "diffusion": {"x": {"W": "-y"}, "y": {"W": "x"}},
    }
    result = rtes.simulate(rotation, quantity="x^2 + y^2", runs=200, budget=2e9)
    assert result.config["study"]["steps"] <= 2**15
    radius = result.summary.iloc[-1]
    assert radius.verdict == "sound" and abs(radius["mean"] - 1) < 4 * radius.std_error + 1e-3


def test_a_constant_quantity_leaves_the_budget_to_the_others_first():
    quantities = {"never": "x > 100", "square": "x^2"}
    result = rtes.estimate(model(0, diffusion=1), quantity=quantities, tolerance=0.01, budget=3e6)
    square = result.estimate.set_index("quantity").loc["square"]
    assert square.rmse <= 0.01
    assert square.value == pytest.approx(1, abs=0.03)


def test_events_are_logged_where_the_start_is_drawn():
    start = {"kind": "uniform", "low": 0, "high": 1}
    model = {"horizon": 1, "state": {"x": start}, "drift": {"x": 1}, "events": {"hit": {"when": "x > 1"}}}
    result = rtes.simulate(model, runs=8, steps=16, verify=False)
    assert result.events.t.tolist() == pytest.approx((2 - result.terminal.x).tolist())
