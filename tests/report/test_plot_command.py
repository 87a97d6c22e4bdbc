import runpy
import sys
from pathlib import Path

import pandas as pd
import pytest

from rtes import InputError, load_run
from rtes.cli import plot
from tests.results.helpers import FORMAT_1, contents, copy_of, edit_record

FIGURES = {
    "convergence": {"convergence", "weak"},
    "simulate": {"paths", "quantity", "phase"},
    "estimate": {"levels"},
    "check": {"orders"},
    "sweep": {"convergence", "fit", "cost"},
}


def run(*words):
    return plot.main([str(word) for word in words])


def stems(folder, suffix):
    return {path.stem for path in folder.glob(f"*.{suffix}")}


@pytest.mark.parametrize("kind", FIGURES)
def test_format_1_is_redrawn_whole(tmp_path, kind):
    folder = copy_of(kind, tmp_path / "a run")
    before = contents(folder)
    assert run(folder) == 0
    assert contents(folder).items() >= before.items()
    assert stems(folder, "png") == stems(folder, "pdf") == FIGURES[kind]
    summaries = stems(folder, "parquet") - {"terminal", "paths", "signal_1"}
    assert stems(folder, "csv") == stems(folder, "tex") - {"equation", "convergence"} >= summaries
    assert all(b"/Type3" not in path.read_bytes() for path in folder.glob("*.pdf"))
    assert "<math" in (folder / "report.html").read_text(encoding="utf-8")


def test_runs_and_sweeps_are_compared(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    other = copy_of("sweep/0", tmp_path / "again")
    assert run(FORMAT_1 / "sweep", other) == 0
    (out,) = Path("outputs").iterdir()
    assert stems(out, "png") == {"convergence", "fit", "cost"}
    rates = pd.read_parquet(out / "rates.parquet")
    assert list(zip(rates.job, rates.taming, strict=True)) == [
        ("0", "paper"),
        ("1", "clipped"),
        ("again", "paper"),
    ]
    assert "again: randomized, paper" in capsys.readouterr().out


def test_the_script_needs_no_model_and_writes_only_to_out(tmp_path, monkeypatch):
    folder = copy_of("estimate", tmp_path / "run")
    (folder / "model.yaml").unlink()
    before = contents(folder)
    monkeypatch.setattr(sys, "argv", ["script", "--out", str(tmp_path / "new figures"), str(folder)])
    with pytest.raises(SystemExit, match="0"):
        runpy.run_path(
            str(Path(__file__).parents[2] / "scripts" / "plot_convergence.py"), run_name="__main__"
        )
    assert stems(tmp_path / "new figures", "pdf") == {"levels"}
    assert contents(folder) == before


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "required: DIR"),
        (["nowhere"], "doesn't exist"),
        (["run/run.json"], "is a file"),
        (["run", "--out", "newer"], "overwrites nothing"),
        (["run", "--out", "bare"], "already holds a result"),
        (["run", "out=figures"], "--out figures"),
        (["run", "./run"], "given twice"),
        (["run", "newer"], "newer rtes"),
        (["bare"], "lacks its table checks.parquet"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(tmp_path, monkeypatch, capsys, words, message):
    monkeypatch.chdir(tmp_path)
    copy_of("check", "run")
    edit_record(copy_of("check", "newer"), format_version=2)
    (copy_of("check", "bare") / "checks.parquet").unlink()
    before = contents(tmp_path)
    assert run(*words) == 2
    error = capsys.readouterr().err
    assert message in error and len(error.splitlines()) <= 2
    assert contents(tmp_path) == before


def test_a_read_only_folder_gets_the_remedy(monkeypatch, capsys):
    monkeypatch.setattr(plot.os, "access", lambda path, mode: False)  # permissions don't bind root
    assert run(FORMAT_1 / "check") == 2
    assert "is read-only. Name a folder for the figures with --out" in capsys.readouterr().err


def test_a_study_without_an_entry_gets_plain_tables_and_no_figure(tmp_path, capsys):
    folder = copy_of("check", tmp_path / "run")
    pd.DataFrame({"knob": ["rate"], "best": [0.125], "tries": [1200]}).to_parquet(folder / "optimum.parquet")
    edit_record(folder, study="optimize", tables=["optimum"], details={})
    assert run(folder) == 0
    assert "rate 0.1250 1,200" in " ".join(capsys.readouterr().out.split())
    assert stems(folder, "tex") == {"optimum", "equation"} and not stems(folder, "png")
    with pytest.raises(InputError, match="no figure"):
        load_run(folder).plot()
    assert run(folder, FORMAT_1 / "estimate", "--out", tmp_path / "both") == 0
    assert stems(tmp_path / "both", "png") == {"answers", "estimates"}
    assert "0.1250" in (tmp_path / "both" / "report.html").read_text(encoding="utf-8")
