"""How often each verdict was given and how often it was true, and the bars that this must clear."""

from collections import Counter
from collections.abc import Sequence
from statistics import mean, median

from .measure import CURVES, STUDIES, Row

VERDICTS = ("sound", "coarse", "unresolved", "error")
MOST_OVER_THREE = 0.01
LEAST_SOUND = 0.95
COVERAGE = 0.90, 0.99
# A sample that has blown up has an error as large as its mean, and so is never many errors off.
# The default sample's own error is at most 2.3 tolerances.
VAGUE_TOLERANCES = 10

COLUMNS = (
    "answers",
    *VERDICTS,
    "sound, over 3×",
    "sound, over 10×",
    "sound, vague",
    "others, within 3×",
    "median s",
    "longest s",
)
LEGEND = (
    "3× and 10× are distances from the truth, in stated errors. "
    f"A vague answer states an error of over {VAGUE_TOLERANCES} tolerances. Seconds include any compiling."
)


def report(rows: Sequence[Row]) -> str:
    """Markdown tables by family and study, and by study alone."""
    by_family = [
        [family, study, *_cells(group)]
        for family in sorted({row.family for row in rows})
        for study, group in _by_study([row for row in rows if row.family == family]).items()
    ]
    totals = [[study, *_cells(group)] for study, group in _by_study(rows).items()]
    tables = _table(["family", "study", *COLUMNS], by_family), _table(["study", *COLUMNS], totals)
    covered = [
        f"The intervals of the {curve} hold the truth at {share:.1%} of its points."
        for curve, share in _coverage(rows).items()
    ]
    return "\n\n".join([*tables, LEGEND, *covered])


def missed_bars(rows: Sequence[Row]) -> list[str]:
    """A sentence for each bar that a study's totals miss."""
    missed = []
    for study, group in _by_study(rows).items():
        sound = [row for row in group if row.verdict == "sound"]
        if (wrong := _count_over(3, sound)) and wrong >= MOST_OVER_THREE * len(sound):
            missed.append(
                f"{study}: {wrong} of {len(sound)} sound answers are off by over 3×. "
                f"The bar is under {MOST_OVER_THREE:.0%}."
            )
        if wrong := _count_over(10, sound):
            missed.append(f"{study}: {wrong} of {len(sound)} sound answers are off by over 10×. None may be.")
        if len(sound) < LEAST_SOUND * len(group):
            missed.append(
                f"{study}: {len(sound)} of {len(group)} answers are sound. The bar is {LEAST_SOUND:.0%}."
            )
    for curve, share in _coverage(rows).items():
        if not COVERAGE[0] <= share <= COVERAGE[1]:
            missed.append(f"The {curve}'s intervals cover {share:.1%}. The bar is 90% to 99%.")
    return missed


def _coverage(rows: Sequence[Row]) -> dict[str, float]:
    """Each equation counts alike, however many points its curve has."""
    shares = {curve: [share for row in rows if (share := getattr(row, curve)) >= 0] for curve in CURVES}
    return {curve: mean(own) for curve, own in shares.items() if own}


def _by_study(rows: Sequence[Row]) -> dict[str, list[Row]]:
    return {study: group for study in STUDIES if (group := [row for row in rows if row.study == study])}


def _count_over(times: float, rows: Sequence[Row]) -> int:
    return sum(row.off_by > times for row in rows)


def _cells(rows: Sequence[Row]) -> list[str]:
    given = Counter(row.verdict for row in rows)
    sound = [row for row in rows if row.verdict == "sound"]
    counts = [
        len(rows),
        *(given[verdict] for verdict in VERDICTS),
        _count_over(3, sound),
        _count_over(10, sound),
        sum(row.stated_error > VAGUE_TOLERANCES * row.tolerance for row in sound),
        sum(row.off_by <= 3 for row in rows if row.verdict != "sound"),
    ]
    seconds = [row.seconds for row in rows]
    return [*map(str, counts), f"{median(seconds):.2f}", f"{max(seconds):.2f}"]


def _table(header: list[str], lines: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(cells)} |" for cells in [header, ["---"] * len(header), *lines])
