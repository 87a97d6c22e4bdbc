"""What every study is to the code that runs and stores it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from rtes.errors import InputError
from rtes.files.trees import flatten
from rtes.methods.method import Method
from rtes.methods.method_file import KINDS
from rtes.results.table import Table
from rtes.results.task import Runner
from rtes.studies.settings import Settings

if TYPE_CHECKING:
    import pandas as pd


@dataclass
class Findings:
    tables: dict[str, pd.DataFrame]  # without those whose rows came from the blocks
    warnings: list[str] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)  # plain data for run.json
    chosen: dict[str, Any] = field(default_factory=dict)  # settings that were left to it, by their keys
    # Further tables, from those whose rows came from the blocks.
    derived: Callable[[Mapping[str, Table]], dict[str, pd.DataFrame]] = lambda tables: {}


class Study(ABC):
    """Made from its Settings, by which time it has found every mistake in the input."""

    shortening = "Fewer runs, or coarser levels and reference.level, would shorten it."

    def __init__(self, settings: Settings, warnings: Iterable[str] = ()) -> None:
        """Call it once every key has been read."""
        self.model, self.methods = settings.model, settings.methods
        self.quantity_texts = settings.quantity_texts
        self.config = settings.resolved  # `prepare` takes it back unchanged
        self.warnings = [*settings.warnings(), *warnings]  # about the input
        self.notes = list(dict.fromkeys(settings.notes))

    @classmethod
    def without_horizon(cls, settings: Settings) -> Study:
        """For a model whose horizon is inf."""
        raise InputError(
            f"{settings.model.origin}, horizon: study={settings.study} needs a finite one. "
            "Give a model.horizon, or use study=simulate."
        )

    def adopt(self, method: Method) -> dict[str, Any]:
        """Take a built-in method that was left to the study. Gives the settings that name it."""
        settings = Settings(self.model, {"scheme": method.scheme, "taming": method.taming})
        settings.method()
        self.methods = settings.methods
        return {key: value for key, value in flatten(settings.resolved).items() if key.startswith(KINDS)}

    @abstractmethod
    def compile(self) -> None:
        """Compile or load every kernel that `run` needs."""

    @abstractmethod
    def run(self, runner: Runner) -> Findings:
        """Asks for the same tasks in the same order whenever it gets the same summaries."""
