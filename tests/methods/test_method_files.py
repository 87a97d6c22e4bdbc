"""A user's own scheme or taming, from its file to the result's folder."""

import re
import shlex
from pathlib import Path

import pytest

import rtes
from rtes.files.conf import BUILT_IN, builtin_file, builtin_names
from rtes.studies.convergence.study import Convergence
from tests.cli.helpers import record, write
from tests.studies.helpers import quiet, says

pytestmark = quiet

HEUN = """
parameters: {theta: 0.5}
stages:
  y: x + h*drift(t, x) + noise(t, x) + jumps(t, x)
next: x + h*((1 - theta)*drift(t, x) + theta*drift(t + h, y)) + noise(t, x) + jumps(t, x)
"""
SMOOTH = """
source: "<script>alert(1)</script>"
parameters: {size: 2}
definitions:
  a: n^(-1/2)*(norm(x)/size)^(3*zeta/2)
divisor: sqrt(1 + a^2)
"""
EULER = "next: x + h*drift(t, x) + noise(t, x) + jumps(t, x)\n"
SMALL = {"levels": "4..6", "runs": 32, "norms": [2]}


@pytest.mark.parametrize(
    ("kind", "text", "told"),
    [
        (
            "scheme",
            "next: x + h*drfit(t, x)",
            r"line 1, next: `drfit` is not a function. Did you mean `drift`.*\n.*\n +\^{5}",
        ),
        ("scheme", "next: x + dt*drift(t, x)", "The step is `h`"),
        ("scheme", "next: x + h*drift(x)", r"Write `drift\(t, x\)`"),
        ("scheme", "next: x + h*drift(t, x, x)", r"Write `drift\(t, x\)`"),
        ("scheme", "next: x + h*drift", r"Write `drift\(t, x\)`"),
        ("scheme", "next: x + h*drift(x, t)", "A time is one number"),
        ("scheme", "next: x + diffusion(t, x)", "only in a norm"),
        (
            "scheme",
            "next: x + h*drift(t, x) + noise(t, x)",
            r"leaves out the jumps of double_well. Add `\+ jumps",
        ),
        ("scheme", "next: x + h*drift(t, x)/(1 + norm(noise(t, x))) + jumps(t, x)", "leaves out the noise"),
        ("scheme", "next: h", "must be a state"),
        ("scheme", "nxet: x", "Did you mean `next`"),
        ("scheme", "divisor: 1 + h", "`next` is missing"),
        ("scheme", "", "the file is empty"),
        ("scheme", "stages: {y: x}\n" + EULER.replace("x + h", "2*x - x + h"), None),
        ("scheme", "stages: {y: 2*x}\n" + EULER, "doesn't use this stage"),
        ("scheme", "stages: {a: b, b: a}\nnext: a", "defined by itself"),
        ("scheme", "stages:\n  y: x + noise(t, y)\nnext: y", "Only `drift` can be read"),
        ("scheme", "stages:\n  y: x + drift(t, y)\nnext: y\ntaming: paper", "never tamed"),
        ("scheme", "parameters: {h: 1}\n" + EULER, "a word of the formulas"),
        ("scheme", "parameters: {name: 1}\n" + EULER, "a key of rtes"),
        ("scheme", "parameters: {a: x}\n" + EULER, "not defined"),
        ("scheme", "next: x + mean_drift(t, x, n)", "Only numbers and the method's parameters"),
        ("scheme", "next: x" + "".join(f" + drift(t, {i}*x)" for i in range(30)), "past the limit"),
        ("scheme", "next: __import__('os').mkdir('ran')", "not a function|can't stand here"),
        ("scheme", "next: !!python/object/apply:os.mkdir [ran]", "without tags"),
        ("scheme", "taming: cliped\n" + EULER, "Did you mean `clipped`"),
        ("taming", "parameters: {a: 1}", "needs a `divisor` or a `point`"),
        ("taming", "divisor: {drfit: 2}", "Did you mean `drift`"),
        ("taming", "divisor: 1 + h/0", "divides by zero"),
        ("taming", "divisor: 1\norder: -1", "positive"),
        ("taming", "parameters: {a: 0}\nrequires: a > 0\ndivisor: 1 + a", "taming.a: `0` won't do"),
    ],
)
def test_a_mistake_is_told_with_its_place(rtes_run, kind, text, told):
    write("mine.yaml", text)
    outcome = rtes_run(f"{kind}=mine.yaml", "--cfg", "job", "--resolve")
    assert outcome.status == (2 if told else 0)
    assert re.search(told or "", outcome.err)
    assert [path.name for path in Path().iterdir()] == ["mine.yaml"]


