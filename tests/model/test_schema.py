import copy
import json
import re

import numpy as np
import pytest

from rtes.errors import InputError
from rtes.expressions.graph import MARK, REGIME, Expr, evaluate, find, parameter, state
from rtes.model.equation import Defaults
from rtes.model.levels import parse_levels
from rtes.model.load import load_model, model_warnings
from tests.model.helpers import NORMAL, POISSON, ROOT, document, drift, jumps, refusal, write

CGMY = {"kind": "tempered_stable", "C": 1, "G": 5, "M": 5, "Y": 0.5}
NIG = {"kind": "normal_inverse_gaussian", "alpha": 2, "beta": 1, "delta": 1, "cutoff": 0.01}
GAMMA = {"kind": "variance_gamma", "sigma": 1, "nu": 1, "theta": 0, "cutoff": 0.01}
KOU = {"kind": "double_exponential", "p_up": "a", "mean_up": 1, "mean_down": 1}
RANDOM = {"a": {"kind": "uniform", "low": 0.25, "high": 0.75}}
CHAIN = {"generator": [[-1, 1], [0, 0]]}


def test_names_resolve_in_any_order():
    parameters = {"c": "2*b", "b": "half + a", "a": 0.5}
    definitions = {"outer": "inner + c", "inner": "x^2", "half": "a"}
    model = load_model(
        document(horizon="3*c", parameters=parameters, definitions=definitions, drift={"x": "outer"})
    )
    assert (model.parameters, model.horizon, drift(model, x=3.0)) == ({"a": 0.5, "b": 1, "c": 2}, 6, 11)
    assert find("parameter", model.drift["x"]) == [parameter("c")]


@pytest.mark.parametrize(
    "name", ["beta", "gamma", "lambda", "I", "E", "S", "N", "on", "pi", "floor", "z", "W", "θ₁", "Δt"]
)
def test_any_ordinary_name_can_be_a_parameter(name):
    sections = {"parameters": {name: 2}, "drift": {"x": f"{name}*floor(x)"}, "diffusion": {"x": {"W": 1}}}
    assert drift(load_model(document(**sections)), x=3.5) == 6


def test_random_parameters_are_ordered_by_need():
    parameters = {"twice": "2*drawn", "drawn": NORMAL | {"mean": "a"}, "a": 5}
    model = load_model(document(parameters=parameters, state={"x": "twice"}))
    assert list(model.random_parameters) == ["drawn", "twice"]
    start = model.sample_start(400)
    assert np.array_equal(start[state("x")], 2 * start[parameter("drawn")])
    assert abs(start[state("x")].mean() - 10) < 4 * 2 / 20


def test_switching_values_and_the_regime_enter_the_coefficients():
    chain = CHAIN | {"initial": 2, "values": {"I": [10, "a*x"]}}
    model = load_model(document(switching=chain, drift={"x": "I + regime"}))
    values = model.constants() | {state("x"): 4.0, REGIME: np.array([1, 2])}
    assert evaluate(model.drift["x"], values).tolist() == [11, 4]
    assert model.switching.initial == 2


def test_a_closed_form():
    exact = {"x": "initial(x)*exp(W(t) + jump_sum(N, log(1 + z^2)))/integral(growth)"}
    sections = {"diffusion": {"x": {"W": "x"}}, "jumps": jumps(), "definitions": {"growth": "exp(a*t + W)"}}
    solution = load_model(document(exact=exact, **sections)).exact["x"]
    assert find("initial", solution) == [Expr("initial", value="x")]
    assert find("brownian", *find("integral", solution)) == [Expr("brownian", value="W")]
    assert find("mark", *find("jump_sum", solution)) == [MARK]


def test_a_state_named_z_or_w_works_until_it_is_ambiguous():
    lorenz = document(state={"x": 1, "z": 1, "W": 1}, drift={"x": "z*W"}, diffusion={"x": {"W": 1}})
    assert drift(load_model(lorenz | {"jumps": jumps(size="0.1*x")}), z=2.0, W=3.0) == 6
    assert load_model(lorenz | {"exact": {"x": 1, "z": "initial(z)", "W": "initial(W)"}}).exact
    assert "Rename the state" in refusal(lorenz | {"jumps": jumps()})
    assert "Rename the state" in refusal(lorenz | {"jumps": jumps(size="d"), "definitions": {"d": "2*z"}})


