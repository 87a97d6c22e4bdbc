"""Real runs in real processes, ended by real signals."""

import json
import os
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pytest

import rtes
from rtes.engine.plan import Plan
from rtes.errors import InputError, RunError
from rtes.report import write
from rtes.results.folder import read_record
from rtes.runs import run
from rtes.runs.job import Job, execution_of
from tests.studies.helpers import prepare

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")

SIMULATE = {"study.name": "simulate", "runs": 100_000, "study.steps": 256, "study.saves": 2, "study.keep": 3}
COMMAND = [f"{key.removesuffix('.name')}={value}" for key, value in SIMULATE.items()]


def study(config=SIMULATE, model="double_well"):
    return prepare(rtes.load_model(model), config)


def execute(study, out=None, progress=None, **place):
    return run.execute(
        Job({}, study, execution_of(place), {"config_folder": ".hydra"}), out, progress=progress
    )


def resume(folder, **place):
    return run.resume(folder, execution_of(place))


def files(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    return execute(study(), out=tmp_path_factory.mktemp("unbroken"), threads=1).folder


@pytest.fixture
def no_report(monkeypatch):
    """Figures take longer than these runs, and most of these tests aren't about them."""

    monkeypatch.setattr(write, "write_report", lambda result, folder, with_figures: [])


@pytest.fixture
def simulated(monkeypatch):
    """The first run of every block of SIMULATE's own task that this process computes."""
    starts, run = [], Plan.run

    def noting(self, runs, *rest):
        if len(runs) > 1000:
            starts.append(runs.start)
        return run(self, runs, *rest)

    monkeypatch.setattr(Plan, "run", noting)
    return starts


def assert_same_tables(folder, unbroken):
    for name in ("terminal.parquet", "paths.parquet", "moments.parquet"):
        assert (folder / name).read_bytes() == (unbroken / name).read_bytes()
    record, expected = read_record(folder), read_record(unbroken)
    for key in ("status", "config", "details", "warnings", "tables"):
        assert record[key] == expected[key]
    assert not (folder / "checkpoints").exists()
    assert not list(folder.rglob("*partial*"))


def assert_unfinished(folder, status):
    assert read_record(folder)["status"] == status
    with pytest.raises(InputError, match="resume="):
        rtes.load_run(folder)


@contextmanager
def victim(*arguments, halt_at=("", 0), size_limit=0):
    command = [sys.executable, Path(__file__).with_name("victim.py"), *halt_at, size_limit, *arguments]
    with subprocess.Popen(list(map(str, command)), stderr=subprocess.PIPE, text=True) as process:
        try:
            if halt_at[1]:
                assert os.WIFSTOPPED(os.waitpid(process.pid, os.WUNTRACED)[1]), process.stderr.read()
            yield process
        finally:
            process.kill()


def end(process, number):
    process.send_signal(number)
    process.send_signal(signal.SIGCONT)
    return process.communicate(timeout=60)[1]


@pytest.mark.parametrize("number", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_a_signal_midway(unbroken, tmp_path, no_report, simulated, number):
    with victim(*COMMAND, f"out={tmp_path}", halt_at=("*.checkpoint", 3)) as process:
        before = files(tmp_path)
        with pytest.raises(InputError, match="Another rtes process"):
            resume(tmp_path)
        with pytest.raises(InputError, match="unfinished run"):
            execute(study(), out=tmp_path)
        assert files(tmp_path) == before
        message = end(process, signal.Signals[number])
    assert process.returncode != 0
    if number != "SIGKILL":
        assert f"resume={tmp_path}" in message
        assert "Traceback" not in message
    assert_unfinished(tmp_path, "running" if number == "SIGKILL" else "interrupted")

    resume(tmp_path, threads=3)
    assert_same_tables(tmp_path, unbroken)
    assert min(simulated) > 0


def test_a_kill_among_the_first_and_the_final_files(unbroken, tmp_path, simulated):
    for name in ("model.yaml", "terminal.parquet", "run.json"):
        arguments = [*COMMAND, f"out={tmp_path}"] if name == "model.yaml" else [f"resume={tmp_path}"]
        with victim(*arguments, halt_at=(name, 2 if name == "run.json" else 1)) as process:
            end(process, signal.SIGKILL)
        assert_unfinished(tmp_path, "running")
    resume(tmp_path)
    assert_same_tables(tmp_path, unbroken)
    assert sorted(files(tmp_path)) == sorted(files(unbroken))
    assert simulated == []


def test_a_full_disk(unbroken, tmp_path, no_report, simulated):
    with victim(*COMMAND, f"out={tmp_path}", size_limit=800_000) as process:
        message = process.communicate(timeout=60)[1]
    assert process.returncode == 1
    assert f"resume={tmp_path}" in message
    assert "Traceback" not in message
    assert_unfinished(tmp_path, "failed")
    resume(tmp_path)
    assert_same_tables(tmp_path, unbroken)
    assert min(simulated) > 0
    assert "error" not in read_record(tmp_path)


def interrupt(study, folder, after_tasks=1):
    finished = []

    def progress(label, done, total):
        if done == total > 0:
            finished.append(label)
        if len(finished) == after_tasks:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        execute(study, out=folder, progress=progress)


def test_an_estimate_goes_on_among_its_tasks(tmp_path, no_report):
    config = {"study.name": "estimate", "study.quantity": "x", "study.tolerance": 0.01}
    interrupt(study(config), tmp_path, after_tasks=4)
    assert len(list(tmp_path.rglob("*.checkpoint"))) > 1
    resumed, whole = resume(tmp_path), execute(study(config))
    pd.testing.assert_frame_equal(resumed.estimate, whole.estimate, check_exact=True)
    pd.testing.assert_frame_equal(resumed.levels, whole.levels, check_exact=True)


def test_a_convergence_study_goes_on(tmp_path, no_report):
    config = {"levels": "4..7", "reference.level": 10, "runs": 3000}
    interrupt(study(config), tmp_path)
    resumed, whole = resume(tmp_path), execute(study(config))
    pd.testing.assert_frame_equal(resumed.errors, whole.errors, check_exact=True)
    pd.testing.assert_frame_equal(resumed.rates, whole.rates, check_exact=True)


def test_warnings_about_the_input_outlast_a_resume(tmp_path, no_report):
    config = {"levels": "4..7", "runs": 100, "study.keep": 3}
    interrupt(study(config), tmp_path)
    warnings = resume(tmp_path).warnings
    assert any("study.keep" in warning for warning in warnings)
    assert warnings == execute(study(config)).warnings


def test_a_damaged_checkpoint_is_reported(unbroken, tmp_path, no_report):
    interrupt(study(), tmp_path)
    for path in tmp_path.rglob("*.checkpoint"):
        path.write_bytes(path.read_bytes()[:100])
    assert "damaged" in resume(tmp_path).warnings[-1]
    assert (tmp_path / "terminal.parquet").read_bytes() == (unbroken / "terminal.parquet").read_bytes()


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("model.yaml", "beta_hat: 0.5", "beta_hat: 0.6", "has changed"),
        ("run.json", '"stream_version": ', '"stream_version": 99', "stream version 99"),
        ("run.json", '"config"', '"lost"', "damaged"),
    ],
)
def test_a_changed_run_is_refused_and_left_alone(tmp_path, name, old, new, message):
    interrupt(study(), tmp_path)
    (tmp_path / name).write_text((tmp_path / name).read_text().replace(old, new))
    before = files(tmp_path)
    with pytest.raises(InputError, match=message):
        resume(tmp_path)
    assert files(tmp_path) == before


