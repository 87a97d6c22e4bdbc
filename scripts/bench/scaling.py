"""The paper's study against C, and how time and memory grow with threads, size and a model's features."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml
from harness import Bench, Command, against, simulated, table

import rtes

# The paper's shape with other names and numbers, so that nothing made for the built-in model could serve it.
SAME_SHAPE = {
    "horizon": 1,
    "state": {"y": 1.5},
    "drift": {"y": "3*(t - floor(t + 0.25))*y - 0.8*y^3"},
    "diffusion": {"y": {"B": "0.01*sqrt(t)*(2 - y^2)"}},
    "jumps": {
        "J": {
            "measure": {
                "kind": "compound_poisson",
                "rate": 1,
                "marks": {"kind": "normal", "mean": 0, "std": 2},
            },
            "size": {"y": "0.03*sqrt(t)*y*(1 + y^2)^(1/500)*z"},
        }
    },
    "zeta": 2,
}


def model_file(bench: Bench, name: str, document: dict[str, Any]) -> Path:
    path = bench.scratch / f"{name}.yaml"
    path.write_text(yaml.safe_dump(document, sort_keys=False), encoding="utf-8")
    return path


def paper(bench: Bench) -> None:
    by_path = model_file(bench, "same_shape", SAME_SHAPE)
    c, built_in, same_shape, whole = bench.best(
        lambda: bench.c_yardstick().seconds,
        lambda: simulated(bench.paper()),
        lambda: simulated(bench.paper(by_path)),
        lambda: bench.command("model=double_well", f"runs={bench.paper_runs}").seconds,
    )
    rows = [
        ["C yardstick, simulating", c, None, None],
        ["double_well, simulating", built_in, built_in / c, against(built_in / c, most=0.85)],
        [
            "another model of its shape, by path",
            same_shape,
            same_shape / c,
            against(same_shape / c, most=0.85),
        ],
        ["the whole command, with figures", whole, whole / c, against(whole / c, most=1.5)],
    ]
    method = (
        f"{bench.paper_runs} paths on levels 8 to 17 and a reference at 18, on all cores with a warm cache. "
        f"The best of {bench.repeats}, taking turns."
    )
    table("The paper's study", method, ["", "seconds", "over C", "target"], rows)


# Each way in which a step is taken in pieces. Each has the same work in every unit of time.
IN_PIECES: dict[str, dict[str, Any]] = {
    "split steps": {"state": {"x": 0}, "drift": {"x": "-60*x^3"}, "diffusion": {"x": {"W": 12}}},
    "events": {
        "state": {"V": 10},
        "drift": {"V": "(15 - V)/0.02"},
        "diffusion": {"V": {"W": 35}},
        "events": {"spike": {"when": "V > 20", "set": {"V": 10}, "hold": {"V": 0.002}}},
    },
    "a rate that varies": {
        "state": {"y": 20},
        "drift": {"y": "2*(10 - y)"},
        "jumps": {
            "N": {
                "measure": {"kind": "compound_poisson", "rate": "y"},
                "size": {"y": 1},
                "compensated": False,
            }
        },
    },
}


def _fastest(bench: Bench, words: list[str], *changes: str, repeats: int = 0) -> Command:
    kept = {word.partition("=")[0]: word for word in (*words, "figures=none", *changes)}
    runs = [bench.command(*kept.values()) for _ in range(repeats or bench.repeats)]
    return min(runs, key=lambda run: run.simulate)


def growth(bench: Bench) -> None:
    runs = bench.paper_runs
    cases = {
        "the paper's study": (["levels=8..15", "reference.level=16", f"runs={runs}"], runs, ["base_steps=10"])
    }
    for name, document in IN_PIECES.items():
        path = model_file(bench, name.replace(" ", "_"), {"horizon": 1, **document})
        words = [f"model={path}", "study=simulate", "study.verify=false", "study.dt=0.001", "study.saves=10"]
        many = bench.size(2**18, 64)
        cases[name] = [*words, f"runs={many}"], many, ["model.horizon=10"]
    rows = []
    for name, (words, count, longer) in cases.items():
        run = partial(_fastest, bench, words)
        run("runs=16", repeats=1)  # so that the compiler's memory isn't counted
        two, one = run("threads=2"), run("threads=1")
        larger = [run("threads=2", *change, repeats=1) for change in ([f"runs={10 * count}"], longer)]
        gain, *slower = (each.simulate / two.simulate for each in (one, *larger))
        memory = ", ".join(f"{each.megabytes:.0f}" for each in (two, *larger))
        rows.append(
            [
                name,
                two.simulate,
                gain,
                against(gain, least=1.8),
                *slower,
                against(max(slower), most=11),
                memory,
            ]
        )
    method = (
        "Each is an `rtes-run` of its own. The seconds are those of simulating on two threads, and the other "
        "columns are ratios to them. The paper's study is cut to levels 8 to 15, and gets ten times the "
        "steps in place of ten times the horizon. Memory is the process's peak in the three sizes."
    )
    header = ["model", "seconds", "one thread", "target", "10 × runs", "10 × horizon", "target", "peak MB"]
    table("Threads and size", method, header, rows)


def features(bench: Bench) -> None:
    runs, steps = bench.size(2**14, 64), 2**13

    def cost(model: Any, **settings: Any) -> float:
        result = rtes.simulate(
            model,
            runs=runs,
            steps=steps,
            saves=1,
            keep=0,
            **({"taming": "paper", "verify": False} | settings),
        )
        return 1e9 * simulated(result) / (runs * steps)

    well = rtes.load_model("double_well")
    pairs = {
        "taming: paper, then clipped": [partial(cost, well, taming=name) for name in ("paper", "clipped")]
    }
    for interpolation in ("previous", "linear"):
        for spacing in ("even", "random"):
            models = [_driven(bench, rows, interpolation, spacing) for rows in (100, 10**6)]
            title = f"signal, {interpolation}, {spacing} times: 100 rows, then 10⁶"
            pairs[title] = [partial(cost, model) for model in models]
    rows = []
    for title, timers in pairs.items():
        first, second = bench.best(*timers)
        rows.append([title, first, second, second / first])
    method = f"Nanoseconds per path-step on all cores, {runs:,} × {steps} steps, best of {bench.repeats}."
    table("Tamings and signals", method, ["", "first", "second", "ratio"], rows)


def _driven(bench: Bench, rows: int, interpolation: str, spacing: str) -> Any:
    rng, path = np.random.default_rng(0), bench.scratch / "signal.parquet"
    times = np.linspace(0, 1, rows) if spacing == "even" else np.unique([0, 1, *rng.random(rows - 2)])
    pd.DataFrame({"t": times, "u": rng.standard_normal(len(times))}).to_parquet(path)
    signal = {"file": str(path), "time": "t", "value": "u", "interpolation": interpolation}
    equation = {"drift": {"x": "x - x^3 + u"}, "diffusion": {"x": {"W": 0.1}}}
    return rtes.load_model({"horizon": 1, "state": {"x": 1}, **equation, "signals": {"u": signal}})