@pytest.mark.parametrize(
    "sections",
    [
        {"jumps": jumps(CGMY, compensated="no")},
        {"jumps": jumps(GAMMA, compensated=False)},
        {"jumps": jumps(NIG)},
        {"jumps": jumps(POISSON | {"marks": KOU})},
        {"jumps": jumps(POISSON | {"rate": "a", "marks": NORMAL | {"std": "a"}}), "parameters": RANDOM},
        {"state": {"x": KOU}, "parameters": RANDOM},
        {"switching": {"generator": [["-a", "a"], [0, 0]]}, "parameters": RANDOM},
        {"switching": {"generator": [[-0.3, 0.1, 0.2], [0, 0, 0], [0, 0, 0]]}},
        {"history": {"x": "a*sqrt(-t)"}, "drift": {"x": "x(t - 1)"}, "parameters": RANDOM},
        {"drift": None, "jumps": None},
    ],
)
def test_what_is_allowed(sections):
    model = load_model(document(**sections))
    assert bool(model.jumps) == bool(sections.get("jumps"))
    assert model_warnings(model) == []


@pytest.mark.parametrize(
    ("sections", "told"),
    [
        ({"horizon": 0}, "positive"),
        ({"horizon": "t"}, "fixed parameters"),
        ({"horizon": "a", "parameters": RANDOM}, "random parameter"),
        ({"horizon": -float("inf")}, "finite"),
        ({"horizon": True}, "a number"),
        ({"state": {}}, "no state"),
        ({"state": {"x": "x"}}, "is the state"),
        ({"state": {"t": 1}}, "is the time"),
        ({"state": {"run": 1}}, "column of the results"),
        ({"state": {"exp": 1}}, "is a function"),
        ({"state": {"x y": 1}}, "can't be a name"),
        ({"state": {"x": {"mean": 0}}}, "`kind` is missing"),
        ({"state": {"x": NORMAL | {"kind": "norml"}}}, "Did you mean `normal`"),
        ({"state": {"x": NORMAL | {"std": "-a"}}}, "state.x.std: this must be zero or more, but it is -0.5"),
        ({"state": {"x": {"kind": "normal", "mean": 0}}}, "`std` is missing"),
        ({"state": {"x": {"kind": "lognormal", "mu": 1000, "sigma": 1}}}, "infinite"),
        ({"state": {"x": {"kind": "discrete", "values": [1, 2], "weights": [1]}}}, "each of the 2 values"),
        ({"parameters": {"σ²": 1}}, "can't be a name"),
        ({"parameters": {"quantity": NORMAL}}, "column of the results"),
        ({"parameters": {"a": NORMAL, "b": "sqrt(a)"}}, "some random draws"),
        ({"parameters": {"x": 1}}, "already declared as `state.x`"),
        ({"parameters": {"a": "t"}}, "is the time"),
        ({"definitions": {"p": "q", "q": "1 + p"}}, "p → q → p"),
        ({"definitions": {"floor": "floor + 1"}}, "floor → floor"),
        ({"definitions": {"d": "2*z"}, "drift": {"x": "d"}}, "`d` depends on the mark"),
        ({"drift": {"X": 1}}, "Did you mean `x`"),
        ({"diffusion": {"x": 0.1}}, "{W: 0.1}"),
        ({"diffusion": {"x": {"t": 1}}}, "can't name a Brownian motion"),
        ({"diffusion": {"x": {"W": "W"}}}, "is a Brownian motion"),
        ({"history": {"x": "x"}}, "only t and parameters"),
        ({"history": {"x": "sqrt(t)"}, "drift": {"x": "x(t - 1)"}}, "no finite value at t = -1"),
        ({"jumps": jumps(POISSON | {"rate": -1})}, "zero or more"),
        ({"jumps": jumps(POISSON | {"rate": "z"})}, "mark"),
        ({"jumps": jumps(POISSON | {"rate": "a"}), "parameters": {"a": NORMAL}}, "every draw"),
        ({"jumps": jumps(POISSON | {"marks": KOU}), "parameters": RANDOM}, "in the jump's size instead"),
        ({"jumps": jumps(CGMY | {"C": "a"}), "parameters": RANDOM}, "scale the jump's size"),
        ({"jumps": jumps(CGMY | {"Y": 2})}, "below 2"),
        ({"jumps": jumps(GAMMA | {"sigma": 1e-200})}, "too extreme"),
        ({"jumps": jumps(CGMY | {"Y": 1}, compensated=False)}, "infinite variation"),
        ({"jumps": jumps(NIG, compensated=False)}, "infinite variation"),
        ({"jumps": jumps(compensated="maybe")}, "true or false"),
        ({"jumps": {"N": {"measure": POISSON}}}, "`size` is missing"),
        ({"switching": {"generator": [[-1, 1]]}}, "square"),
        ({"switching": {"generator": [[1, -1], [0, 0]]}}, "from regime 1 to 2 is negative"),
        ({"switching": {"generator": [[-1, 3], [1, -3]]}}, "transpose"),
        ({"switching": {"generator": [[0.9, 0.1], [0.5, 0.5]]}}, "not probabilities"),
        ({"switching": CHAIN | {"initial": 0}}, "count from 1"),
        ({"switching": CHAIN | {"values": {"I": [1]}}}, "each of the 2 regimes"),
        ({"exact": {"x": "x"}}, "initial(x)"),
        ({"exact": {"x": 1}, "state": {"x": 1, "y": 1}}, "Add y"),
        ({"exact": {"x": "regime"}, "switching": CHAIN}, "the regime"),
        ({"exact": {"x": "integral(integral(t))"}}, "An integral can hold"),
        ({"exact": {"x": "jump_sum(N, t*z)"}, "jumps": jumps()}, "only z and parameters"),
        ({"exact": {"x": "jump_sum(N, z)"}, "jumps": jumps(CGMY)}, "compound Poisson"),
        ({"exact": {"x": "jump_sum(M, z)"}, "jumps": jumps()}, "The model has N"),
        ({"exact": {"x": "a"}, "diffusion": {"x": {"a": 1}}}, "could be the Brownian motion"),
        ({"zeta": -1}, "zero or more"),
        ({"holder": {"jumps": 0}}, "above 0"),
        ({"defaults": {"levels": "4..8", "reference_level": 8}}, "finer"),
        ({"defaults": {"steps": 0.5}}, "whole number"),
    ],
)
def test_what_is_refused(sections, told):
    assert told in refusal(document(**sections))


