"""A peer's own process: `python -m fields.serve MODULE CORE FOLDER` answers lines of JSON.

It imports nothing of rtes, since a peer may have an environment of its own.
"""

import json
import os
import sys
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

Run = Callable[[], tuple[float, float, float]]  # gives the mean, its standard error, and seconds


@dataclass(frozen=True)
class Job:
    problem: str
    model: dict[str, Any]  # the model file's keys
    options: dict[str, Any]
    steps: int = 0
    paths: int = 0
    seed: int = 1


def summarise(values: Any, seconds: float) -> tuple[float, float, float]:
    with np.errstate(all="ignore"):  # a step that is too long may diverge
        return float(np.mean(values)), float(np.std(values, ddof=1) / len(values) ** 0.5), seconds


def main(name: str, core: str, folder: str) -> None:
    replies = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)  # what a peer prints is no reply
    sys.path[0] = str(Path(__file__).parents[1])
    os.chdir(folder)
    if name in ("fields.diffrax_peer", "networks.peers") and hasattr(
        os, "sched_setaffinity"
    ):  # JAX takes every core that it sees
        os.sched_setaffinity(0, {sorted(os.sched_getaffinity(0))[int(core)]})
    peer = import_module(name)
    print(json.dumps(peer.VERSION), file=replies)
    for line in sys.stdin:
        verb, job = json.loads(line)
        reply: Any
        if verb == "prepare":
            run: Any = None  # or the last job's objects would keep their names
            start = perf_counter()
            run = peer.prepare(Job(**job))
            reply = perf_counter() - start
        else:
            reply = run() if verb == "run" else getattr(peer, verb)(Job(**job))
        print(json.dumps(reply), file=replies)


if __name__ == "__main__":
    main(*sys.argv[1:])
