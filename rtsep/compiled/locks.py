"""Locks that a deck's reader needs, and a check that nobody waits for anything slow while holding one."""

import threading
import warnings

_held = threading.local()


class WaitUnderLockWarning(RuntimeWarning):
    """A fault in rtsep that could stall the decks. The show goes on; the tests make it an error."""


class QuickLock:
    """A re-entrant lock that is never held while waiting on a plugin, a disk, the compiler or another thread."""

    def __init__(self) -> None:
        self._lock = threading.RLock()

    def __enter__(self) -> None:
        self._lock.acquire()
        _held.count = getattr(_held, "count", 0) + 1

    def __exit__(self, *_: object) -> None:
        _held.count -= 1
        self._lock.release()


def will_wait(for_what: str) -> None:
    """Call this before anything that may take long."""
    if getattr(_held, "count", 0):
        warnings.warn(f"rtsep waits for {for_what} with a lock that the decks need.", WaitUnderLockWarning, 2)
