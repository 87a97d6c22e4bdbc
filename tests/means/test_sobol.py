"""Sobol points: against SciPy's, against the law of Brownian motion, and in their errors."""

import numpy as np
import pytest
from scipy.special import ndtr, ndtri
from scipy.stats import qmc

import rtes
from rtes.engine import sobol
from rtes.results.result import answers_of
from tests.studies.helpers import assert_mean, model, notes, quiet

pytestmark = quiet
MOTION = model(0, diffusion=1)
PRICE = model(100, drift="0.05*x", diffusion="0.2*x")
ASIAN, ASIAN_PRICE = "exp(-0.05)*max(time_average(x) - 100, 0)", 5.763088  # Zhang's, from R's fAsianOptions


def test_unscrambled_they_are_scipys(monkeypatch):
    count = sobol.MOST_DIMENSIONS
    plain = np.concatenate([sobol.directions().T, np.zeros((count, 1))], axis=1).astype(np.int64)
    monkeypatch.setattr(sobol.Sobol, "vectors", np.repeat(plain[..., None], 16, axis=2))
    names = [f"x{i}" for i in range(count)]
    equation = {
        "horizon": 1,
        "state": dict.fromkeys(names, 0),
        "diffusion": {name: {f"W{name}": 1} for name in names},
    }
    result = rtes.simulate(equation, sampling="sobol", runs=16 * 256, steps=2, verify=False)
    expected = ndtri(qmc.Sobol(count, scramble=False).random(256) + 2.0**-33)
    assert result.terminal[names][::16].to_numpy() == pytest.approx(expected, rel=2e-9, abs=1e-14)


@pytest.mark.parametrize("steps", [5, 48, 3001])  # fewer than the stretches, uneven ones, and several chunks
def test_the_motion_keeps_its_law(steps):
    early, late = (round(share * steps) / steps for share in (0.21, 0.6))
    first, second = f"value_at(x, {early})", f"value_at(x, {late})"
    moments = {"a": f"{first}^2", "b": f"{first}*{second}", "c": f"(x - {second})^4"}
    keys = {"sampling": "sobol", "runs": 2**14, "steps": steps, "verify": False, "saves": 1}
    found = rtes.simulate(MOTION, quantity=moments, **keys).terminal
    for name, truth in zip(moments, (early, early, 3 * (1 - late) ** 2), strict=True):
        assert_mean(found[name], truth)


def test_the_error_is_smaller_and_true():
    led, plain = (
        answers_of(rtes.simulate(PRICE, quantity=ASIAN, sampling=kind, runs=4096)).iloc[0]
        for kind in ("sobol", "random")
    )
    assert led.verdict == "sound" and abs(led.value - ASIAN_PRICE) < led.high - led.low
    assert led.std_error < plain.std_error / 5


def test_scrambles_that_agree_by_chance_claim_no_exactness():
    level = ndtri(0.5 + 0.01 / 128)  # each scramble has 64 or, seldom, 65 of its 128 points below
    found = answers_of(rtes.simulate(MOTION, quantity=f"x < {level}", sampling="sobol", runs=2048)).iloc[0]
    assert found.low < ndtr(level) < found.high and found.std_error > 1e-4


def test_an_estimate_turns_to_them_where_they_gain():
    led, plain = (rtes.estimate(PRICE, quantity=ASIAN, tolerance=0.004, sampling=s) for s in (None, "random"))
    assert notes(led, "Sobol points") and set(plain.levels.sampling) == {"random"}
    assert led.estimate.verdict[0] == "sound" and abs(led.estimate.value[0] - ASIAN_PRICE) < 4 * 0.004
    assert led.estimate.steps_taken[0] < plain.estimate.steps_taken[0] / 4


@pytest.mark.parametrize(
    ("equation", "keys", "told"),
    [
        (MOTION, {"sampling": "halton"}, "sobol"),
        (MOTION, {"sampling": "sobol", "runs": 20}, "runs=32"),
        (MOTION | {"units": 20}, {"sampling": "sobol"}, "network"),
    ],
)
def test_refusals(equation, keys, told):
    with pytest.raises(rtes.InputError, match=told):
        rtes.simulate(equation, **keys)