def test_a_moved_folder_has_all_that_it_needs(tmp_path, no_report):
    (source := tmp_path / "u.csv").write_text("t,u\n0,1\n0.5,3\n1,3\n")
    signals = {"u": {"file": str(source), "time": "t", "value": "u", "interpolation": "previous"}}
    model = {"horizon": 1, "state": {"x": 0}, "drift": {"x": "u"}, "signals": signals}
    interrupt(study({"study.name": "simulate", "study.steps": 4, "runs": 2}, model), tmp_path / "here")
    source.unlink()
    (tmp_path / "here").rename(tmp_path / "there")
    assert list(resume(tmp_path / "there").terminal.x) == [2, 2]


def test_resuming_a_finished_run_only_loads_it(unbroken, tmp_path, simulated):
    folder = shutil.copytree(unbroken, tmp_path / "copy")
    (folder / "checkpoints").mkdir()  # as when killed just after the last file
    assert len(resume(folder).terminal) == SIMULATE["runs"]
    assert files(folder) == files(unbroken)
    assert not (folder / "checkpoints").exists()
    assert simulated == []


def test_in_memory_gives_the_same_rows_and_writes_nothing(unbroken, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    calls = []
    result = execute(study(), threads=2, progress=lambda *call: calls.append(call))
    for name in ("terminal", "paths", "moments"):
        stored = pd.read_parquet(unbroken / f"{name}.parquet")
        pd.testing.assert_frame_equal(getattr(result, name), stored, check_exact=True)
    assert calls[-1][1] == calls[-1][2] > 0
    assert not list(tmp_path.iterdir())


def test_the_record(unbroken):
    record = json.loads((unbroken / "run.json").read_text())
    assert record["execution"] == {"executor": "threads", "threads": 1}
    assert record["versions"]["rtes"] == rtes.__version__
    assert min(record["seconds"]["compile"], record["seconds"]["simulate"]) > 0


def test_bad_settings_leave_no_folder(tmp_path):
    with pytest.raises(InputError, match="threads"):
        execute(study(), out=tmp_path / "run", threads=0)
    assert not (tmp_path / "run").exists()


def test_a_run_that_lost_its_cluster_goes_on_elsewhere(unbroken, tmp_path, no_report):
    pytest.importorskip("distributed")

    def progress(label, done, total):
        if total:
            raise RunError("gone")

    with pytest.raises(RunError):
        execute(study(), out=tmp_path, progress=progress)
    assert read_record(tmp_path)["error"] == "gone"
    resume(tmp_path, executor="dask", threads=2)
    assert_same_tables(tmp_path, unbroken)
    assert read_record(tmp_path)["execution"] == {"executor": "dask", "threads": 2}
