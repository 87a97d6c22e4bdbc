"""The compiled step against plain NumPy, fed the same noise."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq, fsolve

import rtes
from rtes.engine import Control
from rtes.engine.engine import Engine, Grid
from rtes.engine.layout import LANES
from rtes.model.load import parse_quantity
from tests.engine.plain import PathNoise, final_rows, method_of

RUNS = range(30, 35)  # they straddle two groups of lanes


def assert_same(model, method, steps, plain, quantity=None, rows=None, tolerance=1e-11):
    compiled = final_rows(model, method, steps, RUNS, seed=7, quantity=quantity)
    for by_row, count in zip(compiled, steps, strict=True):
        expected = np.array([plain(PathNoise(7, run, model.horizon, steps[0], count)) for run in RUNS])
        chosen = by_row[rows or slice(len(model.states))]
        np.testing.assert_allclose(chosen.T, expected.reshape(len(RUNS), -1), tolerance, tolerance)


def test_double_well_on_steps_shorter_and_longer_than_a_chunk():
    model = rtes.load_model(
        "double_well",
        {"parameters": {"rate": 9, "sigma_hat": 0.3, "gamma_hat": 0.4, "beta_hat": 0.5, "p": 648}},
    )

    def plain(noise):
        x, h = 2.0, noise.h
        dw, marks = noise.increments("brownian", "W"), noise.jumps("N", 9, lambda stream: stream.normal())
        for k in range(noise.steps):
            t, s = k * h, (k + noise.fractions[k]) * h
            change = (2 * (s - math.floor(s + 0.5)) * x - 0.5 * x**3) * h + 0.3 * t**0.5 * (1 - x * x) * dw[k]
            change += sum(0.4 * t**0.5 * x * (1 + x * x) ** (1 / 648) * z for z in marks[k])
            x += change / (1 + noise.steps**-0.5 * abs(x) ** 3)
        return x

    assert_same(model, method_of(), [12288, 6144, 96, 24, 12, 3], plain)
    assert_same(model, method_of(), [1400, 700, 175], plain)  # the last chunk is short
    assert_same(model, method_of(), [131], plain)


PLANE = {
    "horizon": 2,
    "state": {"x": 1.5, "y": -1},
    "drift": {"x": "y*sin(3*t) - x^3", "y": "x - y^3 + exp(-t)"},
    "diffusion": {"x": {"A": "0.2*y", "B": "0.1*t"}, "y": {"B": "0.3*cos(x)"}},
    "jumps": {
        "N": {
            "measure": {"kind": "compound_poisson", "rate": 3, "marks": {"kind": "exponential", "mean": 0.2}},
            "size": {"x": "x*(exp(z) - 1)", "y": "z^2 - t*z"},
        }
    },
}


def plane_drift(t, v):
    return np.array([v[1] * np.sin(3 * t) - v[0] ** 3, v[0] - v[1] ** 3 + np.exp(-t)])


@pytest.mark.parametrize(
    "method",
    [
        method_of("randomized", "paper", scale=1.5),
        method_of("left", "clipped", scale=0.5),
        method_of("integral", "drift", scale=2, nodes=3),
        method_of("implicit", "none"),
    ],
    ids=lambda method: f"{method.scheme.name}-{method.taming.name}",
)
def test_two_states_with_non_diagonal_noise(method):
    def plain(noise):
        v, h = np.array([1.5, -1]), noise.h
        da, db = noise.increments("brownian", "A"), noise.increments("brownian", "B")
        marks = noise.jumps("N", 3, lambda stream: 0.2 * stream.exponential())
        for k in range(noise.steps):
            t, drift = k * h, np.zeros(2)
            if method.scheme.name == "implicit":
                v = fsolve(
                    lambda y, v=v, t=t: y - v - h * plane_drift(t + h, y), v, xtol=1e-12, full_output=True
                )[0]
            elif method.scheme.name == "integral":
                nodes = 0.5 + np.array([-1, 0, 1]) * 0.15**0.5
                drift = plane_drift(t + h * nodes, v) @ [5 / 18, 8 / 18, 5 / 18]
            else:
                drift = plane_drift(t + h * noise.fractions[k] * (method.scheme.name == "randomized"), v)
            rough = np.array([0.2 * v[1] * da[k] + 0.1 * t * db[k], 0.3 * np.cos(v[0]) * db[k]])
            rough += sum(np.array([v[0] * np.expm1(z), z * z - t * z]) for z in marks[k])
            rough -= 3 * h * np.array([v[0] * 0.25, 0.08 - 0.2 * t])
            a = noise.steps**-0.5 * (np.linalg.norm(v) / method.taming.values["scale"]) ** 3
            if method.taming.name == "drift":
                v = v + drift * h / (1 + h * np.linalg.norm(drift) / method.taming.values["scale"]) + rough
            else:
                v = (
                    v
                    + (drift * h + rough)
                    / {"paper": 1 + a, "clipped": max(1, a), "none": 1}[method.taming.name]
                )
        return v

    assert_same(rtes.load_model(PLANE), method, [160, 20], plain, tolerance=1e-9)


EVERYTHING = """
horizon: 1.5
state: {x: {kind: normal, mean: 1, std: 0.2}, y: 2*a}
parameters: {a: {kind: uniform, low: 0.2, high: 0.6}, theta: 0.375, short: 0.001}
history: {x: 1 + a*t}
signals:
  u: {file: uneven.csv, time: t, value: u, interpolation: previous}
  w: {file: even.csv, time: t, value: w, interpolation: linear}
