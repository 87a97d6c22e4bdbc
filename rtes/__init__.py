"""Randomized tamed Euler simulation of stochastic differential equations.

The names in `__all__` are the public interface. Every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rtes.errors import InputError, RtesWarning
from rtes.version import VERSION

if TYPE_CHECKING:
    from rtes.api import check, convergence, estimate, simulate, stationary, sweep
    from rtes.model.load import load_model
    from rtes.runs.load import load_run

__version__ = VERSION
__all__ = [
    "InputError",
    "RtesWarning",
    "check",
    "convergence",
    "estimate",
    "load_model",
    "load_run",
    "simulate",
    "stationary",
    "sweep",
]

_HOMES = {"load_model": "rtes.model.load", "load_run": "rtes.runs.load"}


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `rtes-run --help` doesn't wait for pandas.
    if name not in __all__:
        raise AttributeError(f"module 'rtes' has no attribute {name!r}")
    from rtes.model.equation import Model
    from rtes.report.notebook import model_html
    from rtes.runs.result import _Shown

    Model.typeset, _Shown._restyle = model_html, _restyle
    return getattr(import_module(_HOMES.get(name, "rtes.api")), name)


def _restyle(result: Any, keywords: dict[str, Any]) -> Any:
    return import_module("rtes.api").restyle(result, keywords)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
