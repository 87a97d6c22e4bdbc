"""A small network with every feature, against NumPy on the same noise and against itself written out."""

import numpy as np
import pytest

import rtes
from tests.engine.plain import PathNoise, Stream
from tests.studies.helpers import quiet

pytestmark = quiet
N, STEPS, H = 19, 32, 1 / 32  # more units than a row has lanes, and no multiple of them
_RNG = np.random.default_rng(1)
A = _RNG.normal(size=(N, N)) * (_RNG.uniform(size=(N, N)) < 0.3)
LAGS, CURRENT = _RNG.integers(0, 6, (N, N)), _RNG.normal(size=N)
EVERYTHING = {
    "horizon": 1,
    "matrices": {"A": A, "L": LAGS * H},
    "state": {"x": {"kind": "normal", "mean": "i/units", "std": 0.3}, "y": 0.5},
    "parameters": {
        "I": CURRENT,
        "w": {"kind": "uniform", "low": 1, "high": 2},
        "c": {"kind": "uniform", "low": 0, "high": 1},
    },
    "shared": ["B", "c"],
    "drift": {
        "x": "I - w*x + c*mean(sin(x[j] - x)) + sum(A[i, j]*(y[j](t - L[i, j]) - x))/4 + mean(tanh(x[j]*y))",
        "y": "y[i+1] - 2*y + y[i-1] + mean(abs(x - mean(x)))"
        " + sum(A[j, i]*x[j]*cos(t))/4 - mean(y(t - 0.125))",
    },
    "ends": {"y": [0, "t"]},
    "history": {"y": "0.5 + t"},
    "diffusion": {"x": {"W": "0.2*mean(y)"}, "y": {"B": 0.3}},
    "jumps": {
        "N": {
            "measure": {"kind": "compound_poisson", "rate": 3},
            "size": {"y": "0.1*mean(x)"},
            "compensated": False,
        }
    },
    "quantities": {"spread": "(x - mean(x))^2", "input": "sum(A[i, j]*y[j])*i"},
}


def plain(scheme, run):
    paths = [run + (unit << 32) for unit in range(1, N + 1)]
    own, common = [PathNoise(0, path, 1, STEPS, STEPS) for path in paths], PathNoise(0, run, 1, STEPS, STEPS)
    dw, db = (
        np.array([each.increments("brownian", "W") for each in own]).T,
        common.increments("brownian", "B"),
    )
    counts = np.array([list(map(len, each.jumps("N", 3, lambda stream: stream.uniform()))) for each in own]).T
    w = 1 + np.array([Stream(0, path, "parameter", "w").uniform() for path in paths])
    c = Stream(0, run, "parameter", "c").uniform()
    x = np.arange(1, N + 1) / N + 0.3 * np.array([Stream(0, path, "initial", "x").normal() for path in paths])
    state, past = np.array([x, np.full(N, 0.5)]), [np.full(N, 0.5 - k * H) for k in range(8, 0, -1)]

    def drift(t, state):
        (x, y), earlier = state, np.array(past)
        delayed = earlier[-1 - LAGS, np.arange(N)]
        gaps, padded = x[None, :] - x[:, None], np.concatenate([[0], y, [t]])
        dx = CURRENT - w * x + c * np.sin(gaps).mean(1) + (A * (delayed - x[:, None])).sum(1) / 4
        dy = np.diff(padded, 2) + np.abs(x - x.mean()).mean() + A.T @ x * np.cos(t) / 4 - earlier[-5].mean()
        return np.array([dx + np.tanh(np.outer(y, x)).mean(1), dy])

    for k in range(STEPS):
        past.append(state[1])
        t, phi, (x, y) = k * H, common.fractions[k], state
        noise = np.array([0.2 * y.mean() * dw[k], 0.3 * db[k] + 0.1 * x.mean() * counts[k]])
        euler = H * drift(t, state) + noise
        slopes = {
            "randomized": drift(t + phi * H, state),
            "heun": (drift(t, state) + drift(t + H, state + euler)) / 2,
            "randomized_rk": drift(t + phi * H, state + phi * euler),
        }
        state = state + H * slopes[scheme] + noise
    return state


@pytest.mark.parametrize(
    ("scheme", "runs"), [("randomized", 2), ("heun", 2), ("heun", 5), ("randomized_rk", 5)]
)
def test_every_kind_of_sum_equals_plain_numpy(scheme, runs):
    """Two runs have a row's lanes for their units, and five for themselves."""
    result = rtes.simulate(EVERYTHING, scheme=scheme, taming="none", steps=STEPS, runs=runs, verify=False)
    found, (x, y) = result.terminal[result.terminal.run == 1], plain(scheme, 1)
    expected = [x, y, (x - x.mean()) ** 2, A @ y * np.arange(1, N + 1)]
    np.testing.assert_allclose(found[["x", "y", "spread", "input"]].T, expected, rtol=1e-9, atol=1e-12)


