"""Pieces, events, a user's scheme and chosen steps, all at once: on threads, on Dask, and after a kill."""

import signal
import sys

import pytest

from rtes.cli.run import main
from rtes.results.folder import read_record
from tests.execution.test_resume import end, victim

MODEL = """
horizon: 4
state: {x: 80}
drift: {x: 2 - x^3}
diffusion: {x: {W: 0.5}}
jumps:
  N: {measure: {kind: compound_poisson, rate: 1 + abs(x)}, size: {x: -0.3}, compensated: false}
events:
  low: {when: x < 0.2, set: {x: 1}, hold: {x: 0.05}}
quantities: {resets: count(low), lowest: running_min(x)}
"""
SCHEME = """
stages:
  y: x + h*drift(t, x) + noise(t, x)
next: x + h*(drift(t, x) + drift(t + h, y))/2 + noise(t, x) + jumps(t, x)
taming: substep
"""


NETWORK = ["model.units=300", "model.drift.x=2 - x^3 + mean(x) - x[i+1]", "model.state.x=30", "runs=12"]


KINDS = {
    "paths": ["study=simulate", "runs=6000"],
    "network": ["study=simulate", *NETWORK],
    "endless": [
        "study=simulate",
        "model.horizon=inf",
        "model.events.low.stop=true",
        "runs=1100",
        "study.quantity=first_time(low)",
        "model.state.x=30",
        "model.events.low.when=x < 0.6",
    ],
    "sobol": [
        *("study=simulate", "sampling=sobol", "model.state.x=30", "study.quantity=x", "study.budget=1e7"),
        *("study.sensitivities=[x]", "study.quantiles=[0.1]", "taming=substep"),
    ],
    "stationary": ["study=stationary", "study.quantity=x", "model.events=null", "model.quantities=null"],
}


@pytest.fixture(scope="module", params=KINDS.values(), ids=KINDS)
def command(tmp_path_factory, request):
    folder = tmp_path_factory.mktemp("inputs")
    (folder / "model.yaml").write_text(MODEL)
    (folder / "mine.yaml").write_text(SCHEME)
    files = [f"model={folder / 'model.yaml'}", f"scheme={folder / 'mine.yaml'}"]
    return [*files, "figures=none", *request.param]


def outcome(folder):
    record = read_record(folder)
    tables = {path.name: path.read_bytes() for path in folder.glob("*.parquet")}
    return tables, record["config"], record["details"], record["warnings"]


@pytest.fixture(scope="module")
def unbroken(command, tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    assert main([*command, "threads=1", f"out={folder}"]) == 0
    tables, _, details, _ = found = outcome(folder)
    assert "spectrum.parquet" in tables or ("events.parquet" in tables and details["extra_steps"] > 0)
    return found


@pytest.mark.parametrize("place", ["threads=3", "executor=dask"])
def test_anywhere(command, unbroken, tmp_path, place):
    if "dask" in place:
        pytest.importorskip("distributed")
    assert main([*command, place, f"out={tmp_path}"]) == 0
    assert outcome(tmp_path) == unbroken


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
def test_after_a_kill(command, unbroken, tmp_path):
    with victim(*command, f"out={tmp_path}", halt_at=("*.checkpoint", 4)) as process:
        end(process, signal.SIGKILL)
    assert read_record(tmp_path)["status"] == "running"
    assert main([f"resume={tmp_path}"]) == 0
    assert outcome(tmp_path) == unbroken
