"""A peer, reached through processes of its own: one for each core, which share the paths."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from harness import Unavailable

from fields.serve import Job
from fields.ways import Problem, Sample

# Brian 2.9, the last for Python 3.11, fails to import with NumPy 2.4. `make bench` sets this up.
OTHER_PYTHON, KEPT_APART = Path(sys.prefix, "peers", "bin", "python"), ("fields.brian_peer", "networks.peers")


class Process:
    def __init__(self, module: str, core: int, scratch: Path) -> None:
        python = OTHER_PYTHON if module in KEPT_APART and OTHER_PYTHON.exists() else sys.executable
        folder = tempfile.mkdtemp(dir=scratch)
        self.log = Path(folder, "log")
        with self.log.open("w") as log:
            self.child = subprocess.Popen(
                [python, "-m", "fields.serve", module, str(core), folder],
                cwd=Path(__file__).parents[1],
                env={**os.environ, "PYTHONDONTWRITEBYTECODE": ""},  # an install has its bytecode
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                text=True,
            )
        self.version = self.reply()

    def send(self, verb: str, job: Job | None = None) -> None:
        print(json.dumps([verb, job and asdict(job)]), file=self.child.stdin, flush=True)

    def reply(self) -> Any:
        assert self.child.stdout
        if line := self.child.stdout.readline():
            return json.loads(line)
        self.child.wait()
        raise Unavailable(self.log.read_text().strip().rpartition("\n")[2])


class Remote:
    def __init__(self, module: str, problem: Problem, scratch: Path) -> None:
        self.module, self.problem, self.scratch = module, problem, scratch
        self.processes = [Process(module, 0, scratch)]
        self.version: str = self.processes[0].version
        self.compiling = 0.0

    def close(self) -> None:
        for process in self.processes:
            process.child.communicate()

    def sample(self, options: dict[str, Any], steps: int, paths: int, seed: int) -> Sample:
        return self.timer(options, steps, paths, seed, cores=1)()

    def timer(
        self, options: dict[str, Any], steps: int, paths: int, seed: int, cores: int
    ) -> Callable[[], Sample]:
        self.processes += [Process(self.module, i, self.scratch) for i in range(len(self.processes), cores)]
        team = self.processes[:cores]
        for i, process in enumerate(team):
            process.send("prepare", self._job(options, steps, max(2, -(-paths // cores)), seed + i))
        prepared = [process.reply() for process in team]
        if cores == 1:
            self.compiling = max(self.compiling, *prepared)

        def run() -> Sample:
            for process in team:
                process.send("run")
            means, errors, seconds = zip(*(process.reply() for process in team), strict=True)
            return Sample(
                sum(means) / cores, sum(error * error for error in errors) ** 0.5 / cores, max(seconds)
            )

        return run

    def strong_error(self, options: dict[str, Any], steps: int, paths: int, seed: int) -> float:
        return self._ask("strong_error", self._job(options, steps, paths, seed))

    def closed_form(self) -> Sample:
        price, seconds = self._ask("closed_form", self._job({}))
        return Sample(price, 0.0, seconds)

    def _job(self, options: dict[str, Any], *sizes: int) -> Job:
        return Job(self.problem.name, self.problem.model, options, *sizes)

    def _ask(self, verb: str, job: Job) -> Any:
        self.processes[0].send(verb, job)
        return self.processes[0].reply()
