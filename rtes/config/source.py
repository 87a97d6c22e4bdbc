"""conf/ and a user's folders, as Hydra sees them during one composition.

The files are read as text, so nothing guesses that `010` is 8. A model's text is never composed,
and of a method's file only the parameters are.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from hydra.conf import JobConf, OverridesConf, RuntimeConf
from hydra.core.object_type import ObjectType
from hydra.plugins.config_source import ConfigResult, ConfigSource
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from rtes.config.config_file import ConfigFile, from_option, to_option
from rtes.config.keys import DEFAULT_CHOICES, GROUPS, MAIN, plain_key
from rtes.errors import InputError
from rtes.files import conf
from rtes.files.names import composed
from rtes.methods.load import is_formula, load_method, usual_scheme
from rtes.methods.method_file import KINDS

PRIMARY, BUILT_IN_MAIN, _PRIMARY_CHOICES = "_primary", "_built_in", "_choices"
# In place of Hydra's own config, most of which is about logs and takes 50 ms to compose.
_HYDRA = {
    "defaults": [{"launcher": "basic"}],
    "job": JobConf,
    "runtime": RuntimeConf,
    "overrides": OverridesConf,
}


def literal(value: Any) -> Any:
    """Safe from interpolation."""
    if isinstance(value, dict):
        return {key: literal(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(literal, value))
    is_plain = isinstance(value, int | float | None)
    return value if is_plain else re.sub(r"(\\*)\$\{", r"\1\1\\${", str(value))


class Folders(ConfigSource):
    def __init__(self, folders: Sequence[Path], primary: Path | None) -> None:
        super().__init__("rtes", "rtes://conf")
        self.folders, self.primary = folders, primary
        self.inline_models: dict[str, dict[str, Any]] = {}  # whole ones, written in config files
        self.warnings: list[str] = []
        self.files = {PRIMARY: primary} if primary else {}  # that were loaded, by Hydra's names for them
        self.origins: dict[str, Path] = {}  # the file that set each key
        self.texts: list[str] = []  # of the files, in which to look for interpolations
        self._own = {BUILT_IN_MAIN: MAIN, "hydra/config": _HYDRA, PRIMARY: {}}

    def __deepcopy__(self, memo: Any) -> Self:
        return self  # Hydra copies its sources, and what was found must come back

    @staticmethod
    def scheme() -> str:
        return "rtes"

    def available(self) -> bool:
        return True

    def is_group(self, config_path: str) -> bool:
        return config_path in GROUPS or any((folder / config_path).is_dir() for folder in self.folders)

    def is_config(self, config_path: str) -> bool:
        if config_path == "experiment/None":  # Hydra looks even for a null choice
            return False
        is_ours = config_path in self._own or config_path.partition("/")[0] in GROUPS
        return is_ours or any(conf.files_named(folder / config_path) for folder in self.folders)

    def list(self, config_path: str, results_filter: ObjectType | None) -> list[str]:
        return conf.available_names(config_path, self.folders)

    def load_config(self, config_path: str) -> ConfigResult:
        content, package = self._content(config_path)
        self.texts.append(str(content))
        try:
            return ConfigResult("rtes", config_path, OmegaConf.create(content), {"package": package})
        except OmegaConfBaseException as error:
            place = self.origins.get(str(error.full_key), config_path)
            raise InputError(f"{place}, {error.full_key}: this `${{...}}` can't be read. Mend it.") from None

    def choice(self, group: str, name: str) -> tuple[Path, str]:
        """A choice's file, and the name or path that finds it where only ./conf is known."""
        path = self.files[f"{group}/{name}".lstrip("/")] = conf.find_file(group, name, self.folders)
        others = [file for folder in self.folders for file in conf.files_named(folder / group / name)]
        if path in others:
            hidden = [file for file in others if not file.samefile(path) and not conf.is_builtin(group, file)]
            self.warnings += [f"{file} is not used, since {path} comes first." for file in hidden]
        if path not in others or path.is_relative_to(conf.USER_FOLDER / group):
            return path, name
        self.warnings += conf.hiding_notes(group, name, path)
        return path, str(path)

    def _content(self, config_path: str) -> tuple[dict[str, Any], str | None]:
        if config_path in self._own:
            content = self._primary() if config_path == PRIMARY else self._own[config_path]
            return content, None if content is _HYDRA else "_global_"
        group, _, option = config_path.rpartition("/")
        if config_path.partition("/")[0] in GROUPS:
            group, _, option = config_path.partition("/")
        name = from_option(option)
        path, source = (Path(), name) if name in self.inline_models else self.choice(group, name)
        if group == "model":
            return {"file": literal(source)}, None
        if group in KINDS and not _is_preset(group, name, path):
            return {"name": literal(source), **load_method(group, source).parameters}, None
        self.warnings += conf.hiding_notes(group, name, path) if group else []
        file = self._read(ConfigFile(path, is_global=group in ("", "experiment")))
        for i, entry in enumerate(file.defaults):  # Hydra would look only at the top of the group
            if isinstance(entry, str) and group and name != path.stem:
                file.defaults[i] = to_option(str([*conf.files_named(path.parent / entry), entry][0]))
        if file.package != "_global_" and group in GROUPS:
            self.origins |= dict.fromkeys((plain_key(f"{group}.{key}") for key in file.all_keys()), path)
            if not file.defaults and name in conf.builtin_names(group):
                file.values.setdefault("name", name)
        return {"defaults": [*file.defaults, *_overrides(file.choices)], **file.tree()}, file.package

    def _read(self, file: ConfigFile) -> ConfigFile:
        self.warnings += file.warnings
        if file.path and file.package == "_global_":
            self.origins |= dict.fromkeys(file.all_keys(), file.path)
        if file.inline_model:
            file.choices["model"] = f"(in {file.path})"
            self.inline_models[f"(in {file.path})"] = file.inline_model
        for group, name in file.optional.items():
            with suppress(InputError):
                conf.find_file(group, name or "", self.folders)
                file.choices[group] = name
        return file

    def _primary(self) -> dict[str, Any]:
        """A user's main file adds to the built-in one, so it needs to say only what differs."""
        file = self._read(ConfigFile(self.primary, is_global=True, is_primary=True))
        choices = DEFAULT_CHOICES | {"experiment": file.choices.pop("experiment", None)}
        # The user's own file for the paper's scheme has always been the default, where there is one.
        if self.has_own("scheme", usual_scheme().name):
            choices["scheme"] = usual_scheme().name
        *groups, experiment = ({group: to_option(name)} for group, name in choices.items())
        self._own[_PRIMARY_CHOICES] = {"defaults": _overrides(file.choices)}
        own = [
            each for each in file.defaults if each not in ("config", "/config") or self.has_own("", "config")
        ]
        own += ["_self_"] * ("_self_" not in own)
        # Of two choices for one group, Hydra keeps the later.
        return {"defaults": [BUILT_IN_MAIN, *groups, *own, _PRIMARY_CHOICES, experiment], **file.tree()}

    def has_own(self, group: str, name: str) -> bool:
        files = (path for folder in self.folders for path in conf.files_named(folder / group / name))
        return not all(conf.is_builtin(group, path) for path in files)


def _overrides(choices: dict[str, str | None]) -> list[dict[str, str | None]]:
    names = {group: name or DEFAULT_CHOICES.get(group, "basic") for group, name in choices.items()}
    return [{f"override /{group}": to_option(name)} for group, name in names.items() if name]


def _is_preset(group: str, name: str, path: Path) -> bool:
    """A config file among the methods, which chooses one of them and sets its parameters."""
    content = conf.read_file(path)[0]
    if composed(name) != composed(path.stem) or is_formula(content):
        return False
    return name in conf.builtin_names(group) or "name" in content or "defaults" in content
