"""What a user of Hydra expects."""

import subprocess
import sys
from datetime import date
from pathlib import Path

import pytest
import yaml

import rtes
from rtes.runs.job import STORED_DEFAULTS
from tests.cli.helpers import MODEL, ONE_STEP, planned, prepared, record, requested, write

EXPERIMENT = """\
# @package _global_
defaults:
  - override /model: ginzburg_landau
  - override /taming: clipped
  - override /study: simulate
size: 16
runs: ${size}
taming: {scale: 3}
study:
  steps: ${runs}
model:
  parameters:
    s: ${model.horizon}/${size}
"""


def shown(rtes_run, *words):
    outcome = rtes_run("--cfg", "job", *words)
    assert outcome.status == 0, outcome.err
    return yaml.safe_load(outcome.out)


def test_cfg_shows_the_real_defaults_and_runs_nothing(rtes_run):
    config = shown(rtes_run, "scheme=integral", "taming=paper", "model.parameters.rate=7")
    assert (config["runs"], config["seed"], config["norms"], config["levels"]) == (
        1900,
        0,
        [1, 2, 3, 4],
        None,
    )
    assert (config["scheme"], config["taming"]) == (
        {"name": "integral", "nodes": 4},
        {"name": "paper", "scale": 1},
    )
    assert config["model"]["parameters"]["rate"] == 7
    resolved = shown(rtes_run, "--resolve")
    assert (resolved["levels"][0], resolved["reference"]["level"], resolved["taming"]["name"]) == (
        8,
        18,
        "paper",
    )
    assert shown(rtes_run, "study=simulate", "-p", "study")["keep"] == 20
    assert not list(Path().iterdir())


def test_an_experiment_with_a_defaults_list_and_interpolation(rtes_run):
    write("conf/experiment/mine.yaml", EXPERIMENT)
    assert shown(rtes_run, "experiment=mine")["runs"] == "${size}"
    assert shown(rtes_run, "+experiment=mine", "--resolve")["study"]["steps"] == 16
    study = prepared("experiment=mine", "size=8", "taming=paper")
    assert (study.config["runs"], study.config["study"]["steps"]) == (8, 8)
    assert study.config["taming"] == {"name": "paper", "scale": 3}
    assert study.model.parameters["s"] == study.model.horizon / 8
    assert [keys["size"] for keys in planned("-m", "experiment=mine", "size=2,4").overrides] == [2, 4]

    write("conf/experiment/longer.yaml", "# @package _global_\ndefaults: [mine, _self_]\nsize: 32")
    assert prepared("experiment=longer").config["study"]["steps"] == 32
    assert len(rtes.simulate(None, experiment="longer").terminal) == 32


def test_a_users_conf_serves_every_group():
    write("conf/model/decay.yaml")
    write("conf/study/quick.yaml", "defaults: [simulate]\nsteps: 010")
    write("conf/taming/wide.yaml", "defaults: [clipped]\nscale: 50")
    write("conf/scheme/fine.yaml", "name: integral\nnodes: 8")
    write("conf/executor/cluster.yaml", "name: dask\naddress: tcp://127.0.0.1:8786")
    write("conf/size/large.yaml", "# @package _global_\nruns: 5000")
    words = ["model=decay", "study=quick", "taming=wide", "scheme=fine", "size=large"]
    study = prepared(*words)
    assert (study.model.name, study.config["study"]["steps"], study.config["runs"]) == ("decay", 10, 5000)
    assert study.config["taming"] == {"name": "clipped", "scale": 50}
    assert study.config["scheme"] == {"name": "integral", "nodes": 8}
    assert requested("executor=cluster").jobs[0].settings["executor.address"] == "tcp://127.0.0.1:8786"
    assert rtes.simulate("decay", taming="wide", steps=1, runs=1).config["taming"]["scale"] == 50

    write("conf/hydra/launcher/pair.yaml", "defaults: [joblib]\nn_jobs: 2")
    launcher = requested("-m", "hydra/launcher=pair").launcher
    assert launcher == {"hydra/launcher": "joblib", "hydra.launcher.n_jobs": "2"}


