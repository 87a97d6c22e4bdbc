"""The law in the long run, against closed forms; and where there is none."""

import math

import numpy as np
import pytest
from scipy import integrate, signal

import rtes
from rtes.studies.stationary.curves import FIRST_BIN, Curves
from rtes.studies.stationary.periods import period_of
from tests.model.helpers import ROOT
from tests.studies.helpers import advised, model, notes, quiet, says

pytestmark = quiet
RELAXING = model(0, drift="-x", diffusion=1)


def assert_sound(result, name, truth):
    row = result.summary.set_index("variable").loc[name]
    assert row.verdict == "sound" and not result.warnings
    assert abs(row["mean"] - truth) < 4 * np.hypot(row.std_error, row.step_error)


def covered(rows, truth):
    return ((rows.low <= truth) & (truth <= rows.high)).mean()


def test_a_double_well():
    result = rtes.stationary(model(0, drift="x - x^3", diffusion=0.5), quantity="x^2")
    assert_sound(result, "quantity", 0.852136)
    density, total = (
        result.density.query("variable == 'x'"),
        integrate.quad(lambda x: np.exp(4 * x**2 - 2 * x**4), -4, 4)[0],
    )
    truth = np.exp(4 * density.x**2 - 2 * density.x**4) / total
    assert np.all(np.abs(density.density - truth) < density.high - density.low)


@pytest.mark.slow
def test_a_levitated_particle():
    result = rtes.stationary(ROOT / "tests" / "problems" / "levitated.yaml")
    assert_sound(result, "energy", 1)
    spectrum, own, damping = result.spectrum.query("variable == 'q'"), 2 * np.pi * 75e3, 4000
    omega = 2 * np.pi * spectrum.frequency
    truth = 4 * damping * (1.380649e-23 * 300 / 3.1e-19) / ((own**2 - omega**2) ** 2 + (damping * omega) ** 2)
    assert omega.max() > 1.1 * own and 0.9 < covered(spectrum, truth) < 0.99


def test_a_neuron():
    result = rtes.stationary("integrate_and_fire")
    assert_sound(result, "rate", 9.4608)
    spikes = result.intervals.iloc[0]
    assert abs(spikes.cv - 0.81476) < 4 * spikes.cv_std_error
    assert abs(spikes["mean"] - 1 / 9.4608) < 4 * spikes.mean_std_error
    for name in ("density", "autocorrelation", "spectrum"):
        assert len(result.plot(figure=name).axes[0].lines[0].get_xdata()) == len(getattr(result, name))
    assert "In the long run" in result._repr_html_()


def test_a_relaxation_to_a_tolerance():
    result = rtes.stationary(RELAXING, quantity="x^2", tolerance=0.003)
    assert_sound(result, "quantity", 0.5)
    assert result.summary.std_error.iloc[-1] < 0.003 / math.sqrt(2)
    own = result.autocorrelation.query("variable == 'x'")
    assert np.all(np.abs(own.value - np.exp(-own.lag)) <= own.high - own.low + 1e-6)


def test_the_spectrum_is_welchs():
    curves, series = Curves(None, (0, 1, 1), 1, 1024, True), np.random.default_rng(0).normal(size=(896, 3))
    frequencies, power = signal.welch(series, nperseg=256, axis=0)
    own = slice(FIRST_BIN, FIRST_BIN + len(curves.frequencies))
    assert curves.frequencies.tolist() == frequencies[own].tolist()
    found = curves.of_paths(series, series)[1:-1] * np.sinc(curves.frequencies)[:, None] ** 2
    np.testing.assert_allclose(found, power[own], rtol=1e-4)


def test_a_weak_fast_resonance_folds_into_no_bin():
    drift = {"x": "-x", "q": "60*v", "v": "-60*q - v"}
    equation = {
        "horizon": 1,
        "state": dict.fromkeys(drift, 0),
        "drift": drift,
        "diffusion": {"x": {"W": 1}, "v": {"B": 1}},
    }
    spectrum = rtes.stationary(equation, quantity="x + q/20").spectrum.query("variable == 'quantity'")
    omega = 2 * np.pi * spectrum.frequency
    truth = 2 / (1 + omega**2) + 2 * 9 / ((3600 - omega**2) ** 2 + omega**2)
    assert np.abs(spectrum.density / truth - 1).max() < 5 / (64 * 5.7) ** 0.5


