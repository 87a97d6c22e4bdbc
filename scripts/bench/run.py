"""Measure rtes beside its peers, and print the tables as Markdown. Run nothing else on the machine meanwhile.

Exits with 1 if an answer is wrong. A missed speed target is only marked in its table.
"""

import argparse
import sys
import tempfile
import time
import warnings
from pathlib import Path

import breakdown
import compiling
import long_run
import means
import multilevel
import orders
import peers
import safeguards
import scaling
import sweeps
import verdicts
import waits
from fields.contests import contests
from fields.section import fields
from harness import Bench, Unavailable, hardware
from networks import section as networks

import rtes

SECTIONS = {
    "waits": waits.whole_scripts,
    "first": waits.first_runs,
    "paper": scaling.paper,
    "peers": peers.peers,
    "fields": fields,
    "networks": networks.networks,
    "units": networks.growth,
    "long": long_run.long_run,
    "breakdown": breakdown.breakdown,
    "growth": scaling.growth,
    "compile": compiling.large,
    "kernels": compiling.kernels,
    "features": scaling.features,
    "safeguards": safeguards.safeguards,
    "verdicts": verdicts.verdicts,
    "sweeps": sweeps.small_jobs,
    "release": safeguards.release,
    "milstein": orders.milstein,
    "multilevel": multilevel.accuracy,
    "asian": means.asian,
    "derivatives": means.derivatives,
    "strikes": multilevel.strikes,
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; all by default")
    parser.add_argument("--quick", action="store_true", help="tiny sizes, to see that it runs")
    parser.add_argument("--figure", type=Path, help="a PNG or PDF file for the figure of `fields`")
    parser.add_argument("--problem", action="append", default=[], help="run only this problem of `fields`")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"no section {', '.join(sorted(unknown))}. Choose from {', '.join(SECTIONS)}.")
    names = [contest.problem.name for contest in contests()] if arguments.problem else []
    if unknown := set(arguments.problem) - set(names):
        parser.error(f"no problem {', '.join(sorted(unknown))}. Choose from {', '.join(names)}.")

    # Timing runs use coarse grids on purpose. Answers that matter are checked here.
    warnings.simplefilter("ignore", rtes.RtesWarning)
    with tempfile.TemporaryDirectory(prefix="rtes-bench-") as scratch:
        repeats = 1 if arguments.quick else 3
        bench = Bench(
            arguments.quick, Path(scratch), repeats, figure=arguments.figure, problems=arguments.problem
        )
        print(hardware(bench.cores), end="\n\n")
        if bench.quick:
            print("**Tiny sizes: these times mean nothing.**", end="\n\n")
        for name in arguments.sections or SECTIONS:
            start = time.perf_counter()
            try:
                SECTIONS[name](bench)
            except Unavailable as cause:
                print(f"Section `{name}` was not run: {cause}", end="\n\n")
            print(f"({name} took {time.perf_counter() - start:.0f} s)", file=sys.stderr)
    for failure in bench.failures:
        print(f"Wrong answer: {failure}", file=sys.stderr)
    return 1 if bench.failures else 0


if __name__ == "__main__":
    sys.exit(main())
