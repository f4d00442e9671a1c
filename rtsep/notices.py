"""Messages for the user, from any part and any thread."""

import collections
import itertools
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal, Protocol

Level = Literal["info", "warning", "error"]


class Notify(Protocol):
    def __call__(self, text: str, level: Level = "info") -> None: ...


@dataclass(frozen=True)
class Notice:
    serial: int
    level: Level
    text: str


class Notices:
    """The latest messages for the user. Each reader remembers the last serial number that it has seen."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._serials = itertools.count(1)
        self._latest: collections.deque[Notice] = collections.deque(maxlen=200)
        self._bells: list[threading.Event] = []

    def post(self, text: str, level: Level = "info") -> None:
        with self._lock:
            self._latest.append(Notice(next(self._serials), level, text))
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

    def after(self, after: int = 0) -> list[Notice]:
        with self._lock:
            return [notice for notice in self._latest if notice.serial > after]
