"""Hydra's composition of one job's settings, and their interpolation."""

from collections.abc import Callable, Collection, Mapping
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, cast

from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from rtes.config.config_file import MANDATORY, from_option, interpolates, to_option
from rtes.config.keys import DEFAULT_CHOICES, GROUPS, HYDRA_KEYS, LAUNCHER, METHOD_KEYS, full_key, plain_key
from rtes.config.source import PRIMARY, Folders, literal
from rtes.errors import InputError, require_working_folder, suggestion
from rtes.files import conf
from rtes.files.trees import flatten
from rtes.model.load import read_document
from rtes.runs.hydra_loader import hydra_loader
from rtes.runs.launcher import choose_launcher, launcher_settings
from rtes.runs.resolvers import hydras_resolvers

Choices = tuple[tuple[str, str | None], ...]


class Composed(NamedTuple):
    values: dict[str, Any]  # by the command line's keys, not yet interpolated
    sweep: dict[str, list[Any]]
    jobs: list[dict[str, Any]]
    choices: dict[str, str | None]
    source: Folders
    overrides: list[str]  # in Hydra's grammar


# Composing takes longer than a small simulation, so a program's calls share it while no file changes.
_REMEMBERED: dict[Any, tuple[Composed, Any]] = {}


class Composer:
    def __init__(
        self, config_dir: str | None = None, config_name: str | None = None, own: bool = True
    ) -> None:
        """Without the user's `own` folders, it gives the built-in defaults."""
        require_working_folder()  # Hydra does
        self.folders, self.config_name = [conf.USER_FOLDER] * own, config_name
        if config_dir is not None:
            self.folders.insert(0, Path(config_dir).expanduser())
            if not self.folders[0].is_dir():
                raise InputError(f"--config-dir: `{config_dir}` is no folder. Check the path.")
        self.primary = _primary(self.folders, config_name)
        self.source = Folders(self.folders, self.primary)  # of the latest composition
        self._compose = cache(self._remembered)

    def is_choice(self, key: str) -> bool:
        return key == LAUNCHER or (not key.startswith(("hydra", ".", "/")) and self.source.is_group(key))

    def compose(self, given: Mapping[str, Any]) -> Composed:
        """With the files that `given` chooses. Its other values are left to the caller."""
        chosen = {key: value for key, value in given.items() if self.is_choice(key)}
        for key, value in chosen.items():
            if isinstance(value, list | tuple) or (isinstance(value, str) and value[:1] + value[-1:] == "[]"):
                raise InputError(f"`{key}` takes one name. To run several, sweep over them: `-m {key}=A,B`.")
        names = {k: v for k, v in chosen.items() if isinstance(v, str | None) and not interpolates(v)}
        return self._compose(tuple(names.items()))

    def _remembered(self, choices: Choices) -> Composed:
        key = (Path.cwd(), *self.folders, self.primary, choices)
        if key not in _REMEMBERED or _REMEMBERED[key][1] != _state_of(_REMEMBERED[key][0].source):
            _REMEMBERED[key] = (composed := self._compose_anew(choices)), _state_of(composed.source)
        return _REMEMBERED[key][0]

    def _compose_anew(self, choices: Choices) -> Composed:
        ours = tuple(choice for choice in choices if choice[0] in (*GROUPS, LAUNCHER))
        listed = self._compose(ours).choices if ours != choices else dict(ours)
        overrides = []
        for group, name in choices:
            if option := to_option(name or DEFAULT_CHOICES.get(group)):
                overrides.append(f"{'' if group in listed else '+'}{group}='{option}'")
            elif group in listed:
                overrides.append(f"{group}=basic" if group == LAUNCHER else f"~{group}")
        self.source = Folders(self.folders, self.primary)
        try:
            with hydras_resolvers():
                config = hydra_loader(self.source).load_configuration(PRIMARY, overrides, RunMode.RUN)
        except RecursionError:
            raise InputError("A config file includes itself through its `defaults`. Rename it.") from None
        except InputError:
            raise
        except (HydraException, ValueError) as error:
            group, _, name = (getattr(error, "missing_cfg_file", None) or "").rpartition("/")
            if group == LAUNCHER:
                choose_launcher({LAUNCHER: name})  # it knows the remedy
            if name:
                conf.find_file(group, from_option(name), self.folders, key=group or "defaults")
            told = " ".join(str(error or error.__cause__).partition("\n\n")[0].splitlines()[:2])
            raise InputError(told.replace(PRIMARY, str(self.primary))) from None

        tree = cast(dict[str, Any], OmegaConf.to_container(config))
        hydra, sweep, jobs = tree.pop("hydra"), tree.pop("sweep", {}), tree.pop("jobs", [])
        of_model = {f"model.{key}": value for key, value in tree.pop("model").items()}
        values = {plain_key(key): value for key, value in (of_model | flatten(tree)).items()}
        values |= {key: value for key, value in flatten(hydra, "hydra.").items() if key in HYDRA_KEYS}
        made = {group: name and from_option(name) for group, name in hydra["runtime"]["choices"].items()}
        return Composed(
            values | launcher_settings(hydra["launcher"]), sweep, jobs, made, self.source, overrides
        )


