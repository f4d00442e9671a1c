"""The music library: the tracks in the user's folders, with what the store knows of each."""

import os
import re
import threading
import time
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from rtsep.errors import RtsepError, suggest
from rtsep.tracks.content_key import size_in
from rtsep.tracks.index import Indexed, load_index, read_file, save_index, walk
from rtsep.tracks.key_cache import key_of
from rtsep.tracks.store import Store

#: A track counts as played for this long, which covers a night and a restart in it.
PLAYED_FOR_S = 12 * 3600
SORTS = ("title", "artist", "bpm", "name")

_SHOW_EVERY_S = 2.0  # during a long scan
_PLAIN_LETTERS = str.maketrans({"ø": "o", "đ": "d", "ł": "l", "æ": "ae", "œ": "oe", "ı": "i"})  # noqa: RUF001
_UNSPOKEN = re.compile("[\u0300-\u036f'\u2019.]")  # accents, apostrophes and full stops


@dataclass(frozen=True)
class Listing:
    path: str
    title: str
    artist: str
    duration_s: float  # 0 if unknown
    bpm: float | None
    prepared: bool  # it has stems
    played: bool


class _Row(NamedTuple):
    listing: Listing
    words: tuple[str, str, str]  # title, artist and file name, folded
    text: str


class _Stored(NamedTuple):
    state: int = 0
    analysed: bool = False
    duration_s: float = 0.0
    bpm: float | None = None
    prepared: bool = False
    played_at: float = 0.0