def test_config_dir_and_config_name():
    write("setup/model/decay.yaml")
    write("setup/taming/soft.yaml", "divisor: 1 + h")
    write("setup/experiment/few.yaml", "runs: 3\nscheme: heun")
    write("setup/config.yaml", "defaults: [{model: decay}, {scheme: left}, _self_]\nruns: 10\nseed: 4")
    write("setup/other.yaml", "defaults: [config, {override study: simulate}]\nruns: 20")
    study = prepared("--config-dir", "setup", "reference.taming=soft")
    assert (study.model.name, study.config["scheme"]["name"], study.config["runs"]) == ("decay", "left", 10)
    assert study.config["reference"]["taming"] == "soft"
    config = prepared("-cd", "setup", "experiment=few").config
    assert (config["runs"], config["seed"], config["scheme"]["name"]) == (3, 4, "heun")
    config = prepared("--config-dir=setup", "--config-name=other", "taming=soft").config
    assert (config["runs"], config["seed"], config["study"]["name"]) == (20, 4, "simulate")


@pytest.mark.parametrize(
    ("path", "text", "words", "told"),
    [
        ("conf/config.yaml", "runs: 5", [], "--config-name config"),
        ("conf/tamings/paper.yaml", "divisor: 1", [], "Did you mean conf/taming?"),
        ("conf/study/simulate.yaml", "keep: 1", [], "not the built-in study"),
        ("conf/model/decay.yaml", MODEL, ["-cd", "more", "model=decay"], "conf/model/decay.yaml is not used"),
    ],
)
def test_no_file_is_passed_over_in_silence(rtes_run, path, text, words, told):
    write(path, text)
    write("more/model/decay.yaml")
    outcome = rtes_run("--cfg", "job", "study=simulate", *words)
    assert (outcome.status, told in outcome.err) == (0, True)


def test_hydras_folders_and_the_record_of_the_config(rtes_run):
    write("decay.yaml")
    write("soft.yaml", "divisor: 1 + h")
    write("conf/config.yaml", "runs: 5")
    words = ["model=decay.yaml", "taming=soft.yaml", *ONE_STEP]
    assert rtes_run(*words, "hydra.run.dir=runs/${model.name}_${now:%Y}").status == 0
    folder = Path("runs", f"decay_{date.today().year}")
    assert "conf/config.yaml is not used" in record(folder)["warnings"][0]
    assert yaml.safe_load((folder / ".hydra" / "overrides.yaml").read_text()) == words
    Path("decay.yaml").unlink()
    Path("soft.yaml").unlink()
    assert rtes_run("--config-dir", str(folder / ".hydra"), "out=again").status == 0
    assert list(rtes.load_run("again").terminal.x) == list(rtes.load_run(folder).terminal.x) == [0.75]

    write(
        "grid.yaml",
        "hydra: {mode: MULTIRUN, sweep: {dir: grid}, output_subdir: null, sweeper: {params: {seed: '1,2'}}}",
    )
    assert rtes_run("experiment=grid.yaml", *ONE_STEP).status == 0
    assert [run.config["seed"] for run in rtes.load_run("grid").runs] == [1, 2]
    assert not Path("grid/0/.hydra").exists()


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("runs: ${nothing}", "runs: `${nothing}` can't be filled in"),
        ("runs: ???", "Add `runs=VALUE`"),
        ("defaults: [{override /taming: cliped}]", "Did you mean `clipped`?"),
        ("defaults: [missing]", "there is no experiment `missing`"),
        ("defaults: [mine]", "includes itself"),
        ("spare: 3", "There is no key `spare`"),
    ],
)
def test_a_mistake_in_a_config_file(rtes_run, text, told):
    write("conf/experiment/mine.yaml", text)
    outcome = rtes_run("experiment=mine")
    assert (outcome.status, told in outcome.err) == (2, True), outcome.err


