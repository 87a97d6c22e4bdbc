"""Files that look as if they were meant to take effect, and don't."""

from collections.abc import Collection

from rtes.config.compose import Composer
from rtes.config.keys import GROUPS
from rtes.config.source import Folders
from rtes.errors import nearest
from rtes.files import conf


def unused_files(composer: Composer, sources: Collection[Folders]) -> list[str]:
    warnings, used = [], {path for source in (composer.source, *sources) for path in source.files.values()}
    for folder in composer.folders:
        for main in conf.files_named(folder / "config") if composer.config_name is None else ():
            if main != composer.primary and not conf.is_builtin("", main):
                warnings.append(f"{main} is not used. To use it, add `--config-name config`.")
        for inner in folder.glob("*"):
            files, group = conf.yaml_files(inner), nearest(inner.name, GROUPS)
            if files and group and inner.name not in GROUPS and used.isdisjoint(files):
                warnings.append(f"The files in {inner} are not used. Did you mean {folder / group}?")
    return warnings
