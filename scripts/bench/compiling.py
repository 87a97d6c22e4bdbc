"""Compiling the largest models, and the compiled code's speed and bits beside the latest release's."""

import inspect
import json
import sys
import tempfile
from typing import Any

import large_models
from harness import Bench, against, output, table
from safeguards import LATEST_RELEASE, ROOT, both_versions
from scaling import IN_PIECES, model_file
from workloads import SIMULATIONS

# The best of three calls after one that loads the kernels, and a digest of the final states.
_CALLS = """
import hashlib, json, sys, warnings, rtes
from rtes.results.result import record_of
warnings.simplefilter("ignore")
study, model, keys = json.loads(sys.argv[1])
results = [getattr(rtes, study)(model, **keys) for _ in range(4)]
numbers = results[0].terminal[results[0].model.states] if study == "simulate" else results[0].errors.error
print(min(record_of(result)["seconds"]["simulate"] for result in results[1:]))
print(hashlib.sha256(numbers.to_numpy().tobytes()).hexdigest())
"""
_TINY = ["study=simulate", "study.steps=1", "study.verify=false", "runs=1", "figures=none"]


def large(bench: Bench) -> None:
    rows = []
    for make in large_models.MODELS[: bench.size(None, 1)]:
        full = bench.size(inspect.signature(make).parameters["size"].default, 8)
        runs = []
        for size in (full // 4, full // 2, full):
            with tempfile.TemporaryDirectory(dir=bench.scratch) as cache:
                path = model_file(bench, "large", make(size))
                runs.append(bench.command(f"model={path}", *_TINY, environment={"RTES_CACHE": cache}))
        last, times = runs[-1], ", ".join(f"{run.compile:.1f}" for run in runs)
        limits = against(last.seconds, most=10), last.megabytes, against(last.megabytes, most=1000)
        rows.append([make.__name__, full, times, last.seconds, *limits])
    method = (
        "One path takes one step, from an empty cache. Compiling is in seconds, at a quarter, a half and all "
        "of the size. The whole command also reads the model and writes its kernels."
    )
    header = ["model", "size", "compiling", "the whole command", "target", "peak MB", "target"]
    table("The largest models", method, header, rows)


def _workloads(bench: Bench) -> dict[str, list[Any]]:
    def simulation(model: Any, runs: int, steps: int, **keys: Any) -> list[Any]:
        keys |= {"runs": bench.size(runs, 64), "steps": steps, "saves": 1, "keep": 0, "verify": False}
        return ["simulate", model, keys]

    paper = {"levels": "8..17", "reference_level": 18, "runs": bench.paper_runs}
    cases = {"the paper's study": ["convergence", "double_well", paper]}
    cases |= {w.name: simulation(w.model, w.runs, w.steps, taming="paper") for w in SIMULATIONS}
    cases |= {name: simulation({"horizon": 1, **model}, 2**16, 1024) for name, model in IN_PIECES.items()}
    cases["hodgkin_huxley"] = simulation("hodgkin_huxley", 2**12, 8192)
    cases["heston, by Milstein"] = simulation("heston", 2**17, 1024, scheme="milstein")
    cases["fitzhugh_nagumo, implicit"] = simulation("fitzhugh_nagumo", 2**15, 1024, scheme="implicit")
    cases["a barrier"] = simulation(str(ROOT / "tests" / "problems" / "barrier.yaml"), 2**18, 1024)
    cases["10 events"] = simulation(large_models.events(10), 2**14, 1024)
    return dict(list(cases.items())[: bench.size(None, 2)])


def kernels(bench: Bench) -> None:
    places, rows = both_versions(bench, LATEST_RELEASE), []
    for name, (study, model, keys) in _workloads(bench).items():
        script = [sys.executable, "-c", _CALLS, json.dumps([study, model, keys])]
        rounds = [[output(script, place).split() for place in places] for _ in range(bench.repeats)]
        then, now = (min(float(seconds) for seconds, _ in runs) for runs in zip(*rounds, strict=True))
        alone = output([*script[:-1], json.dumps([study, model, keys | {"threads": 1}])], places[1]).split()
        if not (is_same := rounds[0][0][1] == rounds[0][1][1] == alone[1]):
            bench.failures.append(f"{name} has other bits than at {LATEST_RELEASE}, or on one thread")
        rows.append([name, then, now, now / then, against(now / then, most=1.05), "yes" if is_same else "no"])
    method = (
        f"Seconds of simulating on all cores, the best of {3 * bench.repeats}, taking turns. The bits are "
        "those of every final state, or of the study's errors, and are compared on one thread too."
    )
    header = ["workload", f"commit {LATEST_RELEASE}", "now", "ratio", "target", "the same bits"]
    table("Kernels beside the latest release", method, header, rows)
