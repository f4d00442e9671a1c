"""The music library: the tracks in the user's folders, playlists and imports, with what the store knows of each."""

import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from rtsep.errors import RtsepError, suggest
from rtsep.files.warning import warn
from rtsep.tracks.collection.database import canonical
from rtsep.tracks.collection.describing import StoreFacts, describe, read_facts
from rtsep.tracks.collection.listing import OWN_ORDER, Listing, Match, Row, in_order, searched
from rtsep.tracks.collection.playlists import Playlists
from rtsep.tracks.collection.snapshot import CollectionSnapshot
from rtsep.tracks.content_key import size_in
from rtsep.tracks.index import ANY_SIZE, Indexed, load_index, read_file, save_index, state_of, walk
from rtsep.tracks.store import Store

#: A track counts as played for this long, which covers a night and a restart in it.
PLAYED_FOR_S = 12 * 3600

_SHOW_EVERY_S = 2.0  # during a long scan
_SAVE_EVERY_S = 300.0  # between scans, the index gains only keys
_NOTHING_STORED = StoreFacts()


class _ListedRows(NamedTuple):
    rows: dict[str, Row]
    by_id: dict[int, Row]
    orders: dict[tuple[str, bool], list[Row]]


class Library:
    """Searches answer from memory, on any thread, while another scans. `serial` goes up when they may differ."""

    def __init__(self, store: Store | None = None, stopped: Callable[[], bool] = lambda: False) -> None:
        self._store, self._stopped = store or Store(), stopped
        self.serial = 0
        self.scanning = False
        self.playlists = Playlists(self._store, self._read_collection)
        self._lock, self._collection_lock = threading.RLock(), threading.Lock()
        self._collection = CollectionSnapshot()
        self._index: dict[str, Indexed] | None = None  # it remembers the files of a disk that is unplugged
        self._present: dict[str, str] = {}  # each file's canonical path
        self._scanned: tuple[Path, ...] = ()
        self._listed: set[str] = set()  # by the collection, at the last scan
        self._stored: dict[str, tuple[int, StoreFacts]] = {}
        self._sources: dict[str, tuple[object, ...]] = {}  # from which each row was made
        self._sizes: tuple[int, dict[str, int]] = (-1, {})  # and the serial at which they were counted
        self._shown, self._saved_at = _ListedRows({}, {}, {}), 0.0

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
        """Imported tracks under it go too. Its files, and what the store has on them, stay."""
        name, known = _absolute(folder), self._store.settings().folders
        self._read_collection()
        if not self._collection.unlist(self._store, Path(name)) and name not in known:
            raise RtsepError(f"{folder} is not one of the library's folders. {suggest(name, known)}")
        self._store.edit_settings(lambda old: replace(old, folders=tuple(f for f in old.folders if f != name)))

    def playlist_sizes(self) -> dict[str, int]:
        """How many of each playlist's tracks are there now."""
        if self._sizes[0] != (serial := self.serial):
            here, playlists = self._shown.by_id.__contains__, self._collection.playlists
            self._sizes = serial, {name: sum(map(here, tracks)) for name, tracks in playlists.items()}
        return self._sizes[1]

    def has_playlist(self, name: str) -> bool:
        return name in self._collection.playlists

    def search(
        self,
        text: str = "",
        sort: str = "title",
        descending: bool = False,
        *,
        playlist: str | None = None,
        match: Match | None = None,
    ) -> list[Listing]:
        """The tracks that have every word in their tags or file name, whatever its case and accents."""
        shown = self._shown
        if playlist is not None:
            tracks = enumerate(self._collection.playlists.get(playlist, ()))
            found = [(position, shown.by_id[track]) for position, track in tracks if track in shown.by_id]
            rows = [row._replace(listing=replace(row.listing, position=position)) for position, row in found]
            rows = rows[:: -1 if descending else 1] if sort == OWN_ORDER else in_order(rows, sort, descending)
        elif not (rows := shown.orders.get((sort, descending), [])):
            rows = shown.orders[sort, descending] = in_order(shown.rows.values(), sort, descending)
        return [row.listing for row in searched(rows, text, match)]

    def unanalysed(self) -> list[str]:
        """The tracks that lack a tempo, and then those that lack only a key, unless analysis has failed to find it."""
        rows = [row.listing for row in self._shown.rows.values() if row.needs_analysis]
        return [listing.path for listing in sorted(rows, key=lambda listing: bool(listing.bpm))]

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
            self._read_collection()
            unknown = self._listed_paths().difference(self._listed, self._present.values())
            if self._index is None or self.folders != self._scanned or unknown:
                self.rescan()
                return
            if self._find_keys() and time.monotonic() > self._saved_at + _SAVE_EVERY_S:
                self._save()
            self._show()

    def _read_collection(self) -> None:
        """It waits for no scan. Without the database, the folders' tracks are still listed."""
        with self._collection_lock:
            before = self._collection
            try:
                self._collection = before.reloaded(self._store)
            except RtsepError as error:
                warn(str(error))
            if self._collection.playlists != before.playlists:
                self._shown = self._shown._replace(by_id=self._rows_by_id(self._shown.rows))
                self.serial += 1

    def _rows_by_id(self, rows: dict[str, Row]) -> dict[int, Row]:
        tracks, present = self._collection.tracks, self._present
        return {track.id: row for path, row in rows.items() if (track := tracks.get(present.get(path, "")))}

    def _listed_paths(self) -> set[str]:
        return {path for path, track in self._collection.tracks.items() if track.listed}

    def _scan(self) -> int:
        folders = self._scanned = self.folders
        self._read_collection()
        if self._index is None:
            self._index = load_index()
        index, before, real_folders = self._index, dict(self._index), dict[str, str]()
        states = {path: state for folder in folders for path, state in walk(str(folder))}
        present, self._listed = {path: canonical(path, real_folders) for path in states}, self._listed_paths()
        for path in sorted(self._listed - set(present.values())):
            with suppress(OSError):
                states[path], present[path] = state_of(os.stat(path)), path  # noqa: PTH116
        self._present = present
        away = tuple(os.path.join(folder, "") for folder in folders if not os.path.isdir(folder))  # noqa: PTH112, PTH118
        for path in [path for path in index.keys() - states.keys() - self._listed if not path.startswith(away)]:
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
        with suppress(RtsepError):  # a store that cannot be written
            fingerprints = {real: index[path].fingerprint for path, real in present.items() if path in index}
            if self._collection.follow_moves(self._store, fingerprints):
                self._read_collection()
        self._show()
        if self._find_keys():
            self._show()
        if index != before:
            self._save()
        return len(changed)

    def _save(self) -> None:
        save_index(self._index or {})
        self._saved_at = time.monotonic()

    def _find_keys(self) -> bool:
        """Hash only the files that have the size of some entry. Returns whether there were any."""
        index, sizes, found = self._index or {}, {ANY_SIZE, *map(size_in, self._store.keys())}, False
        for path in self._present:
            if (known := index.get(path)) and not known.key and known.content_size in sizes and not self._stopped():
                with suppress(RtsepError):
                    index[path], found = known._replace(key=self._store.find(Path(path)).key), True
        return found

    def _show(self) -> None:
        index, old, collection = self._index or {}, self._shown, self._collection
        played_since, entries = time.time() - PLAYED_FOR_S, str(self._store.folder / "entries")
        rows, playlists = {}, collection.playlists_by_track()
        all_sources: dict[str, tuple[object, ...]] = {}
        for path, real in self._present.items():
            if not (known := index.get(path)):
                continue
            stored = self._from_store(entries, known.key) if known.key else _NOTHING_STORED
            number = track.id if (track := collection.tracks.get(real)) else 0
            facts = (collection.imported.get(number), playlists.get(number, ()), stored.played_at > played_since)
            sources = all_sources[path] = (known, stored, *facts)
            same = self._sources.get(path) == sources
            rows[path] = old.rows[path] if same else describe(path, known, stored, *facts)
        self._sources = all_sources
        with self._collection_lock:
            by_id = self._rows_by_id(rows)
            if (rows, by_id) != self._shown[:2]:
                self._shown = _ListedRows(rows, by_id, {})
                self.serial += 1

    def _from_store(self, entries: str, key: str) -> StoreFacts:
        try:
            state = os.stat(f"{entries}{os.sep}{key}").st_mtime_ns  # noqa: PTH116 (far faster)
        except OSError:
            return _NOTHING_STORED
        if key not in self._stored or self._stored[key][0] != state:
            settled = time.time_ns() - state > 2e9  # a disk's clock ticks
            self._stored[key] = (state if settled else 0, read_facts(self._store.entry(key)))
        return self._stored[key][1]


def _absolute(folder: Path) -> str:
    return os.path.abspath(os.path.expanduser(folder))  # noqa: PTH100, PTH111 (they keep links, and drop "..")