def test_defaults():
    assert load_model(document(defaults={"levels": "3..4", "steps": "1e3"})).defaults == Defaults(
        (3, 4), 6, 1000
    )


def test_python_data_becomes_a_json_document_of_its_own():
    source = document(state={"x": np.float32(0.5)}, switching={"generator": np.array([[-1, 1], [2, -2]])})
    content = load_model(source).document
    assert json.loads(json.dumps(content, allow_nan=False)) == content
    assert content["switching"]["generator"] == [[-1, 1], [2, -2]]
    assert "name" not in source
    assert "function" in refusal(document(drift={"x": lambda x: x}))


def places(value, key=()):
    yield key
    if isinstance(value, dict | list):
        for part in value if isinstance(value, dict) else range(len(value)):
            yield from places(value[part], (*key, part))


@pytest.mark.parametrize("wrong", [None, -1, "q", [], [None], {}, {"kind": 1}])
def test_a_wrong_shape_anywhere_loads_or_is_refused(wrong):
    whole = document(
        name="whole",
        parameters={"a": {"kind": "discrete", "values": [1], "weights": [1]}},
        definitions={"d": "a*x(t - 1)"},
        drift={"x": "d + I"},
        diffusion={"x": {"W": 1}},
        jumps=jumps(compensated=True),
        history={"x": "t"},
        switching=CHAIN | {"initial": 1, "values": {"I": [0, 1]}},
        exact={"x": "W + jump_sum(N, z)"},
        holder={"jumps": 1},
        defaults={"levels": [1], "reference_level": 3, "steps": 4},
    )
    for *way, last in list(places(whole))[1:]:
        holder = changed = copy.deepcopy(whole)
        for part in way:
            holder = holder[part]
        holder[last] = wrong
        try:
            model = load_model(changed)
        except InputError:
            continue
        assert model.horizon > 0
        assert model.states == ["x"] or last == "state"
        assert all(np.isfinite(node.value) for node in find("number", *model.coefficients()))


@pytest.mark.parametrize(
    "value", ["8..10", " [10, 8,9] ", "8,9..10", range(8, 11), [8.0, "09", np.int64(10)]]
)
def test_levels(value):
    assert parse_levels(value, "levels") == (8, 9, 10)
    assert parse_levels(8, "levels") == (8,)


@pytest.mark.parametrize(
    "value", ["8:17", "8-17", "9..8", [8, 8], [], "", -1, 8.5, True, None, "0..99999999", range(10**12)]
)
def test_bad_levels(value):
    with pytest.raises(InputError, match=r"^levels: "):
        parse_levels(value, "levels")


def test_the_models_in_the_reference_load(tmp_path):
    page = "".join((ROOT / "docs" / name).read_text("utf-8") for name in ("model-file.md", "signals.md"))
    write(tmp_path, re.search(r"```csv\n(.*?)```", page, re.DOTALL)[1], "current.csv")
    examples = re.findall(r"```yaml\n(.*?)```", page, re.DOTALL)
    assert len(examples) >= 5
    for example in examples:
        assert model_warnings(load_model(write(tmp_path, example))) == []
