"""A square matrix from the files and objects that users bring. Entry [i, j] is in row i and column j."""

import bz2
import io
import zipfile
from collections.abc import Callable, Sequence
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import numpy as np
from scipy import io as scipy_io
from scipy import sparse

from rtes.errors import InputError, suggestion
from rtes.files.decoding import read_bytes
from rtes.files.matrix_table import Matrix, from_frame, from_text
from rtes.files.mistakes import printable
from rtes.limits import MAX_EDGES, MAX_MATRIX_BYTES


class Wanted(NamedTuple):
    key: str | None  # in a file that holds several
    is_list: bool  # of edges, though it has no header that says so
    units: int | None


def read_matrix(path: Path, wanted: Wanted) -> Matrix:
    data = read_bytes(path, MAX_MATRIX_BYTES)
    readers: dict[bytes, Callable[[bytes, str, Wanted], Matrix]] = {
        b"\x93NUMPY": lambda data, origin, wanted: from_object(_array(data), origin, wanted),
        b"PK\x03\x04": _from_archive,
        b"MATLAB": _from_matlab,
        b"%%MatrixMarket": lambda data, origin, wanted: from_object(_market(data), origin, wanted),
        b"PAR1": _from_parquet,
    }
    reader = next((reader for start, reader in readers.items() if data.startswith(start)), None)
    if wanted.key and reader not in (_from_archive, _from_matlab):
        raise InputError(f"{path} holds one matrix, so it takes no `key`. Remove that.")
    if reader is None:
        return from_text(data, str(path), wanted.is_list, wanted.units)
    try:
        return reader(data, str(path), wanted)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each library has its own kinds
        raise InputError(f"{path} is damaged, or holds no plain numbers ({error}). Write it again.") from None


def from_object(value: Any, origin: str, wanted: Wanted) -> Matrix:
    if hasattr(value, "columns"):
        return from_frame(value, origin, wanted.is_list, wanted.units)
    value = value if sparse.issparse(value) else np.asarray(value)
    if value.dtype.kind not in "biuf" or value.ndim != 2:
        raise InputError(
            f"{origin} is no matrix of real numbers: it holds {value.dtype} in {value.ndim} dimensions."
        )
    if wanted.is_list:
        import pandas as pd

        return from_frame(pd.DataFrame(value), origin, True, wanted.units)
    if (count := value.nnz if sparse.issparse(value) else np.count_nonzero(value)) > MAX_EDGES:
        raise InputError(
            f"{origin} has {count:,} entries, past the limit of {MAX_EDGES:,}. Drop the weakest."
        )
    return Matrix.checked(value, origin)


def _array(data: bytes) -> Any:
    return np.load(io.BytesIO(data), allow_pickle=False)


def _market(data: bytes) -> Any:
    return scipy_io.mmread(io.BytesIO(data), spmatrix=False)


def _chosen(names: Sequence[str], origin: str, key: str | None) -> str:
    if key in names or (key is None and len(names) == 1):
        return key or names[0]
    shown = [printable(name) for name in names]
    if key is None and names:
        raise InputError(f"{origin} holds {', '.join(shown[:10])}. Choose one, as in `key: {shown[0]}`.")
    raise InputError(
        f"{origin} has no matrix{f' `{key}`' if key else ''}. {suggestion(key or '', shown) * bool(names)}"
    )


def _from_archive(data: bytes, origin: str, wanted: Wanted) -> Matrix:
    """NumPy's, SciPy's, or The Virtual Brain's with its weights.txt and tract_lengths.txt."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        files = [each for each in archive.infolist() if not (each.is_dir() or "__MACOSX" in each.filename)]
        if sum(each.file_size for each in files) > MAX_MATRIX_BYTES:
            raise InputError(f"{origin} unpacks to more than the limit of {MAX_MATRIX_BYTES:,} bytes.")
        members = {PurePosixPath(each.filename).name.partition(".")[0]: each for each in files}
        if "[Content_Types]" in members or "mimetype" in members:
            raise InputError(f"{origin} is a workbook. Save the sheet as CSV.")
        if {"format", "shape", "data"} <= members.keys():
            return from_object(sparse.load_npz(io.BytesIO(data)), origin, wanted)
        member = members[_chosen(sorted(members, key=lambda name: name != "weights"), origin, wanted.key)]
        content, origin = archive.read(member), f"{origin}, {printable(member.filename)}"
    if member.filename.endswith(".bz2"):
        content = (unpacker := bz2.BZ2Decompressor()).decompress(content, MAX_MATRIX_BYTES)
        if not unpacker.eof:
            raise InputError(f"{origin} is cut short, or past the limit of {MAX_MATRIX_BYTES:,} bytes.")
    if content.startswith(b"\x93NUMPY"):
        return from_object(_array(content), origin, wanted)
    return from_text(content, origin, wanted.is_list, wanted.units)


def _from_matlab(data: bytes, origin: str, wanted: Wanted) -> Matrix:
    if data.startswith(b"MATLAB 7.3"):
        raise InputError(f"{origin} is in MATLAB's format 7.3. Save it with the option -v7.")
    names = [name for name, shape, _ in scipy_io.whosmat(io.BytesIO(data)) if min(shape, default=0) > 1]
    name = _chosen(names, origin, wanted.key)
    return from_object(scipy_io.loadmat(io.BytesIO(data), variable_names=[name])[name], origin, wanted)


def _from_parquet(data: bytes, origin: str, wanted: Wanted) -> Matrix:
    import pandas as pd

    return from_frame(pd.read_parquet(io.BytesIO(data)), origin, wanted.is_list, wanted.units)