def _state_of(source: Folders) -> Any:
    own = [path for path in source.files.values() if not path.is_relative_to(conf.BUILT_IN)]
    listing = [sorted(folder.rglob("*")) for folder in source.folders]
    return listing, [path.is_file() and path.read_bytes() for path in own]


def _primary(folders: list[Path], name: str | None) -> Path | None:
    if name is None:  # a folder that is named is meant to be used
        return next(iter(conf.files_named(folders[0] / "config")), None) if len(folders) > 1 else None
    found = [file for place in (*folders, Path()) for file in conf.files_named(place / name)]
    if not found and name not in ("config", "config.yaml"):
        names = [file.stem for folder in folders for file in conf.yaml_files(folder)]
        remedy = suggestion(name, names) if names else "Put it there, or name its folder with --config-dir."
        raise InputError(f"--config-name: there is no `{name}` in {' or '.join(map(str, folders))}. {remedy}")
    return found[0] if found and not conf.is_builtin("", found[0]) else None


def resolve(
    values: dict[str, Any], texts: Collection[str], job: Callable[[], Any], composed: Composed
) -> dict[str, Any]:
    """Fill in each `${...}`, but for those in the keys that hold `texts`. `job` gives `hydra.job`."""
    if isinstance(values["model"], str):
        values = values | {"model": composed.source.inline_models.get(values["model"], values["model"])}
    texts = [*texts, *["model"] * isinstance(values["model"], dict)]
    if pending := [key for key, value in values.items() if key not in texts and interpolates(value)]:
        runtime = {"choices": composed.choices, "cwd": Path.cwd()}
        values = values | _interpolated(values, pending, {"job": job(), "runtime": runtime})
    for key, value in values.items():
        if isinstance(value, str) and value in ("???", MANDATORY):
            raise InputError(f"`{key}` is `???` in the config, so it must be given. Add `{key}=VALUE`.")
    for key, kind in METHOD_KEYS.items():  # the reference's are no groups, but they name files too
        if key != kind and isinstance(values.get(key), str) and len(composed.source.folders) > 1:
            values[key] = composed.source.choice(kind, values[key])[1]
    return values


@hydras_resolvers()
def _interpolated(values: dict[str, Any], pending: list[str], hydra: dict[str, Any]) -> dict[str, Any]:
    key, found = pending[0], {}
    try:
        tree = OmegaConf.create(literal({"hydra": hydra}))
        if "model" not in pending:
            tree.model = literal(read_document(values["model"]))
        for key, value in values.items():
            if key in pending and isinstance(value, str):  # Hydra's global state may be another program's
                value = value.replace("${hydra:", "${hydra.")
            if value is not None or not key.startswith("model."):
                OmegaConf.update(
                    tree, full_key(key), value if key in pending else literal(value), force_add=True
                )
        for key in pending:
            value = OmegaConf.select(tree, full_key(key), throw_on_missing=True)
            found[key] = OmegaConf.to_container(value, resolve=True) if OmegaConf.is_config(value) else value
    except OmegaConfBaseException as error:
        cause = str(error).partition("\n")[0]
        raise InputError(f"{key}: `{values.get(key)}` can't be filled in. {cause}.") from None
    return found
