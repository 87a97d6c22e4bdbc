"""`--cfg`: the configuration as YAML, in place of a run."""

import re
from typing import Any

from rtes.config.keys import GROUPS
from rtes.config.request import Request
from rtes.errors import InputError, suggestion
from rtes.files.trees import flatten, nest
from rtes.model.load import read_document
from rtes.runs.inputs import as_yaml
from rtes.runs.job import JobRequest, Preparer

_PARTS = ("job", "hydra", "all")


def config_text(request: Request, options: dict[str, str], warnings: list[str]) -> str:
    """Adds to `warnings` what a run would say of its input."""
    if options["--cfg"] not in _PARTS:
        raise InputError(f"--cfg: `{options['--cfg']}` is unknown. {suggestion(options['--cfg'], _PARTS)}")
    texts = []
    for job in request.jobs:
        tree: Any = _tree(job, options["--cfg"], "--resolve" in options, warnings)
        for part in filter(None, options.get("--package", "").removeprefix("_global_").split(".")):
            if not isinstance(tree, dict) or part not in tree:
                raise InputError(f"--package: the config has no `{options['--package']}`.")
            tree = tree[part]
        texts.append(as_yaml(_typed(tree)))
    return "---\n".join(texts)


def _tree(job: JobRequest, part: str, resolve: bool, warnings: list[str]) -> dict[str, Any]:
    if job.error:
        raise job.error
    warnings += job.warnings
    values = (
        job.written | {k: v for k, v in job.settings.items() if k in job.written} if resolve else job.written
    )
    overrides = {
        key.removeprefix("model."): value for key, value in values.items() if key.startswith("model.")
    }
    flat = {f"{key}.name" if key in GROUPS else key: value for key, value in values.items()}
    flat = {
        key: value for key, value in flat.items() if not key.startswith("model.") and key != "hydra/launcher"
    }
    if resolve:
        study = Preparer()(job).study
        warnings += study.warnings
        filled = flatten(study.config)
        # A user's method stays as it was named, so that the output can serve as a config file.
        own = [key for key, file in study.methods.items() if not file.builtin]
        flat |= {key: value for key, value in filled.items() if key.removesuffix(".name") not in own}
    is_hydras = {key: key.startswith("hydra") for key in flat}
    tree = nest(
        {key: value for key, value in flat.items() if part == "all" or is_hydras[key] == (part == "hydra")}
    )
    return tree if part == "hydra" else {"model": read_document(job.settings["model"], overrides), **tree}


def _typed(value: Any) -> Any:
    """Settings are kept as text, which YAML would put in quotes."""
    if isinstance(value, dict):
        return {key: _typed(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_typed, value))
    if not isinstance(value, str):
        return int(value) if isinstance(value, float) and value.is_integer() else value
    if re.fullmatch(r"-?\d{1,30}(\.\d+)?(e[-+]?\d{1,2})?", value):
        return int(value) if value.isdigit() else _typed(float(value))
    return {"true": True, "false": False}.get(value, value)
