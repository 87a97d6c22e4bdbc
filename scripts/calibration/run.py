"""Put random equations with known answers to rtes, and print how often its verdicts are true, as Markdown.

Exits with 1 unless, in each study, at least 95% of the answers are sound, under 1% of those are off by more
than three times their stated error, and none by ten times.
"""

import argparse
import csv
import os
import sys
from dataclasses import asdict, fields
from pathlib import Path

# Not the repository's root, whose rtes would hide another version that is to be measured.
sys.path.append(str(Path(__file__).resolve().parents[1]))

from calibration.families import FAMILIES
from calibration.measure import STUDIES, Row, measure_all
from calibration.tally import missed_bars, report


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--equations", type=int, default=1000, help="in all, spread evenly over the families")
    parser.add_argument("--seed", type=int, default=0, help="each family's first; it counts up from there")
    parser.add_argument(
        "--families",
        type=lambda names: names.split(","),
        default=list(FAMILIES),
        help=f"with commas, any of {', '.join(FAMILIES)}; all by default",
    )
    parser.add_argument("--study", choices=[*STUDIES, "all"], default="all")
    parser.add_argument("--budget", type=float, help="study.budget, in path-steps")
    parser.add_argument("--workers", type=int, default=2, help="processes, of one thread each")
    parser.add_argument("--out", type=Path, help="a CSV file for the rows, written as they finish")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.families if name not in FAMILIES]:
        parser.error(f"there is no family `{unknown[0]}`. Choose from {', '.join(FAMILIES)}")
    if min(arguments.equations, arguments.workers) < 1 or arguments.seed < 0:
        parser.error("--equations and --workers must be at least 1, and --seed at least 0")
    return arguments


def main() -> int:
    arguments = parse_arguments()
    studies = STUDIES if arguments.study == "all" else (arguments.study,)
    rows = []
    with open(arguments.out or os.devnull, "w", buffering=1, encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, [*(field.name for field in fields(Row)), "off_by"])
        writer.writeheader()
        for row in measure_all(
            arguments.families,
            arguments.equations,
            arguments.seed,
            studies,
            arguments.budget,
            arguments.workers,
        ):
            writer.writerow(asdict(row) | {"off_by": row.off_by})
            rows.append(row)
    missed = missed_bars(rows)
    print(report(rows), *(missed or ["Every bar is met."]), sep="\n\n")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
