"""Milstein, jump adaptation and ShARK: their orders, plain NumPy on the same noise, and their limits."""

import math

import numpy as np
import pytest
from scipy.integrate import quad

import rtes
from rtes.errors import InputError
from tests.engine.plain import method_of
from tests.engine.test_formula import assert_same
from tests.studies.helpers import assert_mean, jumps, model, notes, poisson, quiet, terminal

pytestmark = quiet

KICKED = model(1, drift="x - x^3", diffusion="x/2", jumps=jumps("z", poisson(2, "normal", mean=0, std=0.5)))
SWITCHED = model(
    1,
    drift="x - x^3",
    diffusion="s*x",
    switching={"generator": [[-2, 2], [3, -3]], "initial": 1, "values": {"s": [0.2, 0.7]}},
)


@pytest.mark.parametrize(
    ("equation", "options"),
    [
        ("ginzburg_landau", {"reference_exact": True}),
        ("merton", {"reference_exact": True}),
        (KICKED, {}),
        (SWITCHED, {}),
    ],
    ids=["ginzburg_landau", "merton", "additive_jumps", "switching_diffusion"],
)
def test_milstein_has_order_1(equation, options):
    result = rtes.convergence(
        equation, scheme="milstein", levels="8..11", reference_level=14, runs=4000, norms=[2, 4], **options
    )
    assert list(result.rates.expected) == [1, 1]
    assert list(result.rates.rate) == pytest.approx([1, 1], abs=0.1)
    assert not notes(result, "Expect")


def test_without_jump_adaptation_it_has_not_and_notes_so():
    result = rtes.convergence(KICKED, scheme="milstein", jump_adapted=False, levels="6..10", norms=[2])
    assert result.rates.rate[0] < 0.75
    assert notes(result, "Expect the strong order 0.5") and notes(result, "scheme.jump_adapted=true")


def test_jump_adaptation_frees_eulers_order_from_p():
    options = {"levels": "5..9", "reference_level": 9, "reference_exact": True, "norms": [4], "runs": 50_000}
    # With no net drift between jumps, whose error of order 1 would outweigh the noise's on these levels.
    equation = rtes.load_model(
        "merton", {"parameters": {"rate": 2, "jump_mean": -0.5, "sigma": 0.5, "mu": -0.8}}
    )
    adapted = rtes.convergence(equation, jump_adapted=True, **options).rates
    assert adapted.rate[0] == pytest.approx(0.5, abs=0.1)
    assert (adapted.expected[0], rtes.convergence(equation, **options).rates.expected[0]) == (0.5, 0.25)


def test_shark_has_order_three_halves():
    result = rtes.convergence(model(1, drift="sin(x) - x^3", diffusion=1), scheme="shark", levels="7..11")
    assert list(result.rates.rate) == pytest.approx([1.5] * 4, abs=0.1)


@pytest.mark.parametrize(
    ("equation", "options", "cause"),
    [
        (
            {"horizon": 1, "state": {"x": 1, "y": 0}, "diffusion": {"x": {"A": 1}, "y": {"B": "x"}}},
            {},
            "not commutative",
        ),
        (model(1, diffusion="x(t - 0.25)/2"), {}, "has a delay"),
        ("ginzburg_landau", {"taming": "paper"}, "paper taming has a bias"),
    ],
)
def test_where_order_1_is_out_of_reach_it_notes_why(equation, options, cause):
    result = rtes.convergence(equation, scheme="milstein", levels="8..12", runs=400, norms=[2], **options)
    assert notes(result, "Expect the strong order 0.5") and notes(result, cause)
    assert result.rates.rate[0] == pytest.approx(0.5, abs=0.1)


def test_shark_names_the_scheme_for_other_noise():
    with pytest.raises(InputError, match=r"diffusion.x: .* additive noise. Use scheme=milstein"):
        rtes.simulate("ginzburg_landau", scheme="shark")


