"""Listing the store's entries, and finding those that the user names."""

import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from rtsep.errors import RtsepError
from rtsep.files.audio import find_audio
from rtsep.files.names import name_key
from rtsep.files.playlist import expand_playlists
from rtsep.tracks.stems.repair import is_damaged
from rtsep.tracks.store import Store
from rtsep.tracks.store_entry import StoreEntry

_SHORTEST_KEY = 6


@dataclass(frozen=True)
class Summary:
    key: str
    path: str  # where the track was last seen
    title: str
    bpm: float | None
    stems: tuple[str, ...]
    separator: str
    evictable: bool
    has_marks: bool
    size_bytes: int
    damaged: bool  # its stems are


def survey(store: Store) -> list[Summary]:
    return sorted(map(_summary, store.entries()), key=lambda row: row.path)


def entries_named(store: Store, name: str) -> list[StoreEntry]:
    """By a file, folder or playlist; by where a track was, its title or the start of its key; or "all"."""
    if name == "all":
        return store.entries()
    keys = set()
    if os.path.exists(name):  # noqa: PTH110 (never raises)
        for path in find_audio(expand_playlists([Path(name)])):
            with suppress(RtsepError):
                keys.add(store.find(path).key)
        keys &= set(store.keys())
    elif name:
        rows, place = survey(store), Path(name).absolute()
        keys = {row.key for row in rows if row.path and Path(row.path).is_relative_to(place)}
        if not keys:
            keys = {row.key for row in rows if name_key(row.title) == name_key(name)}
            keys |= {row.key for row in rows if len(name) >= _SHORTEST_KEY and row.key.startswith(name)}
            if len(keys) > 1:
                raise RtsepError(f"'{name}' could mean {len(keys)} tracks. Give a key, which rtsep store lists.")
    if not keys:
        raise RtsepError(f"The store has nothing on '{name}'. List what it has with: rtsep store")
    return list(map(store.entry, sorted(keys)))


def _summary(entry: StoreEntry) -> Summary:
    analysis = stems = marks = None
    size_bytes, damaged = 0, False
    with suppress(RtsepError, OSError):
        size_bytes = sum(path.stat().st_size for path in entry.folder.rglob("*.*"))
        analysis, stems = entry.analysis(), entry.stems()
        damaged = is_damaged(entry, thorough=False)
        marks = entry.marks()
    grid = (marks.grid if marks else None) or (analysis.grid if analysis else None)
    return Summary(
        key=entry.key,
        path=analysis.path if analysis else "",
        title=analysis.title if analysis else "",
        bpm=grid.bpm if grid else None,
        stems=stems.names if stems else (),
        separator=stems.separator if stems else "",
        evictable=bool(stems and stems.evictable),
        has_marks=not marks or marks.precious,
        size_bytes=size_bytes,
        damaged=damaged,
    )
