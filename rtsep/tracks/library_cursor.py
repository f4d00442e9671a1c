"""The one place in the library that a controller's browse knob and every console point at."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from rtsep.errors import RtsepError
from rtsep.tracks.collection.listing import OWN_ORDER, Listing, Match
from rtsep.tracks.library import Library


@dataclass(frozen=True)
class LibraryView:
    text: str
    sort: str
    descending: bool
    playlist: str | None  # None for the whole library
    match: Match | None
    total: int
    index: int  # of the selected track among all the results; -1 if there are none
    start: int  # the index of the first of `rows`
    rows: tuple[Listing, ...]


class _Query(NamedTuple):
    text: str = ""
    sort: str = "title"
    descending: bool = False
    playlist: str | None = None
    match: Match | None = None


class LibraryCursor:
    """It stays on its track through searches, sorts and scans, for as long as that is among the results."""

    def __init__(self, library: Library, match: Callable[[], Match | None] = lambda: None) -> None:
        """`match` gives what the tracks must fit at the moment, if anything."""
        self.library, self._match = library, match
        self._lock = threading.RLock()
        self._query = self._of_library = _Query()  # the library keeps its search and order while a playlist is shown
        self._target: str | None = None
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

    @property
    def target(self) -> str | None:
        """The playlist to which tracks are added: the last that was shown or made."""
        return self._target if self._target and self.library.has_playlist(self._target) else None

    def search(self, text: str, sort: str | None = None, descending: bool | None = None) -> None:
        with self._lock:
            old = self._query
            descending = old.descending if descending is None else descending
            self._run(old._replace(text=text, sort=sort or old.sort, descending=descending))

    def show(self, playlist: str | None) -> None:
        """A playlist, whole and in its own order, or with None the library."""
        with self._lock:
            old = self._query
            if playlist is not None and not self.library.has_playlist(playlist):
                raise RtsepError(f"There is no playlist called '{playlist}' any more. Choose another.")
            self._of_library = old if old.playlist is None else self._of_library
            self._target = playlist or self._target
            self._run(self._of_library if playlist is None else _Query(sort=OWN_ORDER, playlist=playlist))

    def step_playlist(self, steps: int) -> None:
        """Through the library and then each playlist, and round again."""
        with self._lock:
            self._current()
            choices = [None, *self.library.playlist_sizes()]
            self.show(choices[(choices.index(self._query.playlist) + steps) % len(choices)])

    def new_playlist(self, name: str | None = None) -> str:
        self._target = name = self.library.playlists.create(name)
        self._changes += 1
        return name

    def rename_playlist(self, name: str, new_name: str) -> None:
        with self._lock:
            new_name = self.library.playlists.rename(name, new_name)
            self._target = new_name if self._target == name else self._target
            self._query = self._query._replace(playlist=new_name) if self._query.playlist == name else self._query

    def add_to_playlist(self, path: Path) -> str:
        """To the `target`, or else to a new playlist. Returns its name."""
        name = self.target or self.new_playlist()
        self.library.playlists.add(name, [path])
        return name

    def remove_selected(self) -> tuple[Listing, str]:
        """From the playlist that is shown. Returns the track and the playlist."""
        with self._lock:
            listing, playlist = self._selected_in_playlist()
            index = self._index
            self.library.playlists.remove(playlist, listing.position or 0)
            self._index = max(min(index, len(self._current()) - 1), 0)
            return listing, playlist

    def move_selected(self, steps: int) -> None:
        """Up or down the playlist that is shown, past so many of the rows in view."""
        with self._lock:
            listing, playlist = self._selected_in_playlist()
            if self._query.sort != OWN_ORDER:
                raise RtsepError(
                    f"{playlist} is sorted by {self._query.sort}. Show it in its own order to move tracks."
                )
            index = max(min(self._index + steps, len(self._results) - 1), 0)
            self.library.playlists.move(playlist, listing.position or 0, self._results[index].position or 0)
            self._index = max(min(index, len(self._current()) - 1), 0)

    def move(self, steps: int) -> None:
        with self._lock:
            last = len(self._current()) - 1
            self._index = max(min(self._index + int(steps), last), 0)
            self._changes += 1

    def select(self, path: str, position: int | None = None) -> bool:
        """`position` tells two entries of one track apart. Nothing happens if the track is not among the results."""
        with self._lock:
            index = _index_of(self._current(), str(path), position)
            self._index = self._index if index is None else index
            self._changes += 1
            return index is not None

    def from_selected_on(self) -> list[Listing]:
        with self._lock:
            return self._current()[self._index :]

    def view(self, start: int | None = None, count: int = 100) -> LibraryView:
        """By default, the rows around the selected one."""
        with self._lock:
            results = self._current()
            start = max(min(self._index - count // 2, len(results) - count) if start is None else start, 0)
            rows = tuple(results[start : start + max(count, 0)])
            return LibraryView(*self._query, len(results), self._index if results else -1, start, rows)

    def _selected_in_playlist(self) -> tuple[Listing, str]:
        if not (listing := self.selected) or self._query.playlist is None:
            raise RtsepError("No track of a playlist is selected. Show a playlist, and choose one of its tracks.")
        return listing, self._query.playlist

    def _current(self) -> list[Listing]:
        if self._results_serial != self.library.serial or self._query.match != self._match():
            self._run(self._query)
        return self._results

    def _run(self, query: _Query) -> None:
        if query.playlist is not None and not self.library.has_playlist(query.playlist):
            query = self._of_library
        query, serial = query._replace(match=self._match()), self.library.serial
        results = self.library.search(*query[:3], playlist=query.playlist, match=query.match)
        old = self._results[self._index] if self._results else None
        starts_afresh = query.playlist not in (None, self._query.playlist)
        self._index = 0 if not old or starts_afresh else _index_of(results, old.path, old.position) or 0
        self._query, self._results, self._results_serial = query, results, serial
        self._changes += 1


def _index_of(results: list[Listing], path: str, position: int | None) -> int | None:
    found = [index for index, listing in enumerate(results) if listing.path == path]
    return min(found, key=lambda index: abs((results[index].position or 0) - (position or 0)), default=None)
