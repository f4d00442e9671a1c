"""Playlists: named lists of tracks, in the user's order. A track may be in one twice."""

import itertools
import json
import sqlite3
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from rtsep.errors import RtsepError, suggest
from rtsep.files.names import name_key
from rtsep.tracks.collection.database import canonical, reading, track_id, writing
from rtsep.tracks.records import typed
from rtsep.tracks.store import Store

_MAX_NAME_LENGTH = 120


class Playlists:
    """Names are matched in any case. A position counts from 0, over the tracks whose disk is away too."""

    def __init__(self, store: Store, on_change: Callable[[], None] = lambda: None) -> None:
        self._store, self._on_change = store, on_change

    def find(self, name: str) -> str:
        """Its name as it is spelled."""
        with reading(self._store) as database:
            return _find(database, name)[1]

    def create(self, name: str | None = None) -> str:
        """Returns its name, which is by default "Playlist 1" or the next that is free."""
        with writing(self._store) as database:
            taken = taken_names(database)
            numbered = (f"Playlist {number}" for number in itertools.count(1))
            name = first_free(numbered, taken) if name is None else _checked(name, taken)
            database.execute("INSERT INTO playlists (name, tracks) VALUES (?, '[]')", (name,))
        self._on_change()
        return name

    def rename(self, name: str, new_name: str) -> str:
        with writing(self._store) as database:
            number, name, _ = _find(database, name)
            new_name = _checked(new_name, taken_names(database) - {name_key(name)})
            database.execute("UPDATE playlists SET name = ? WHERE id = ?", (new_name, number))
        self._on_change()
        return new_name

    def delete(self, name: str) -> None:
        """Its tracks stay in the library, and no import brings it back."""
        with writing(self._store) as database:
            database.execute("UPDATE playlists SET name = NULL WHERE id = ?", _find(database, name)[:1])
            database.execute("DELETE FROM playlists WHERE name IS NULL AND source IS NULL")
        self._on_change()

    def add(self, name: str, paths: Sequence[Path]) -> None:
        """At the end. A file from outside the library's folders joins the library."""
        self._edit(name, lambda database, tracks: tracks.extend(track_id(database, canonical(path)) for path in paths))

    def remove(self, name: str, position: int) -> None:
        self._edit(name, lambda _, tracks: tracks.pop(_within(tracks, position)))

    def move(self, name: str, position: int, to_position: int) -> None:
        self._edit(name, lambda _, tracks: tracks.insert(max(to_position, 0), tracks.pop(_within(tracks, position))))

    def _edit(self, name: str, change: Callable[[sqlite3.Connection, list[int]], object]) -> None:
        with writing(self._store) as database:
            number, _, tracks = _find(database, name)
            change(database, tracks)
            database.execute("UPDATE playlists SET tracks = ? WHERE id = ?", (json.dumps(tracks), number))
        self._on_change()


def all_playlists(database: sqlite3.Connection) -> dict[str, list[int]]:
    """The ids of each one's tracks, by name in the order of the alphabet."""
    rows = database.execute("SELECT name, tracks FROM playlists WHERE name IS NOT NULL")
    return {name: _ids(tracks) for name, tracks in sorted(rows, key=lambda row: name_key(row[0]))}


def taken_names(database: sqlite3.Connection) -> set[str]:
    return {name_key(name) for (name,) in database.execute("SELECT name FROM playlists WHERE name IS NOT NULL")}


def first_free(names: Iterable[str], taken: set[str]) -> str:
    return next(name for name in names if name_key(name) not in taken)


def tidy_name(name: str) -> str:
    """On one line, and of a length that fits a menu."""
    letters = (" " if unicodedata.category(letter) in ("Cc", "Cs") else letter for letter in name[:999])
    return unicodedata.normalize("NFC", " ".join("".join(letters).split()))[:_MAX_NAME_LENGTH].strip()


def _checked(name: str, taken: set[str]) -> str:
    if not (name := tidy_name(name)):
        raise RtsepError("A playlist needs a name. Type one.")
    if name_key(name) in taken:
        raise RtsepError(f"There is a playlist called '{name}' already. Choose another name.")
    return name


def _find(database: sqlite3.Connection, name: str) -> tuple[int, str, list[int]]:
    rows = database.execute("SELECT id, name, tracks FROM playlists WHERE name IS NOT NULL").fetchall()
    wanted = name_key(tidy_name(name))
    for number, spelled, tracks in rows:
        if name_key(spelled) == wanted:
            return number, spelled, _ids(tracks)
    hint = suggest(name, [row[1] for row in rows]) if rows else "Make one first."
    raise RtsepError(f"There is no playlist called '{name}'. {hint}")


def _ids(text: str) -> list[int]:
    return [typed(number, int) for number in json.loads(text)]


def _within(tracks: list[int], position: int) -> int:
    if not 0 <= position < len(tracks):
        raise RtsepError("That track is not in the playlist any more. Choose it again.")
    return position
