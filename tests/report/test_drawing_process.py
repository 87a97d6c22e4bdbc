"""The command's second process draws what the first would, and is never needed."""

import os
import subprocess
import sys

import pytest

from rtes import load_run
from rtes.report import drawing_process, pictures
from rtes.runs.executors.cores import usable_cores
from tests.results.helpers import FORMAT_1


@pytest.fixture
def process(tmp_path, monkeypatch):
    """Its start-up prints. To pickle, `B` announces bytes that never come. The rest would fill a pipe."""
    (tmp_path / "sitecustomize.py").write_text("print('Booting' * 20_000, end='', flush=True); print('up')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setenv("MPLBACKEND", "not_installed")
    drawing_process.start()
    started = drawing_process._idle[os.getpid()]
    yield started
    drawing_process._idle.clear()
    started.kill()
    started.communicate()


def test_it_draws_the_same_bytes_and_ends_with_its_parents_pipe(process, monkeypatch):
    sweep = load_run(FORMAT_1 / "sweep")
    results = [sweep, sweep.runs[0]]
    wanted = [pictures.draw_pictures(result) for result in results]
    assert all(drawn and not warnings for drawn, warnings in wanted)
    monkeypatch.setattr(pictures, "draw_pictures", lambda result: pytest.fail("drawn here"))
    assert [drawing_process.begin_drawing(result)() for result in results] == wanted

    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), process.stdin.fileno())  # closes the pipe, as a parent's death does
    process.wait(30)


@pytest.mark.parametrize("when", ["before", "while drawing"])
def test_its_death_loses_no_figure(process, when):
    result = load_run(FORMAT_1 / "sweep").runs[0]
    if when == "before":
        process.kill()
        process.wait()
    finish = drawing_process.begin_drawing(result)
    process.kill()
    (picture, *_), warnings = finish()
    assert picture.png.startswith(b"\x89PNG") and picture.files["pdf"].startswith(b"%PDF") and not warnings


@pytest.mark.skipif(usable_cores() < 2, reason="with one core the command draws for itself")
@pytest.mark.parametrize(
    "words",
    [["levels=2..4"], ["-m", "study=simulate", "model=ginzburg_landau", "seed=1,2", "figures=summary"]],
)
def test_the_command_itself_never_loads_matplotlib(tmp_path, words):
    program = "import sys; from rtes.cli.run import main; sys.exit(main() or 'matplotlib' in sys.modules)"
    subprocess.run([sys.executable, "-c", program, *words, "runs=16", f"out={tmp_path}"], check=True)
    assert list(tmp_path.glob("*.png")) and list(tmp_path.glob("*.pdf"))


def test_a_backend_that_is_installed_is_still_the_callers():
    program = (
        "import os, rtes.report.figures, matplotlib as m; print(m.get_backend(), os.getenv('MPLBACKEND'))"
    )
    printed = subprocess.check_output([sys.executable, "-c", program], env=os.environ | {"MPLBACKEND": "svg"})
    assert printed.split() == [b"svg", b"svg"]
