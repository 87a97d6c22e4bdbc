"""The text of `rtes-run --help`. The keys, their defaults and their meanings come from conf/."""

import re
from collections.abc import Iterator
from pathlib import Path
from textwrap import fill

from rtes.config.keys import DEFAULT_CHOICES, MAIN_FILE, known_keys
from rtes.files import conf

_HEAD = """\
rtes-run simulates a stochastic differential equation, and measures how well.

usage: rtes-run [-m] [KEY=VALUE ...]        -m sweeps over KEY=A,B,C
       rtes-run resume=FOLDER               goes on with an interrupted run or sweep
       rtes-run --cfg job [--resolve]       shows the settings, and runs nothing
       rtes-run --info [PART]               shows where they come from
       rtes-run --config-dir DIR | --config-name NAME | --help | --version
"""
_TAIL = """\
  model.KEY             changes a part of the model, as in model.parameters.rate=5
  scheme.KEY, taming.KEY  set a method's parameter, such as taming.scale or scheme.nodes
  hydra/launcher        joblib, submitit_local, submitit_slurm: a sweep's jobs at once

Examples
  rtes-run model=my/model.yaml scheme=my/scheme.yaml levels=4..12 runs=1e4
  rtes-run study=estimate study.quantity='max(x - 1, 0)' study.tolerance=1e-3
  rtes-run -m taming=paper,clipped levels=6..12

Exit status: 0 done, 2 a mistake in the input, other values for anything else."""
_ENTRY = re.compile(r"^( *)(\w+):(?: +(.+?) +# (.*))?$", re.MULTILINE)


def usage() -> str:
    lines = [_HEAD, "Choices: each is one of these names, or a YAML file's path"]
    for group, default in DEFAULT_CHOICES.items():
        lines.append(_row(f"{group}={default}" if default else group, ", ".join(conf.available_names(group))))
    lines += ["", "Keys, with their defaults", *_keys(MAIN_FILE, "")]
    for group in ("study", "executor"):
        for name in conf.builtin_names(group):
            if own := list(_keys(conf.builtin_file(group, name), f"{group}.")):
                lines += [f" with {group}={name}", *own]
    looks = [key for key in known_keys() if key.startswith("plot.")]
    return "\n".join([*lines, " and", _row("for the figures", ", ".join(looks)), _TAIL])


def _keys(file: Path, prefix: str) -> Iterator[str]:
    section = ""
    for indent, name, default, meaning in _ENTRY.findall(
        file.read_text(encoding="utf-8").partition("\nhydra:")[0]
    ):
        section = section if indent else "" if meaning else f"{name}."
        if meaning:
            yield _row(
                f"{prefix}{section}{name}{'' if default == 'null' else '=' + default.replace(' ', '')}",
                meaning,
            )


def _row(key: str, text: str) -> str:
    return fill(text, 100, initial_indent=f"  {key:21} ", subsequent_indent=" " * 24)
