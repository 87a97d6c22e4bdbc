"""Giles's three payoffs, the choice of a scheme, and several quantities in one estimate."""

from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

import rtes
from rtes.cli.run import main
from tests.studies.helpers import jumps, model, poisson, quiet, says

pytestmark = quiet

STOCK = model(100, drift="0.05*x", diffusion="0.2*x")
# The values, and the steps at a tolerance of 0.01, are from the manual of Giles's R package mlmc.
PAYOFFS = [
    ("exp(-0.05)*max(x - 100, 0)", 10.450584, 3.4e6),
    ("exp(-0.05)*(x - running_min(x))", 17.216802, 5.5e6),
    ("exp(-0.05)*max(x - 100, 0)*(running_min(x) > 85)", 9.949270, 4.8e6),
]


@pytest.mark.parametrize(("payoff", "value", "steps"), PAYOFFS)
def test_it_takes_at_most_three_times_giless_steps(payoff, value, steps):
    result = rtes.estimate(STOCK, quantity=payoff, tolerance=0.01)
    row = result.estimate.iloc[0]
    assert row.converged and abs(row.value - value) < 4 * row.rmse
    assert row.steps_taken + result.details["scouting_steps"] <= 3 * steps
    assert "rtes chose scheme=fitted" in result.details["notes"][0]


@pytest.mark.parametrize("quantity", ["time_average(x)", "running_max(x)"])
def test_the_variance_falls_as_the_square_of_the_step(quantity):
    levels = rtes.estimate(STOCK, quantity=quantity, tolerance=0.01).levels
    assert -np.polyfit(levels.level[2:], np.log2(levels.difference_variance[2:]), 1)[0] > 1.7


@pytest.mark.parametrize(
    "event",
    ["running_max(x) > 1", "1 - (1 > running_max(x))", "running_min(-x) <= -1", "first_time(x > 1) < t"],
)
def test_each_way_to_write_a_barrier_has_its_probability(event):
    result = rtes.estimate(model(0, diffusion=1), quantity=event, tolerance=0.002)
    assert abs(result.estimate.value[0] - 2 * norm.sf(1)) < 4 * 0.002
    assert result.levels.variance[0] < 0.2  # that of the indicator itself is 0.217


def test_a_barrier_next_to_the_start_has_little_bias_on_coarse_levels():
    payoff = "exp(-r)*max(S - 100, 0)*(running_min(S) > 101)"
    result = rtes.estimate(
        Path(__file__).parents[1] / "problems/barrier.yaml", quantity=payoff, tolerance=0.01
    )
    assert abs(result.estimate.value[0] - 4.14217) < 4 * result.estimate.rmse[0]
    assert abs(result.levels.difference_mean[result.levels.level > 3].sum()) < 0.02


def test_two_barriers_together_are_right_too():
    inside = "(running_max(x) < 1)*(running_min(x) > -1)"
    chance = sum((-1) ** k * (norm.cdf(2 * k + 1) - norm.cdf(2 * k - 1)) for k in range(-5, 6))
    result = rtes.estimate(model(0, diffusion=1), quantity=inside, tolerance=0.002)
    assert abs(result.estimate.value[0] - chance) < 4 * 0.002


@pytest.mark.parametrize(
    ("equation", "options", "scheme"),
    [
        (model(1, drift="-x^3", diffusion=1), {}, "shark"),
        (model(1, drift="-x^3", diffusion=1), {"quantity": "running_max(x)"}, "randomized"),
        (model(1, drift="sin(t) - x^3", diffusion=1), {}, "randomized"),
        ("merton", {"quantity": "S/100"}, "fitted"),
        ("cubic_jumps", {}, "milstein"),
        (
            model(1, diffusion="x/4", jumps=jumps("z", poisson(500, "normal", mean=0, std=0.01))),
            {},
            "randomized",
        ),
        ("ginzburg_landau", {"taming": "clipped"}, "randomized"),
        ("ginzburg_landau", {"scheme": "randomized"}, "randomized"),
    ],
)
def test_which_scheme_is_chosen(equation, options, scheme):
    result = rtes.estimate(equation, **({"quantity": "x", "tolerance": 0.05} | options))
    assert result.config["scheme"]["name"] == scheme


@pytest.mark.parametrize(
    ("word", "scheme"),
    [("seed=0", "milstein"), ("scheme=randomized", "randomized"), ("experiment=e", "randomized")],
)
def test_the_command_keeps_a_scheme_that_is_named(word, scheme, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "conf/experiment").mkdir(parents=True)
    (tmp_path / "conf/experiment/e.yaml").write_text("defaults: [{override /scheme: randomized}]")
    words = ["model=ginzburg_landau", "study=estimate", "study.quantity=x", "study.tolerance=0.05"]
    assert main([*words, "figures=none", "out=run", word]) == 0
    assert rtes.load_run("run").config["scheme"]["name"] == scheme


def test_nine_strikes_share_their_paths():
    strikes = np.arange(80, 125, 5)
    calls = {f"K{strike}": f"exp(-0.05)*max(x - {strike}, 0)" for strike in strikes}
    together = rtes.estimate(STOCK, quantity=calls, tolerance=0.03)
    d = (np.log(100 / strikes) + 0.07) / 0.2
    prices = 100 * norm.cdf(d) - strikes * np.exp(-0.05) * norm.cdf(d - 0.2)
    found = together.estimate
    assert list(found.quantity) == list(calls) == list(together.levels.quantity.unique())
    assert (
        found.converged.all()
        and np.all(found.rmse <= 0.03)
        and np.all(abs(found.value - prices) < 4 * found.rmse)
    )
    dearest = rtes.estimate(STOCK, quantity=calls["K80"], tolerance=0.03).estimate
    assert found.steps_taken[0] < 2 * dearest.steps_taken[0]


def test_a_quantity_that_never_varies_fails_alone():
    result = rtes.estimate(STOCK, quantity={"end": "x", "never": "x < 0"}, tolerance=0.1)
    assert list(result.estimate.converged) == [True, False]
    assert says(result, "not reached for the quantity `never`")
