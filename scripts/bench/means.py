"""The steps that Sobol points and fitted steps save, and those that derivatives take."""

import sys
from typing import Any

from harness import Bench, against, output, table
from safeguards import LATEST_RELEASE, ROOT, both_versions

import rtes

PRICE = {
    "horizon": 1,
    "state": {"S": 100},
    "parameters": {"r": 0.05, "sigma": 0.2},
    "drift": {"S": "r*S"},
    "diffusion": {"S": {"W": "sigma*S"}},
}
ASIAN, ASIAN_PRICE = "exp(-r)*max(time_average(S) - 100, 0)", 5.763088  # Zhang's, from R's fAsianOptions
PROBLEMS = ROOT / "tests" / "problems"

_ASK = """
import rtes
found = rtes.estimate({model!r}, quantity={quantity!r}, tolerance={tolerance}, seed={seed})
print(found.estimate.value[0], found.estimate.steps_taken[0] + found.details.get("scouting_steps", 0))
"""


def asian(bench: Bench) -> None:
    tolerance, seeds, steps = bench.size(0.001, 0.05), range(bench.size(5, 1)), []
    for place in both_versions(bench, LATEST_RELEASE):
        steps.append(0.0)
        for seed in seeds:
            script = _ASK.format(model=PRICE, quantity=ASIAN, tolerance=tolerance, seed=seed)
            value, taken = map(float, output([sys.executable, "-c", script], place).split())
            steps[-1] += taken / len(seeds)
            if not abs(value - ASIAN_PRICE) < 4 * tolerance:
                bench.failures.append(f"an Asian call came out as {value:.6g}, not {ASIAN_PRICE}")
    ratio = steps[0] / steps[1]
    method = f"All path-steps of an estimate to {tolerance:g} with no other key, over {len(seeds)} seeds."
    header = [f"commit {LATEST_RELEASE}", "now", "ratio", "target"]
    table("An Asian call", method, header, [[*steps, ratio, against(ratio, least=50)]])


def derivatives(bench: Bench) -> None:
    many, greeks = {"runs": bench.size(10**5, 256)}, ["S", "sigma", "r"]
    call, digital = ({"quantity": f"exp(-r)*{payoff}"} for payoff in ("max(S - 100, 0)", "(S > 100)"))
    cases: list[tuple[str, Any, Any, list[str], dict[str, Any]]] = [
        ("a call", rtes.simulate, PRICE, greeks, call | many),
        ("a digital", rtes.simulate, PRICE, greeks, digital | many),
        ("`bates`", rtes.simulate, PROBLEMS / "bates.yaml", ["S0", "v0"], many),
        ("`bates`", rtes.estimate, PROBLEMS / "bates.yaml", ["S0", "v0"], {"tolerance": bench.size(0.05, 1)}),
        ("`escape`", rtes.simulate, PROBLEMS / "escape.yaml", ["D"], {"model.horizon": bench.size("inf", 9)}),
        ("`integrate_and_fire`", rtes.stationary, "integrate_and_fire", ["mu"], {}),
    ]
    rows = []
    for name, study, model, inputs, keys in cases[: bench.size(None, 1)]:
        found = study(model, sensitivities=inputs, **keys)
        own = found.details.get("path_steps") or found.estimate.steps_taken[0]
        ratio = 1 + found.details["sensitivity_steps"] / own
        rows.append([name, study.__name__, len(inputs), ratio, against(ratio, most=2 * len(inputs) + 1)])
    method = "All path-steps, with the derivatives' pilots and judge, over those of the answer."
    table("What derivatives cost", method, ["", "study", "derivatives", "ratio", "target"], rows)
