"""Timing rtes and the yardsticks, and printing what was found."""

import json
import os
import platform
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from importlib import metadata
from pathlib import Path
from typing import Any, TypeVar

import rtes
from rtes.results.result import record_of
from rtes.runs.executors.cores import usable_cores
from rtes.runs.result import Result

YARDSTICKS = Path(__file__).parent / "yardsticks"
C_FLAGS = ["-O3", "-march=native", "-ffast-math", "-fopenmp"]

# A child's peak memory starts from its parent's, so a small process stands between.
_MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""

T = TypeVar("T")


class Unavailable(Exception):
    """A peer or a compiler that this machine lacks."""


@dataclass(frozen=True)
class Command:
    seconds: float
    simulate: float
    compile: float
    megabytes: float


@dataclass(frozen=True)
class Yardstick:
    seconds: float
    errors: dict[int, float]  # in L¹, by level


@dataclass
class Bench:
    quick: bool
    scratch: Path
    repeats: int
    cores: int = field(default_factory=usable_cores)
    failures: list[str] = field(default_factory=list)  # wrong answers; a missed speed is only reported
    figure: Path | None = None  # where `fields` draws
    problems: Sequence[str] = ()  # those that `fields` runs; all if none is named

    def size(self, full: T, quick: T) -> T:
        return quick if self.quick else full

    @property
    def paper_runs(self) -> int:
        return self.size(1900, 64)

    def best(self, *timers: Callable[[], float]) -> list[float]:
        """The least time of each. They take turns, so that a slow spell of the machine falls on all."""
        rounds = [[timer() for timer in timers] for _ in range(self.repeats)]
        return [min(times) for times in zip(*rounds, strict=True)]

    def paper(self, model: Any = "double_well", **settings: Any) -> Result:
        """The study that the yardsticks do."""
        return rtes.convergence(model, levels="8..17", reference_level=18, runs=self.paper_runs, **settings)

    def command(self, *arguments: str, environment: Mapping[str, str] | None = None) -> Command:
        """One `rtes-run`, in a process of its own."""
        environment = {"PYTHONDONTWRITEBYTECODE": "", **(environment or {})}  # an install has its bytecode
        with tempfile.TemporaryDirectory(dir=self.scratch) as out:
            run = [sys.executable, "-m", "rtes", *arguments, f"out={out}"]
            seconds, peak = output([sys.executable, "-c", _MEASURE, *run], environment).split()
            stated = json.loads(Path(out, "run.json").read_bytes()).get("seconds", {})  # a sweep has none
        unit = 1 if sys.platform == "darwin" else 1024
        return Command(
            float(seconds), stated.get("simulate", 0), stated.get("compile", 0), int(peak) * unit / 1e6
        )

    def c_yardstick(self, threads: int | None = None) -> Yardstick:
        environment = {"OMP_NUM_THREADS": str(threads or self.cores)}
        return _yardstick(output([self._c_program, str(self.paper_runs)], environment))

    def numpy_yardstick(self) -> Yardstick:
        return _yardstick(output([sys.executable, YARDSTICKS / "double_well.py", str(self.paper_runs)]))

    @cached_property
    def _c_program(self) -> Path:
        program = self.scratch / "double_well"
        try:
            build_c_yardstick(program)
        except (OSError, RuntimeError) as error:
            raise Unavailable(f"the C yardstick needs a compiler with OpenMP and libmvec: {error}") from None
        return program


def build_c_yardstick(program: Path) -> None:
    compiler = os.environ.get("CC", "cc")
    output([compiler, *C_FLAGS, YARDSTICKS / "double_well.c", "-o", program, "-lmvec", "-lm"])


def simulated(result: Result) -> float:
    return record_of(result)["seconds"]["simulate"]


def output(command: Sequence[str | Path], environment: Mapping[str, str] | None = None) -> str:
    variables = {**os.environ, **(environment or {})}
    # Not in the checkout, whose conf/ another version of rtes would take for a user's.
    done = subprocess.run(command, capture_output=True, text=True, env=variables, cwd=tempfile.gettempdir())
    if done.returncode:
        raise RuntimeError(done.stderr.strip())
    return done.stdout


def _yardstick(output: str) -> Yardstick:
    *levels, last = (line.split() for line in output.splitlines())
    return Yardstick(float(last[1]), {int(row[0]): float(row[1]) for row in levels})


def against(value: float, *, most: float | None = None, least: float | None = None) -> str:
    """A target, and whether the value meets it."""
    met = (most is None or value <= most) and (least is None or value >= least)
    return f"{f'≤ {most:g}' if least is None else f'≥ {least:g}'}: {'met' if met else '**missed**'}"


def table(title: str, method: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    lines = ["| " + " | ".join(map(_cell, row)) + " |" for row in (header, *rows)]
    print(f"## {title}", "", method, "", lines[0], "|" + "---|" * len(header), *lines[1:], "", sep="\n")
    sys.stdout.flush()


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if 1000 <= value < 10**5 else f"{value:#.3g}".rstrip(".")
    return "" if value is None else str(value)


def processor() -> str:
    import llvmlite.binding as llvm

    name = platform.processor() or platform.machine()
    if (info := Path("/proc/cpuinfo")).exists():
        lines = info.read_text().splitlines()
        name = next((line.partition(":")[2].strip() for line in lines if "model name" in line), name)
    return f"{name} ({llvm.get_host_cpu_name()})"


def hardware(cores: int) -> str:
    software = [f"Python {platform.python_version()}"]
    for package in ("rtes", "llvmlite", "numpy", "jax", "diffrax", "sdepy"):
        software += [f"{package} {found.version}" for found in metadata.distributions(name=package)][:1]
    try:
        software.append(output([os.environ.get("CC", "cc"), "--version"]).splitlines()[0])
    except (OSError, RuntimeError):
        software.append("no C compiler")
    return f"{processor()}, {cores} cores, {platform.system()}. {', '.join(software)}."
