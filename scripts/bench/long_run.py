"""What paths that stop, and stationary studies, cost beside plain steps."""

from collections.abc import Callable
from time import perf_counter
from typing import Any

import numpy as np
from harness import Bench, against, table
from scipy import signal

import rtes

ESCAPE = {
    "horizon": "inf",
    "state": {"x": -1},
    "drift": {"x": "x - x^3"},
    "diffusion": {"x": {"W": "sqrt(0.1)"}},
    "events": {"escape": {"when": "x > 1", "stop": True}},
    "quantities": {"wait": "first_time(escape)"},
}
WELL = {"horizon": 1, "state": {"x": 1}, "drift": {"x": "x - x^3"}, "diffusion": {"x": {"W": 0.5}}}
PRECISION, SEGMENTS_OF_A_PATH = 0.02, 5.7  # the second is what six that overlap are worth
NUMPY_PATHS, NUMPY_STEPS = 512, 2**16  # past so many, its time is scaled up


def _resonator(damping: float) -> dict[str, Any]:
    equation = {
        "drift": {"x": "v", "v": f"-x - {damping}*v"},
        "diffusion": {"v": {"W": (2 * damping) ** 0.5}},
    }
    return {"horizon": 1, "state": {"x": 0, "v": 0}, **equation}


def _timer(work: Callable[[], Any]) -> Callable[[], float]:
    def timed() -> float:
        start = perf_counter()
        work()
        return perf_counter() - start

    return timed


def _escape(bench: Bench) -> float:
    keys = {"dt": 2**-6, "verify": False, "runs": bench.size(8192, 64)}
    life = rtes.simulate(ESCAPE, **keys).summary["mean"].iloc[-1]
    unending = {"model.horizon": life, "model.events.escape.when": "x > 100"}
    ours, usual = bench.best(
        _timer(lambda: rtes.simulate(ESCAPE, **keys)),
        _timer(lambda: rtes.simulate(ESCAPE, **keys, **unending)),
    )
    return ours / usual


def _stationary(bench: Bench, model: dict[str, Any]) -> float:
    found = rtes.stationary(model).details
    runs, steps = 1024, found["path_steps"] // 1024
    keys = {
        "runs": runs,
        "steps": steps,
        "verify": False,
        "scheme": "shark",
        "model.horizon": steps * found["dt"],
    }
    ours, plain = bench.best(
        _timer(lambda: rtes.stationary(model)), _timer(lambda: rtes.simulate(model, **keys))
    )
    return ours / plain


def _by_numpy(damping: float, dt: float, stride: int, samples: int, length: int) -> None:
    """Heun's steps, and Welch's method."""
    rng, (x, v), kept = np.random.default_rng(0), np.zeros((2, NUMPY_PATHS)), []
    for step in range(samples * stride):
        kick = (2 * damping * dt) ** 0.5 * rng.standard_normal(NUMPY_PATHS)
        force = -x - damping * v
        x_guess, v_guess = x + dt * v, v + dt * force + kick
        x, v = x + dt / 2 * (v + v_guess), v + dt / 2 * (force - x_guess - damping * v_guess) + kick
        if not step % stride:
            kept.append(x)
    signal.welch(np.array(kept), 1 / (dt * stride), nperseg=min(length, samples), axis=0)[1].mean(axis=1)


def _spectrum(bench: Bench, damping: float) -> float:
    runs = bench.size(round(PRECISION**-2 / SEGMENTS_OF_A_PATH), 16)
    result = rtes.stationary(model := _resonator(damping), runs=runs)
    spectrum, found = result.spectrum.query("variable == 'x'"), result.details
    omega = 2 * np.pi * spectrum.frequency
    miss = (spectrum.density * ((1 - omega**2) ** 2 + (damping * omega) ** 2) / (4 * damping) - 1).std()
    if miss > 1.25 * (runs * SEGMENTS_OF_A_PATH) ** -0.5:
        bench.failures.append(f"a resonator's spectrum is off by {miss:.1%}")
    dt, interval = found["dt"], result.autocorrelation.lag[1]
    stride, length = round(interval / dt), round(found["span"] / 4 / interval)
    # A burn-in of half a segment, and as many that overlap as give the same precision.
    samples = length * (1 + runs * SEGMENTS_OF_A_PATH / NUMPY_PATHS / 0.95 / 2)
    taken = int(min(samples, NUMPY_STEPS / stride))
    ours, numpy = bench.best(
        _timer(lambda: rtes.stationary(model, runs=runs)),
        _timer(lambda: _by_numpy(damping, dt, stride, taken, length)),
    )
    return numpy * samples / taken / ours


def long_run(bench: Bench) -> None:
    words = [
        "-m",
        "model=integrate_and_fire",
        "study=stationary",
        f"model.parameters.mu=range(10,{bench.size(40, 12)})",
    ]
    (rates,) = bench.best(_timer(lambda: bench.command(*words, "figures=summary")))
    rows: list[tuple[str, float, dict[str, float]]] = [
        ("escape times, over their living path-steps", _escape(bench), {"most": 1.5}),
        (
            "a stationary double well, over a simulation of as many steps",
            _stationary(bench, WELL),
            {"most": 2},
        ),
        ("a stationary resonator, likewise", _stationary(bench, _resonator(0.1)), {"most": 2}),
        ("NumPy and Welch over rtes, for a spectrum to 2%, at Q = 10", _spectrum(bench, 0.1), {"least": 10}),
        ("the same at Q = 100", _spectrum(bench, bench.size(0.01, 0.1)), {"least": 10}),
        ("seconds for the guide's 30 firing rates", rates, {"most": 10}),
    ]
    method = (
        "Whole calls. Escape times have a named step and no judge, and the others their pilots and judge. "
        "NumPy is given the step and the lengths that rtes found."
    )
    table(
        "The long run", method, ["what", "measured", "target"], [(a, b, against(b, **c)) for a, b, c in rows]
    )
