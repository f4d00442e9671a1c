"""Messages for the user, from any part and any thread."""

import collections
import itertools
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Literal, Protocol

Level = Literal["info", "warning", "error"]

_MOST_KEPT = 200


#: Whether the cause of a notice is over. Any thread may ask, often, so it must not wait.
Until = Callable[[], object]


class Notify(Protocol):
    """A notice of something that lasts, such as a device that is missing, must say `until` when it holds."""

    def __call__(self, text: str, level: Level = "info", *, until: Until | None = None) -> None: ...


@dataclass(frozen=True)
class Notice:
    serial: int
    level: Level
    text: str
    lasts: bool = False  # it tells of a condition, and not of an event
    time_s: float = field(default_factory=time.monotonic, compare=False)


class Notices:
    """The latest messages for the user. Each reader remembers the last serial number that it has seen."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._serials = itertools.count(1)
        self._latest: collections.deque[Notice] = collections.deque(maxlen=_MOST_KEPT)
        self._lasting: dict[Notice, Until] = {}
        self._bells: list[threading.Event] = []

    def post(self, text: str, level: Level = "info", *, until: Until | None = None) -> None:
        if until:
            self.lasting()  # with no page open, nobody else drops those that are over
        with self._lock:
            self._latest.append(notice := Notice(next(self._serials), level, text, until is not None))
            if until:
                others = {old: over for old, over in self._lasting.items() if old.text != text}
                self._lasting = others | {notice: until}
            for bell in self._bells:
                bell.set()

    @contextmanager
    def signalling(self, bell: threading.Event) -> Iterator[None]:
        """Set `bell` at each new message, so that a reader need not keep looking."""
        with self._lock:
            self._bells.append(bell)
        try:
            yield
        finally:
            with self._lock:
                self._bells.remove(bell)

    def lasting(self) -> list[Notice]:
        """Those whose cause is still there. One that has been over stays so."""
        over = {notice for notice, is_over in self._lasting.items() if is_over()}
        with self._lock:
            self._lasting = {notice: until for notice, until in self._lasting.items() if notice not in over}
            return list(self._lasting)

    def after(self, after: int = 0) -> list[Notice]:
        with self._lock:
            return [notice for notice in self._latest if notice.serial > after]
