"""How a multilevel estimate is shown."""

from collections.abc import Iterator

import pandas as pd

from rtes.report.answers import INTERVAL_NOTE, answer_cells, answer_rows, verdict_cell
from rtes.report.formatting import View, brief, measured, real, short, whole
from rtes.report.naming import by_quantity, described
from rtes.report.presentation import MOST_OVERLAID, Chart, Column, Presentation, tabulate
from rtes.report.studies.extras import EFFECTS
from rtes.report.studies.simulate import SURVIVAL
from rtes.results.result import NamedRun, RunData


def _views(result: RunData) -> Iterator[View]:
    yield _one(result) if _is_single(result) else _several(result)
    yield _levels(result)


def _is_single(result: RunData) -> bool:
    return len(result.estimate) == 1


def _several(result: RunData) -> View:
    rows = [
        [answer.quantity, *answer_cells(answer), verdict_cell(answer)]
        for answer in answer_rows(NamedRun("", {}, result))
    ]
    headers = ["", "mean", "95% interval", "standard error", "step error", "verdict"]
    found = result.estimate
    note = (
        f"{INTERVAL_NOTE} The tolerance is {brief(found.tolerance.max())}. The quantities share "
        f"{whole(found.steps_taken.max())} path-steps, down to a step of {short(result.levels['dt'].min())}."
    )
    return View("estimate", "Means of the quantities", headers, rows, note, (0,))


def _one(result: RunData) -> View:
    found = result.estimate.iloc[0]
    rows = [
        ["value", measured(found.value, found.std_error)],
        ["95% interval", answer_cells(answer_rows(NamedRun("", {}, result))[0])[1]],
        ["standard error", short(found.std_error)],
        ["estimated bias", short(found.bias)],
        ["root-mean-square error", short(found.rmse)],
        ["tolerance", brief(found.tolerance)],
        ["tolerance reached", "yes" if found.converged else "NO"],
        *([["verdict", found.verdict]] if "verdict" in found else []),
        ["finest step", short(result.levels.dt.min())],
        ["path-steps taken", whole(found.steps_taken)],
        ["path-steps of plain Monte Carlo", whole(found.plain_steps)],
        ["saving, as a factor", short(found.saving)],
    ]
    title = f"Mean of {described([result])}"
    return View(
        "estimate", title, ["", "estimate"], rows, "", (0,), shared_title="Mean of each run's quantity"
    )


def _levels(result: RunData) -> View:
    is_single = _is_single(result)
    columns: list[Column] = [
        *[("quantity", "quantity", str)] * (not is_single and not result.levels.empty),
        ("level", "level", whole),
        ("paths", "runs", whole),
        ("mean", "mean", real),
        ("variance", "variance", short),
        ("mean of difference", "difference_mean", short),
        ("variance of difference", "difference_variance", short),
        ("kurtosis", "kurtosis", short),
        ("diverged", "diverged", whole),
    ]
    note = "Differences are from the level before."
    if result.details.get("plain"):
        note = "One level gave the answer, and its bias was measured on other paths."
    elif is_single:
        alpha, beta = (short(result.details.get(name)) for name in ("alpha", "beta"))
        note += f" Fitted orders of decay: {alpha} (mean), {beta} (variance)."
    levels = pd.concat(by_quantity(result.levels).values())
    return tabulate("levels", "Levels", levels, columns, note, minor=not is_single)


PRESENTATION = Presentation(
    _views,
    tables=["estimate", "levels"],
    figures=[
        Chart("levels", "Diagnostics of the multilevel estimate", "multilevel:levels_figure"),
        SURVIVAL,
        EFFECTS,
    ],
    sweep_figures=[
        Chart(
            "estimates",
            "The estimates, and the work that each took",
            "multilevel:estimates_figure",
            _is_single,
            most_runs=MOST_OVERLAID,
        )
    ],
)
