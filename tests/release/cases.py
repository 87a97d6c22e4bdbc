"""Commands and Python calls of the release, commit 9c54e56, whose tables every later rtes must repeat.

`PYTHONPATH=A_CHECKOUT_OF_THAT_COMMIT python tests/release/cases.py` stores them again.
"""

import contextlib
import json
import shlex
import shutil
import tempfile
import warnings
from pathlib import Path

import rtes
from rtes.cli.run import main

STORED = Path(__file__).parents[1] / "fixtures" / "release"

FILES = {
    "plane.yaml": """
horizon: 1.5
state: {x: {kind: normal, mean: 1, std: 0.2}, y: -1}
parameters: {a: {kind: uniform, low: 0.2, high: 0.6}, b: 0.3}
signals: {u: {file: u.csv, interpolation: linear}}
drift: {x: y*sin(3*t) - x^3 + u, y: x(t - 0) - y^3 - a*y(t - 0.25)}
diffusion: {x: {A: 0.2*y, B: 0.1*t}, y: {B: b*cos(x)}}
jumps:
  N:
    measure: {kind: compound_poisson, rate: 3, marks: {kind: normal, mean: 0.1, std: 0.3}}
    size: {y: 0.2*sin(x*z)}
zeta: 2
""",
    "u.csv": "t,u\n0,1\n0.4,-1\n2,0.5\n",
    "conf/experiment/mine.yaml": """
model: double_well
model.parameters.rate: 3
model.state.x: {kind: discrete, values: [1, "max(2, 1)"], weights: [0.5, 0.5]}
reference: {level: 8}
levels: [4, 5, 6]
runs: 40
norms: [2]
sweep:
  seed: [010, 2]
jobs:
  - {taming: clipped, taming.scale: 2}
  - {scheme: implicit, runs: 20}
""",
}
SMALL = "levels=4..7 runs=48"

COMMANDS = {
    "paper": f"model=double_well {SMALL}",
    "weak": f"model=merton {SMALL} reference.exact=true study.quantity='max(S - 100, 0)' base_steps=3",
    "reference": f"{SMALL} taming=drift reference.scheme=integral scheme.nodes=2 reference.taming=clipped "
    "reference.scale=3 model.parameters.rate=5 +seed=010",
    "paths": "model=sdde_switching study=simulate taming.name=paper study.steps=512 study.saves=4 runs=20 "
    "study.keep=2 study.quantity='time_average(x^2)'",
    "check": "model.drift.x='x - x^3' '~model.jumps' study=check norms=[2,4]",
    "schemes": f"-m model=plane.yaml {SMALL} norms=[2] scheme=left,integral,implicit taming=drift",
    "tamings": f"-m {SMALL} norms=[1] taming=paper,clipped,none taming.scale=1,2 "
    "reference.taming=clipped reference.scale=2",  # which the release chose, though `none` is more accurate
    "nodes": f"-m {SMALL} norms=[2] scheme=integral 'scheme.nodes=range(1,3)' taming=clipped",
    "own_experiment": "experiment=mine",
    "experiment": "experiment=why_randomize runs=16 levels=5..7 reference.level=9",
}

CALLS = {
    "plane": lambda: rtes.simulate(
        "plane.yaml", taming="paper", scale=1.5, steps=96, saves=2, runs=20, keep=1
    ),
    "implicit": lambda: rtes.simulate("plane.yaml", scheme="implicit", steps=24, saves=2, runs=20, keep=0),
    "levy": lambda: rtes.convergence("double_well_tempered_stable", levels=range(5, 8), runs=32, norms=[2]),
    "frozen": lambda: rtes.simulate(
        rtes.load_model("double_well", {"state.x": 50}), taming="clipped", steps=256, saves=1, runs=4, keep=0
    ),
    "diverged": lambda: rtes.convergence(
        rtes.load_model("double_well", {"state.x": 9}), taming="none", levels=[4, 6, 8], runs=16, seed=3
    ),
    "estimate": lambda: rtes.estimate("ginzburg_landau", quantity="x^2", tolerance=0.01, taming="paper"),
    "estimate_drift": lambda: rtes.estimate("double_well", quantity="x", tolerance=0.003, taming="drift"),
}


def outcome(name):
    """Runs a case in the working folder."""
    for path, text in FILES.items():
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        Path(path).write_text(text)
    if name in CALLS:
        with warnings.catch_warnings(action="ignore", category=rtes.RtesWarning):
            return CALLS[name]()
    assert main([*shlex.split(COMMANDS[name]), f"out={name}"]) == 0
    return rtes.load_run(name)


def configs(result):
    return [run.config for run in getattr(result, "runs", [result])]


def store():
    for name in [*COMMANDS, *CALLS]:
        with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
            result = outcome(name)
            saved = result.folder or result.save(name)
            shutil.rmtree(STORED / name, ignore_errors=True)
            (STORED / name).mkdir(parents=True)
            for table in saved.glob("*.parquet"):
                if not table.name.startswith(("costs", "signal")):
                    shutil.copy(table, STORED / name)
            (STORED / name / "configs.json").write_text(json.dumps(configs(result)) + "\n")


if __name__ == "__main__":
    store()
