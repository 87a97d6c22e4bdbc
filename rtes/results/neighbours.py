"""Which jobs of a sweep are compared with which."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any


def neighbours(jobs: Sequence[Mapping[str, Any]]) -> Iterator[tuple[int, int]]:
    """For each key, the last earlier job that differs in it alone. Where there is none, the job before."""
    keys = list(dict.fromkeys(key for job in jobs for key in job))
    latest: dict[str, int] = {}  # by a key and the values of all the others
    for index, job in enumerate(jobs):
        lines = [repr([key, *(job.get(other) for other in keys if other != key)]) for key in keys]
        earlier = dict.fromkeys(latest[line] for line in lines if line in latest)
        yield from ((before, index) for before in earlier or range(index)[-1:])
        latest |= dict.fromkeys(lines, index)
