"""What a result's folder keeps of its input, so that the run can be repeated from the folder alone."""

import shlex
from pathlib import Path
from typing import Any

import yaml

from rtes.files.atomic import write_text
from rtes.files.conf import USER_FOLDER
from rtes.model.equation import Model
from rtes.model.store import portable_document, save_model
from rtes.results.folder import Record


def as_yaml(content: Any) -> str:
    return yaml.safe_dump(content, allow_unicode=True, sort_keys=False, width=2**30)


def save_inputs(record: Record, model: Model, folder: Path) -> None:
    """The model comes last, since a resume takes it to vouch for the rest."""
    config = {
        key: dict(value) if isinstance(value, dict) else value for key, value in record["config"].items()
    }
    for key, method in record.get("methods", {}).items():
        if not method["builtin"]:
            path = folder / USER_FOLDER / method["kind"] / f"{method['name']}.yaml"
            _write(path, method["document"])
            section, _, name = key.partition(".")
            config[section][name or "name"] = str(path)
    if name := record.get("config_folder"):
        document = portable_document(model)
        for section in ("signals", "matrices", "parameters"):
            for entry in (document.get(section) or {}).values():
                if isinstance(entry, dict) and "file" in entry:
                    entry["file"] = str(folder / entry["file"])
        overrides = [word for word in shlex.split(record["command"])[1:] if "=" in word or word[:1] == "~"]
        label = {"label": record["label"]} if record.get("label") else {}
        hydra = {"run": {"dir": str(folder)}, "output_subdir": name, "overrides": {"task": overrides}}
        _write(folder / name / "config.yaml", {"model": document, **config, **label})
        _write(folder / name / "overrides.yaml", overrides)
        _write(folder / name / "hydra.yaml", {"hydra": hydra})
    save_model(model, folder)


def _write(path: Path, content: Any) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    write_text(path, as_yaml(content))
