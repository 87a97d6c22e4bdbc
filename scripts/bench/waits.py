"""What a user waits for: whole commands with their defaults, on a first run and on a second."""

import statistics
import sys
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from time import perf_counter
from timeit import timeit

from fields.remote import OTHER_PYTHON
from harness import Bench, Command, against, build_c_yardstick, output, table
from safeguards import LATEST_RELEASE, ROOT, both_versions
from scaling import model_file
from verdicts import WELL

import rtes
from rtes.files.conf import builtin_names

WHOLE = Path(__file__).parent / "whole"
ESCAPED, MARGIN = 0.175, 0.04  # four standard errors of 1900 paths
PROBLEMS = """bates bottleneck clearance doses earnings escape hum laser levitated pinned regime_barrier
runaway season settling spin thin_target"""
# The release only compiles, since on some of these its study takes many minutes.
_COMPILE = """
import sys, timeit, rtes
from rtes.config.compose import Composer
from rtes.config.request import make_request
from rtes.runs.job import Preparer
(job,) = make_request({"model": sys.argv[1:2], "study": sys.argv[2:3]}, False, Composer()).jobs
study = Preparer()(job).study
print(timeit.timeit(study.compile, number=1))
"""
Run = Callable[[dict[str, str]], object]


def whole_scripts(bench: Bench) -> None:
    well = model_file(bench, "well", WELL | {"quantities": {"escaped": "running_min(x) < -1"}})
    runs = str(bench.paper_runs)

    def ours(*words: str) -> Run:
        return lambda cache: bench.command(*words, environment=cache)

    def peer(name: str, python: str | Path = sys.executable) -> Run:
        def run(cache: dict[str, str]) -> None:
            if abs((answer := float(output([python, WHOLE / f"with_{name}.py"], cache))) - ESCAPED) > MARGIN:
                bench.failures.append(f"{name} gave {answer} for {ESCAPED}")

        return run

    def in_c(cache: dict[str, str]) -> None:
        if not (program := Path(cache["RTES_CACHE"], "study")).exists():
            build_c_yardstick(program)
        output([program, runs])

    ways: dict[tuple[str, str], Run] = {
        ("the README's escape", "rtes"): ours(f"model={well}", "study=simulate"),
        ("", "rtes, with `figures=none`"): ours(f"model={well}", "study=simulate", "figures=none"),
        ("", "a NumPy loop"): peer("numpy"),
        ("", "SdePy"): peer("sdepy"),
        ("", "Diffrax"): peer("diffrax"),
        ("", "Brian 2"): peer("brian", OTHER_PYTHON),
        ("the paper's study", "rtes"): ours("model=double_well", f"runs={runs}"),
        (" ", "rtes, with `figures=none`"): ours("model=double_well", f"runs={runs}", "figures=none"),
        (" ", "C"): in_c,
    }
    rounds = [[_twice(bench, run) for run in ways.values()] for _ in range(bench.repeats)]
    rows = [[*name, *map(min, zip(*own, strict=True))] for name, *own in zip(ways, *rounds, strict=True)]
    if not bench.quick:  # once, since it compiles nothing and takes long
        rows.append([" ", "a NumPy loop", *[timeit(bench.numpy_yardstick, number=1)] * 2])
    method = (
        f"Seconds from start to exit, the best of {bench.repeats}, taking turns. A first run has an empty "
        "cache, and compiles. The peers print their numbers, and neither judge them, store them nor draw."
    )
    table("Whole commands and scripts", method, ["question", "tool", "first run", "second"], rows)


def _twice(bench: Bench, run: Run) -> list[float]:
    """NaN for a peer that isn't installed."""
    with tempfile.TemporaryDirectory(dir=bench.scratch) as cache:
        times = []
        for _ in range(2):
            start = perf_counter()
            try:
                run({"RTES_CACHE": cache, "PYTHONDONTWRITEBYTECODE": ""})
                times.append(perf_counter() - start)
            except (OSError, RuntimeError) as error:
                print(f"Not run: {str(error).splitlines()[-1]}", file=sys.stderr)
                times.append(float("nan"))
        return times


def first_runs(bench: Bench) -> None:
    bench = replace(bench, repeats=min(bench.repeats, 2))
    release, checkout = both_versions(bench, LATEST_RELEASE)
    problems = [ROOT / "tests" / "problems" / f"{name}.yaml" for name in PROBLEMS.split()]
    known = [name for name in builtin_names("model") if not rtes.load_model(name).network]  # to the release
    models = [*known, *map(str, problems)][: bench.size(None, 1)]
    for study in ("convergence", "simulate"):
        rows, ratios, shares = [], [], []
        for model in models:
            words = f"model={model}", f"study={study}"
            pairs = [_cold_and_warm(bench, words, checkout) for _ in range(bench.repeats)]
            colds, warms = zip(*pairs, strict=True)
            first, second = (min(run.seconds for run in runs) for runs in (colds, warms))
            compiling = min(run.compile for run in colds)
            with tempfile.TemporaryDirectory(dir=bench.scratch) as cache:
                script = [sys.executable, "-c", _COMPILE, model, study]
                then = float(output(script, release | {"RTES_CACHE": cache}))
            ratios.append(first / second)
            shares.append(compiling / then)
            rows.append([Path(model).stem, first, second, ratios[-1], compiling, then, shares[-1]])
        for name, statistic in (("median", statistics.median), ("largest", max)):
            ratio, share = statistic(ratios), statistic(shares)
            judged = f"{ratio:.2f}, {against(ratio, most=1.4)}", f"{share:.2f}, {against(share, most=0.25)}"
            rows.append([name, None, None, judged[0], None, None, judged[1]])
        method = f"Seconds, the best of {bench.repeats}. A first run has an empty cache."
        header = ["model", "first run", "second", "ratio", "compiling", f"at {LATEST_RELEASE}", "ratio"]
        table(f"First runs with `study={study}` and no other key", method, header, rows)


def _cold_and_warm(bench: Bench, words: tuple[str, ...], place: dict[str, str]) -> list[Command]:
    with tempfile.TemporaryDirectory(dir=bench.scratch) as cache:
        return [bench.command(*words, environment=place | {"RTES_CACHE": cache}) for _ in range(2)]
