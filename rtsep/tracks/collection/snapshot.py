"""The database as the library lists it, held in memory."""

import os
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from rtsep.tracks.collection.database import match_moved, reading, writing
from rtsep.tracks.collection.imported import ImportedFacts, all_imported
from rtsep.tracks.collection.playlists import all_playlists
from rtsep.tracks.store import Store


class KnownTrack(NamedTuple):
    id: int
    fingerprint: str
    listed: bool


@dataclass(frozen=True)
class CollectionSnapshot:
    tracks: dict[str, KnownTrack] = field(default_factory=dict)  # by canonical path
    playlists: dict[str, list[int]] = field(default_factory=dict)
    imported: dict[int, ImportedFacts] = field(default_factory=dict)
    revision: int = 0  # of `imported`, which is slow to read

    def reloaded(self, store: Store) -> "CollectionSnapshot":
        with reading(store) as database:
            rows = database.execute("SELECT path, id, fingerprint, listed FROM tracks")
            tracks = {os.fsdecode(row[0]): KnownTrack(*row[1:]) for row in rows}
            (revision,) = database.execute("SELECT imports FROM revisions").fetchone()
            imported = self.imported if revision == self.revision else all_imported(database)
            return CollectionSnapshot(tracks, all_playlists(database), imported, revision)

    def playlists_by_track(self) -> dict[int, tuple[str, ...]]:
        names: dict[int, list[str]] = defaultdict(list)
        for name, tracks in self.playlists.items():
            for track in set(tracks):
                names[track].append(name)
        return {track: tuple(found) for track, found in names.items()}

    def follow_moves(self, store: Store, fingerprints: Mapping[str, str]) -> bool:
        """Point the tracks that have gone at their new files. `fingerprints` has every file, by canonical path."""
        gone, new = defaultdict[str, dict[int, str]](dict), defaultdict[str, list[str]](list)
        for path, track in self.tracks.items():
            if path not in fingerprints and track.fingerprint and not os.path.exists(path):  # noqa: PTH110
                gone[track.fingerprint][track.id] = path
        for path, fingerprint in fingerprints.items():
            if fingerprint in gone and path not in self.tracks:
                new[fingerprint].append(path)
        if moves := [pair for mark, paths in new.items() for pair in match_moved(gone[mark], paths).items()]:
            with writing(store) as database:
                query = "UPDATE OR IGNORE tracks SET path = ? WHERE id = ?"
                database.executemany(query, [(os.fsencode(path), track) for track, path in moves])
        return bool(moves)

    def unlist(self, store: Store, folder: Path) -> bool:
        """Stop listing the tracks under `folder`. Returns whether there were any."""
        start = os.path.join(os.path.realpath(folder), "")  # noqa: PTH118
        if ids := [(track.id,) for path, track in self.tracks.items() if track.listed and path.startswith(start)]:
            with writing(store) as database:
                database.executemany("UPDATE tracks SET listed = 0 WHERE id = ?", ids)
        return bool(ids)
