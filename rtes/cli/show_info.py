"""`--info`: where the settings come from, in place of a run."""

from collections.abc import Callable, Iterator
from importlib import metadata
from textwrap import indent

from hydra.types import RunMode

from rtes.cli.show_config import config_text
from rtes.config.config_file import from_option
from rtes.config.keys import MAIN_FILE
from rtes.config.request import Request
from rtes.config.source import BUILT_IN_MAIN, PRIMARY
from rtes.errors import InputError, suggestion
from rtes.files.conf import BUILT_IN
from rtes.runs.hydra_loader import hydra_loader


def info_text(request: Request, part: str, warnings: list[str]) -> str:
    """The parts are named as in Hydra."""
    source = request.files.source
    sections: dict[str, tuple[str, Callable[[], str]]] = {
        "plugins": ("Hydra and its plugins", lambda: "\n".join(_plugins())),
        "searchpath": (
            "Folders that are searched, in this order",
            lambda: "\n".join(
                f"{f}{'' if f.is_dir() else ' (not there)'}" for f in (*source.folders, BUILT_IN)
            ),
        ),
        "defaults": (
            "The files that are read, in the order of their merging",
            lambda: _files(request, False),
        ),
        "defaults-tree": ("Which file brings in which", lambda: _files(request, True)),
        "config": ("The settings", lambda: config_text(request, {"--cfg": "job"}, warnings).rstrip()),
    }
    if part not in ("all", *sections):
        raise InputError(f"--info: `{part}` is unknown. {suggestion(part, ['all', *sections])}")
    shown = [section for name, section in sections.items() if part in ("all", name)]
    return "\n".join(f"{title}\n{indent(text(), '  ')}\n" for title, text in shown)


def _plugins() -> Iterator[str]:
    found = {
        each.name: each.version for each in metadata.distributions() if str(each.name).startswith("hydra")
    }
    return (f"{name} {version}" for name, version in sorted(found.items()))


def _files(request: Request, as_tree: bool) -> str:
    files = {BUILT_IN_MAIN: MAIN_FILE} | request.files.source.files
    listed = hydra_loader(request.files.source).compute_defaults_list(
        PRIMARY, request.files.overrides, RunMode.RUN
    )
    order = [(str(each.config_path), each.parent) for each in listed.defaults]

    def depth(name: str | None) -> int:
        return 0 if name in (None, PRIMARY) else 1 + depth(dict(order).get(name))

    def below(parent: str | None) -> Iterator[str]:
        for name in (name for name, above in order if above == parent):
            yield name
            yield from below(name)

    rows = []
    for name in [PRIMARY, *below(PRIMARY)] if as_tree else dict(order):
        group, _, option = name.rpartition("/")
        if path := files.get(shown := f"{group}/{from_option(option)}".lstrip("/")):
            label = {PRIMARY: "your main file", BUILT_IN_MAIN: "the defaults"}.get(name, shown)
            rows.append(("  " * (depth(name) - (PRIMARY not in files)) * as_tree + label, path))
    width = max(len(label) for label, _ in rows)
    return "\n".join(f"{label:{width}}  {path}" for label, path in rows)
