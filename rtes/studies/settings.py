"""Reading a study's settings, which come as Python values or as text."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal, InvalidOperation
from typing import Any

import numpy as np

from rtes.errors import InputError, suggestion
from rtes.expressions.graph import Expr
from rtes.files.mistakes import Mistakes
from rtes.files.trees import flatten, nest
from rtes.files.typed_values import as_text
from rtes.files.yaml_reader import read_yaml
from rtes.limits import MAX_RUNS
from rtes.methods.load import builtin_method, load_method, read_parameter
from rtes.methods.method import CAUTIOUS_ORDER, Method
from rtes.methods.method_file import AUTO, KINDS, UNTAMED, MethodFile
from rtes.methods.orders import expected_order
from rtes.methods.step import changes_nothing
from rtes.model import growth
from rtes.model.equation import Model
from rtes.model.idle import idle_labels, model_warnings
from rtes.model.load import parse_quantities

HIGHEST_NORM = 16
RANDOM, SOBOL = SAMPLINGS = "random", "sobol"


def _decimal(value: Any) -> Decimal | None:
    try:
        number = Decimal(str(value).strip().replace("−", "-"))
    except InvalidOperation:
        return None
    return number if number.is_finite() else None


class Settings:
    """Each getter checks one key and records its value. `defaults` tell what the user has changed."""

    def __init__(
        self, model: Model, config: Mapping[str, Any], defaults: Mapping[str, Any] | None = None
    ) -> None:
        self.model = model
        self.given = {key.removesuffix(".name"): v for key, v in flatten(config).items() if v is not None}
        self.study = str(self.given.get("study"))
        self.methods: dict[str, MethodFile] = {}  # by the key that chooses each
        self._defaults = dict(defaults or {})
        self._resolved: dict[str, Any] = {"study.name": self.study}
        self._used = {"study"}
        self._why_idle: dict[str, str] = {}
        self.notes: list[str] = []  # what is worth knowing, and calls for no action
        self.quantity_texts: dict[str, str] = {}
        self._quantities: dict[str, Expr] = {}

    def again(self, model: Model, changes: Mapping[str, Any]) -> Settings:
        """Unread, for a study within a study."""
        return Settings(model, self.given | dict(changes), self._defaults)

    @property
    def resolved(self) -> dict[str, Any]:
        return nest(self._resolved)

    def take(self, key: str, otherwise: Any = None) -> Any:
        """`otherwise` stands in for a default that conf/ leaves null."""
        self._used.add(key)
        return self.given.get(key, otherwise)

    def record(self, key: str, value: Any) -> Any:
        self._resolved[key] = value
        return value

    def is_changed(self, key: str) -> bool:
        """Whether the key is given, with another value than its default."""
        value, default = self.given.get(key), self._defaults.get(key)
        if value is None or str(value).lower() == str(default).lower():
            return False
        return (number := _decimal(value)) is None or number != _decimal(default)

    def whole(self, key: str, low: int, high: int, otherwise: int | None = None) -> int:
        value = self.take(key, otherwise)
        number = _decimal(value)
        if number is None or not low <= number <= high or number != int(number):
            raise InputError(f"{key}: `{value}` won't do. Give a whole number from {low:,} to {high:,}.")
        return int(self.record(key, int(number)))

    def positive(self, key: str) -> float:
        value = self.take(key)
        number = _decimal(value)
        if number is None or not 0 < float(number) < math.inf:
            raise InputError(f"{key}: `{value}` won't do. Give a positive number, such as 0.5 or 1e-3.")
        return float(self.record(key, float(number)))

    def flag(self, key: str) -> bool:
        value = self.take(key)
        if str(value).lower() not in ("true", "false"):
            raise InputError(f"{key}: `{value}` won't do. Give true or false.")
        return bool(self.record(key, str(value).lower() == "true"))

    def runs(self) -> int:
        return self.whole("runs", 1, MAX_RUNS)

    def seed(self) -> int:
        return self.whole("seed", 0, 2**63 - 1)

    def listed(self, key: str) -> list[str]:
        """One value, or several in brackets."""
        value = self.take(key, [])
        items = (
            value.strip("[]() ").split(",") if isinstance(value, str) else np.ravel(np.array(value, object))
        )
        return [text for item in items if (text := str(item).strip(" '\""))]

    def probabilities(self, key: str) -> list[float]:
        numbers = [_decimal(item) for item in self.listed(key)]
        if not all(number is not None and 0 < number < 1 for number in numbers):
            raise InputError(
                f"{key}: `{self.take(key)}` won't do. List numbers between 0 and 1, as in [0.01,0.5]."
            )
        return list(self.record(key, sorted({float(n) for n in numbers if n}))) if numbers else []

    def sampling(self) -> str | None:
        """None if it is left to the study."""
        if (value := self.take("sampling")) is None:
            return None
        if value not in SAMPLINGS:
            raise InputError(f"sampling: `{value}` is unknown. {suggestion(str(value), SAMPLINGS)}")
        if value == SOBOL and (self.model.network or not self.model.diffusion):
            raise InputError(
                "sampling: Sobol points lead a few Brownian motions, and this model has "
                f"{'those of a network' if self.model.network else 'none'}. Use sampling=random."
            )
        return str(self.record("sampling", value))

    def norms(self) -> list[float]:
        value = self.take("norms")
        numbers = [_decimal(item) for item in self.listed("norms")]
        norms = sorted({float(p) for p in numbers if p is not None and 1 <= p <= HIGHEST_NORM})
        if not norms or len(norms) < len(numbers):
            raise InputError(
                f"norms: `{value}` won't do. List different numbers from 1 to {HIGHEST_NORM}, as in [1,2]."
            )
        return list(self.record("norms", [int(p) if p.is_integer() else p for p in norms]))

    def quantities(self) -> dict[str, Expr]:
        """One expression, named `quantity`; or a map of names to expressions; or else the model's."""
        key, given = "study.quantity", self.take("study.quantity")
        if isinstance(given, str) and given.lstrip().startswith("{"):
            mistakes = Mistakes(key)
            given = read_yaml(given.strip(), mistakes, ("",))
            mistakes.raise_any()
        parts = {k.removeprefix(f"{key}."): self.take(k) for k in self.given if k.startswith(f"{key}.")}
        texts = (given if isinstance(given, dict) else {} if given is None else {"quantity": given}) | parts
        if given is None and not parts:
            texts, key = self.model.quantities, f"{self.model.origin}, quantities"
        self._quantities = parse_quantities(texts, self.model, key)
        self.quantity_texts = {name: str(text) for name, text in texts.items()}
        is_named = list(texts) not in ([], ["quantity"])
        self.record(
            "study.quantity",
            as_text(self.quantity_texts) if is_named else self.quantity_texts.get("quantity"),
        )
        return self._quantities

    def method(self, prefix: str = "", for_theorem: bool = False, scheme: MethodFile | None = None) -> Method:
        """With the prefix "reference.", the reference's: the run's own, in all that isn't given.

        A `scheme` takes the place of the default one, and of what an earlier call recorded for that.
        """
        if scheme:
            self.methods.clear()
            self._forget_method()
        keys = {kind: prefix + kind if prefix + kind in self.given else kind for kind in KINDS}
        source = self.take(keys["scheme"], AUTO)
        scheme = self._load("scheme", keys["scheme"], scheme or source)
        named = self.given.get(keys["taming"], AUTO)
        if named == AUTO:
            named = self._own_taming(scheme, prefix, for_theorem)
        taming = self._load("taming", keys["taming"], named)
        if scheme.is_implicit and taming.name != UNTAMED:
            cause = f"The {scheme.name} scheme is never tamed"
            self._why_idle[keys["taming"]] = (
                f"{cause}, so {keys['taming']}={taming.name} has no effect on it."
            )
            taming = builtin_method("taming", UNTAMED)
        else:
            self._used.add(keys["taming"])
        method = Method(
            self._with_values(self._adapted(scheme, prefix), prefix), self._with_values(taming, prefix)
        )
        claim = scheme.claims.get("order", 0)
        if claim > CAUTIOUS_ORDER and source != AUTO and not prefix:
            order, reason = expected_order(method, self.model)
            if order < claim:
                self.notes.append(
                    f"Expect the strong order {order:g} of {scheme.name} here, not {claim:g}: {reason}."
                )
        return method

    def _forget_method(self) -> None:
        self._resolved = {k: v for k, v in self._resolved.items() if k.partition(".")[0] not in KINDS}

    def names(self, kind: str) -> bool:
        """Whether the user has chosen the scheme or the taming, or set one of its parameters."""
        return any(key.partition(".")[0] == kind and self.is_changed(key) for key in self.given)

    def freeing_keys(self) -> list[str]:
        """Those that would leave the method to rtes."""
        return [f"{kind}={AUTO}" for kind in KINDS if self.names(kind)]

    def leave_method_open(self) -> None:
        """The study will choose it as it runs, and so must a run that is resumed or repeated."""
        self._forget_method()
        self._resolved |= {f"{kind}.name": AUTO for kind in KINDS}

    def _adapted(self, scheme: MethodFile, prefix: str) -> MethodFile:
        own = f"{prefix or 'scheme.'}jump_adapted"
        key = own if own in self.given else "scheme.jump_adapted"
        if key in self.given and (key == own or not scheme.is_implicit):
            scheme = replace(scheme, jump_adapted=self.flag(key))
        if scheme.jump_adapted and scheme.is_implicit:
            raise InputError(
                f"{key}: that is for explicit schemes, and {scheme.name} is implicit. Leave it out."
            )
        if scheme.jump_adapted or key in self.given or "scheme.jump_adapted" in self._resolved:
            self.record(own, scheme.jump_adapted)
        return scheme

    def _own_taming(self, scheme: MethodFile, prefix: str, for_theorem: bool) -> MethodFile:
        """conf/taming/auto.yaml states the rule."""
        first, *others = (
            load_method("taming", name, f"{scheme.origin}, taming") for name in scheme.claims["taming"]
        )
        is_set = any(stem + name in self.given for name in first.parameters for stem in ("taming.", prefix))
        if not others or is_set:
            return first
        is_usable = growth.zeta(self.model) is not None
        return first if is_usable and (for_theorem or changes_nothing(first, self.model)) else others[0]

    def _load(self, kind: str, key: str, source: Any) -> MethodFile:
        file = load_method(kind, source, key)
        if key == kind:
            for name, value in file.parameters.items():
                self._defaults.setdefault(f"{kind}.{name}", value)
        return file

    def _with_values(self, file: MethodFile, prefix: str) -> MethodFile:
        """The reference's scheme has no keys of its own, and shares the run's."""
        stem = prefix if prefix and file.kind == "taming" else f"{file.kind}."
        self.record(prefix + file.kind if prefix else f"{file.kind}.name", file.name)
        values = dict(file.parameters)
        for name in values:
            own, shared = stem + name, f"{file.kind}.{name}"
            key = own if own != shared and own in self.given else shared
            if self.is_changed(key):
                values[name] = self._parameter(key, file, name)
            self._resolved.setdefault(own, int(values[name]) if values[name].is_integer() else values[name])
        namesake = self.methods.get(file.kind)
        if namesake and namesake.name == file.name and namesake.document != file.document:
            raise InputError(f"{prefix}{file.kind}: two different files are named {file.name}. Rename one.")
        self.methods[prefix + file.kind] = file.with_values(values, stem)
        return self.methods[prefix + file.kind]

    def _parameter(self, key: str, file: MethodFile, name: str) -> float:
        value = read_parameter(self.given[key], key)
        if file.uses(name):
            self._used.add(key)
            return value
        file.with_values(
            file.parameters | {name: value}, key.removesuffix(name)
        )  # idle, but it must be sound
        if value != file.parameters[name]:
            where = "without a taming" if file.name == UNTAMED else f"on the {file.name} {file.kind}"
            self._why_idle[key] = f"{key} has no effect {where}."
        else:
            self._used.add(key)
        return file.parameters[name]

    def warnings(self) -> list[str]:
        """About the input, such as what the user gave in vain. Call it once every key has been read."""
        idle = [key for key in self.given if key not in self._used and self.is_changed(key)]
        notes = [warning for file in self.methods.values() for warning in file.warnings]
        notes += [self._why_idle[key] for key in idle if key in self._why_idle]
        if others := [key for key in idle if key not in self._why_idle]:
            notes.append(f"Given, but of no effect on this run: {', '.join(others)}.")
        notes += idle_labels(self.model, self._quantities)
        return [*model_warnings(self.model, *self._quantities.values()), *dict.fromkeys(notes)]
