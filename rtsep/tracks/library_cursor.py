"""The one place in the library that a controller's browse knob and every console point at."""

import threading
from dataclasses import dataclass

from rtsep.tracks.library import Library, Listing


@dataclass(frozen=True)
class LibraryView:
    text: str
    sort: str
    descending: bool
    total: int
    index: int  # of the selected track among all the results; -1 if there are none
    start: int  # the index of the first of `rows`
    rows: tuple[Listing, ...]


class LibraryCursor:
    """It stays on its track through searches, sorts and scans, for as long as that is among the results."""

    def __init__(self, library: Library) -> None:
        self.library = library
        self._lock = threading.Lock()
        self._query = ("", "title", False)
        self._results: list[Listing] = []
        self._results_serial = -1
        self._index = self._changes = 0

    @property
    def serial(self) -> int:
        """It goes up whenever `view` may differ."""
        return self._changes + self.library.serial

    @property
    def selected(self) -> Listing | None:
        with self._lock:
            return results[self._index] if (results := self._current()) else None

    def search(self, text: str, sort: str | None = None, descending: bool | None = None) -> None:
        with self._lock:
            query = (text, sort or self._query[1], self._query[2] if descending is None else descending)
            self._run(query)
            self._query = query
            self._changes += 1

    def move(self, steps: int) -> None:
        with self._lock:
            last = len(self._current()) - 1
            self._index = max(min(self._index + int(steps), last), 0)
            self._changes += 1

    def select(self, path: str) -> None:
        """Nothing happens if it is not among the results."""
        with self._lock:
            self._index = _position(self._current(), str(path), self._index)
            self._changes += 1

    def view(self, start: int | None = None, count: int = 100) -> LibraryView:
        """By default, the rows around the selected one."""
        with self._lock:
            results = self._current()
            start = max(min(self._index - count // 2, len(results) - count) if start is None else start, 0)
            rows = tuple(results[start : start + max(count, 0)])
            return LibraryView(*self._query, len(results), self._index if results else -1, start, rows)

    def _current(self) -> list[Listing]:
        if self._results_serial != self.library.serial:
            self._run(self._query)
        return self._results

    def _run(self, query: tuple[str, str, bool]) -> None:
        serial, results = self.library.serial, self.library.search(*query)
        self._index = _position(results, self._results[self._index].path, 0) if self._results else 0
        self._results, self._results_serial = results, serial


def _position(results: list[Listing], path: str, otherwise: int) -> int:
    return next((index for index, listing in enumerate(results) if listing.path == path), otherwise)