def test_python_names_no_method():
    names = [name for kind in ("scheme", "taming") for name in builtin_names(kind)]
    literal = re.compile(
        "|".join(
            f'"{name}"'
            for name in set(names) - {"drift", "milstein", "integral", "left", "none", "auto", "fitted"}
        )
    )
    sources = list((BUILT_IN.parent / "rtes").rglob("*.py"))
    assert sources
    assert [path.name for path in sources if literal.search(path.read_text(encoding="utf-8"))] == []


def test_it_runs_in_every_study_by_name_and_by_path():
    write("conf/scheme/mine.yaml", HEUN)
    path = write("elsewhere/smooth.yml", SMOOTH)
    method = {"scheme": "mine", "taming": path, "theta": "1/4", "size": 3}
    assert rtes.simulate("double_well", steps=64, runs=16, **method).config["scheme"] == {
        "name": "mine",
        "theta": 0.25,
    }
    estimate = rtes.estimate("double_well", quantity="x", tolerance=0.01, **method).estimate
    known = rtes.estimate("double_well", quantity="x", tolerance=0.01, taming="clipped").estimate
    assert abs(estimate.value[0] - known.value[0]) < 4 * 0.01
    assert says(rtes.check("double_well", **method), "theorem doesn't cover")
    reference = rtes.convergence(
        "double_well", reference_scheme="mine", reference_taming=path, reference_size=5, **SMALL
    )
    assert reference.config["reference"] == {
        "exact": False,
        "scheme": "mine",
        "taming": "smooth",
        "size": 5,
        "level": 7,
    }


def test_with_its_parameter_at_zero_it_is_eulers_scheme():
    write("mine.yaml", HEUN)
    own, left = (
        rtes.convergence("double_well", taming="paper", **m, **SMALL)
        for m in ({"scheme": "mine.yaml", "theta": 0}, {"scheme": "left"})
    )
    assert list(own.errors.error) == pytest.approx(list(left.errors.error), rel=1e-10)


@pytest.mark.parametrize("kind", ["scheme", "taming"])
def test_it_is_never_covered_by_the_theorem(kind):
    name = {"scheme": "randomized", "taming": "paper"}[kind]
    assert rtes.convergence("ginzburg_landau", **SMALL).rates.covered.all()
    write(f"conf/{kind}/{name}.yaml", builtin_file(kind, name).read_text(encoding="utf-8") + "# changed")
    result = rtes.convergence("ginzburg_landau", **SMALL)
    assert not result.rates.covered.any()
    assert set(result.rates[kind]) == {f"own_{name}"}
    assert says(result, "not the built-in")
    assert says(result, "`theorem` is set aside")


def test_new_built_in_methods_are_not_covered_either():
    for method in ({"scheme": "heun", "taming": "paper"}, {"taming": "truncated"}):
        assert not rtes.convergence("ginzburg_landau", **method, **SMALL).rates.covered.any()


@pytest.mark.parametrize("sweep", [[], ["-m", "seed=0,1"]])
def test_the_folder_keeps_it(rtes_run, monkeypatch, sweep):
    files = [write("mine.yaml", HEUN), write("smooth.yaml", SMOOTH)]
    whole = rtes.convergence("double_well", scheme=files[0], taming=files[1], theta=0.3, **SMALL).errors

    def interrupt(study, runner):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Convergence, "run", interrupt)
        words = [
            "scheme=mine.yaml",
            "taming=smooth.yaml",
            "scheme.theta=0.3",
            "levels=4..6",
            "runs=32",
            "norms=[2]",
        ]
        assert rtes_run(*words, *sweep, "out=run").status == 130
    for file in files:
        file.unlink()
    assert rtes_run("resume=run").status == 0
    folder = Path("run", "0" if sweep else "")
    assert rtes.load_run(folder).errors.equals(whole)
    assert record(folder)["methods"]["scheme"]["values"] == {"theta": 0.3}

    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "<mi>θ</mi>" in page
    assert "<script>" not in page
    assert "&lt;script&gt;" in page
    monkeypatch.chdir(folder)
    command = re.search(r"rtes-run model=\./model\.yaml[^<]*", page)[0].replace("&#x27;", "'")
    assert rtes_run(*shlex.split(command)[1:], "out=again").status == 0
    assert rtes.load_run("again").errors.equals(whole)


def test_a_sweep_compares_it_with_the_papers_method():
    write("mine.yaml", HEUN)
    result = rtes.sweep(
        "convergence", "double_well", over={"scheme": ["randomized", "mine.yaml"]}, theta=0.4, **SMALL
    )
    assert list(result.rates.scheme) == ["randomized", "mine"]
    assert len({repr(run.config["reference"]) for run in result.runs}) == 1
    assert result.runs[0].config["reference"]["scheme"] != "mine"
    assert says(result, "no effect on this run: scheme.theta")
