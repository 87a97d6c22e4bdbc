"""The studies as Python functions. Each keyword is a key of the command line; None means its default."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping
from os import PathLike
from typing import Any, TypeAlias, TypeVar

from rtes.config.compose import Composer
from rtes.config.keys import METHOD_KEYS, is_known, known_keys, parameter_keys, plain_key
from rtes.config.request import Request, make_request, plot_settings
from rtes.errors import InputError, RtesWarning, nearest, suggestion
from rtes.files.given_table import with_given_tables
from rtes.methods.load import load_method
from rtes.model.equation import Model
from rtes.runs.job import Preparer
from rtes.runs.notebook import python_observer
from rtes.runs.restyle import restyled
from rtes.runs.result import Result, SweepResult
from rtes.runs.run import execute
from rtes.runs.sweep import start_sweep, sweep_in_memory
from rtes.runs.sweep_plan import plan_sweep

ModelSource: TypeAlias = Model | str | PathLike[str] | Mapping[str, Any]
AnyResult = TypeVar("AnyResult", Result, SweepResult)


class KeywordError(InputError, TypeError):
    """A keyword that is no key. Callers may expect either kind of error."""


def convergence(model: ModelSource, **keywords: Any) -> Result:
    """Measure L^p errors on coupled levels of base_steps·2^level steps, and the rate at which they fall.

    Keywords include levels, runs, norms, quantity, scheme, taming, reference_level and reference_exact.
    The result has the tables `errors`, `rates` and `costs`; with a quantity, also `weak` and `weak_rates`.
    """
    return _warned(_run("convergence", model, keywords))


def simulate(model: ModelSource, **keywords: Any) -> Result:
    """Simulate `runs` paths of `steps` steps, saving `saves` equal intervals and keeping `keep` whole paths.

    The result has the tables `terminal`, `paths` and `moments`.
    With `out`, the run is checkpointed, and its rows stream to that folder instead of staying in memory.
    """
    return _warned(_run("simulate", model, keywords))


def estimate(model: ModelSource, **keywords: Any) -> Result:
    """Estimate the mean of `quantity` to the root-mean-square error `tolerance`, within `budget` path-steps.

    The result has the tables `estimate`, whose `converged` says whether that was reached, and `levels`.
    """
    return _warned(_run("estimate", model, keywords))


def stationary(model: ModelSource, **keywords: Any) -> Result:
    """Find the law in the long run, whatever the model's horizon. It takes quantity, tolerance and dt.

    The result has the tables `summary`, `density`, `autocorrelation`, `spectrum` and `intervals`.
    """
    return _warned(_run("stationary", model, keywords))


def check(model: ModelSource, **keywords: Any) -> Result:
    """Probe the assumptions of the convergence theorem, for `norms`.

    The result has the tables `checks`, and `schemes` with the order to expect of each scheme.
    """
    return _warned(_run("check", model, keywords))


def sweep(
    study: str, model: ModelSource, over: Mapping[str, Iterable[Any]] | None = None, **keywords: Any
) -> SweepResult:
    """Run a study for each combination of the values in `over`, as `rtes-run -m` does.

    For example: `rtes.sweep("simulate", "double_well", over={"model.parameters.rate": [1, 5]}, runs=100)`.
    """
    if not isinstance(over, Mapping | None):
        raise InputError('over: give a list of values for each key, as in over={"seed": [0, 1]}.')
    lists = {}
    for name, values in (over or {}).items():
        if (
            isinstance(values, str | Mapping)
            or not isinstance(values, Iterable)
            or not (listed := list(values))
        ):
            raise InputError(f"over: `{name}` needs a list of values, such as [1, 2].")
        if name.startswith(("model.signals", "model.matrices")):
            listed = list(map(with_given_tables, listed))
        lists[name] = [value.tolist() if hasattr(value, "tolist") else value for value in listed]
    request = _request(getattr(study, "__name__", study), model, keywords, lists)
    if request.out is None and request.launcher:
        raise InputError("A launcher's jobs need a folder to meet in. Name one with `out`.")
    with python_observer() as observer:
        with observer.progress() as progress:
            planned = plan_sweep(request.jobs, progress)
        if request.out is None:
            outcome = sweep_in_memory(planned, observer)
        else:
            outcome = start_sweep(planned, request.out, "", request.launcher, observer)
    return _warned(outcome.require_summary())


def restyle(result: AnyResult, keywords: dict[str, Any]) -> AnyResult:
    """For a result's `plot`."""
    label = keywords.pop("label", None)
    known: dict[str, str] = _spellings([key for key in known_keys() if key.startswith("plot")])
    for name in (name for name in keywords if name not in known):
        raise KeywordError(f"There is no keyword `{name}`. {suggestion(name, ['label', 'figure', *known])}")
    settings = plot_settings({known[name]: value for name, value in keywords.items()})
    return restyled(result, settings, [label] if isinstance(label, str) else label)


