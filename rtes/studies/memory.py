"""Large networks take turns, so that more threads don't mean more memory than a machine has."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

MOST_BYTES_AT_ONCE = 2**30  # of all threads. One block may take more, and then runs alone
NEGLIGIBLE_BYTES = 2**24

_changed, _held = threading.Condition(), list[int]()


@contextmanager
def room_for(size: int) -> Iterator[None]:
    if size < NEGLIGIBLE_BYTES:
        yield
        return
    with _changed:
        _changed.wait_for(lambda: not _held or sum(_held) + size <= MOST_BYTES_AT_ONCE)
        _held.append(size)
    try:
        yield
    finally:
        with _changed:
            _held.remove(size)
            _changed.notify_all()
