"""What a verdict costs: on hard equations, and on easy ones beside the release that had none."""

import json
import sys
from typing import Any

from harness import Bench, against, output, table
from safeguards import LATEST_RELEASE, ROOT, both_versions

import rtes

HARD = {"levitated": 1, "spin": 0.7574, "escape": 183.68, "settling": 1064.505}  # the first quantity's mean
STOCK = {"horizon": 1, "state": {"x": 100}, "drift": {"x": "0.05*x"}, "diffusion": {"x": {"W": "0.2*x"}}}
WELL = {"horizon": 10, "state": {"x": 1}, "drift": {"x": "x - x^3"}, "diffusion": {"x": {"W": 0.5}}}
EASY: list[tuple[str, Any, str, dict[str, Any]]] = [
    ("a stock's price", STOCK, "simulate", {}),
    ("a call on it", STOCK, "simulate", {"quantity": "max(x - 100, 0)"}),
    ("the same, to 0.02", STOCK, "estimate", {"quantity": "max(x - 100, 0)", "tolerance": 0.02}),
    ("the README's escape", WELL, "simulate", {"quantity": "running_min(x) < -1"}),
]

# The mean over ten seeds of the best of three calls, after one that loads the kernels.
_CALLS = """
import json, sys, timeit, rtes
model, study, keys = json.loads(sys.argv[1])
call = lambda seed: getattr(rtes, study)(model, seed=seed, **keys)
call(0)
print(sum(min(timeit.repeat(lambda: call(seed), number=1, repeat=3)) for seed in range(10)) / 10)
"""


def verdicts(bench: Bench) -> None:
    _hard(bench)
    _easy(bench)


def _hard(bench: Bench) -> None:
    rows = []
    for name, answer in list(HARD.items())[-bench.size(len(HARD), 1) :]:
        path = ROOT / "tests" / "problems" / f"{name}.yaml"
        result = rtes.simulate(path)
        row = result.summary.iloc[len(result.model.states)]
        if row.verdict != "sound" or abs(row["mean"] - answer) > 4 * row.std_error + 1e-3 * answer:
            bench.failures.append(f"{name} gave {row['mean']:.6g} ({row.verdict}) for {answer}")
        seconds = min(bench.command(f"model={path}", "study=simulate").seconds for _ in range(bench.repeats))
        rows.append([name, row.scheme, row.steps, seconds, against(seconds, most=5)])
    method = f"The whole command, with no key but the study and a warm cache; the best of {bench.repeats}."
    table("Hard equations", method, ["model", "scheme", "steps", "seconds", "target"], rows)


def _both_ways(
    bench: Bench, words: list[str], script: list[str], place: dict[str, str]
) -> tuple[float, float]:
    return bench.command(*words, environment=place).seconds, float(output(script, place))


def _easy(bench: Bench) -> None:
    places, rows, path = both_versions(bench, LATEST_RELEASE), [], bench.scratch / "easy.yaml"
    for name, model, study, keys in EASY[: bench.size(len(EASY), 1)]:
        path.write_text(json.dumps(model))
        words = [f"model={path}", f"study={study}", *(f"study.{key}={value}" for key, value in keys.items())]
        script = [sys.executable, "-c", _CALLS, json.dumps([model, study, keys])]
        rounds = [
            [_both_ways(bench, words, script, place) for place in places] for _ in range(1 + bench.repeats)
        ]
        for part, what in enumerate(("the whole command", "a call in Python")):
            then, now = (min(run[part] for run in runs[1:]) for runs in zip(*rounds, strict=True))
            rows.append([name, what, then, now, now / then, against(now / then, most=1.2)])
    method = f"Seconds with the defaults and a warm cache, the best of {bench.repeats}, taking turns."
    table("Easy equations", method, ["", "", f"commit {LATEST_RELEASE}", "now", "ratio", "target"], rows)
