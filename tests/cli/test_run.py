"""Single runs, from the command's arguments to its exit status."""

import errno
import io
import os
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from rich.console import Console

import rtes
from rtes.cli.progress import progress_bar
from rtes.runs.interrupts import interruptible
from rtes.studies.simulate.study import Simulate
from tests.cli.helpers import ONE_STEP, record, write


def test_a_run_is_kept_and_its_command_repeats_it(rtes_run):
    write("my models/decay.yaml")
    words = ["model=my models/decay.yaml", "model.parameters.s=max(0.1, 0.2)", *ONE_STEP, "seed=010"]
    outcome = rtes_run(*words, "out=first run")
    assert (outcome.status, outcome.err) == (0, "")
    assert "Results are in 'first run'" in outcome.out
    before = {path: path.read_bytes() for path in Path("first run").rglob("*") if path.is_file()}

    assert rtes_run(*words, "out=first run").status == 2
    assert "already finished" in rtes_run("resume=first run").err
    assert {path: path.read_bytes() for path in Path("first run").rglob("*") if path.is_file()} == before

    program, *again = shlex.split(record("first run")["command"])
    assert program == "rtes-run"
    assert rtes_run(*again).status == 0
    (second,) = Path("outputs").iterdir()
    assert rtes.load_run(second).terminal.equals(rtes.load_run("first run").terminal)
    assert rtes.load_run(second).terminal.x[0] != 0.5  # so the noise was on


def test_a_violation_is_a_result(rtes_run):
    assert rtes_run("study=check", "model.drift.x=x^3", "out=check").status == 0
    assert "violated" in set(pd.read_parquet("check/checks.parquet").verdict)


def full_disk():
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


@pytest.mark.parametrize(
    ("mishap", "status", "told"),
    [
        (full_disk, 1, os.strerror(errno.ENOSPC)),
        (lambda: signal.raise_signal(signal.SIGTERM), 143, "Interrupted"),
    ],
)
def test_a_stopped_run_gives_the_command_to_go_on(rtes_run, monkeypatch, mishap, status, told):
    write("decay.yaml")
    with monkeypatch.context() as patch:
        patch.setattr(Simulate, "run", lambda *_: mishap())
        outcome = rtes_run("model=decay.yaml", *ONE_STEP, "out=a run")
    assert outcome.status == status
    assert told in outcome.err
    assert outcome.err.count("rtes-run resume='a run'") == 1
    if status == 1:
        assert rtes_run("resume=a run", "threads=1").status == 0
        assert rtes.load_run("a run").terminal.x[0] == 0.5


def test_a_swallowed_interrupt_is_raised_again():
    with interruptible(), progress_bar(Console(file=io.StringIO())) as progress:
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
        with pytest.raises(KeyboardInterrupt):
            progress("simulating", 1, 2)


@pytest.mark.parametrize("terminal", [True, False])
def test_the_bar_shows_time_left_on_a_terminal_only(terminal):
    now = 0
    console = Console(file=io.StringIO(), force_terminal=terminal, get_time=lambda: now, _environ={})
    with progress_bar(console) as progress:
        for now in range(3):
            progress("simulating [x]", 10 * now, 100)
    drawn = console.file.getvalue()
    assert ("simulating [x]" in drawn and "00:08" in drawn) if terminal else drawn == ""


def test_help_is_short_and_loads_nothing_heavy():
    write("conf/model/my_own.yaml")
    command = [sys.executable, "-X", "importtime", "-m", "rtes", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert len(done.stdout.splitlines()) <= 80
    assert all(name in done.stdout for name in ("my_own", "fitzhugh_nagumo", "clipped", "paper_table1"))
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "rtes.cli.usage" in imported
    assert not imported & {"numpy", "pandas", "llvmlite", "hydra", "matplotlib"}


def test_version(rtes_run):
    assert rtes_run("--version").out == f"rtes {rtes.__version__}\n"
