import json
import re

import pytest

from rtes.files.conf import builtin_names
from rtes.studies.check.study import moment_order
from tests.check.helpers import NORMAL, checks, findings, poisson, scalar_model, violations

ORDER_2 = {"one-sided Lipschitz", "coercivity"}
ORDER_Q = {"one-sided Lipschitz of order q", "coercivity of order q"}
ONE_SIDED = {"one-sided Lipschitz", "one-sided Lipschitz of order q"}
TEMPERED = {"kind": "tempered_stable", "C": 1, "G": 7, "M": 7, "Y": 1.2}
TWO_REGIMES = {"generator": [[-1, 1], [1, -1]], "initial": 1}


def counter_example(detail):
    constant, x = re.search(r"would have to be (\S+) at x = ([-\d.e+]*\d)", detail).groups()
    return float(constant), float(x)


OUTSIDE_THE_THEOREM = {"heston", "hodgkin_huxley", "integrate_and_fire", "sir"}
OUTSIDE_THE_THEOREM |= {"allen_cahn", "fitzhugh_nagumo_network", "kuramoto", "mean_field_well"}


@pytest.mark.parametrize("name", sorted(set(builtin_names("model")) - OUTSIDE_THE_THEOREM))
def test_builtin_models_pass(name):
    found = findings(name)
    table = found.tables["checks"]
    assert set(table.assumption[table.verdict != "no violation found"]) <= {"dependence on the past"}
    assert not found.warnings
    assert not table.detail.str.contains("prove").any()


@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        ({"drift": "x^3"}, ORDER_2 | ORDER_Q),
        ({"drift": "-x^2"}, ORDER_2 | ORDER_Q),
        ({"drift": "-x^3", "diffusion": "3*x^2"}, ORDER_2 | ORDER_Q),
        ({"drift": "-x^3", "diffusion": "0.5*x^2"}, ORDER_Q),
        ({"drift": "-t*x^3", "diffusion": "0.01*t*x^2"}, ORDER_Q),  # they are read at different times
        ({"drift": "x*log(1 + x^2)", "zeta": 1}, ORDER_2 | ORDER_Q),
        ({"drift": "x*sin(x)"}, ONE_SIDED),
        ({"drift": "-x^3", "zeta": 1}, {"polynomial growth of the drift"}),
        ({"drift": "-x^5", "diffusion": "0.01*x^3", "zeta": 4}, set()),
        ({"drift": "-exp(x)", "zeta": 8}, {"polynomial growth of the drift"}),
        ({"drift": "-sign(x)"}, {"polynomial growth of the drift"}),
        ({"diffusion": "sqrt(abs(x - 0.3))"}, ONE_SIDED | {"polynomial growth of the diffusion"}),
        ({"diffusion": "sqrt(x)"}, ONE_SIDED | {"polynomial growth of the diffusion", "finite coefficients"}),
        ({"drift": "-x^3", "jump": "x^2*z"}, ORDER_Q | {"polynomial growth of the jumps"}),
        ({"drift": "1/abs(t - 0.3)^0.5"}, {"finite coefficients"}),
        ({"drift": "-c*x^3", "parameters": {"c": NORMAL}}, ORDER_2 | ORDER_Q),
        ({"drift": "x(t - theta)^3", "parameters": {"theta": 0}}, ORDER_2 | ORDER_Q),
    ],
)
def test_finds_what_is_violated_and_nothing_else(terms, expected):
    assert set(violations(scalar_model(**terms))) == expected


@pytest.mark.parametrize(
    "terms",
    [
        {},
        {"drift": "x^2 - x^3/1e9 + tanh(x)"},  # the cube wins only far out
        {"drift": "(x + 1)^3 - x^3 - 3*x^2 + tanh(x)", "zeta": 0},  # rounding grows like x^3
        {"drift": "log(1 + exp(x))", "zeta": 0},  # overflows, but is Lipschitz
        {"drift": "-x^3 + x^2/(1 + exp(-x))", "zeta": 2},
        {"drift": "where(x > 0.3, x - 0.3, 0)", "zeta": 0},  # a kink
        {"diffusion": "sqrt(1 + x^2)", "zeta": 0},
        {"drift": "-x^3", "diffusion": "0.19*x^2"},
        {"jump": "log(abs(z))"},
        {"jump": "z", "measure": poisson({"kind": "lognormal", "mu": 0, "sigma": 2})},
        {"jump": "x*(exp(z) - 1)", "measure": TEMPERED},
        {"jump": "x*z", "measure": {"kind": "normal_inverse_gaussian", "alpha": 2, "beta": 1, "delta": 1}},
        {"diffusion": "sin(t + 1e6) + tanh(1e5*(t - 0.4)) + max(t - 0.7, 0)", "holder": {"diffusion": 1}},
        {"diffusion": "abs(t - 0.3)^0.1"},
        {"diffusion": "abs(3*t - floor(3*t + 0.5))"},  # continuous, though written with a step function
    ],
)
def test_raises_no_false_alarm(terms):
    assert set(checks(scalar_model(**terms)).verdict) == {"no violation found"}


