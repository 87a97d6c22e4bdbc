"""The keys that rtes takes, as the files in conf/ declare them."""

from collections.abc import Collection, Iterable, Mapping
from functools import cache
from typing import Any

from rtes.errors import InputError, nearest
from rtes.files import conf
from rtes.files.trees import flatten

MAIN_FILE = conf.BUILT_IN / "config.yaml"
MAIN = conf.read_file(MAIN_FILE)[0]
DEFAULT_CHOICES = {group: name for entry in MAIN.pop("defaults")[1:] for group, name in entry.items()}
GROUPS = tuple(DEFAULT_CHOICES)
LAUNCHER = "hydra/launcher"
FOLDER_KEYS = ("out", "hydra.run.dir", "hydra.sweep.dir")
HYDRA_KEYS = (LAUNCHER, *flatten(MAIN["hydra"], "hydra."))
METHOD_KEYS = {stem + kind: kind for stem in ("", "reference.") for kind in ("scheme", "taming")}

_OPEN_KEYS = ("model.", "study.quantity.", "hydra.launcher.")  # whose parts are checked by what reads them
_SYNONYMS = {
    "level": "levels",
    "paths": "runs",
    "h": "study.dt",
    "reference": "reference.level",
    "T": "model.horizon",
}
_MODEL_PARTS = (
    "horizon state parameters definitions drift diffusion jumps history switching signals zeta holder exact "
    "start calculus bounds events quantities labels"
)


def full_key(key: str) -> str:
    """Where a group's choice stands in Hydra's tree. A model has a name of its own."""
    return f"{key}.{'file' if key == 'model' else 'name'}" if key in GROUPS else key


def is_shared_key(key: str) -> bool:
    """One that holds for a whole sweep, and is no job's own."""
    return key in ("out", "plot") or key.startswith(("plot.", "hydra.", "hydra/"))


def plain_key(key: str) -> str:
    group = key.partition(".")[0]
    return group if key == full_key(group) else key


@cache
def known_keys() -> list[str]:
    keys = [*GROUPS, *(key for key in flatten(MAIN) if key not in HYDRA_KEYS)]
    keys += ["resume", "scheme.jump_adapted", "reference.jump_adapted"]
    for group in ("study", "taming", "scheme", "executor", "plot"):
        for content, *_ in map(conf.read_file, conf.yaml_files(conf.BUILT_IN / group)):
            own = content if "name" in content else content.get("parameters", {})
            keys += [f"{group}.{key}" for key in own if key not in ("name", "defaults")]
    keys += [key.replace("taming", "reference", 1) for key in keys if key.startswith("taming.")]
    return list(dict.fromkeys(keys))


def parameter_keys(jobs: Iterable[Mapping[str, Any]]) -> list[str]:
    """Those of the methods that these jobs choose."""
    from rtes.methods.load import load_method  # it needs NumPy, which --help does without

    keys = []
    chosen = {(key, id(job[key])): job[key] for job in jobs for key in METHOD_KEYS if job.get(key)}
    for (key, _), source in chosen.items():
        if source != "auto":
            file = load_method(METHOD_KEYS[key], source, key)
            stems = ["scheme"] if file.kind == "scheme" else ["taming", "reference"]
            keys += [f"{stem}.{name}" for stem in stems for name in file.parameters]
            if file.kind == "scheme":
                keys += parameter_keys({"taming": name} for name in file.claims["taming"])
    return keys


def is_known(key: str) -> bool:
    return key in (*known_keys(), *HYDRA_KEYS) or key.startswith(_OPEN_KEYS)


def unknown_key(key: str, parameters: Collection[str] = ()) -> InputError:
    return InputError(f"There is no key `{key}`. {_advice(key, [*parameters, *known_keys()])}")


def _advice(key: str, known: list[str]) -> str:
    first, dot, rest = key.partition(".")
    if key.startswith("hydra"):
        taken = ", ".join([*HYDRA_KEYS, "hydra.launcher.*"])
        return f"Of Hydra's keys, rtes takes {taken} and hydra.sweeper.params."
    if first in _MODEL_PARTS.split() and key != "exact":
        return f"Did you mean `model.{key}`?"
    if dot and nearest(first, [*GROUPS, "reference"]) == "model":
        return f"Did you mean `model.{rest}`?"

    # A key's last part stands for it too, as `steps` does for `study.steps`.
    spellings = {each.rpartition(".")[2]: each for each in reversed(known)}
    if dot and first in ("scheme", "taming"):
        own = [each.partition(".")[2] for each in dict.fromkeys(known) if each.startswith(f"{first}.")]
        if match := nearest(rest.rpartition(".")[2], own):
            return f"Did you mean `{first}.{match}`?"
        return f"It is no parameter of the {first}'s file. `rtes-run --cfg job --resolve` shows those."
    spellings |= {each: each for each in known} | _SYNONYMS
    if (part := nearest(first, ["sweep", "jobs", *spellings])) in ("sweep", "jobs"):
        return f"Did you mean `{part}`, a part of an experiment's file? The command line sweeps with `-m`."
    if match := nearest(key, spellings) or nearest(key.rpartition(".")[2], spellings):
        return f"Did you mean `{spellings[match]}`?"
    return f"A model's parameter is set as `model.parameters.{key}`; `rtes-run --help` lists the other keys."