def _run(study: str, model: ModelSource, keywords: dict[str, Any]) -> Result:
    request = _request(study, model, keywords, None)
    if request.is_sweep:
        raise InputError("This experiment is a sweep. Run it with rtes.sweep.")
    with python_observer() as observer, observer.progress() as progress:
        return execute(Preparer()(request.jobs[0]), request.out, progress=progress)


def _warned(result: AnyResult) -> AnyResult:
    for warning in result.warnings:
        warnings.warn(warning, RtesWarning, stacklevel=3)
    return result


def _request(
    study: str, model: ModelSource, keywords: dict[str, Any], over: dict[str, list[Any]] | None
) -> Request:
    if model is None and "model" not in (over or {}) and "experiment" not in keywords:
        raise InputError("model: give a name, a path or a mapping, not None.")
    named = {"study": study, "model": model, **keywords}
    lists = {name: [value] for name, value in named.items() if value is not None or name.startswith("model.")}
    if twice := [name for name in over or {} if name in lists and name not in ("study", "model")]:
        raise InputError(f"`{twice[0]}` is given both in `over` and as a keyword. Keep one.")
    lists = {name: values for name, values in lists.items() if name not in (over or {})} | (over or {})
    for name in (name for name in lists if name.partition(".")[0] == "model"):
        lists[name] = list(map(with_given_tables, lists[name]))
    methods = {key: values for name, values in lists.items() if (key := _dotted(name)) in METHOD_KEYS}
    for key, values in methods.items():
        values[:] = [load_method(METHOD_KEYS[key], v) if isinstance(v, Mapping) else v for v in values]
    given: dict[str, list[Any]] = {}
    for name, values in lists.items():
        if (key := _key(name, methods, is_open="experiment" in lists)) in given:
            raise InputError(f"`{key}` is given twice. Keep one.")
        given[key] = values
    return make_request(given, over is not None, Composer())


def _dotted(name: str) -> str:
    return plain_key(name.replace("_", ".", 1) if "." not in name else name)


def _key(name: str, methods: dict[str, list[Any]], is_open: bool) -> str:
    """`reference_level` is `reference.level`, and `steps` is `study.steps`. A key stands for itself."""
    if name == "resume":
        raise KeywordError("There is no keyword `resume`. Go on with a run by: rtes-run resume=FOLDER")
    spellings = _spellings(known_keys())
    if name not in spellings and not is_known(plain_key(name)):
        chosen = [{key: value} for key, values in methods.items() for value in values]
        spellings = _spellings([*known_keys(), *parameter_keys(chosen)])
    if name in spellings or is_known(plain_key(name)) or is_open:  # an experiment may have keys of its own
        return spellings.get(name, plain_key(name))
    match = nearest(name, [spelling for spelling in spellings if "." not in spelling or "." in name])
    remedy = (
        f"Did you mean `{match}`?"
        if match
        else f'A model\'s parameter is set as **{{"model.parameters.{name}": …}}.'
    )
    raise KeywordError(f"There is no keyword `{name}`. {remedy}")


def _spellings(keys: list[str]) -> dict[str, str]:
    short = {
        key.partition(".")[2]: key for key in reversed(keys) if "." in key and not key.startswith("reference")
    }
    return short | {spelling: key for key in keys for spelling in (key.replace(".", "_"), key)}