switching:
  generator: [[-3, 1, 2], [4, -4, 0], [2, 2, -4]]
  initial: 2
  values: {c: [0.5, sin(5*t), -a]}
drift:
  x: c*x(t - theta) - x^3 + u + w
  y: -a*y + y(t - 0.2) - x(t - short) + x(t - 9)
diffusion:
  x: {W: 0.2*c*y(t - 0.2) + 0.1*u}
jumps:
  N:
    measure: {kind: compound_poisson, rate: 10*a, marks: {kind: normal, mean: a, std: 0.3}}
    size: {y: 0.2*sin(x*z + c)}
  K:
    measure: {kind: compound_poisson, rate: 4, marks: {kind: discrete, values: [-1, 2], weights: [3, 1]}}
    size: {x: 0.1*c*x(t - theta)*z}
    compensated: false
  L:
    measure: {kind: tempered_stable, C: 0.5, G: 4, M: 6, Y: 0.7, cutoff: 0.05}
    size: {y: w*z}
zeta: 2
"""


def test_a_model_with_everything_at_once(tmp_path):
    rng = np.random.default_rng(1)
    uneven = np.column_stack([np.r_[-0.1, np.sort(rng.random(400) ** 3) * 1.4, 1.6], rng.normal(size=402)])
    even = np.column_stack([np.linspace(0, 1.5, 31), rng.normal(size=31)])
    np.savetxt(tmp_path / "uneven.csv", uneven, delimiter=",", header="t,u", comments="")
    np.savetxt(tmp_path / "even.csv", even, delimiter=",", header="t,w", comments="")
    (tmp_path / "model.yaml").write_text(EVERYTHING)
    model = rtes.load_model(tmp_path / "model.yaml")
    quantity = parse_quantity("running_max(sin(9*t)) + time_average(x*t) + first_time(t > 0.4)", model)

    def levy(power, decay, low, high):
        return quad(lambda z: 0.5 * z ** (power - 1.7) * np.exp(-decay * z), low, high, epsabs=1e-13)[0]

    up, down = levy(0, 6, 0.05, np.inf), levy(0, 4, 0.05, np.inf)
    large_mean = levy(1, 6, 0.05, np.inf) - levy(1, 4, 0.05, np.inf)
    small_std = math.sqrt(levy(2, 6, 0, 0.05) + levy(2, 4, 0, 0.05))

    def large_jump(stream):
        level = stream.uniform() * (up + down)
        sign, decay, tail = (1, 6, level) if level <= up else (-1, 4, level - up)
        return sign * brentq(lambda z: levy(0, decay, z, np.inf) - tail, 0.05, 10)

    def plain(noise):
        h, a = noise.h, 0.2 + 0.4 * noise.stream("parameter", "a").uniform()
        xs, ys = [1 + 0.2 * noise.stream("initial", "x").normal()], [2 * a]
        dw, db = noise.increments("brownian", "W"), noise.increments("small jumps", "L", 0)
        smooth = noise.jumps("N", 10 * a, lambda stream: a + 0.3 * stream.normal())
        kicks = noise.jumps("K", 4, lambda stream: -1 if stream.uniform() <= 0.75 else 2)
        large = noise.jumps("L", up + down, large_jump)
        regimes = noise.regimes([[-3, 1, 2], [4, -4, 0], [2, 2, -4]], 1)
        for k in range(noise.steps):
            t, s, x, y = k * h, (k + noise.fractions[k]) * h, xs[k], ys[k]
            c_t, c_s = ([0.5, math.sin(5 * time), -a][regimes[k]] for time in (t, s))
            u_t, u_s = uneven[np.searchsorted(uneven[:, 0], [t, s], side="right") - 1, 1]
            w_t, w_s = np.interp([t, s], *even.T)
            x_theta, x_short, x_long = (
                xs[math.floor((t - delay) / h + 1e-9)] if t >= delay else 1 + a * (t - delay)
                for delay in (0.375, 0.001, 9)
            )
            y_past = ys[max(math.floor((t - 0.2) / h), 0)]
            dx = (c_s * x_theta - x**3 + u_s + w_s) * h + (0.2 * c_t * y_past + 0.1 * u_t) * dw[k]
            dx += 0.1 * c_t * x_theta * sum(kicks[k])
            dy = (-a * y + y_past - x_short + x_long) * h + sum(
                0.2 * math.sin(x * z + c_t) for z in smooth[k]
            )
            dy -= 10 * a * h * 0.2 * math.sin(x * a + c_t) * math.exp(-((0.3 * x) ** 2) / 2)
            dy += w_t * (sum(large[k]) - h * large_mean + small_std * db[k])
            divisor = 1 + noise.steps**-0.5 * math.hypot(x, y) ** 3
            xs.append(x + dx / divisor)
            ys.append(y + dy / divisor)
        times = np.arange(noise.steps + 1) * h
        along = [max(np.sin(9 * times)), np.trapezoid(xs * times, times) / 1.5, 0.4]
        return [xs[-1], ys[-1], regimes[-1] + 1, a, *along]

    # The tolerance is that of the table from which the tempered stable jumps' sizes are read.
    assert_same(model, method_of(), [512, 64, 2], plain, quantity, [0, 1, 2, 4, 5, 6, 7], tolerance=2e-6)


def test_closed_form_on_the_same_noise():
    normal = {"kind": "normal", "mean": "a", "std": 2}
    model = rtes.load_model(
        {
            "horizon": 2,
            "state": {"x": {"kind": "exponential", "mean": 3}},
            "parameters": {"a": {"kind": "lognormal", "mu": 0, "sigma": 0.5}},
            "diffusion": {"x": {"V": 1, "W": 1}},
            "jumps": {
                "N": {"measure": {"kind": "compound_poisson", "rate": 4, "marks": normal}, "size": {"x": "z"}}
            },
            "exact": {"x": "initial(x) + t*W + jump_sum(N, z^2) + integral(t*V + jump_sum(N, z))"},
        }
    )

    def plain(noise):
        a, times = math.exp(0.5 * noise.stream("parameter", "a").normal()), np.linspace(0, 2, 301)
        marks = noise.jumps("N", 4, lambda stream: a + 2 * stream.normal())
        v, jumped = (
            np.r_[0, np.cumsum(steps)] for steps in (noise.increments("brownian", "V"), [*map(sum, marks)])
        )
        total = 3 * noise.stream("initial", "x").exponential() + 2 * noise.increments("brownian", "W").sum()
        return total + sum(z * z for step in marks for z in step) + np.trapezoid(times * v + jumped, times)

    assert_same(model, None, [300], plain)


@pytest.mark.parametrize("spacing", ["even", "uneven"])
def test_groups_that_share_a_long_signal(tmp_path, spacing):
    rng = np.random.default_rng(2)
    times = np.linspace(0, 1, 50_000) if spacing == "even" else np.unique([0, 1, *rng.random(50_000) ** 2])
    values = rng.normal(size=len(times))
    pd.DataFrame({"t": times, "u": values}).to_parquet(tmp_path / "u.parquet")
    terms = {"drift": {"x": "u"}, "diffusion": {"x": {"W": "x"}}}
    signals = {"u": {"file": str(tmp_path / "u.parquet")}}
    model, method = (
        rtes.load_model({"horizon": 1, "state": {"x": 1}, "signals": signals, **terms}),
        method_of(),
    )
    plan = Engine(model, [method]).plan([Grid(768, method), Grid(3, method)], seed=7)
    abreast = plan.header.abreast * LANES
    saved = plan.run(range(abreast + 40), [0, 256, 768], 1, Control()).saved
    assert abreast > LANES

    for track, steps in enumerate((768, 3)):
        for run in (0, 17, abreast - 1, abreast + 39):
            noise, xs = PathNoise(7, run, 1, 768, steps), [1.0]
            drifts = values[np.searchsorted(times, (np.arange(steps) + noise.fractions) / steps) - 1]
            for drift, dw in zip(drifts, noise.increments("brownian", "W"), strict=True):
                xs.append(xs[-1] + drift / steps + xs[-1] * dw)
            np.testing.assert_allclose(saved[track, :, 0, run], [1, xs[steps // 3], xs[-1]], rtol=1e-11)
