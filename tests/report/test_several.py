"""Results with several quantities, or with several orders to expect."""

import numpy as np
import pandas as pd
import pytest

import rtes
from rtes.report.contents import views
from tests.report.helpers import draw, printed, together, words
from tests.results.helpers import variant

pytestmark = pytest.mark.filterwarnings("error")

NAMED = {"details": {"quantities": {"call": "max(x - 1, 0)", "put": "max(1 - x, 0)"}}}


def slope(line):
    return np.polyfit(*np.log(line.get_data()), 1)[0]


def twice(table):
    doubled = {
        column: 2 * table[column] for column in ("value", "error", "difference_mean") if column in table
    }
    return pd.concat(
        [table.assign(quantity="call"), table.assign(quantity="put", **doubled)], ignore_index=True
    )


def test_the_rate_is_the_slope_of_points_that_are_drawn():
    model = {"horizon": 1, "state": {"x": 1}, "diffusion": {"x": {"W": "x/2"}}}
    result = rtes.convergence(model, levels="3..7", reference_level=8, runs=500, norms=[2])
    _, errors, _, distances, fit, *_ = draw(result, "convergence").axes[0].lines
    assert [slope(distances), slope(fit)] == pytest.approx([result.rates.rate[0]] * 2)
    assert slope(errors) > slope(fit) + 0.03
    assert fit.get_ydata()[-1] == pytest.approx(distances.get_ydata()[0], rel=0.1)


def test_each_expected_order_has_its_guide_and_only_a_proven_one_is_the_theorems():
    def expecting(order, covered, seed):
        return variant(
            "convergence",
            {"seed": seed},
            rates=lambda r: r.assign(theory=0.5, expected=order, covered=covered),
        )

    axes = draw(together(expecting(0.5, True, 0), expecting(1.0, True, 1)), "fit").axes[0]
    assert [slope(line) for line in axes.lines[-2:]] == pytest.approx([0.5, 1])
    assert "theorem: order 0.5" in words(axes) and "expected: order 1" in words(axes)
    assert "expected: order 0.5" in words(draw(expecting(0.5, False, 0), "convergence"))
    assert "order" not in words(draw(expecting(np.nan, False, 0), "convergence").axes[0])
    rates = {view.name: view for view in views(expecting(1.0, False, 0))}["rates"]
    assert rates.rows[0][rates.headers.index("expected")] == "1.000"


def test_an_estimate_leads_with_each_quantity():
    result = variant("estimate", record=NAMED, estimate=twice, levels=twice)
    rows = next(views(result)).rows
    assert [row[0] for row in rows] == ["call", "put"]
    assert [float(row[1]) for row in rows] == pytest.approx(list(result.estimate.value), abs=0.01)
    call, put = (line.get_ydata() for line in draw(result, "levels").axes[1].lines)
    assert put == pytest.approx(2 * call)


def test_each_quantity_has_its_weak_errors():
    result = variant("convergence", record=NAMED, weak=twice)
    call, put = (axes.lines[1].get_ydata() for axes in draw(result, "weak").axes[::2])
    assert put == pytest.approx(2 * call)
    assert [row[0] for row in next(views(result)).rows] == list(result.weak.quantity)


def test_a_check_lists_each_method_once():
    schemes = pd.DataFrame(
        [("milstein", "substep", True, p, 1 / p, "") for p in (1, 2)]
        + [("shark", "none", False, 1, np.nan, "It has jumps.")],
        columns=["scheme", "taming", "suits", "p", "order", "reason"],
    )
    text = " ".join(printed(variant("check", schemes=schemes)).split())
    assert "milstein substep yes 1.0 0.50" in text and "shark none no – – (1)" in text
    assert "(1) It has jumps." in text