def test_milstein_is_the_plain_formula_with_the_same_w_at_each_jump():
    equation = KICKED | {"drift": {"x": "sin(9*t) - x^3"}}

    def plain(noise):
        arrivals, events, time = noise.stream("jumps", "N"), [], 0
        while (time := time + arrivals.exponential() / 2) <= 1:
            events.append((time, arrivals.normal() / 2))
        fine = noise.stream("brownian", "W").normals(noise.fine) / math.sqrt(noise.fine)
        w, bridge = (
            dict(zip(np.arange(noise.fine + 1) / noise.fine, [0, *np.cumsum(fine)], strict=True)),
            noise.stream("bridge"),
        )
        for time, _ in events:
            before, after = max(t for t in w if t < time), min(t for t in w if t > time)
            share = (time - before) / (after - before)
            spread = math.sqrt((time - before) * (1 - share))
            w[time] = w[before] + share * (w[after] - w[before]) + spread * bridge.normal()

        x, extra = 1.0, noise.stream("pieces")
        for k in range(noise.steps):
            t, end = k * noise.h, (k + 1) * noise.h
            for piece, (goal, size) in enumerate([*(e for e in events if t < e[0] <= end), (end, 0)]):
                h, dw, phi = goal - t, w[goal] - w[t], extra.uniform() if piece else noise.fractions[k]
                x += (math.sin(9 * (t + h * phi)) - x**3) * h + x / 2 * dw + x / 8 * (dw**2 - h) + size
                t = goal
        return x

    assert_same(rtes.load_model(equation), method_of("milstein", "none"), [128, 16], plain, tolerance=1e-9)


def test_shark_is_the_plain_formula():
    def plain(noise):
        dw = noise.stream("brownian", "W").normals(noise.fine) / math.sqrt(noise.fine)
        area = noise.stream("area", "brownian", "W").normals(noise.fine) / math.sqrt(12 * noise.fine)
        while len(dw) > noise.steps:
            area, dw = (area[::2] + area[1::2]) / 2 + (dw[::2] - dw[1::2]) / 4, dw[::2] + dw[1::2]
        x, h = 1.0, noise.h
        for change, shift in zip(0.7 * dw, 0.7 * area, strict=True):
            k = math.sin(x + shift)
            x += change + h * (0.4 * k + 0.6 * math.sin(x + shift + 5 * (h * k + change) / 6))
        return x

    equation = rtes.load_model(model(1, drift="sin(x)", diffusion=0.7))
    assert_same(equation, method_of("shark", "none"), [128, 16], plain)


@pytest.mark.parametrize("scheme", ["milstein", "shark"])
def test_the_double_well_settles_in_its_gibbs_law(scheme):
    def moment(power):
        return quad(lambda x: x**power * math.exp(x**2 - x**4 / 2), -6, 6)[0]

    end = terminal(model(0, horizon=8, drift="x - x^3", diffusion=1), 4096, 40_000, scheme=scheme).x
    assert_mean(end**2, moment(2) / moment(0))


def test_jobs_of_a_sweep_see_the_same_noise_whatever_their_schemes():
    free = model(0, diffusion=1, jumps=jumps("z", poisson(5, "normal", mean=0, std=1)))
    ends = [terminal(free, 8, 64, scheme=scheme).x for scheme in ("randomized", "milstein", "shark")]
    np.testing.assert_allclose(ends[1:], [ends[0]] * 2, atol=1e-12)


def test_check_notes_which_schemes_suit():
    schemes = rtes.check(KICKED, norms=[2]).schemes.set_index("scheme")
    assert (schemes.order["milstein"], schemes.order["randomized"]) == (1, 0.5)
    assert not schemes.suits["shark"] and "additive noise" in schemes.reason["shark"]


def test_randomized_rk_keeps_the_papers_order_on_a_rough_drift():
    keys = {"runs": 200, "levels": range(5, 11), "norms": [2], "taming": "substep", "reference_level": 12}
    own, paper, heun = (
        rtes.convergence("rough_forcing", scheme=scheme, reference_scheme="randomized", **keys).rates.rate[0]
        for scheme in ("randomized_rk", "randomized", "heun")
    )
    assert own == pytest.approx(paper, abs=0.05)
    assert heun < 0.3 < 0.5 < own


def test_randomized_rk_follows_an_oscillation():
    """A step multiplies the energy by |1 + ih − φh²|², which is 1 + h⁴/3 on average, and 1 + h² for Euler."""
    circle = {"horizon": 100, "state": {"x": 1, "v": 0}, "drift": {"x": "v", "v": "-x"}}
    end = terminal(circle, 1000, 20_000, scheme="randomized_rk")
    assert_mean(end.x**2 + end.v**2, (1 + 0.1**4 / 3) ** 1000)