def test_it_works_inside_another_hydra_program():
    write("conf/config.yaml", "lr: 0.1")
    write("conf/taming/wide.yaml", "name: clipped\nscale: 50")
    program = """
import hydra, rtes

@hydra.main(config_path="conf", config_name="config", version_base="1.3")
def main(config):
    print(config.lr, rtes.simulate("double_well", taming="wide", steps=64, runs=1).config["taming"])

main()
"""
    done = subprocess.run([sys.executable, write("program.py", program)], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("0.1 {'name': 'clipped', 'scale': 50}\n", "")


def test_info_names_each_file_and_runs_nothing(rtes_run):
    write("conf/study/quick.yaml", "defaults: [simulate]\nsteps: 8")
    assert "conf/study/quick.yaml" in rtes_run("--info", "study=quick").out
    tree = rtes_run("study=quick", "--info", "defaults-tree").out.splitlines()
    quick = next(i for i, line in enumerate(tree) if line.startswith("  study/quick"))
    assert tree[quick + 1].startswith("    study/simulate")
    assert "Did you mean `searchpath`?" in rtes_run("-i", "serchpath").err
    assert [path.name for path in Path().iterdir()] == ["conf"]


def test_optional_choices_hold_where_their_files_exist():
    write("mine.yaml", "defaults: [{optional /local: here}, {/taming: drift}, {optional /taming: wide}]")
    assert prepared("experiment=mine.yaml").config["taming"] == {"name": "drift", "scale": 1}
    write("conf/taming/wide.yaml", "name: clipped\nscale: 50")
    write("conf/local/here.yaml", "# @package _global_\nruns: 7")
    config = prepared("experiment=mine.yaml").config
    assert (config["runs"], config["taming"]) == (7, {"name": "clipped", "scale": 50})


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("defaults: [{override /taming: [paper, clipped]}]", []),
        ("defaults: [{/taming: paper}, {/taming: clipped}]", []),
        ("taming: [paper, clipped]", []),
        ("runs: 1", ["taming=[paper,clipped]"]),
    ],
)
def test_a_list_of_choices_is_refused(rtes_run, text, words):
    outcome = rtes_run(f"experiment={write('mine.yaml', text)}", *words)
    assert (outcome.status, "`taming` takes one name" in outcome.err) == (2, True)


def test_the_command_line_and_python_interpolate(monkeypatch):
    monkeypatch.setenv("RTES_SCHEME", "heun")
    config = prepared(
        "+size=8", "runs=${size}", "seed=${model.horizon}", "scheme=${oc.env:RTES_SCHEME}"
    ).config
    assert (config["runs"], config["seed"], config["scheme"]["name"]) == (8, 1, "heun")
    model = rtes.load_model(write("decay.yaml"))
    assert rtes.simulate(model, steps=4, runs="${study.steps}", verify=False).config["runs"] == 4


@pytest.mark.parametrize("launcher", [[], ["hydra/launcher=joblib"]])
def test_a_subdir_names_each_jobs_folder(rtes_run, launcher):
    words = ["-m", f"model={write('decay.yaml')}", *ONE_STEP, "model.parameters.a=0.25,0.5", "figures=none"]
    subdir = "hydra.sweep.subdir=a/${model.parameters.a}_${hydra.job.num}"
    assert rtes_run(*words, *launcher, subdir, "out=sweep").status == 0
    assert rtes.load_run("sweep/a/0.5_1").terminal.x[0] == 0.5
    copy = rtes.load_run(rtes.load_run("sweep").save("copy"))
    assert list(copy.terminal.x) == [0.75, 0.5] and Path("copy/a/0.25_0/run.json").exists()


@pytest.mark.parametrize("subdir", ["same", "../${seed}", "/${seed}", "pending/${seed}", "${seed}.parquet"])
def test_a_subdir_that_would_overwrite_is_refused_and_its_advice_works(rtes_run, subdir):
    words = ["-m", *ONE_STEP, "seed=1,2", "out=sweep"]
    outcome = rtes_run(*words, f"hydra.sweep.subdir={subdir}")
    assert outcome.status == 2 and not list(Path().iterdir())
    assert list(planned(*words, "hydra.sweep.subdir=" + outcome.err.split("'")[-2]).subdirs) == [0, 1]


def test_python_sees_a_config_file_change_between_calls():
    for scale in (50, 60):
        write("conf/taming/wide.yaml", f"name: clipped\nscale: {scale}")
        assert rtes.simulate("merton", taming="wide", steps=1, runs=1).config["taming"]["scale"] == scale


def test_stored_jobs_go_on_with_todays_defaults():
    """If one of conf/ changes, records must begin to spell it out."""
    (job,) = requested("study=simulate").jobs
    assert STORED_DEFAULTS.items() <= job.defaults.items()
