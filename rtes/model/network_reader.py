"""The keys of a network: `units`, `matrices`, `shared`, `ends`, and parameters with a row for each unit."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from rtes.errors import InputError, suggestion
from rtes.expressions.coupling import Numbers, couplings_in
from rtes.expressions.entry import Entry
from rtes.expressions.graph import Expr, parameter
from rtes.expressions.terms import BROKEN, COEFFICIENT, Term, combine
from rtes.files.given_table import GivenTable
from rtes.files.mistakes import quote
from rtes.files.unit_table import Column, column_of, read_column
from rtes.limits import MAX_MATRICES, MAX_UNITS
from rtes.model import matrices
from rtes.model.declarations import Declarations
from rtes.model.equation import Model
from rtes.model.law_reader import DRAWS
from rtes.model.measures import CompoundPoisson
from rtes.model.network import PERIODIC, REFLECT, End, Network
from rtes.model.sums import Lowering


class NetworkReader:
    """Made before the model's names are resolved: the units may rest on parameters, and those on them."""

    def __init__(self, root: Entry, names: Declarations, folder: Path) -> None:
        self.root, self.names, self.folder, self.scope = root, names, folder, names.laws.scope
        self.entries = root.child("matrices").named("A: {file: weights.csv}")
        if len(self.entries) > MAX_MATRICES:
            raise root.mistakes.stop(("matrices",), f"they are past the limit of {MAX_MATRICES}.")
        self.network = network = Network(shared=frozenset(self._shared_names()))
        while network.size_name in names.entries:  # a model's own name wins
            network.size_name += "_"
        self.unit_names: Sequence[str] | None = None  # from the first matrix that has them
        self.doubts: list[str] = []
        self.lowering = Lowering(network, names.parameters)
        network.declare_in(self.scope, self.entries, self.lowering)
        shapes = [entry.child("shape") for entry in self.entries.values()]
        sources = shapes if root.child("units").value is None else [root.child("units")]
        names.declare_first(network.size_name, root.child("units"), sources, self._resolve_size)
        names.declare("matrix", self.entries)
        names.resolvers |= {"matrix": self._resolve_matrix}
        names.per_unit = self._resolve_column

    @contextmanager
    def _at(self, entry: Entry) -> Iterator[None]:
        """Nothing more can be checked without the data."""
        try:
            yield
        except InputError as error:
            raise entry.mistakes.stop(entry.key, str(error)) from None
        entry.mistakes.raise_any()

    def _resolve_size(self, name: str, entry: Entry) -> None:
        network, size = self.network, None
        if entry.value is not None:
            with self._at(entry):
                size = entry.whole_number(self.scope, 1, MAX_UNITS)
        for key, given in self.entries.items():
            with self._at(given):
                if matrices.has_data(given) and (matrix := matrices.given_matrix(given, self.folder, size)):
                    size = self._agreed(size, matrix.entries.shape[0])
                    order = self._order([matrix.names] if matrix.names else [], is_matrix=True)
                    network.matrices[key] = (
                        matrix.entries if order is None else matrix.entries[order][:, order]
                    )
                    self.doubts += filter(None, [matrix.doubt])
                elif size is None and given.child("shape").value is not None:
                    size = math.prod(matrices.grid_shape(given, self.scope) or [1])
        if size is None or size > MAX_UNITS:
            raise entry.mistakes.stop(("units",), f"give the number of units, from 1 to {MAX_UNITS:,}.")
        network.size, self.names.parameters[name] = size, float(size)
        self.names.laws.values |= {parameter(name): np.float64(size)} | network.sample(DRAWS)
        self.scope.add_parameter(name, float(size))

    def _agreed(self, size: int | None, own: int) -> int:
        if size not in (None, own):
            raise InputError(f"it has {own:,} rows, and there are {size:,} units. Make them agree.")
        return own

    def _order(self, candidates: Sequence[Sequence[str]], is_matrix: bool) -> list[int] | None:
        """Where each unit stands in a table that names them."""
        if self.unit_names is None:
            self.unit_names = candidates[0] if candidates and is_matrix else None
            return None
        known = set(self.unit_names)
        for names in candidates:
            if set(names) == known:
                places = {name: place for place, name in enumerate(names)}
                return [places[name] for name in self.unit_names]
            if is_matrix or len(known.intersection(names)) > len(known) / 2:
                missing = next(name for name in self.unit_names if name not in set(names))
                raise InputError(
                    f"it has no unit {quote(missing)}, which the first matrix has. Name them alike."
                )
        return None

    def _resolve_matrix(self, name: str, entry: Entry) -> None:
        del self.scope.terms[name]
        if name not in self.network.matrices:
            with self._at(entry):
                self.network.matrices[name] = matrices.made_matrix(entry, self.scope, self.network.size)

    def _resolve_column(self, name: str, entry: Entry, term: Term | None) -> bool:
        """Whether the parameter has a fixed number for each unit. `term` is None for a map or a list."""
        if term is None and not matrices.has_data(entry):
            return False
        if term and couplings_in(term.expr):
            entry.fail("this sum is known only once the run begins. Move it to `definitions`.")
            self.scope.terms[name] = BROKEN
            return True
        if term and (term.broken or not self.lowering.numbers.is_fixed(term.expr)):
            return False
        with self._at(entry):
            values = self.lowering.numbers.of_units(term.expr) if term else self._tabled(name, entry)
            if not np.isfinite(values).all():
                raise InputError(f"this has no finite value for unit {np.argmin(np.isfinite(values)) + 1}.")
        self.network.columns[name] = Numbers(values, name)
        self.scope.terms[name] = combine("column", name=self.network.columns[name])
        return True

    def _tabled(self, name: str, entry: Entry) -> Any:
        column: Column
        if isinstance(entry.value, list):
            column = column_of(entry.value, "the list", name, False)
        else:
            fields = entry.fields(["file"], ["column"])
            file, wanted = fields["file"].text(), fields["column"].text() if "column" in fields else name
            if file is None or wanted is None:
                return np.zeros(self.network.size)
            asked = wanted, "column" in fields
            is_given = isinstance(file, GivenTable)
            source = (
                file.table if isinstance(file, GivenTable) else matrices.path_of(fields["file"], self.folder)
            )
            column = column_of(source, "the table", *asked) if is_given else read_column(source, *asked)
        self._agreed(self.network.size, len(column.values))
        self.network.tabled.append(name)
        order = self._order(column.labels, is_matrix=False)
        return column.values if order is None else column.values[order]

    def _shared_names(self) -> list[str]:
        entry = self.root.child("shared")
        items = (
            []
            if entry.value is None
            else [entry]
            if isinstance(entry.value, str)
            else entry.items("[B]") or []
        )
        return [text for item in items if (text := item.text())]

    def read_ends(self, states: Mapping[str, Entry]) -> None:
        """Once the names are resolved, and before any equation is read."""
        section = self.root.child("ends")
        if section.value in (PERIODIC, REFLECT):
            self.network.usual_end = section.value
        elif isinstance(section.value, dict):
            self.network.ends |= {name: self._end(e) for name, e in section.by_state(states, "u: 0").items()}
        elif section.value is not None:
            self.network.ends |= dict.fromkeys(states, self._end(section))

    def _end(self, entry: Entry) -> End:
        if entry.value in (PERIODIC, REFLECT):
            return str(entry.value)
        sides = (
            entry.items("[0, 1]") if isinstance(entry.value, list) and len(entry.value) == 2 else [entry] * 2
        )
        first, last = (side.term(self.scope, COEFFICIENT).expr for side in sides or ())
        return first, last

    def check(self, model: Model) -> None:
        """What can't work in a network."""
        shared, entry = model.network.shared if model.network else (), self.root.child("shared")
        known = [
            *model.brownian_motions,
            *model.jumps,
            *model.random_parameters,
            *["regime"] * bool(model.switching),
        ]
        for name in sorted(shared):
            if name not in known:
                remedy = suggestion(name, known) if known else "Remove it."
                entry.fail(
                    f"{quote(name)} is no Brownian motion, jump source, random parameter or `regime`. "
                    f"{remedy}"
                )
            elif any(self.lowering.separation.reads(each).own for each in self._law_of(model, name)):
                entry.fail(f"the law of {name} differs from unit to unit, so they can't have it in common.")
        fixed = {
            "state": [each for law in model.initial.values() for each in _numbers(law)],
            "parameters": [each for law in model.random_parameters.values() for each in _numbers(law)],
            "history": list(model.history.values()),
            "exact": list(model.exact.values()),
            "bounds": [edge for bound in model.bounds.values() for edge in bound.edges],
        }
        for key, roots in fixed.items():
            if couplings_in(*roots):
                self.root.child(key).fail(
                    "a sum of random values can't stand here. Use parameters from a table."
                )
        diffusion = [term for row in model.diffusion.values() for term in row.values()]
        if model.stratonovich_drift is not None and couplings_in(*diffusion):
            self.root.child("calculus").fail(
                "this diffusion reads other units, so write the equation in Itô's form."
            )

    def _law_of(self, model: Model, name: str) -> list[Expr]:
        if name in model.random_parameters:
            return _numbers(model.random_parameters[name])
        if name in model.jumps and isinstance(measure := model.jumps[name].measure, CompoundPoisson):
            rate = [measure.rate]
            is_by_shared_regime = "regime" in self.network.shared and measure.rate.op == "by_regime"
            return list(measure.rate.args) if is_by_shared_regime else rate
        return (
            [rate for row in model.switching.generator for rate in row]
            if name == "regime" and model.switching
            else []
        )


def _numbers(law: Any) -> list[Expr]:
    return [law] if isinstance(law, Expr) else list(law.numbers())
