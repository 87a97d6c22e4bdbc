"""What splitting steps and measuring the step error cost, and the first release beside today's code."""

import subprocess
from functools import partial
from pathlib import Path
from typing import Any

from harness import Bench, Unavailable, against, simulated, table
from workloads import SIMULATIONS

import rtes

ROOT = Path(__file__).parents[2]
RELEASE, LATEST_RELEASE = "9c54e56", "d1148bf"
PROBLEMS = [("heston", 1024), ("hodgkin_huxley", 8192), ("predator_prey", 1024)]


def safeguards(bench: Bench) -> None:
    cases: list[tuple[str, Any, int]] = [
        (each.name, each.model, max(each.steps, 256)) for each in SIMULATIONS
    ]
    cases += [(name, ROOT / "tests" / "problems" / f"{name}.yaml", steps) for name, steps in PROBLEMS]
    rows = []
    for name, model, steps in cases:
        seconds = partial(_seconds, rtes.load_model(model), steps=steps)
        few, many = bench.size(2**27 // steps, 64), bench.size(10**5, 64)
        plain, split = bench.best(
            *(partial(seconds, runs=few, verify=False, taming=t) for t in ("none", "substep"))
        )
        alone, measured = bench.best(*(partial(seconds, runs=many, verify=flag) for flag in (False, True)))
        ratios = split / plain, measured / alone
        rows.append([name, ratios[0], against(ratios[0], most=1.3), ratios[1], against(ratios[1], most=1.15)])
    method = (
        f"Ratios of simulation times on all cores, the best of {bench.repeats}, saving only final values. "
        "Hardly a step is split on these grids. "
        "The error is measured on runs of 100,000 paths with named steps."
    )
    header = ["model", "`substep` over `none`", "target", "with the step error over without", "target"]
    table("Splitting steps and measuring their error", method, header, rows)


def _seconds(model: Any, **settings: Any) -> float:
    return simulated(rtes.simulate(model, saves=1, keep=0, **settings))


def both_versions(bench: Bench, commit: str) -> list[dict[str, str]]:
    """The environments in which a process takes rtes from that commit, and from this checkout."""
    folder = bench.scratch / commit
    try:
        if not folder.exists():
            subprocess.run(["git", "clone", "-q", ROOT, folder], check=True, capture_output=True)
        subprocess.run(["git", "-C", folder, "checkout", "-q", commit], check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        raise Unavailable(f"it needs git, and a checkout with commit {commit}") from None
    return [{"PYTHONPATH": str(code), "PYTHONSAFEPATH": "1"} for code in (folder, ROOT)]


def release(bench: Bench) -> None:
    places = both_versions(bench, RELEASE)
    rows = []
    for name, words, targets in (
        ("the paper's study", [f"runs={bench.paper_runs}"], {"simulate": 0.85}),
        ("a tiny run", ["runs=16", "levels=2..4"], {"seconds": 0.6}),
    ):
        rounds = [
            [bench.command(*words, environment=place) for place in places]
            for _ in range(1 + 2 * bench.repeats)
        ]
        for part in ("simulate", "seconds"):
            then, now = (min(getattr(run, part) for run in runs[1:]) for runs in zip(*rounds, strict=True))
            target = against(now / then, most=targets[part]) if part in targets else None
            what = "simulating" if part == "simulate" else "the whole command"
            rows.append([name, what, then, now, now / then, target])
    method = f"Seconds on all cores with a warm cache, the best of {2 * bench.repeats}, taking turns."
    table("Beside the first release", method, ["", "", f"commit {RELEASE}", "now", "ratio", "target"], rows)
