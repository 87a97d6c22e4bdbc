"""From a model and its settings to a study that is ready to run."""

import math
from collections.abc import Mapping
from importlib import import_module
from typing import Any

from rtes.model.equation import Model
from rtes.studies.settings import Settings
from rtes.studies.study import Study


def prepare(model: Model, config: Mapping[str, Any], defaults: Mapping[str, Any]) -> Study:
    """Raises InputError for any mistake, before any work."""
    settings = Settings(model, config, defaults)
    # The study `long_run` is the class LongRun in long_run/study.py.
    module = import_module(f"rtes.studies.{settings.study}.study")
    kind = getattr(module, settings.study.title().replace("_", ""))
    return kind(settings) if model.horizon < math.inf else kind.without_horizon(settings)
