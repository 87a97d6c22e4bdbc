"""A run's settings in words and as a command, and what tells several runs apart."""

import json
import shlex
from collections.abc import Mapping, Sequence
from typing import Any

from rtes.expressions.notation import shortest
from rtes.files.trees import flatten
from rtes.methods.load import builtin_method, stored_method
from rtes.methods.method_file import KINDS, UNTAMED
from rtes.results.result import NamedRun, RunData, record_of

REFERENCES_DIFFER = "The references differ"


def settings(result: RunData) -> dict[str, Any]:
    """The resolved settings, under the keys that one types."""
    flat = {key.removesuffix(".name"): value for key, value in _given(result.config).items()}
    return {"study": study_of(result)} | flat


def _given(tree: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    return {key: value for key, value in flatten(tree, prefix).items() if value is not None}


def as_typed(key: str, value: Any) -> str:
    if isinstance(value, list | tuple):
        whole = key == "levels" and len(value) > 2 and all(isinstance(level, int) for level in value)
        if whole and list(value) == list(range(value[0], value[-1] + 1)):
            return f"{value[0]}..{value[-1]}"
        return f"[{','.join(as_typed('', item) for item in value)}]"
    if isinstance(value, float):
        return shortest(value)
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def repeat_command(result: RunData) -> str:
    """Run in the result's folder, it needs no other file and no default."""
    pairs = [f"{key}={as_typed(key, value)}" for key, value in settings(result).items()]
    return shlex.join(["rtes-run", "model=./model.yaml", *pairs])


def study_of(result: RunData) -> str:
    return record_of(result)["study"]


def model_name(result: RunData) -> str:
    return str(record_of(result)["model"].get("name", "model"))


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def is_network(result: RunData) -> bool:
    return "units" in result.details


def is_stationary(result: RunData) -> bool:
    return "burn_in" in result.details


def members(result: RunData) -> str:
    """What the rows of the table `terminal` are."""
    return "units" if is_network(result) else "paths"


def method_phrases(result: RunData) -> list[str]:
    """Such as "randomized scheme", "paper taming" and "1,900 paths"."""
    given = settings(result)
    if "scheme" not in given or "taming" not in given:
        return []
    phrases = _method(result, "")
    if "runs" in given:
        phrases.append(
            count(result.details.get("runs", given["runs"]), "run" if is_network(result) else "path")
        )
    if is_network(result):
        phrases.append(count(result.details["units"], "unit"))
    steps, dt = given.get("study.steps"), result.details.get("dt")
    if steps or dt:
        phrases.append((count(steps, "step") if steps else "steps") + (f" of {dt:.3g}" if dt else ""))
    return phrases


def reference_of(result: RunData) -> str:
    """What a convergence study's errors are measured against. Equal words mean the same method and grid."""
    given = settings(result)
    if given.get("reference.exact"):
        return "the closed form"
    method = _method(result, "reference.")
    steps = given.get("base_steps", 1) * 2 ** given["reference.level"]
    return f"{count(steps, 'step')} of the {', '.join(method)}"


def _method(result: RunData, prefix: str) -> list[str]:
    """With the parameters that aren't at their defaults."""
    given, phrases = settings(result), []
    for kind in KINDS:
        if record := record_of(result).get("methods", {}).get(prefix + kind):
            file, values = stored_method(record, "run.json"), record["values"]
        else:  # format 1 began with built-in methods alone
            file, stem = (
                builtin_method(kind, given[prefix + kind]),
                prefix if prefix and kind == "taming" else f"{kind}.",
            )
            values = {name: given.get(stem + name, value) for name, value in file.parameters.items()}
        changed = ", ".join(
            f"{name} {shortest(v)}" for name, v in values.items() if v != file.parameters[name]
        )
        name = "no" if file.name == UNTAMED else file.name
        phrases.append(f"{name} {kind}" + (f" ({changed})" if changed else ""))
    return phrases


def differences(results: Sequence[RunData]) -> list[dict[str, Any]]:
    """For each run, the settings and the parts of its model that aren't the same in them all."""
    described = [
        {"model": model_name(result)} | settings(result) | _given(record_of(result)["model"], "model.")
        for result in results
    ]

    def differs(key: str, run: dict[str, Any]) -> bool:
        if key.startswith("model."):  # between different models everything differs, and their names say so
            return any(other.get(key) != run[key] for other in described if other["model"] == run["model"])
        return any(other.get(key, run[key]) != run[key] for other in described)

    return [{key: value for key, value in run.items() if differs(key, run)} for run in described]


def method_name(result: RunData) -> str:
    """The job's label, or else such as "milstein, substep taming"."""
    if label := record_of(result).get("label"):
        return str(label)
    if not (phrases := method_phrases(result)):
        return ""
    scheme, stored = (
        "".join(phrases[0].rsplit(" scheme", 1)),
        record_of(result).get("methods", {}).get("scheme"),
    )
    if (
        stored
        and (adapted := stored.get("jump_adapted", False)) != stored_method(stored, "run.json").jump_adapted
    ):
        scheme += ", jump-adapted" if adapted else ", not jump-adapted"
    return f"{scheme}, {phrases[1]}"


def labels(runs: Sequence[NamedRun]) -> list[str]:
    """Each run's method and its other keys, where they differ. If that leaves two alike, their names too."""
    methods = [method_name(run.result) for run in runs]
    has_methods = len(set(methods)) > 1

    def label(run: NamedRun, method: str) -> str:
        given = {key: value for key, value in run.keys.items() if value is not None}
        varying = [key for key, value in given.items() if any(o.keys.get(key) != value for o in runs)]
        is_labelled = bool(record_of(run.result).get("label"))
        if is_labelled and methods.count(method) == 1:
            return method
        keys = [key for key in varying if not (has_methods and key.partition(".")[0] in KINDS)]
        words = [f"{_short(key, run)}=" * (key != "model") + as_typed(key, run.keys[key]) for key in keys]
        return ", ".join([*[method] * (has_methods or is_labelled), *words])

    found = list(map(label, runs, methods))
    if all(found) and len(set(found)) == len(found):
        return found
    names = [f"job {run.name}" if run.name.isdigit() else run.name for run in runs]
    return [f"{name}: {text}" if text else name for name, text in zip(names, found, strict=True)]


def _short(key: str, run: NamedRun) -> str:
    name = key.removeprefix("model.parameters.")
    return key if name in settings(run.result) or name == "model" else name


def reference_note(runs: Sequence[NamedRun]) -> str:
    """One statement of what the errors of these convergence studies are measured against."""
    references = [reference_of(run.result) for run in runs]
    models = [record_of(run.result).get("model_fingerprint") for run in runs]
    if len(set(references)) == 1:
        if len(set(models)) == 1:
            return f"Reference: {references[0]}."
        return f"The equations differ, and each has its own reference: {references[0]}."
    if len(set(zip(models, references, strict=True))) == len(set(models)):
        return "The equations differ, and each has its own reference."
    users: dict[str, list[str]] = {}
    for reference, label in zip(references, labels(runs), strict=True):
        users.setdefault(reference, []).append(label)
    listed = " ".join(f"For {_some(names)}: {reference}." for reference, names in users.items())
    return f"{REFERENCES_DIFFER}, so these errors aren't distances from one solution. {listed}"


def _some(names: list[str]) -> str:
    return "; ".join(names[:4]) + (f" and {len(names) - 4} more" if len(names) > 4 else "")


def is_covered(result: RunData) -> bool:
    """Whether the theorem speaks of a convergence study's scheme and taming."""
    return "covered" not in result.rates or bool(result.rates.covered.all())
