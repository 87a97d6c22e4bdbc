import shlex
from html.parser import HTMLParser

import pandas as pd

from rtes import load_run
from rtes.cli.run import main
from rtes.report.contents import Drawing, views
from rtes.report.page import run_page
from rtes.report.settings import repeat_command
from rtes.results.folder import read_record
from rtes.results.result import record_of
from rtes.runs.summary import write_sweep
from tests.results.helpers import FORMAT_1, copy_of, edit_record, variant

HOSTILE = '<script>alert("&")</script>'


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_users_text_stays_text():
    record = {"model": {"name": HOSTILE}, "warnings": [f"warned {HOSTILE}"], "command": f"typed {HOSTILE}"}
    result = variant("simulate", {"study.quantity": HOSTILE}, record)
    page = Page(run_page(result, list(views(result)), []))
    assert "script" not in page.tags
    for lead in ("Simulate: ", "warned ", "typed ", "study.quantity"):
        assert lead + HOSTILE in page.text


def test_the_command_on_the_page_repeats_the_run(tmp_path, monkeypatch):
    monkeypatch.chdir(copy_of("convergence", tmp_path / "old run"))
    old = load_run(".")
    assert repeat_command(old) in Page(run_page(old, [], [])).text
    assert main([*shlex.split(repeat_command(old))[1:], "out=../new"]) == 0
    new = load_run("../new")
    assert new.config == old.config
    assert record_of(new)["model_fingerprint"] == record_of(old)["model_fingerprint"]


def test_a_sweep_of_mixed_studies_with_a_failed_job(tmp_path):
    folder = copy_of("sweep", tmp_path / "sweep")
    copy_of("check", folder / "2")
    jobs = [
        *read_record(folder)["jobs"],
        {"folder": "2", "overrides": {"taming": None, "study": "check"}, "status": "finished", "error": None},
        {"folder": "3", "overrides": {"taming": "drift"}, "status": "failed", "error": HOSTILE},
    ]
    edit_record(folder, jobs=jobs, status="failed")
    write_sweep(folder)
    sweep = load_run(folder)
    assert list(sweep.errors.groupby("taming", sort=False).job.first().items()) == [
        ("paper", 0),
        ("clipped", 1),
    ]
    assert set(sweep.checks.study) == {"check"}
    pd.testing.assert_frame_equal(pd.read_csv(folder / "rates.csv").iloc[:, -7:], sweep.rates.iloc[:, -7:])
    failure = f"Job 3 (taming=drift) failed: {HOSTILE}"
    assert failure in sweep.warnings
    page = Page((folder / "report.html").read_text(encoding="utf-8"))
    assert failure in page.text
    assert "math" in page.tags and not page.tags & {"script", "link"}
    assert [link[:22] for link in page.links] == ["data:image/png;base64,"] * 4


def test_a_figure_that_fails_loses_no_run(tmp_path, monkeypatch):
    monkeypatch.setattr(Drawing, "build", lambda self: 1 / 0)
    load_run(FORMAT_1 / "sweep").save(tmp_path)
    saved = load_run(tmp_path)
    assert len(saved.errors) == 8 and len(saved.runs) == 2
    assert "The figure `cost` couldn't be drawn (ZeroDivisionError" in " ".join(saved.warnings)