class Library:
    """Searches answer from memory, on any thread, while another scans. `serial` goes up when they may differ."""

    def __init__(self, store: Store | None = None, stopped: Callable[[], bool] = lambda: False) -> None:
        self._store, self._stopped = store or Store(), stopped
        self.serial = 0
        self.scanning = False
        self._lock = threading.RLock()
        self._index: dict[str, Indexed] | None = None  # it remembers the files of a disk that is unplugged
        self._present: dict[str, None] = {}
        self._scanned: tuple[Path, ...] = ()
        self._stored: dict[str, _Stored] = {}
        self._shown: tuple[dict[str, _Row], dict[tuple[str, bool], list[_Row]]] = ({}, {})  # and its sorted orders

    @property
    def folders(self) -> tuple[Path, ...]:
        return tuple(map(Path, self._store.settings().folders))

    def add_folder(self, folder: Path) -> None:
        """Its tracks appear with the next scan."""
        name = _absolute(folder)
        if not os.path.isdir(name):  # noqa: PTH112 (never raises)
            raise RtsepError(f"{folder} is not a folder. Give one that holds your music.")
        self._store.edit_settings(lambda old: replace(old, folders=tuple(dict.fromkeys([*old.folders, name]))))

    def remove_folder(self, folder: Path) -> None:
        """Its files, and what the store has on them, stay."""
        name = _absolute(folder)
        if name not in (known := self._store.settings().folders):
            raise RtsepError(f"{folder} is not one of the library's folders. {suggest(name, known)}")
        self._store.edit_settings(lambda old: replace(old, folders=tuple(f for f in old.folders if f != name)))

    def search(self, text: str = "", sort: str = "title", descending: bool = False) -> list[Listing]:
        """The tracks that have every word in their title, artist or file name, whatever its case and accents."""
        rows = self._sorted(sort, descending)
        for word in sorted(set(_folded(text).split()), key=len, reverse=True):
            rows = [row for row in rows if word in row.text]
        return [row.listing for row in rows]

    def rescan(self) -> int:
        """Returns how many files were new or changed, and so had to be read."""
        with self._lock:
            self.scanning = True
            try:
                return self._scan()
            finally:
                self.scanning = False
                self.serial += 1

    def refresh(self) -> None:
        """Take up changes in the store: grids, stems, played marks, and folders that were added or removed."""
        with self._lock:
            if self._index is None or self.folders != self._scanned:
                self.rescan()
                return
            if self._find_keys():
                save_index(self._index)
            self._show()

    def _scan(self) -> int:
        folders = self._scanned = self.folders
        if self._index is None:
            self._index = load_index()
        index, before = self._index, dict(self._index)
        states = {path: state for folder in folders for path, state in walk(str(folder))}
        self._present = dict.fromkeys(states)
        away = tuple(os.path.join(folder, "") for folder in folders if not os.path.isdir(folder))  # noqa: PTH112, PTH118
        for path in [path for path in index if path not in states and not path.startswith(away)]:
            del index[path]
        changed = [path for path, state in states.items() if path not in index or index[path].state != state]
        shown_at = time.monotonic() - _SHOW_EVERY_S / 2
        for path in changed:
            if self._stopped():
                break
            index[path] = read_file(Path(path), states[path])
            if time.monotonic() > shown_at + _SHOW_EVERY_S:
                self._show()
                shown_at = time.monotonic()
        self._show()
        if self._find_keys():
            self._show()
        if index != before:
            save_index(index)
        return len(changed)

    def _find_keys(self) -> bool:
        """Hash only the files that have the size of some entry. Returns whether there were any."""
        index, sizes, found = self._index or {}, set(map(size_in, self._store.keys())), False
        for path in self._present:
            if (known := index.get(path)) and not known.key and known.content_size in sizes and not self._stopped():
                with suppress(RtsepError):
                    index[path], found = known._replace(key=key_of(Path(path))), True
        return found

    def _show(self) -> None:
        index, (old, _), rows = self._index or {}, self._shown, {}
        played_since, entries = time.time() - PLAYED_FOR_S, str(self._store.folder / "entries")
        for path in self._present:
            if not (known := index.get(path)):
                continue
            stored = self._from_store(entries, known.key) if known.key else _Stored()
            name = path.rpartition(os.sep)[2].rpartition(".")[0]
            listing = Listing(
                path,
                known.title or name.removesuffix(".stem"),
                known.artist,
                stored.duration_s or known.duration_s,
                stored.bpm if stored.analysed else stored.bpm or known.bpm or None,
                stored.prepared or name.lower().endswith(".stem"),
                stored.played_at > played_since,
            )
            if path in old and old[path].listing == listing:
                rows[path] = old[path]
            else:
                words = (_folded(listing.title), _folded(listing.artist), _folded(path.rpartition(os.sep)[2]))
                rows[path] = _Row(listing, words, " ".join(words))
        if rows != old:
            self._shown = (rows, {})
            self.serial += 1

    def _from_store(self, entries: str, key: str) -> _Stored:
        try:
            state = os.stat(f"{entries}{os.sep}{key}").st_mtime_ns  # noqa: PTH116 (far faster)
        except OSError:
            return _Stored()
        if key not in self._stored or self._stored[key].state != state:
            entry, stored = (
                self._store.entry(key),
                _Stored(state if time.time_ns() - state > 2e9 else 0),
            )  # a clock ticks
            with suppress(RtsepError):
                if analysis := entry.analysis():
                    bpm = analysis.grid.bpm if analysis.grid else None
                    stored = stored._replace(analysed=True, duration_s=analysis.duration_s, bpm=bpm)
                stored = stored._replace(prepared=entry.stems() is not None)
                marks = entry.marks()
                stored = stored._replace(
                    bpm=marks.grid.bpm if marks.grid else stored.bpm, played_at=marks.played_at or 0
                )
            self._stored[key] = stored
        return self._stored[key]

    def _sorted(self, sort: str, descending: bool) -> list[_Row]:
        """Tracks with no tempo, or no artist, come last either way."""
        if sort not in SORTS:
            raise RtsepError(f"The library cannot be sorted by '{sort}'. {suggest(sort, SORTS)}")
        rows, orders = self._shown
        if (sort, descending) not in orders:
            column = {"title": 0, "artist": 1, "name": 2}.get(sort)

            def value(row: _Row) -> Any:
                return row.listing.bpm if column is None else row.words[column]

            by_title = sorted(rows.values(), key=lambda row: row.text)
            known = sorted(filter(value, by_title), key=value, reverse=descending)
            orders[sort, descending] = known + [row for row in by_title if not value(row)]
        return orders[sort, descending]


def _absolute(folder: Path) -> str:
    return os.path.abspath(os.path.expanduser(folder))  # noqa: PTH100, PTH111 (they keep links, and drop "..")


def _folded(text: str) -> str:
    text = text.casefold()
    if not text.isascii():
        text = unicodedata.normalize("NFKD", text).translate(_PLAIN_LETTERS)
    return _UNSPOKEN.sub("", text).replace("_", " ").replace("-", " ")
