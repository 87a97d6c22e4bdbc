"""Derivatives of means against closed forms, and where there are none."""

import math
import re

import numpy as np
import pytest
from scipy.stats import norm

import rtes
from scripts.calibration.measure import measure_all
from scripts.calibration.tally import missed_bars
from tests.model.helpers import ROOT
from tests.report.helpers import printed
from tests.studies.helpers import advised, model, quiet, says

pytestmark = quiet
PRICE = model(100, "T", "r*x", "sigma*x", parameters={"r": 0.05, "sigma": 0.2, "T": 1})
DECAY = model(1, drift="-a*x", diffusion=1, parameters={"a": 3})


def assert_slopes(result, quantity=None, **truths):
    table = result.sensitivities
    table = table[table.quantity == quantity] if quantity else table
    assert list(table.parameter) == list(truths) and (table.verdict == "sound").all()
    assert np.all(np.abs(table.value - list(truths.values())) <= table.high - table.low)  # four errors
    return table.set_index("parameter")


def test_bates():
    result = rtes.estimate(ROOT / "tests/problems/bates.yaml", tolerance=0.1, sensitivities=["S0", "v0"])
    table = assert_slopes(result, S0=0.737215, v0=45.988)
    assert abs(table.second["S0"] - 0.016471) < 4 * table.second_std_error["S0"] < 0.002


def test_greeks_of_a_call_and_a_digital():
    payoffs = {"call": "exp(-r*t)*max(x - 100, 0)", "digital": "x > 100"}
    result = rtes.simulate(PRICE, quantity=payoffs, sensitivities=["x", "sigma", "T"], runs=20_000)
    density = norm.pdf(0.15)
    decay = 10 * norm.pdf(0.35) + 5 * math.exp(-0.05) * norm.cdf(0.15)
    assert_slopes(result, "call", x=norm.cdf(0.35), sigma=100 * norm.pdf(0.35), T=decay)
    assert_slopes(result, "digital", x=density / 20, sigma=-density * 0.35 / 0.2, T=density * 0.075)
    assert result.details["sensitivity_steps"] <= 2 * 3 * result.details["path_steps"]
    names = [text.get_text() for text in result.plot(figure="sensitivities").axes[0].texts]
    assert names == ["x at the start", "sigma", "T"] and "Derivatives of the means" in result._repr_html_()
    # Too wide for one table, so the second must say again what each row is.
    assert len(re.findall(r"digital +sigma", printed(result))) == 2


def test_barriers_jump_rates_events_networks_and_the_long_run():
    names = "of_barrier by_jump_rate in_a_narrow_peak of_passage in_the_long_run in_a_network"
    assert not missed_bars(list(measure_all([f"slope_{name}" for name in names.split()], equations=6)))


def test_a_delay_is_moved_by_whole_steps():
    equation = model(1, 0.7, "-x(t - lag)", parameters={"tau": 0.19, "lag": "2*tau"})
    assert_slopes(rtes.simulate(equation, quantity="x", sensitivities="tau"), tau=-2 * (0.7 - 0.38))


@pytest.mark.parametrize(
    ("drift", "cause"),
    [("abs(a - 1)", "smoothly"), ("a > 1", "smoothly"), ("sqrt(1 - a)", "can't be moved both ways")],
)
def test_where_there_is_none(drift, cause):
    equation = model(1, drift=drift, diffusion=1, parameters={"a": 1})
    result = rtes.simulate(equation, quantity="x", sensitivities="a")
    (row,) = result.sensitivities.itertuples()
    assert math.isnan(row.value) and row.verdict == "unresolved" and says(result, cause)


def test_an_answer_without_a_value_has_no_derivative():
    wandering = DECAY | {"drift": {"x": "a"}}
    result = rtes.stationary(wandering, quantity="x", sensitivities="a", budget=1e7)
    assert result.sensitivities.empty and says(result, "no derivatives") and result._repr_html_()


def test_a_difference_that_no_path_shows_is_unresolved():
    result = rtes.simulate(DECAY, quantity="x > 9", sensitivities="a")
    assert result.sensitivities.verdict[0] == "unresolved" and says(result, "by a is unresolved")


def test_named_steps_are_judged_and_the_advice_works():
    keys = {"quantity": "x", "sensitivities": "a"}
    result = rtes.simulate(DECAY, steps=8, **keys)
    assert result.sensitivities.verdict[0] == "coarse" and "derivative" in result.warnings.pop()
    result._record["warnings"].pop(0)  # the answer's own
    assert_slopes(rtes.simulate(DECAY, **advised(result), **keys), a=-math.exp(-3))
    assert rtes.simulate(DECAY, verify=False, **keys).sensitivities.verdict[0] == "unresolved"


@pytest.mark.parametrize(
    ("keys", "told"),
    [
        ({"sensitivities": "a"}, "Give a study.quantity"),
        ({"sensitivities": "A", "quantity": "x"}, "Did you mean `a`"),
        ({"sensitivities": "x", "quantity": "x"}, "drawn at random"),
    ],
)
def test_refusals(keys, told):
    with pytest.raises(rtes.InputError, match=told):
        rtes.simulate(DECAY | {"state": {"x": {"kind": "normal", "mean": 0, "std": 1}}}, **keys)
