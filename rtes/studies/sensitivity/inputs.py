"""The numbers by which a mean is differentiated, and the models in which they are moved."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from rtes.errors import InputError, suggestion
from rtes.expressions.graph import Expr, find, state
from rtes.model.equation import Model
from rtes.model.growth import fixed_value
from rtes.model.load import load_model
from rtes.studies.settings import Settings

KEY = "study.sensitivities"
SMALL = 1e-3  # of an input


@dataclass(frozen=True)
class Input:
    name: str
    key: str  # of the model
    text: str  # as the model has it
    value: float  # a typical one, where it differs from path to path

    def moved(self, model: Model, amount: float) -> Model:
        """Read anew, so that all that rests on it follows. Raises InputError if the model forbids it."""
        return load_model(model, {self.key: f"({self.text}) + {amount!r}"})

    def delay_slope(self, model: Model) -> float:
        """How fast it moves a delay, if it does."""
        delays = [node.args[0] for node in find("delayed", *model.expressions())]
        amount, slopes = SMALL * (abs(self.value) or 1), [0.0]
        with suppress(InputError):  # which finding the bump will meet again, and report
            other = self.moved(model, amount) if delays else model
            pairs = ((fixed_value(delay, model), fixed_value(delay, other)) for delay in delays)
            slopes += [abs(after - before) / amount for before, after in pairs if before and after]
        return float(f"{max(slopes):.9g}")  # without the quotient's rounding


def read_inputs(settings: Settings, has_quantities: bool) -> list[Input]:
    model, names = settings.model, settings.listed(KEY)
    if names and not has_quantities:
        raise InputError(f"{KEY}: these are derivatives of a quantity's mean. Give a study.quantity.")
    known, found = [name for name in (*model.parameters, *model.states) if name in _written(model)], []
    for name in dict.fromkeys(names):
        if name in model.random_parameters or not isinstance(model.initial.get(name, state(name)), Expr):
            raise InputError(
                f"{KEY}: `{name}` is drawn at random. Make a parameter of its mean, and name that."
            )
        if name not in known:
            raise InputError(f"{KEY}: `{name}` is no fixed parameter and no state. {suggestion(name, known)}")
        section = "state" if name in model.states else "parameters"
        value = (
            np.mean(model.sample_start(64)[state(name)]) if name in model.states else model.parameters[name]
        )
        found.append(Input(name, f"{section}.{name}", str(_written(model)[name]), float(value)))
    if found:
        settings.record(KEY, [each.name for each in found])
    return found


def _written(model: Model) -> dict[str, object]:
    return {**(model.document.get("parameters") or {}), **model.document["state"]}
