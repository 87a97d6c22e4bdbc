"""Reading the records of `rtes.engine.layout` in compiled code."""

from typing import Any

from rtes.engine.layout import Pointer
from rtes.engine.simd.value import Memory, Value


def read(record: Any, words: Memory, index: Value | int = 0) -> Any:
    """One of an array of records."""
    words = words.at(index * len(record._fields))
    kinds = enumerate(record.__annotations__.values())
    return record(*(words[i].bits.address if kind is Pointer else words[i].bits for i, kind in kinds))
