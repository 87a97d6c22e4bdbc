"""A comparison's reference, the points that it spoils, and weak orders."""

import numpy as np
import pytest

import rtes
from rtes.results.remarks import said_once
from rtes.studies.convergence.rates import longest_stretch
from tests.studies.helpers import model, notes, quiet, says

pytestmark = quiet

STOCK = model(1, drift="x/2", diffusion="x/2", exact={"x": "exp(3*t/8 + W/2)"})
MILSTEIN = {"name": "mine", "next": "x + h*drift(t, x) + noise(t, x) + milstein(t, x)"}  # it claims no order
SMALL = {"levels": "3..7", "norms": [2], "runs": 2000}


def test_a_users_method_gets_a_reference_that_leaves_its_errors_true():
    chosen = rtes.sweep("convergence", STOCK, {"scheme": [MILSTEIN, "left"]}, **SMALL)
    assert not chosen.errors.spoiled.any() and not says(chosen, "reference")
    level = chosen.runs[0].config["reference"]["level"]
    true = rtes.convergence(STOCK, scheme=MILSTEIN, reference_exact=True, reference_level=level, **SMALL)
    own = chosen.runs[0].errors
    assert np.all(np.abs(own.error - true.errors.error) < own.reference_error)
    assert chosen.rates.slope[0] == pytest.approx(1, abs=0.1)
    assert notes(chosen, "A trial on a few paths")


@pytest.mark.parametrize("scheme", ["left", "milstein"])
def test_the_measured_bound_holds_the_references_true_error(scheme):
    bound = rtes.convergence(STOCK, scheme=scheme, reference_level=9, **SMALL).errors.reference_error[0]
    true = rtes.convergence(
        STOCK, scheme=scheme, levels=[9], reference_level=9, reference_exact=True, norms=[2]
    )
    assert true.errors.error[0] < bound < 4 * true.errors.error[0]


def test_a_poor_reference_spoils_points_that_are_left_out_and_the_advice_mends_it():
    poor = rtes.convergence(STOCK, scheme=MILSTEIN, reference_scheme="left", reference_level=11, **SMALL)
    assert list(poor.errors.spoiled) == [False, False, True, True, True]
    assert abs(poor.rates.clear_slope[0] - 1) < abs(poor.rates.slope[0] - 1)
    assert says(poor, "spoils the errors of 3 of the 5 levels") and not says(poor, "wrong limit")
    finer = rtes.convergence(STOCK, scheme=MILSTEIN, reference_scheme="left", reference_level=16, **SMALL)
    assert not says(finer, "spoils")


def test_a_built_in_method_that_is_far_better_than_the_most_trusted_gets_a_better_reference():
    oscillator = {"horizon": 6, "state": {"q": 1, "p": 0}, "drift": {"q": "p", "p": "-q"}}
    oscillator["diffusion"] = {"p": {"W": 0.01}}
    result = rtes.sweep(
        "convergence", oscillator, {"scheme": ["randomized", "shark"]}, **SMALL | {"levels": "5..8"}
    )
    assert result.runs[0].config["reference"]["scheme"] in ("heun", "shark")
    assert not result.errors.spoiled.any() and result.rates.slope[1] > 1.5


def test_a_reference_is_not_chosen_for_being_blind_to_the_forcing():
    aliased = model(2, drift="cos(2*pi*2^20*t) - x", diffusion=0.1)
    result = rtes.sweep("convergence", aliased, {"scheme": [MILSTEIN, "randomized"]}, **SMALL)
    assert result.runs[0].errors.error.min() > 0.6 and says(result, "wrong limit")


@pytest.mark.parametrize(("scheme", "order", "levels"), [("left", 1, "4..8"), ("shark", 2, "3..6")])
def test_weak_orders(scheme, order, levels):
    relaxing = model(1, drift="-x", diffusion=0.5)
    result = rtes.convergence(
        relaxing, scheme=scheme, taming="none", quantity="x^2", levels=levels, reference_level=12, runs=20_000
    )
    (fit,) = result.weak_rates.itertuples()
    assert fit.low < fit.rate < fit.high and order - 0.1 < fit.low and fit.high < order + 0.1
    exact = np.exp(-2) + (1 - np.exp(-2)) / 8
    assert abs(result.weak["mean"].iloc[-1] - exact) < 4 * result.weak.std_error.iloc[-1]


def test_the_interval_of_a_weak_order_is_its_spread_over_seeds():
    options = {"scheme": "left", "quantity": "x", "levels": "2..4", "reference_exact": True, "runs": 20_000}
    fits = rtes.sweep("convergence", STOCK, {"seed": range(40)}, reference_level=4, **options).weak_rates
    assert (fits.high - fits.low).mean() / 3.92 == pytest.approx(fits.rate.std(), rel=4 / np.sqrt(2 * 39))


def test_noise_gives_no_weak_order_until_more_runs_clear_it():
    options = {
        "scheme": "left",
        "quantity": "x",
        "levels": "5..8",
        "reference_exact": True,
        "reference_level": 8,
    }
    few = rtes.convergence(STOCK, runs=30, **options)
    assert few.weak_rates.rate.isna().all() and notes(few, "More runs")
    assert rtes.convergence(STOCK, runs=100_000, **options).weak_rates.rate.notna().all()


def test_no_weak_order_is_fitted_across_a_change_of_sign_or_a_gap():
    errors, usable = np.array([9.0, -4, -2, -1, -1, -1, -1]), np.array([1, 1, 1, 1, 0, 1, 1], bool)
    assert list(np.flatnonzero(longest_stretch(errors, usable))) == [1, 2, 3]
    assert not longest_stretch(errors[:3], usable[:3]).any()


def test_a_model_with_quantities_is_pointed_to_a_simulation_once():
    asking = STOCK | {"quantities": {"square": "x^2"}}
    result = rtes.sweep("convergence", asking, {"seed": [0, 1]}, **SMALL)
    assert sum("study=simulate" in note for note in result.notes) == 1
    assert not notes(rtes.convergence(STOCK, **SMALL), "study=simulate")


def test_a_sweep_gives_a_warning_once_whatever_its_figures():
    remarks = {"0": ["3 of `x1` diverged."], "1": ["1,200 of `x1` diverged."], "2": ["3 of `x2` diverged."]}
    assert said_once(remarks, {"2": "Job 2 (a=1)"}) == [
        "Jobs 0, 1: 3 of `x1` diverged. These figures are from job 0.",
        "Job 2 (a=1): 3 of `x2` diverged.",
    ]
