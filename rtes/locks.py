"""Locks that a forked child never inherits in the hands of a thread that it doesn't have."""

import logging  # noqa: F401  (first, so that a fork takes its lock after ours, whose holder may yet log)
import os
from contextlib import AbstractContextManager
from threading import RLock


def fork_safe_lock() -> AbstractContextManager[bool]:
    """A fork waits for it, and so also for LLVM's own, if its holder has taken that."""
    lock = RLock()
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(before=lock.acquire, after_in_parent=lock.release, after_in_child=lock.release)
    return lock
