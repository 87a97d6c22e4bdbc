import re
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rtes
from rtes import load_model
from rtes.expressions.graph import TIME, Expr, evaluate, number, state
from rtes.expressions.notation import MathML, Text
from rtes.expressions.writer import Writer
from rtes.files.conf import builtin_names
from rtes.model.load import parse_quantity
from rtes.report.typeset.equation import as_html, as_text

PLANE = load_model({"horizon": 1, "state": {"x": 1, "y": 1, "a": 1}})


def lines(**model):
    return {section.title: section.lines for section in as_text(load_model({"horizon": 1, **model}))}


def mathml(text):
    return Writer(MathML(), {}).write(parse_quantity(text, PLANE))


@pytest.mark.parametrize(
    ("typed", "written"),
    [
        ("((x) + (y*a))", "x + y*a"),
        ("(x + y)*a", "(x + y)*a"),
        ("x - (y - a)", "x - (y - a)"),
        ("x/(y*a)", "x/(y*a)"),
        ("(x/y)*a", "x/y*a"),
        ("-(x**2)", "-x^2"),
        ("(-x)^2", "(-x)^2"),
        ("x^y^a", "x^(y^a)"),
        ("x - -2*y", "x - (-2*y)"),
        ("0 < x <= 1", "(0 < x)*(x <= 1)"),
        ("2*pi*t*1e-7", "2*pi*t*1e-7"),
    ],
)
def test_brackets_are_those_that_the_meaning_needs(typed, written):
    assert Writer(Text(), {}).write(parse_quantity(typed, PLANE)) == written


def _grow(parts):
    unary = st.builds(Expr, st.sampled_from(["neg", "sin", "abs"]), parts)
    binary = st.builds(Expr, st.sampled_from(["add", "sub", "mul", "div", "lt", "max"]), parts, parts)
    mixed = st.builds(
        Expr, st.sampled_from(["sub", "mul", "div"]), st.sampled_from([-2.5, 3e20]).map(number), parts
    )
    power = st.builds(Expr, st.just("pow"), parts, st.sampled_from([2, -3]).map(number) | parts)
    return unary | binary | mixed | power


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.recursive(st.sampled_from([state("x"), state("y"), TIME]), _grow, max_leaves=10))
def test_the_text_reads_back_as_the_same_function(expr):
    point = {state("x"): np.array([0.7, -1.3]), state("y"): np.array([1.9, 2.0]), TIME: 0.4}
    again = parse_quantity(Writer(Text(), {}).write(expr), PLANE)
    np.testing.assert_array_equal(evaluate(again, point), evaluate(expr, point))


def test_every_part_of_a_model_is_written_out():
    found = lines(
        state={"x": {"kind": "normal", "mean": 0, "std": 2}, "y": 0},
        parameters={"k": {"kind": "uniform", "low": 1, "high": 2}, "lag": 0.5},
        definitions={"two": 2, "leak": "x - x^3", "pull": "k*leak"},
        switching={"generator": [[-1, 1], [3, -3]], "initial": 2, "values": {"I": [0, "sin(t)"]}},
        drift={"x": "pull + I - 2*x(t - lag)"},
        diffusion={"x": {"W": 1, "B": "-x"}},
        jumps={
            "M": {
                "measure": {"kind": "variance_gamma", "sigma": 1, "nu": 2, "theta": 0},
                "size": {"x": "z + z^2"},
                "compensated": False,
            }
        },
    )
    assert found == {
        "equation": ["dx = (pull + I - 2*x(t - lag)) dt + dW + (-x) dB + ∫ (z + z^2) N_M(dt, dz)", "dy = 0"],
        "where": ["two = 2", "leak = x - x^3", "pull = k*leak"],
        "start": ["x(0) ~ normal(mean: 0, std: 2)", "y(0) = 0"],
        "history": ["x(t) = x(0) for t < 0"],
        "time": ["0 ≤ t ≤ 1"],
        "jumps": ["N_M: uncompensated variance_gamma(sigma: 1, nu: 2, theta: 0)"],
        "switching": ["Q = [[-1, 1], [3, -3]], from regime 2"],
        "by regime": ["I = [0, sin(t)]"],
        "parameters": ["lag = 0.5"],
        "per path": ["k ~ uniform(low: 1, high: 2)"],
    }


def test_a_long_sum_needs_no_recursion():
    drift = " + ".join(f"{i}*x" for i in range(2, 1500))
    assert lines(state={"x": 1}, drift={"x": drift})["equation"] == [f"dx = ({drift}) dt"]


@pytest.mark.parametrize("name", builtin_names("model"))
def test_the_mathml_is_well_formed(name):
    page = ElementTree.fromstring(as_html(load_model(name)))
    pairs = [len(element) for tag in ("mfrac", "msup", "msub", "mover") for element in page.iter(tag)]
    assert set(pairs) <= {2}
    assert "".join(next(page.iter("math")).itertext()).startswith(
        f"d{load_model(name).states[0]}=".replace("theta", "θ")
    )


@pytest.mark.parametrize(
    ("typed", "seen"),
    [
        ("(x + 1)/(y - 1)", "x+1y−1"),
        ("(x/y)^2", "(xy)2"),
        ("2*3*x", "2·3x"),
        ("2*(1/2)", "2·12"),
        ("x*(t - a)", "x·(t−a)"),  # not a delayed value
        ("x < -1e-9", "x<−1×10−9"),
    ],
)
def test_mathml_groups_by_layout_and_marks_unclear_products(typed, seen):
    assert "".join(ElementTree.fromstring(f"<math>{mathml(typed)}</math>").itertext()) == seen


def test_different_names_never_look_alike():
    assert MathML(["beta"]).name("beta") == "<mi>β</mi>"
    both = MathML(["beta", "β"])
    assert [re.sub("<.*?>", "", both.name(name)) for name in ("beta", "β")] == ["beta", "β"]


def test_bounds_events_a_start_and_both_calculi_are_shown():
    equation = {
        "start": 1,
        "horizon": 2,
        "calculus": "stratonovich",
        "state": {"x": 1},
        "diffusion": {"x": {"W": "x"}},
        "bounds": {"x": {"low": 0, "kind": "reflect"}},
        "events": {"up": {"when": "x > 2", "set": {"x": 1}, "hold": {"x": 0.1}}},
    }
    shown = {
        section.title: " ".join(section.lines[0].split()) for section in as_text(rtes.load_model(equation))
    }
    assert shown["equation"] == "dx = x ∘ dW"
    assert shown["Itô form"].endswith("dt + x dW")
    assert (shown["start"], shown["time"]) == ("x(1) = 1", "1 ≤ t ≤ 2")
    assert shown["bounds"] == "0 ≤ x, reflecting"
    assert shown["events"] == "up: when x > 2, x ← 1, x is held for 0.1"
