"""The section `fields`: every contest in turn, and their table."""

import os
import sys
from contextlib import closing
from dataclasses import replace
from time import perf_counter
from unittest.mock import patch

from harness import Bench, Unavailable, against, table

from fields import figure, timing
from fields.contests import Contest, contests
from fields.ours import Ours
from fields.remote import Remote
from fields.timing import Entry
from fields.ways import Side

TARGET = 5
OUR_REACH = 3e8  # path-steps, in one sample of the search

HEADER = [
    *("problem", "solver", "method", "steps", "paths", "error"),
    *("one thread, s", "all cores, s", "compiling, s", "ratio, one thread", "ratio", "target"),
]
METHOD = (
    "The time to a root-mean-square error ε of a known mean, or to a strong L² error ε of each path. Each "
    "side takes its quickest method by one rule, which knows the answer and isn't timed: the steps double "
    "until the bias is below ε/√2 (on the next grid too, if that is affordable) or the strong error below "
    "ε, and are then interpolated. The paths bring the standard error to ε/√2. Steps marked * are "
    "extrapolated from coarser grids. Sobol points have no standard error, so they are the fewest that stay "
    "within ε for two more doublings. `rtes.estimate` is told only ε; its time is a whole call's, with "
    "the search, "
    "and the median over seeds. Its `ratio` is the peer's time over that. "
    "`error` is that of a new run against the known answer; a strong error is against the closed form, or a "
    "grid 32 times as fine. Times leave out compiling, and are the best of up to {repeats}. Where only some "
    "paths `ran`, the time is scaled up from a share of the paths or, for Brian's few neurons, of the "
    "steps. On all cores a peer has a process on each, or Brian's OpenMP if that is quicker. `ratio` is the "
    "peer's time over rtes's least, and its goal is 20. Rows without a target are for perspective: a closed "
    "form beats any simulation, and Brian's bias shrinks for one who knows to lower its threshold by 0.5826 "
    "deviations of a step. {versions}."
)


def fields(bench: Bench) -> None:
    rows: list[list[object]] = []
    panels, versions = [], {}
    # An empty cache, so that rtes's compiling is seen.
    with patch.dict(os.environ, {} if bench.quick else {"RTES_CACHE": str(bench.scratch / "kernels")}):
        for contest in contests():
            if bench.problems and contest.problem.name not in bench.problems:
                continue
            contest, start = bench.size(contest, _tiny(contest)), perf_counter()
            ours = _ours(bench, contest)
            try:
                versions[contest.peer], theirs = _theirs(bench, contest)
            except Unavailable as cause:
                theirs = [Entry(contest.peer, f"not run: {cause}")]
            rows += _rows(contest, ours, theirs)
            panels.append((contest.problem, ours, theirs))
            print(f"({contest.problem.name} took {perf_counter() - start:.0f} s)", file=sys.stderr)
    method = METHOD.format(repeats=bench.repeats, versions=", ".join(versions.values()) or "No peer ran")
    table("Beside each field's own tool", method, HEADER, rows)
    if bench.figure:
        figure.draw(panels, bench.figure)


def _tiny(contest: Contest) -> Contest:
    problem = contest.problem
    loose = replace(problem, tolerance=16 * problem.tolerance, paths=problem.paths and 8192)
    return replace(contest, problem=loose, asides={})


def _ours(bench: Bench, contest: Contest) -> list[Entry]:
    problem = contest.problem
    entry, way = timing.searched(
        bench, problem, Side("rtes.simulate", Ours(problem), contest.ours, OUR_REACH)
    )
    if bench.quick or problem.is_strong or not way:
        return [entry]
    return [entry, timing.estimated(bench, problem)]


def _theirs(bench: Bench, contest: Contest) -> tuple[str, list[Entry]]:
    problem = contest.problem
    with closing(Remote(f"fields.{contest.module}", problem, bench.scratch)) as peer:
        side = Side(contest.peer, peer, contest.theirs, contest.reach)
        entries = [timing.searched(bench, problem, side, has_openmp=contest.module == "brian_peer")[0]]
        for name, ways in contest.asides.items():
            entries.append(timing.searched(bench, problem, Side(name, peer, ways, contest.reach, True))[0])
        if contest.has_closed_form:
            entries.append(timing.closed_form(bench, problem, contest.peer, peer.closed_form()))
        return peer.version, entries


def _rows(contest: Contest, ours: list[Entry], theirs: list[Entry]) -> list[list[object]]:
    problem = contest.problem
    asked = "strong error" if problem.is_strong else f"`{problem.quantity}` = {problem.answer:g}"
    one = min((entry.one_thread for entry in ours if entry.one_thread), default=None)
    many = min((entry.all_cores for entry in ours if entry.all_cores), default=None)
    rows: list[list[object]] = []
    for entry in ours + theirs:
        ratios: list[object] = [None] * 3
        if entry in theirs and one and many and entry.one_thread and entry.all_cores:
            ratio = entry.all_cores / many
            ratios = [entry.one_thread / one, ratio, None if entry.is_aside else against(ratio, least=TARGET)]
        elif entry in ours[1:] and (peer := theirs[0]).one_thread and peer.all_cores and entry.all_cores:
            ratio = peer.all_cores / entry.all_cores
            target = against(ratio, least=TARGET) if contest.has_closed_form else None
            ratios = [entry.one_thread and peer.one_thread / entry.one_thread, ratio, target]
        title = "" if rows else f"{problem.title}: {asked}, ε = {problem.tolerance:g}"
        error = None if entry.error is None else f"{entry.error:.2g}"
        compiling = None if entry.compiling is None else f"{entry.compiling:.1f}"
        sizes = [entry.side, entry.method, entry.steps, entry.paths]
        rows.append([title, *sizes, error, entry.one_thread, entry.all_cores, compiling, *ratios])
    return rows