@pytest.mark.parametrize(("extra", "method"), [("", "symbolic"), (" + 1e-9*tanh(x)", "numerical")])
def test_counter_examples_hold_by_hand(extra, method):
    table = checks(scalar_model("-x^3" + extra, "3*x^2"))
    assert table.method["coercivity"] == table.method["one-sided Lipschitz"] == method
    constant, x = counter_example(table.detail["coercivity"])
    assert constant == pytest.approx((-2 * x**4 + 9 * x**4) / x**2, rel=0.01)
    constant, x = counter_example(table.detail["one-sided Lipschitz"])
    assert constant == pytest.approx(-6 * x**2 + 36 * x**2, rel=0.01)


@pytest.mark.parametrize("extra", ["", " + tanh(x)"])
@pytest.mark.parametrize(("size", "holds"), [(0.40, True), (0.41, False)])
def test_both_methods_find_the_threshold(extra, size, holds):
    """Against −x³, coercivity of order 13 holds for σ = s·x² just while 12·s² ≤ 2."""
    found = violations(scalar_model("-x^3" + extra, f"{size}*x^2"), norms=[2])
    assert ("coercivity of order q" not in found) == holds


def test_leading_terms_that_cancel():
    assert "+2·x^3" in violations(scalar_model("x^2 - x^3/2", "x^2"))["coercivity"]
    assert "coercivity" not in violations(scalar_model("-x^3", "sqrt(2)*x^2"))


def test_a_huge_constant_is_no_violation():
    """At q = 221 the jumps' term carries 2^218, which the cubic drift overtakes only beyond the probes."""
    assert not violations("double_well", norms=[10])


def test_moment_order_is_the_least_that_the_theorem_takes():
    def enough(q, p, zeta, delta=1 - 1e-9):
        return q >= max(4, p * (p + delta) * zeta / delta, (p + delta) * (zeta + 1), p * (5 * zeta + 3) / 2)

    for p, zeta in [(2, 0), (2, 2), (3, 1), (4, 0), (4, 2), (2.5, 0.5)]:
        q = moment_order(p, zeta)
        assert enough(q, p, zeta) and not enough(q - 1, p, zeta)


def test_says_which_norms_are_still_covered():
    detail = violations(scalar_model("-x^3", "0.3*x^2"))["coercivity of order q"]
    assert "q = 25" in detail and "enough for p ≤ 2" in detail


def test_suggests_zeta():
    assert "ζ ≥ 2" in violations(scalar_model("-x^3", zeta=1))["polynomial growth of the drift"]
    unknown = checks(scalar_model("-x^5/(1 + x^2)")).loc["polynomial growth of the drift"]
    assert unknown.verdict == "not checked" and "ζ ≥ 2" in unknown.detail


def test_an_uncompensated_source_counts_as_drift():
    terms = {"jump": "0.1*x^3*z^2", "drift": "-x^5"}
    assert "coercivity" not in violations(scalar_model(**terms))
    terms = {"jump": "x*abs(x)^0.1", "measure": poisson({"kind": "constant", "value": 1})}
    first, second = (violations(scalar_model(**terms, compensated=flag)) for flag in (True, False))
    constant, x = counter_example(first["coercivity"])
    assert constant == pytest.approx(x**0.2, rel=0.01)
    constant, x = counter_example(second["coercivity"])
    assert constant == pytest.approx(x**0.2 + 2 * x**0.1, rel=0.01)


