"""The time for each unit and step, and how time and memory grow with a network."""

from contextlib import closing
from functools import partial
from time import perf_counter

import numpy as np
import yaml
from fields.remote import Remote
from fields.ways import Problem
from harness import Bench, Unavailable, against, table

import rtes
from networks.cases import CASES, Case, mean_field
from rtes.studies.defaults import RUNS

PEERS = {name: ["Brian 2", "vbjax"] for name in CASES} | {"delays": ["vbjax", "neurolib", "tvbk"]}
OTHERS_SHARE = 8  # the others take so small a part of the steps, since their time is proportional to them
AGREEMENT = 0.05  # of the mean of x. Units that are coupled give no standard error, so it is a gross check


def _ours(case: Case, runs: int, steps: int) -> float:
    """Nanoseconds, of the whole call."""
    start = perf_counter()
    rtes.simulate(case.model(), runs=runs, steps=steps, verify=False, saves=1, keep=0)
    return 1e9 * (perf_counter() - start) / (runs * steps * case.units)


def _numpy(case: Case, runs: int, steps: int) -> float:
    start = perf_counter()
    case.with_numpy(runs, steps)
    return 1e9 * (perf_counter() - start) / (runs * steps * case.units)


def _peer(bench: Bench, name: str, peer: str, case: Case, steps: int) -> float:
    runs = bench.cores * 2 if peer in ("Brian 2", "neurolib") else RUNS  # those take one after another
    with closing(Remote("networks.peers", Problem(name, name, {}, "x", 0, 0), bench.scratch)) as remote:
        timer = remote.timer({"peer": peer}, steps, runs, 1, bench.cores)
        samples = [timer() for _ in range(bench.repeats)]
    short = case._replace(steps=steps)
    ours = rtes.simulate(short.model(), steps=steps, verify=False, saves=1, keep=0).summary["mean"][0]
    if not abs(samples[0].mean - ours) < AGREEMENT:
        bench.failures.append(f"{name}: the mean is {ours:.3f}, and {peer} has {samples[0].mean:.3f}")
    return 1e9 * min(sample.seconds for sample in samples) / (runs * steps * case.units)


def networks(bench: Bench) -> None:
    rows = []
    for name, make in CASES.items():
        case = make()
        case = case._replace(steps=bench.size(case.steps, 2 * OTHERS_SHARE))
        few, peers = case.steps // OTHERS_SHARE, {}
        for peer in PEERS[name]:
            try:
                peers[peer] = _peer(bench, name, peer, case, few)
            except Unavailable as cause:
                print(f"{peer} was not run: {cause}", end="\n\n")
        sides = [
            (side, runs, steps) for runs in (RUNS, 1) for side, steps in ((_ours, case.steps), (_numpy, few))
        ]
        ours, numpy, alone, numpy_alone = bench.best(*(partial(side, case, *rest) for side, *rest in sides))
        fastest = min(peers.values(), default=np.nan) / ours
        rows.append(
            [
                f"{name}, {case.units:,} units",
                ours,
                f"{numpy / ours:.1f} ({against(numpy / ours, least=10)})",
                ", ".join(f"{peer} {time / ours:.1f}" for peer, time in peers.items())
                + f" ({against(fastest, least=3)})",
                f"{numpy_alone / alone:.1f} ({against(numpy_alone / alone, least=1)})",
            ]
        )
    method = (
        f"{RUNS} runs at equal steps. NumPy has one core, and each other side has all. Times are over rtes's."
    )
    header = [
        "network",
        "rtes, ns for each unit and step",
        "NumPy",
        "the field's tools",
        "NumPy, with one run",
    ]
    table("Networks", method, header, rows)


def growth(bench: Bench) -> None:
    def command(units: int, degree: int) -> list[float]:
        model = mean_field(units).model()
        if degree:
            model["matrices"] = {"A": {"kind": "random", "probability": degree / units}}
            model["drift"] = {"x": f"x - x^3 + sum(A[i, j]*(x[j] - x))/{degree}"}
        (file := bench.scratch / "network.yaml").write_text(yaml.safe_dump(model))
        keys = [f"model={file}", "study=simulate", f"study.steps={bench.size(256, 8)}", "study.verify=false"]
        done = bench.command(
            *keys, environment={"RTES_CACHE": str(bench.scratch / f"cache_{units}_{degree}")}
        )
        return [done.compile, done.simulate, done.megabytes]

    rows, scale = [], bench.size(1, 100)
    for title, *sizes in [
        ("a mean field of 10⁵ units, and 10⁶", (10**5, 0), (10**6, 0)),
        ("10⁴ units with 10 edges each, and 10⁵", (10**4, 10), (10**5, 10)),
        ("10⁴ units with 10 edges each, and with 100", (10**4, 10), (10**4, 100)),
    ]:
        small, large = (command(units // scale, degree) for units, degree in sizes)
        ratio = large[1] / small[1]
        compiling, memory = (f"{small[i]:.3g}, {large[i]:.3g}" for i in (0, 2))
        rows.append([title, compiling, f"{ratio:.1f} ({against(ratio, most=12)})", memory])
    method = "Whole commands from an empty cache, with 256 steps and the default runs, saves and figures."
    table(
        "Larger networks",
        method,
        ["networks", "seconds of compiling", "time, over the smaller", "peak MB"],
        rows,
    )