@pytest.mark.parametrize(
    ("drift", "period"),
    [
        ("-x", 0),
        ("sin(x - 3*t)", 2 * math.pi / 3),
        ("cos(pi*t) + (mod(t, 3) < 1)", 6),
        ("t - floor(t + 0.5)", 1),
        ("sin(t) + sin(sqrt(2)*t)", None),
        ("sin(t)*(t > 1000)", None),
        ("exp(-t)", None),
    ],
)
def test_periods(drift, period):
    assert period_of(rtes.load_model(model(drift=drift)), []) == (period and pytest.approx(period))


def test_a_period_is_averaged_whole():
    result = rtes.stationary(model(drift="-x + (mod(t, 70) < 10)", diffusion=0.01))
    assert_sound(result, "x", 1 / 7)
    assert notes(result, " periods")


def test_a_limit_cycle_and_a_fixed_point():
    assert_sound(
        rtes.stationary(
            {"horizon": 1, "state": {"x": 0}, "drift": {"x": "1.25 - sin(x)"}}, quantity="sin(x)"
        ),
        "quantity",
        0.5,
    )
    assert rtes.stationary(model(drift="2 - x")).summary[["mean", "verdict"]].values.tolist() == [
        [pytest.approx(2), "sound"]
    ]


def test_births_and_deaths_have_a_bin_for_each_count():
    sources = {
        name: {
            "measure": {"kind": "compound_poisson", "rate": rate},
            "size": {"x": size},
            "compensated": False,
        }
        for name, rate, size in (("B", 3, 1), ("D", "x", -1))
    }
    density = rtes.stationary(model(jumps=sources)).density
    truth = [math.exp(-3) * 3**n / math.factorial(n) for n in range(len(density))]
    assert density.x.tolist() == pytest.approx(range(len(density)))
    assert np.all(np.abs(density.density - truth) < density.high - density.low)


def test_a_network():
    chain = model(drift="x[i+1] - 2*x + x[i-1]", diffusion=1, units=3, ends=0)
    assert_sound(rtes.stationary(chain, quantity="x^2"), "quantity", 5 / 12)


def test_a_start_a_billion_deviations_away():
    assert rtes.stationary(RELAXING | {"state": {"x": 1e9}}).summary["std"][0] == pytest.approx(
        0.5**0.5, rel=0.02
    )


def test_stable_noise_has_a_density_and_no_mean():
    measure = {"kind": "stable", "alpha": 1, "beta": 0, "scale": 1}
    result = rtes.stationary(model(drift="-x", jumps={"L": {"measure": measure, "size": {"x": "z"}}}))
    assert result.summary.verdict[0] == "unresolved" and result.spectrum.empty
    density, half = result.density, np.diff(result.density.x)[0] / 2
    assert (
        covered(density, (np.arctan(density.x + half) - np.arctan(density.x - half)) / (2 * np.pi * half))
        > 0.8
    )


@pytest.mark.parametrize(
    ("equation", "words"),
    [
        (model(diffusion=1), "no stationary law"),
        (model(drift="x", diffusion=1), "No stationary law"),
        (model({"kind": "normal", "mean": 0, "std": 1}, drift="x - x^3", diffusion=0.1), "haven't mixed"),
        (model(drift="-x + exp(-t)", diffusion=1), "doesn't repeat"),
        (model(drift="-x", diffusion=1, events={"end": {"when": "x > 1", "stop": True}}), "horizon=inf"),
    ],
)
def test_where_there_is_none(equation, words, tmp_path):
    result = rtes.stationary(equation, budget=1e9, out=tmp_path)
    assert says(result, words) and result.summary["mean"].isna().all() and result.density.empty
    assert set(rtes.load_run(tmp_path).summary.verdict) == {"unresolved"}


def test_a_coarse_step_is_told_and_the_advice_works():
    coarse = rtes.stationary(RELAXING, scheme="left", dt=0.3)
    assert coarse.summary.verdict[0] == "coarse"
    assert_sound(rtes.stationary(RELAXING, scheme="left", **advised(coarse)), "x", 0)


def test_quantities_of_a_finite_path():
    with pytest.raises(rtes.InputError, match="no mean in the long run"):
        rtes.stationary(RELAXING, quantity="running_max(x)")
    result = rtes.stationary(
        RELAXING | {"quantities": {"top": "running_max(x)", "twice": "2*time_average(x^2)"}}
    )
    assert notes(result, "`top` has no mean")
    assert_sound(result, "twice", 1)
