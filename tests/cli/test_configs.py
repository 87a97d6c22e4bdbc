"""The files in conf/, and experiments."""

import re
from itertools import pairwise
from pathlib import Path

import pytest

from rtes.cli.usage import usage
from rtes.config.keys import known_keys
from rtes.errors import InputError
from rtes.files.conf import BUILT_IN, builtin_names
from rtes.runs.job import Job, Preparer
from tests.cli.helpers import planned, prepared, requested, write

CHOICES = [
    (group, name) for group in ("scheme", "taming", "study", "executor") for name in builtin_names(group)
]


@pytest.mark.parametrize(("group", "name"), [choice for choice in CHOICES if choice[1] != "auto"])
def test_every_choice_composes(group, name):
    words = [
        "model.diffusion.x.W=1",
        "study.quantity=x",
        "study.tolerance=0.1",
    ]  # noise that suits any scheme
    job = Preparer()(requested(f"{group}={name}", *words).jobs[0])
    assert (job.execution["executor"] if group == "executor" else job.study.config[group]["name"]) == name


@pytest.mark.parametrize("name", builtin_names("model"))
def test_every_model_composes(name):
    study = prepared(f"model={name}")
    assert (study.model.name, study.warnings) == (name, [])


@pytest.mark.parametrize("name", builtin_names("experiment"))
def test_every_experiment_composes_and_has_a_make_target(name):
    jobs = planned(f"experiment={name}").jobs
    assert all(isinstance(job, Job) for job in jobs)
    assert all(warning.startswith("Expect the") for job in jobs for warning in job.study.warnings)
    assert name in (BUILT_IN.parent / "Makefile").read_text(encoding="utf-8").split()


def test_help_and_manual_name_every_key():
    manual = "".join(
        (BUILT_IN.parent / "docs" / name).read_text("utf-8") for name in ("commands.md", "figures.md")
    )
    keys = {key for key in known_keys() if key.partition(".")[0] not in ("scheme", "taming", "reference")}
    for text in (usage(), manual):
        assert keys | {"reference.level", "taming.scale"} <= set(re.findall(r"\w+(?:\.\w+)?", text))


COMPARISON = """
runs: 50
reference: {level: 12}
model.parameters.rate: 3
model.state.x: {kind: discrete, values: [1, "max(2, 3)"], weights: [0.5, 0.5]}
levels: [4, 6]
sweep:
  seed: [010, 2]
jobs:
  - {taming: clipped, taming.scale: 2}
  - {scheme: implicit, runs: 20}
"""


def test_an_experiment_is_a_sweep_without_the_flag():
    write("conf/experiment/mine.yaml", COMPARISON)
    assert requested("experiment=mine").is_sweep
    plan = planned("experiment=mine")
    assert list(plan.overrides[0]) == ["taming", "taming.scale", "seed", "scheme", "runs"]
    assert [tuple(job.values()) for job in plan.overrides] == [
        ("clipped", 2, 10, "randomized", 50),
        ("clipped", 2, 2, "randomized", 50),
        ("none", 1, 10, "implicit", 20),
        ("none", 1, 2, "implicit", 20),
    ]
    study = plan.jobs[3].study
    assert (study.config["levels"], study.config["reference"]["level"]) == ([4, 6], 12)
    assert study.model.document["state"]["x"]["values"][1] == "max(2, 3)"
    assert float(study.model.document["parameters"]["rate"]) == 3


def test_the_command_line_wins():
    write("mine.yml", COMPARISON)
    plan = planned("experiment=mine.yml", "runs=7", "seed=5", "~reference.level", "model.state={x: 4}")
    configs = [job.study.config for job in plan.jobs]
    assert [(c["runs"], c["seed"], c["reference"]["level"]) for c in configs] == [(7, 5, 7)] * 2
    assert float(plan.jobs[0].study.model.document["state"]["x"]) == 4


def test_jobs_that_the_command_line_makes_equal_run_once():
    write("mine.yaml", "jobs: [{taming: paper}, {taming: none}]")
    assert [job.settings["taming"] for job in requested("experiment=mine.yaml", "taming=drift").jobs] == [
        "drift"
    ]


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("rnus: 5", "Did you mean `runs`"),
        ("swep: {seed: [1, 2]}", "Did you mean `sweep`"),
        ("runs: 5\nruns: 6", "twice"),
        ("reference: {level: 5}\nreference.level: 6", "twice"),
        ("sweep: {seed: 1}", "a list of values"),
        ("seed: 1\nsweep: {seed: [1, 2]}", "Keep one"),
        ("jobs: [paper]", "a map for each job"),
        ("jobs: [{out: a}]", "same for all jobs"),
        ("defaults: {taming: none}", "is a list"),
        ("taming: [paper, none]", "under `sweep`"),
        ("hydra: {job: {chdir: true}}", "Of Hydra's keys"),
        ("runs: ${", "can't be read"),
        (
            "a: &a [1, 1]\n" + "".join(f"{b}: &{b} [*{a}, *{a}]\n" for a, b in pairwise("abcdefghijklmnopq")),
            "limit",
        ),
        ("", "lines such as"),
    ],
)
def test_a_mistake_in_an_experiment_names_its_file(text, told):
    write("mine.yaml", text)
    with pytest.raises(InputError, match=rf"^mine\.yaml.*{told}"):
        requested("experiment=mine.yaml")


@pytest.mark.parametrize(("name", "encoding"), [("Модель", "cp1251"), ("电压", "gbk")])
@pytest.mark.parametrize("words", [["experiment=mine.yaml"], ["--config-name", "mine"]])
def test_a_config_file_in_another_code_page_gets_a_warning(rtes_run, name, encoding, words):
    for saved_as in (encoding, "utf-8"):
        Path("mine.yaml").write_text(f"model.name: {name}\n", encoding=saved_as)
        outcome = rtes_run(*words, "--cfg", "job")
        assert outcome.err.count("mine.yaml is not UTF-8") == (saved_as == encoding)
    assert name in outcome.out


@pytest.mark.parametrize(
    ("key", "text"),
    [
        ("experiment", "model.drift.x: ток"),
        ("experiment", "sweep: ток"),
        ("experiment", "ток: 1"),
        ("model", "{horizon: 1, state: {x: 1}, drift: {x: ток}}"),
        ("scheme", "next: x + ток"),
    ],
)
def test_a_mistake_in_a_garbled_file_is_told_with_its_cause(rtes_run, key, text):
    Path("mine.yaml").write_text(text, encoding="cp1251")
    outcome = rtes_run(f"{key}=mine.yaml")
    assert (outcome.status, outcome.err.count("save it as UTF-8")) == (2, 1)