WEIGHTS = [[0, 1, -0.5], [0.8, 0, 0], [0.3, 0.6, 0]]
NEURONS = {
    "horizon": 2,
    "matrices": {"A": WEIGHTS},
    "state": {"v": 0, "s": 0},
    "parameters": {"I": [1.0, 1.5, 2.0]},
    "signals": {"u": {"file": None}},
    "switching": {"generator": [[-2, 2], [1, -1]], "values": {"gain": [0, 0.5]}},
    "shared": ["regime", "B", "M"],
    "drift": {"v": "I + gain + u - v^3 + sum(A[i, j]*s[j](t - 0.25))", "s": "-2*s"},
    "diffusion": {"v": {"W": 0.4, "B": 0.3}},
    "jumps": {
        "M": {"measure": {"kind": "compound_poisson", "rate": 1}, "size": {"v": -0.5}, "compensated": False},
        "N": {
            "measure": {"kind": "compound_poisson", "rate": "mean(s)"},
            "size": {"v": 0.2},
            "compensated": False,
        },
    },
    "bounds": {"v": {"low": -0.3, "kind": "reflect"}},
    "events": {"spike": {"when": "v > 1", "set": {"v": 0, "s": "s + 1"}, "hold": {"v": 0.05}}},
    "quantities": {"spikes": "count(spike)", "together": "v*mean(v)", "busy": "time_average(mean(s)^2)"},
}


@pytest.fixture
def neurons(tmp_path):
    (tmp_path / "u.csv").write_text("t,u\n0,0\n1,0.5\n2,0\n")
    return NEURONS | {"signals": {"u": {"file": str(tmp_path / "u.csv")}}}


def written_out(network):
    units, mean_s = range(3), "(s0 + s1 + s2)/3"
    model = {key: network[key] for key in ("horizon", "signals", "switching")}
    model |= {key: {} for key in ("state", "drift", "diffusion", "bounds", "events")}
    model["jumps"] = {"M": network["jumps"]["M"] | {"size": {f"v{i}": -0.5 for i in units}}}
    for i in units:
        v, s, inputs = f"v{i}", f"s{i}", " + ".join(f"{WEIGHTS[i][j]}*s{j}(t - 0.25)" for j in units)
        model["state"] |= {v: 0, s: 0}
        model["drift"] |= {v: f"{1 + i / 2} + gain + u - {v}^3 + {inputs}", s: f"-2*{s}"}
        model["diffusion"][v], model["bounds"][v] = {f"W{i}": 0.4, "B": 0.3}, network["bounds"]["v"]
        model["jumps"][f"N{i}"] = {
            "measure": {"kind": "compound_poisson", "rate": mean_s},
            "size": {v: 0.2},
            "compensated": False,
        }
        model["events"][f"spike{i}"] = {"when": f"{v} > 1", "set": {v: 0, s: f"{s} + 1"}, "hold": {v: 0.05}}
    spikes = "(count(spike0) + count(spike1) + count(spike2))/3"
    return model | {
        "quantities": {
            "spikes": spikes,
            "together": "((v0 + v1 + v2)/3)^2",
            "busy": f"time_average(({mean_s})^2)",
        }
    }


def test_a_network_with_every_feature_has_the_law_of_its_states_written_out(neurons):
    options = {"scheme": "heun", "steps": 1024, "runs": 8000, "verify": False, "keep": 0, "saves": 1}
    ours, theirs = (rtes.simulate(each, **options).summary[-3:] for each in (neurons, written_out(neurons)))
    noise = np.hypot(ours.std_error.to_numpy(), theirs.std_error.to_numpy())
    assert np.all(np.abs(ours["mean"].to_numpy() - theirs["mean"].to_numpy()) < 4 * noise)


@pytest.mark.parametrize("which", ["neurons", "everything"])
def test_no_bit_depends_on_the_layout_or_the_threads(which, neurons):
    model, options = (
        neurons if which == "neurons" else EVERYTHING,
        {"scheme": "heun", "steps": 64, "verify": False},
    )
    few, many = (
        rtes.simulate(model, runs=3, threads=1, **options),
        rtes.simulate(model, runs=40, threads=2, **options),
    )
    assert few.terminal.equals(many.terminal[: len(few.terminal)])
