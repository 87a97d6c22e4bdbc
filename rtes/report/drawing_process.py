"""A second process that loads Matplotlib while the command reads its settings and simulates, and then draws.

It only saves time. It writes no file, and whatever goes wrong in it, the command draws for itself.
"""

from __future__ import annotations

import atexit
import gc
import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rtes.report.pictures import Later, Picture
    from rtes.results.result import RunData, SweepData

_PRELOADED = ("rtes.runs.result", "rtes.report.figures.panels", "matplotlib.backends.backend_pdf")
_READY = b"rtes is ready to draw\n"
_idle: dict[int, subprocess.Popen[bytes]] = {}  # by its parent's id, since a fork mustn't share it


def start() -> None:
    program = f"import sys; sys.path[:] = {sys.path!a}; from {__name__} import serve; serve()"
    with suppress(OSError):
        _idle[os.getpid()] = process = subprocess.Popen(
            [sys.executable, "-c", program],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,  # Ctrl-C is the command's to handle
        )
        atexit.register(process.terminate)


def begin_drawing(result: RunData | SweepData) -> Callable[[], tuple[list[Picture], list[str]]]:
    """Returns a function that waits for the pictures and their warnings."""
    from rtes.report.pictures import draw_pictures

    process = _idle.pop(os.getpid(), None)
    if not (process and process.stdin and (replies := process.stdout)):
        return lambda: draw_pictures(result)
    try:
        # Python's start-up, as in a sitecustomize.py, may have printed anything before this line.
        while not (line := replies.readline()).endswith(_READY):
            if not line:
                raise EOFError
        pickle.dump(result, process.stdin)
        process.stdin.flush()
    except Exception:
        return lambda: draw_pictures(result)

    def finish() -> tuple[list[Picture], list[str]]:
        try:
            drawn = pickle.load(replies)
        except Exception:
            return draw_pictures(result)
        _idle[os.getpid()] = process
        return drawn

    return finish


def serve() -> None:
    """Until the command ends, however it does."""
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())  # so that Matplotlib frees its font cache's lock
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # from here on, nothing that is printed gets among the replies
    replies.write(_READY)
    replies.flush()
    gc.disable()
    for module in _PRELOADED:
        import_module(module)
    from rtes.report.pictures import draw_pictures

    gc.freeze()
    gc.enable()
    draw = partial(draw_pictures, begin=_in_a_fork) if sys.platform == "linux" else draw_pictures
    while True:
        replies.write(pickle.dumps(draw(pickle.load(sys.stdin.buffer))) + _READY)
        replies.flush()


def _in_a_fork(work: Later) -> Later:
    reading, writing = os.pipe()
    if not (child := os.fork()):
        try:
            os.close(reading)
            with open(writing, "wb") as pipe:
                pipe.write(work())
            os._exit(0)
        finally:
            os._exit(1)
    os.close(writing)

    def outcome() -> bytes:
        with open(reading, "rb") as pipe:
            data = pipe.read()
        return work() if os.waitpid(child, 0)[1] else data

    return outcome
