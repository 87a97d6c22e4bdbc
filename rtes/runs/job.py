"""One job's settings, turned into a study that is ready to run."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from rtes.errors import InputError, suggestion
from rtes.files.conf import builtin_names
from rtes.files.trees import flatten
from rtes.files.typed_values import as_text, command_for
from rtes.methods.load import builtin_method, stored_method
from rtes.methods.method_file import AUTO, KINDS, MethodFile
from rtes.model.equation import Model
from rtes.model.load import load_model
from rtes.report.plot import read_plot
from rtes.runs.executors.choice import choose_executor
from rtes.studies.defaults import suiting_defaults
from rtes.studies.prepare import prepare
from rtes.studies.study import Study

Execution = dict[str, Any]  # threads, executor and address, as `execute` and `resume` take them
_PLACE_KEYS = ("threads", "executor", "executor.address")
FIGURES = ("all", "summary", "none")
# A stored job goes on with the defaults that it began with, where its record doesn't spell them out.
STORED_DEFAULTS: dict[str, Any] = {
    "scheme": AUTO,
    "taming": AUTO,
    "runs": "1900",
    "seed": "0",
    "base_steps": "1",
}
STORED_DEFAULTS |= {"norms": ["1", "2", "3", "4"], "reference.exact": "false"}
STORED_DEFAULTS |= {"study.keep": "20", "study.verify": "true", "study.budget": "1e10"}


@dataclass(frozen=True)
class JobRequest:
    settings: dict[str, Any]  # by the command line's keys, with the defaults filled in
    varied: dict[str, Any]  # what was given for this job, and may tell it from others
    written: dict[str, Any]  # the settings before their interpolation
    defaults: Mapping[str, Any]  # the built-in ones
    warnings: Sequence[str] = ()
    named: Collection[str] = ()  # the keys that the user has given a value
    source: Any = None  # what config/ knows of the files that were read
    error: InputError | None = None


@dataclass(frozen=True)
class Job:
    settings: dict[str, Any]
    study: Study
    execution: Execution
    display: dict[str, Any]  # the entries of its record that change no number: its label, figures and so on
    defaults: Mapping[str, Any] = field(default_factory=dict)
    is_in_sweep: bool = False

    @property
    def command(self) -> str:
        """It repeats the job with no experiment, and leaves out what is the default."""
        defaults = dict(self.defaults)
        for kind in KINDS:
            parameters = self.study.methods[kind].parameters if kind in self.study.methods else {}
            defaults |= {f"{kind}.{name}": value for name, value in parameters.items()}
        typed = {key: typed_form(value) for key, value in self.settings.items() if not _is_shared(key)}
        return command_for(
            {
                key: value
                for key, value in typed.items()
                if key.startswith("model.")
                or (value is not None and as_text(value) != as_text(defaults.get(key)))
            }
        )


def typed_form(value: Any) -> Any:
    """A model or a method by its name or its path."""
    if isinstance(value, MethodFile):
        return value.name if value.builtin else value.origin
    return value.origin if isinstance(value, Model) else value


class Preparer:
    """Finds every mistake in a job. Jobs that share a model load it once."""

    def __init__(self) -> None:
        self._models: dict[tuple[Any, ...], Model] = {}

    def __call__(self, request: JobRequest, pinned: Mapping[str, Any] | None = None) -> Job:
        if request.error:
            raise request.error
        settings = request.settings | dict(pinned or {})
        execution, display, source = execution_of(settings), _display_of(settings), settings["model"]
        overrides = {key[6:]: value for key, value in settings.items() if key.startswith("model.")}
        identity = (source if isinstance(source, str) else id(source), repr(overrides))
        if identity not in self._models:
            self._models[identity] = load_model(source, overrides)
        own = {
            key: value
            for key, value in settings.items()
            if key.partition(".")[0] not in ("model", "figures", "label")
            and key not in _PLACE_KEYS
            and not _is_shared(key)
        }
        model = self._models[identity]
        suiting = suiting_defaults(str(settings["study"]), model, request.defaults)
        unnamed = {key: value for key, value in suiting.items() if key not in request.named}
        settings, defaults = settings | unnamed, {**request.defaults, **suiting}
        study = prepare(model, own | unnamed, defaults)
        study.warnings = list(dict.fromkeys([*request.warnings, *study.warnings]))
        return Job(settings, study, execution, display, defaults)


def _display_of(settings: Mapping[str, Any]) -> dict[str, Any]:
    folder, figures, label = settings["hydra.output_subdir"], str(settings["figures"]), settings["label"]
    if folder is not None and not re.fullmatch(r"\.?[^\W\d][\w-]*", str(folder)):
        raise InputError(f"hydra.output_subdir: `{folder}` won't do. Give a plain name, or null.")
    if figures not in FIGURES:
        raise InputError(f"figures: `{figures}` is unknown. {suggestion(figures, FIGURES)}")
    label = None if label is None else as_text(label)
    return {"config_folder": folder, "figures": figures, "label": label, "plot": read_plot(settings)}


def execution_of(settings: Mapping[str, Any]) -> Execution:
    """Where a job runs."""
    threads, executor, address = map(settings.get, _PLACE_KEYS)
    choice = choose_executor(threads, executor or "threads", address)
    threads = None if threads is None else choice.threads  # the default is that of the machine that runs it
    return {"threads": threads, "executor": choice.name, "address": choice.address}


def prepare_stored(model: Model, stored: Mapping[str, Any], origin: str) -> Study:
    """From a record's `config` and `methods`, whatever has become of the methods' files."""
    config, methods = flatten(stored["config"]), stored.get("methods", {})
    for kind in KINDS:
        for key, entry in ((kind, f"{kind}.name"), (f"reference.{kind}",) * 2):
            if config.get(entry) == AUTO:  # the study had yet to choose
                continue
            if key in methods:
                config[entry] = stored_method(methods[key], origin)
            elif config.get(entry) and "methods" not in stored:  # format 1 began with built-in methods alone
                config[entry] = builtin_method(kind, config[entry])
    if config.get("study.name") not in builtin_names("study"):
        raise InputError(f"{origin}: this rtes has no study `{config.get('study.name')}`. Upgrade it.")
    defaults = STORED_DEFAULTS | suiting_defaults(config["study.name"], model, STORED_DEFAULTS)
    own = {key: value for key, value in defaults.items() if key not in KINDS and config.get(key) is None}
    return prepare(model, config | own, defaults)


def _is_shared(key: str) -> bool:
    return key in ("out", "experiment", "plot") or key.startswith(("hydra", "plot."))