@pytest.mark.parametrize(
    ("jump", "measure", "order", "place"),
    [
        ("exp(z)", poisson({"kind": "exponential", "mean": 0.22}), 5, "tail"),  # finite for p < 1/0.22
        ("exp(z^2)", poisson(), 2, "tail"),
        ("1/(z - 0.7)", poisson(), 2, "nears 0.7"),
        ("z^(-0.3)", poisson({"kind": "uniform", "low": 0, "high": 1}), 4, "nears 0"),
        ("sqrt(abs(z))", TEMPERED, 2, "nears 0"),
        ("exp(1.3*z) - 1", TEMPERED, 6, "tail"),
    ],
)
def test_infinite_moments_of_the_jumps(jump, measure, order, place):
    table = checks(scalar_model(jump=jump, measure=measure))
    row = table.loc["moments of the jumps"]
    assert row.verdict == "violated" and f"|γ|^{order} " in row.detail and place in row.detail
    assert table.verdict["coercivity of order q"] == "not checked"


@pytest.mark.parametrize(
    ("diffusion", "holder", "measured"),
    [
        ("t^0.4", {"diffusion": 0.5}, "0.40"),
        ("x*sqrt(abs(t - 0.3))", {"diffusion": 1}, "0.50"),
        ("100*t + 0.01*(t > 0.5)", {"diffusion": 0.5}, "0.00"),
        ("1 + (t > 0.5)", {}, "0.00"),
        ("1/log(t/2)", {}, "0.07"),
    ],
)
def test_holder_exponent_too_high(diffusion, holder, measured):
    found = violations(scalar_model(diffusion=diffusion, holder=holder))
    assert f"an exponent of {measured}" in found["time regularity of the diffusion"]


def test_initial_moments_are_not_vouched_for_blindly():
    verdicts = [
        checks({"horizon": 1, "state": {"x": start}, "parameters": {"a": NORMAL}}).verdict
        for start in ("a^2 + 1", "1/a")
    ]
    assert [v["moments of the initial state"] for v in verdicts] == ["no violation found", "not checked"]


def test_names_the_regime_at_fault():
    model = scalar_model("c*x^3 + x(t - 0.5)", switching={**TWO_REGIMES, "values": {"c": [-1, 1]}})
    assert "regime = 2" in violations(model)["coercivity"]


def test_signals_and_a_random_jump_rate(tmp_path):
    (tmp_path / "u.csv").write_text("t,u\n0,1\n0.4,2\n1,2\n")

    def model(interpolation):
        signal = {"file": str(tmp_path / "u.csv"), "time": "t", "value": "u", "interpolation": interpolation}
        return scalar_model(
            "-u*x^3",
            "u*x",
            "x*z",
            measure={**poisson(), "rate": "r"},
            signals={"u": signal},
            parameters={"r": {"kind": "uniform", "low": 1, "high": 2}},
        )

    assert not violations(model("linear"))
    assert list(violations(model("previous"))) == ["time regularity of the diffusion"]


def test_twenty_states():
    """x7·x11 in the drift of x3 is dominated by the cubes, but its slope along the axis of x11 is not."""
    names = [f"x{i}" for i in range(20)]
    document = {
        "horizon": 1,
        "state": dict.fromkeys(names, 1),
        "drift": {x: f"{x} - {x}^3 + tanh({names[i - 1]})" for i, x in enumerate(names)},
        "diffusion": {x: {f"W{x}": f"0.1*{x}"} for x in names},
    }
    assert not violations(document)
    document["drift"]["x3"] += " + x7*x11"
    assert set(violations(document)) == ONE_SIDED


def test_cancelling_products_are_no_violation():
    lorenz = {"x": "10*(y - x)", "y": "x*(28 - w) - y", "w": "x*y - 8/3*w + tanh(w)"}
    assert set(violations({"horizon": 1, "state": dict.fromkeys("xyw", 1), "drift": lorenz})) == ONE_SIDED


def test_a_polynomial_too_large_to_expand_is_probed_numerically():
    names = [f"x{i}" for i in range(6)]
    drift = {x: f"-({' + '.join(names)})^31" for x in names}
    table = checks({"horizon": 1, "state": dict.fromkeys(names, 0), "drift": drift}, norms=[2])
    assert tuple(table.loc["coercivity", ["verdict", "method"]]) == ("no violation found", "numerical")


def test_details():
    found = findings(scalar_model("-x^3", "1 + (t > 0.5)"), norms=[2, 4])
    assert json.loads(json.dumps(found.details, allow_nan=False)) == {
        "zeta": 2,
        "zeta_source": "inferred",
        "holder": {"diffusion": 0, "jumps": 1},
        "orders": {"2": None, "4": None},
        "notes": [],
        "tail_index": None,
    }
    assert "time regularity of the diffusion" in found.warnings[0]
