"""From a name, a file or a mapping to a validated Model."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rtes.errors import InputError
from rtes.expressions.coupling import with_inner
from rtes.expressions.document import normalize
from rtes.expressions.graph import Expr, evaluate, find
from rtes.expressions.parser import parse
from rtes.expressions.terms import QUANTITY
from rtes.expressions.tokens import is_name
from rtes.files import conf
from rtes.files.decoding import plain_spaces
from rtes.files.mistakes import Mistakes, printable, quote
from rtes.limits import MAX_NAME_CHARACTERS, MAX_QUANTITIES
from rtes.model.build import ModelReader
from rtes.model.equation import Model
from rtes.model.idle import declared_keys, model_warnings, with_idle_entries
from rtes.model.names import scope_of
from rtes.model.overrides import apply_overrides
from rtes.model.signals import SignalFiles

ModelSource = str | os.PathLike[str] | Mapping[str, Any] | Model


def load_model(source: ModelSource, overrides: Mapping[str, Any] | None = None) -> Model:
    """Read and check a model: a built-in name, a name in ./conf/model, a YAML file's path, or a mapping.

    `overrides` changes parts of it by dotted keys, as in `{"parameters.a": 0.3, "drift.x": "x - x^3"}`.
    Raises InputError, with all the mistakes found.
    """
    if isinstance(source, Model) and not overrides:
        return source
    document, mistakes, files, warnings = _read(source)
    declared = declared_keys(document)
    document = _changed(document, overrides, mistakes)
    reader = ModelReader(document, mistakes, files.folder)
    model = reader.model(files.read)
    mistakes.raise_any()
    model = with_idle_entries(
        model, reader, declared, warnings + files.warnings() + (reader.units.doubts if reader.units else [])
    )
    parse_quantities(model.quantities, model, f"{model.origin}, quantities")
    mistakes.raise_any()
    return model


def read_document(source: ModelSource, overrides: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """A model's content, with its expressions left unread."""
    document, mistakes, _, _ = _read(source)
    document = _changed(document, overrides, mistakes)
    mistakes.raise_any()
    return document


def _read(source: ModelSource) -> tuple[dict[str, Any], Mistakes, SignalFiles, list[str]]:
    content: Any
    if isinstance(source, Model):
        mistakes, content, warnings = Mistakes(source.origin), source.document, model_warnings(source)
        files = SignalFiles(Path(source.origin).parent, source)
    elif isinstance(source, Mapping):
        mistakes, content, warnings, files = Mistakes("model"), source, [], SignalFiles(Path())
    elif isinstance(source, str | os.PathLike):
        path = conf.find_file("model", source)
        content, mistakes, warnings = conf.read_file(path)
        warnings += conf.hiding_notes("model", source, path)
        files = SignalFiles(path.parent)
    else:
        raise InputError(f"model: give a name, a path or a mapping, not {type(source).__name__}.")
    if not isinstance(content, Mapping):
        cause = "the file is empty" if content is None else "this is not a model"
        raise mistakes.stop((), f"{cause}. A model has lines such as `horizon: 1` and `state: {{x: 1}}`.")
    return normalize(content, mistakes), mistakes, files, warnings


def _changed(document: dict[str, Any], overrides: object, mistakes: Mistakes) -> dict[str, Any]:
    if not isinstance(overrides, Mapping | None):
        raise InputError('overrides must be a mapping, such as {"parameters.a": 0.3}.')
    apply_overrides(document, overrides or {}, mistakes)
    if document.get("name") is None:
        name = printable(Path(mistakes.origin).stem)[:MAX_NAME_CHARACTERS].strip() or "model"
        document = {"name": name, **{key: value for key, value in document.items() if key != "name"}}
    return normalize(document, mistakes)


def parse_quantity(text: object, model: Model, key: str = "study.quantity") -> Expr:
    """An expression in the final state, or in quantities along the path."""
    if isinstance(text, bool) or not isinstance(text, str | int | float):
        raise InputError(f"{key}: give one expression as text, such as 'max(x - 1, 0)'.")
    term, problems = parse(plain_spaces(str(text)), scope_of(model), QUANTITY)
    for node in find("value_at", *with_inner(term.expr)):
        if not model.start <= (time := evaluate(node.args[1], model.constants())) <= model.horizon:
            problems.append(
                f"value_at asks for t = {time:g}, outside the run's {model.start:g} to {model.horizon:g}."
            )
    if problems:
        raise InputError("\n".join(f"{key}: {problem}" for problem in problems))
    return term.expr


def parse_quantities(texts: Mapping[str, object], model: Model, key: str) -> dict[str, Expr]:
    """Each becomes a column of the results, beside the states."""
    if len(texts) > MAX_QUANTITIES:
        raise InputError(f"{key}: {len(texts)} quantities are past the limit of {MAX_QUANTITIES}.")
    taken = {*model.states, *model.random_parameters, "run", "t", "regime", "job"}
    taken |= {"unit", *model.network.columns} if model.network else set()
    for name in texts:
        if not is_name(name) or name in taken:
            remedy = "Use letters, digits and `_`, and not the name of a state or of another column."
            raise InputError(f"{key}: {quote(name)} can't name a quantity. {remedy}")
    return {
        name: parse_quantity(text, model, key if name == "quantity" else f"{key}.{name}")
        for name, text in texts.items()
    }
