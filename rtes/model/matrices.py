"""The section `matrices`: each read from a file or an object, or made from its `kind`."""

import math
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from rtes.errors import InputError
from rtes.expressions.entry import Entry
from rtes.expressions.scope import Scope
from rtes.files.given_table import GivenTable
from rtes.files.matrix_file import Wanted, from_object, read_matrix
from rtes.files.matrix_table import Matrix
from rtes.files.mistakes import quote
from rtes.limits import MAX_EDGES, MAX_UNITS

_KEYS = {
    "grid": (["shape"], ["periodic"]),
    "ring": ([], []),
    "line": ([], []),
    "random": (["probability"], ["seed", "symmetric"]),
}
MOST_DIMENSIONS = 4


def has_data(entry: Entry) -> bool:
    return isinstance(entry.value, list) or (isinstance(entry.value, dict) and "file" in entry.value)


def path_of(entry: Entry, folder: Path) -> Path:
    """Beside the model, or from the working directory if it was typed on the command line."""
    written = Path(os.path.expanduser(entry.value))
    path = written if entry.mistakes.is_overridden(entry.key) else folder / written
    if not os.path.isfile(path):
        raise InputError(f"there is no file {quote(str(path), 300)}. Check the path.")
    return path


def flag(fields: dict[str, Entry], name: str) -> bool:
    word = str(fields[name].value).lower() if name in fields else "false"
    if word not in ("true", "false", "yes", "no"):
        fields[name].expected("true or false")
    return word in ("true", "yes")


def given_matrix(entry: Entry, folder: Path, units: int | None) -> Matrix | None:
    if isinstance(entry.value, list):
        if not all(isinstance(row, list) and len(row) == len(entry.value) for row in entry.value):
            raise InputError("a matrix is a list of rows, each with a number for every unit.")
        return from_object(entry.value, "the matrix", Wanted(None, False, units))
    fields = entry.fields(["file"], ["key", "kind", "symmetric", "transpose"])
    if (file := fields["file"].text()) is None:
        return None
    is_list = "kind" in fields and fields["kind"].choice(["edges"]) is not None
    wanted = Wanted(fields["key"].text() if "key" in fields else None, is_list, units)
    if isinstance(file, GivenTable):
        matrix = from_object(file.table, "the table", wanted)
    else:
        matrix = read_matrix(path_of(fields["file"], folder), wanted)
    entries = matrix.entries.T.tocsr() if flag(fields, "transpose") else matrix.entries
    if flag(fields, "symmetric"):
        return matrix._replace(entries=_both_ways(entries))
    above, below = sparse.triu(entries, 1).nnz, sparse.tril(entries, -1).nnz
    if "symmetric" not in fields and min(above, below) == 0 and max(above, below) > entries.shape[0]:
        doubt = (
            f"matrices.{entry.key[-1]} has entries on one side of its diagonal only, so its edges all "
            "point one way. If they go both ways, as in MRtrix's files, add `symmetric: true`; "
            "if not, `symmetric: false`."
        )
        return matrix._replace(entries=entries, doubt=doubt)
    return matrix._replace(entries=entries)


def _both_ways(entries: Any) -> Any:
    both = entries.multiply(entries.T != 0)
    if (conflicts := sparse.coo_array(both != both.T)).nnz:
        i, j = conflicts.row[0] + 1, conflicts.col[0] + 1
        raise InputError(
            f"the entries [{i}, {j}] and [{j}, {i}] differ, so it can't be `symmetric`. Remove that key."
        )
    return sparse.csr_array(entries - both + entries.T)


def grid_shape(entry: Entry, scope: Scope) -> list[int] | None:
    """Of a matrix of that kind."""
    items = entry.child("shape").items("[8, 10]") or []
    sides = [item.whole_number(scope, 1, MAX_UNITS) for item in items]
    if len(sides) > MOST_DIMENSIONS:
        entry.child("shape").fail(f"a grid has at most {MOST_DIMENSIONS} dimensions.")
        return None
    return [side for side in sides if side] if sides and None not in sides else None


def made_matrix(entry: Entry, scope: Scope, units: int) -> Any:
    if not isinstance(entry.value, dict) or "kind" not in entry.value:
        return entry.expected("a map such as `{file: weights.csv}` or `{kind: ring}`")
    if (kind := entry.child("kind").choice(_KEYS)) is None:
        return None
    fields = entry.fields(["kind", *_KEYS[kind][0]], _KEYS[kind][1])
    if kind == "random":
        chance = fields["probability"].number(scope) if "probability" in fields else None
        seed = fields["seed"].whole_number(scope, 0, 2**53) if "seed" in fields else 0
        return (
            None
            if chance is None or seed is None
            else _random(units, chance, seed, flag(fields, "symmetric"))
        )
    shape = [units] if kind != "grid" else grid_shape(entry, scope) if "shape" in fields else None
    if shape and math.prod(shape) != units:
        raise InputError(
            f"this grid has {math.prod(shape):,} places, and there are {units:,} units. Make them agree."
        )
    return shape and _grid(shape, kind == "ring" or flag(fields, "periodic"))


def _grid(shape: Sequence[int], is_periodic: bool) -> Any:
    """Each unit has an edge from the next one on either side. The last index runs fastest."""
    numbers, targets, partners = np.arange(math.prod(shape)).reshape(shape), [], []
    for axis in (axis for axis, side in enumerate(shape) if side > 1):
        inside = np.s_[:] if is_periodic else np.s_[:-1]
        here, following = (
            np.moveaxis(each, axis, 0)[inside].ravel() for each in (numbers, np.roll(numbers, -1, axis))
        )
        targets += [here, following]
        partners += [following, here]
    pairs = [np.concatenate([np.empty(0, int), *each]) for each in (targets, partners)]
    return sparse.coo_array((np.ones(len(pairs[0])), pairs), (numbers.size,) * 2).tocsr()


def _random(units: int, chance: float, seed: int, is_symmetric: bool) -> Any:
    """Each pair of different units has an edge by itself. The gaps between edges are drawn, not the pairs."""
    if not 0 <= chance <= 1:
        raise InputError(f"a probability lies between 0 and 1, but this is {chance:g}.")
    if (expected := chance * units * units) > MAX_EDGES:
        raise InputError(
            f"that is about {expected:.2g} edges, and the limit is {MAX_EDGES:,}. Lower the probability."
        )
    count = int(expected + 10 * math.sqrt(expected) + 20) * (chance > 0)  # enough to pass the last pair
    gaps = np.random.default_rng(seed).geometric(chance or 1, count)
    places = np.cumsum(np.minimum(gaps, units * units + 1)) - 1
    targets, partners = np.divmod(places[places < units * units], units)
    kept = targets > partners if is_symmetric else targets != partners
    entries = sparse.coo_array((np.ones(kept.sum()), (targets[kept], partners[kept])), (units, units)).tocsr()
    return entries + entries.T if is_symmetric else entries
