"""Overrides as people type them."""

import shlex
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtes.cli.arguments import parse_arguments
from rtes.files.typed_values import command_for
from tests.cli.helpers import MODEL, prepared, requested, write


@pytest.mark.parametrize(
    ("word", "key", "value"),
    [
        ("runs=1e4", "runs", 10_000),
        ("seed=010", "seed", 10),
        ("+seed=3", "seed", 3),
        ("++seed=3", "seed", 3),
        ("~runs", "runs", 1900),
        ("runs=null", "runs", 1900),
        ("levels=[8,10,12]", "levels", [8, 10, 12]),
        ("levels=[8, 10]", "levels", [8, 10]),
        ("levels='4..6'", "levels", [4, 5, 6]),
        ("norms=[2]", "norms", [2]),
        ("taming.name=clipped", "taming", {"name": "clipped", "scale": 1}),
        ("taming.scale=.5", "taming", {"name": "paper", "scale": 0.5}),
    ],
)
def test_a_value_means_what_it_says(word, key, value):
    assert prepared(word).config[key] == value


def test_expressions_greek_names_and_spaces_need_no_second_quotes():
    write("Itô's models/mine, v2.yaml", MODEL.replace("{a:", "{β: 1, a:"))
    study = prepared(
        "model=Itô's models/mine, v2.yaml",
        "model.drift.x=β*x - x^3",
        "model.parameters.β=2",
        "model.state.x={kind: normal, mean: 0, std: 1}",
        "~model.diffusion",
        "study.quantity=where(x >= 1, max(x-1,0), 0)",
    )
    document = study.model.document
    assert document["drift"] == {"x": "β*x - x^3"}
    assert float(document["parameters"]["β"]) == 2
    assert document["state"]["x"]["kind"] == "normal"
    assert "diffusion" not in document
    assert study.config["study"]["quantity"] == "where(x >= 1, max(x-1,0), 0)"


@pytest.mark.parametrize(
    ("word", "values"),
    [
        ("study.quantity=max(S-100,0)", ["max(S-100,0)"]),
        ("study.quantity=max(S-100,0),min(S,1)", ["max(S-100,0)", "min(S,1)"]),
        ("study.quantity='max(S-100,0)'", ["max(S-100,0)"]),
        ("levels=[4,6],8..10", ["[4,6]", "8..10"]),
        ("model.name='a,b',Itô's,Lévy's", ["a,b", "Itô's", "Lévy's"]),
        ("seed=range(1,4)", ["1", "2", "3"]),
        ("taming.scale=range(0.1,0.35,0.1)", ["0.1", "0.2", "0.3"]),
        ("taming=choice(paper, none)", ["paper", "none"]),
    ],
)
def test_only_top_level_commas_sweep(word, values):
    key = word.partition("=")[0]
    assert [job.settings[key] for job in requested(word, "-m").jobs] == values


@pytest.mark.parametrize("place", range(3))
def test_multirun_flag_stands_anywhere(place):
    words = ["seed=1,2", "runs=3,4"]
    words.insert(place, "-m")
    assert [(job.settings["seed"], job.settings["runs"]) for job in requested(*words).jobs] == [
        ("1", "3"),
        ("1", "4"),
        ("2", "3"),
        ("2", "4"),
    ]


