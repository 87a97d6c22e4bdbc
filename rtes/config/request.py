"""What is asked for: given values laid over the composed files, and multiplied out into jobs."""

import re
from collections.abc import Mapping
from functools import cache
from itertools import product
from math import prod
from pathlib import Path
from typing import Any, NamedTuple

from rtes.config.compose import Composed, Composer, resolve
from rtes.config.keys import DEFAULT_CHOICES, LAUNCHER, is_known, is_shared_key, parameter_keys, unknown_key
from rtes.errors import InputError
from rtes.files import conf
from rtes.files.typed_values import as_text
from rtes.limits import MAX_JOBS
from rtes.report.plot import ANSWER_KEYS
from rtes.results.folder import as_folder
from rtes.runs.job import JobRequest

Values = dict[str, Any]


class Request(NamedTuple):
    jobs: list[JobRequest]
    is_sweep: bool
    out: Path | None
    name: str | None  # for a new folder
    launcher: Values
    files: Composed  # without the swept choices


def make_request(given: Mapping[str, list[Any]], multirun: bool, composer: Composer) -> Request:
    """`given` has several values where a key is swept."""
    if len(given.get("experiment", [])) > 1:
        raise InputError("`experiment` can't be swept. Run each experiment with a command of its own.")
    fixed = {key: values[0] for key, values in given.items() if len(values) == 1}
    # A swept choice doesn't matter here, and a mistake in it is its own job's.
    files = composer.compose(fixed)

    # Where a given key replaces the one that told jobs apart, they become one.
    listed = [_without(job, given) for job in files.jobs]
    listed = list({repr(sorted(job.items())): job for job in listed}.values()) or [{}]
    lists = _without(files.sweep, given) | dict(given)
    if len(listed) * prod(map(len, lists.values())) > MAX_JOBS:
        raise InputError(f"This sweep has more than {MAX_JOBS:,} jobs, the limit. Split it.")
    owns = [
        job | dict(zip(lists, values, strict=True)) for job in listed for values in product(*lists.values())
    ]
    jobs = [_job(number, own, given, composer) for number, own in enumerate(owns)]
    _check_keys(jobs)

    shared = next((job.settings for job in jobs if not job.error), fixed)
    is_sweep = multirun or bool(files.sweep or files.jobs) or _is_multirun(shared)
    launcher = {
        k: v for k, v in shared.items() if k.startswith((LAUNCHER, "hydra.launcher.")) and v is not None
    }
    if not is_sweep and (idle := [*launcher, *fixed.keys() & {"hydra.sweep.subdir"}]):
        raise InputError(f"`{idle[0]}` is for sweeps. Add `-m`, or leave it out.")
    experiment = files.choices.get("experiment")
    name = shared.get("hydra.job.name") or (Path(experiment).stem if experiment else None)
    return Request(jobs, is_sweep, _folder(shared, fixed, is_sweep), name, launcher, files)


def _without(values: Values, replaced: Mapping[str, Any]) -> Values:
    parts = tuple(f"{key}." for key in replaced if key.startswith("model."))
    return {key: value for key, value in values.items() if key not in replaced and not key.startswith(parts)}


@cache
def _defaults(study: str) -> Values:
    return Composer(own=False).compose({"study": study}).values | DEFAULT_CHOICES


def _job(number: int, own: Values, given: Mapping[str, Any], composer: Composer) -> JobRequest:
    varied = {key: value for key, value in own.items() if not is_shared_key(key) and key != "label"}

    def job() -> Values:
        words = sorted(f"{key}={as_text(value)}" for key, value in varied.items() if value is not None)
        return {"num": number, "id": number, "override_dirname": ",".join(words)}

    try:
        composed = composer.compose(own)
        # A file that is chosen has set its own name.
        laid = {
            k: v
            for k, v in own.items()
            if not composer.is_choice(k) or v not in (None, composed.choices.get(k))
        }
        written = _without(composed.values, laid) | laid
        settings = resolve(
            written, [key for key in given if key.startswith("model.") or key == "out"], job, composed
        )
        defaults = _defaults(settings["study"])
    except InputError as error:
        return JobRequest(own, varied, own, {}, error=error)
    # Elsewhere a null stands for the default.
    kept = {
        key: value
        for key, value in settings.items()
        if value is not None or key.startswith(("model.", "hydra"))
    }
    varied = {k: settings[k] if isinstance(v, str) and "${" in v else v for k, v in varied.items()}
    source = composed.source
    in_files = [key for key, file in source.origins.items() if not conf.is_builtin("study", file)]
    named = kept.keys() & {*own, *in_files}
    return JobRequest(defaults | kept, varied, written, defaults, source.warnings, named, source)


def _check_keys(jobs: list[JobRequest]) -> None:
    """Keys of a user's own are welcome if an interpolation reads them, and are then taken out."""
    sound = [job for job in jobs if not job.error]
    unknown = {key: job for job in sound for key in job.written if not is_known(key)}
    parameters = parameter_keys(job.settings for job in sound) if unknown else []
    for key in (key for key in unknown if key not in parameters):
        read = re.findall(r"\$\{\.*([^${}:]+)[}$]", str([(job.written, job.source.texts) for job in sound]))
        if not any(f".{path}." in f".{key}." or f".{key}." in f".{path}." for path in read):
            error, file = unknown_key(key, parameters), unknown[key].source.origins.get(key)
            raise InputError(f"{file}: {error}") if file else error
        for job in sound:
            job.settings.pop(key, None)


def _is_multirun(settings: Values) -> bool:
    mode = str(settings.get("hydra.mode") or "RUN").removeprefix("RunMode.")
    if mode not in ("RUN", "MULTIRUN"):
        raise InputError(f"hydra.mode: `{mode}` won't do. Give RUN or MULTIRUN.")
    return mode == "MULTIRUN"


def _folder(settings: Values, given: Values, is_sweep: bool) -> Path | None:
    own, other = ("hydra.sweep.dir", "hydra.run.dir") if is_sweep else ("hydra.run.dir", "hydra.sweep.dir")
    if given.get(other) and not (given.get(own) or given.get("out")):
        raise InputError(f"`{other}` doesn't name the folder of a {own.split('.')[1]}. Use `{own}`.")
    if "${" in str(given.get("out")):
        raise InputError(f"`{given['out']}`: rtes expands no `${{...}}` in `out`. Use `{own}` for that.")
    for values in (given, settings):
        if values.get("out") is not None and values.get(own):
            raise InputError(f"`out` and `{own}` both name the folder. Keep one.")
        if values.get("out") is not None or values.get(own):
            return as_folder(settings[own if values.get(own) else "out"])
    return None


def plot_settings(given: Values) -> Values:
    """To draw a result again: the `given` keys, and the looks of a choice that is among them."""
    (job,) = make_request({key: [value] for key, value in given.items()}, False, Composer()).jobs
    if job.error:
        raise job.error
    kept = [f"plot.{name}" for name in ANSWER_KEYS if job.settings[f"plot.{name}"] is None]
    return {k: v for k, v in job.settings.items() if k in given or ("plot" in given and k not in kept)}