@pytest.mark.parametrize(
    ("command", "told"),
    [
        ("levels=8:17", "`8:17` is not a level"),
        ("runs=1.5", "whole number"),
        ("runs=", "lacks a value"),
        ("runs = 5", "no space around"),
        ("T=2", "`model.horizon`"),
        ("reference.exact=on", "true or false"),
        ("threads=0", "whole number"),
        ("rnus=5", "Did you mean `runs`?"),
        ("+rnus=5", "Did you mean `runs`?"),
        ("~rnus", "Did you mean `runs`?"),
        ("steps=5", "Did you mean `study.steps`?"),
        ("reference_level=5", "Did you mean `reference.level`?"),
        ("parameters.rate=5", "Did you mean `model.parameters.rate`?"),
        ("modle.horizon=5", "Did you mean `model.horizon`?"),
        ("model.drfit.x=0", "drift"),
        ("taming=cliped", "Did you mean `clipped`?"),
        ("scheme=../config", "there is no file"),
        ("model=double_wel", "Did you mean `double_well`?"),
        ("experiment=paper_tabel1", "Did you mean `paper_table1`?"),
        ("taming=paper,clipped", "add `-m`"),
        ("levels=8,10", "levels=[8,10]"),
        ("model.parameters.rate=0,5", "decimal point"),
        ("seed=1 +seed=2", "given twice"),
        ("taming=none taming.name=paper", "given twice"),
        ("~runs=5", "takes none"),
        ("double_well", "model=double_well"),
        ("model.drift.x=x - x^3", "needs quotes"),
        ("--runs 5", "runs=VALUE"),
        ("--multrun", "--multirun"),
        ("model.drift.x='[bold]x'", "[bold]"),
        ("hydra.job.chdir=true", "Of Hydra's keys"),
        ("hydra.run.dir=x out=y", "Keep one"),
        ("-m seed=1,2 hydra.run.dir=x", "`hydra.sweep.dir`"),
        ("--resolve", "`--cfg job`"),
        ("--cfg", "one value"),
        ("--config-dir nowhere", "no folder"),
        ("--config-name nothing", "there is no `nothing`"),
        ("taming.scael=2", "Did you mean `taming.scale`?"),
        ("scheme.theta=2", "no parameter of the scheme"),
        ("scheme=integral scheme.nodes=2.5", "whole number of nodes"),
        ("dt=0.1", "`study.dt`"),
        ("out=${now:%Y}", "expands no"),
        ("hydra/launcher=joblib", "Add `-m`"),
        ("resume=nowhere", "doesn't exist"),
        ("resume=. runs=5", "`runs` can't be given with `resume`"),
        ("-m seed=1,2 rnus=5", "Did you mean `runs`?"),
        ("-m seed=1,2 model.drift.x=y", "drift.x"),
        ("-m seed=1,1", "twice"),
        ("-m seed=1,", "lacks a value"),
        ("-m seed=range(3,3)", "no values"),
        ("-m seed=range(0,1000000000)", "more than 10,000 jobs"),
        ("-m hydra/launcher=jolbib", "Did you mean `joblib`?"),
        ("-m hydra.launcher.n_jobs=2", "needs a launcher"),
        ("-m hydra/launcher=joblib hydra.launcher.njobs=2", "Did you mean `hydra.launcher.n_jobs`?"),
        ("-m hydra/launcher=joblib hydra.launcher.n_jobs=two", "n_jobs"),
    ],
)
def test_a_mistake_exits_2_and_leaves_nothing(rtes_run, command, told):
    outcome = rtes_run(*shlex.split(command))
    assert outcome.status == 2
    assert told in outcome.err
    assert len(outcome.err.splitlines()) <= 8
    assert not outcome.out
    assert not list(Path().iterdir())


def test_no_model_or_method_reads_the_environment(rtes_run, monkeypatch):
    monkeypatch.setenv("RTES_NUMBER", "31415")
    lookup = "${oc.env:RTES_NUMBER}"
    write("own.yaml", MODEL.replace("horizon: 1", f"horizon: {lookup}"))
    write("odd.yaml", f"parameters:\n  c: {lookup}\ndivisor: 1 + c*h")
    for word in (
        "model=own.yaml",
        f"model.horizon={lookup}",
        "taming=odd.yaml",
    ):
        outcome = rtes_run(word)
        assert outcome.status == 2
        assert "31415" not in outcome.err
    assert prepared(f"model.name={lookup}").model.name == lookup
    typed = prepared(f"runs={lookup}", f"taming.scale={lookup}").config
    assert typed["runs"] == typed["taming"]["scale"] == 31415
    write("study.yaml", f"runs: {lookup}")
    assert prepared("experiment=study.yaml").config["runs"] == 31415


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(st.text("ab ,'^$=β([)]", min_size=1).filter(lambda text: text == text.strip()))
def test_a_job_s_command_gives_its_settings_back(text):
    wanted = {"model.name": text, "runs": None}
    words = shlex.split(command_for(wanted))[1:]
    assert parse_arguments(words).values == {key: [value] for key, value in wanted.items()}
