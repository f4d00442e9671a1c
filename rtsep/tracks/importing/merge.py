"""Importing a library: all of it is read and its files are found first, and then it is kept in one transaction."""

import itertools
import json
import os
import sqlite3
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from rtsep.files.names import name_key
from rtsep.files.tags import clean_text
from rtsep.tracks.collection.database import fingerprint_of, track_id, writing
from rtsep.tracks.collection.imported import Cues, ImportedFacts
from rtsep.tracks.collection.playlists import first_free, taken_names, tidy_name
from rtsep.tracks.importing.finder import find_files
from rtsep.tracks.importing.foreign import ForeignLibrary, ForeignTrack
from rtsep.tracks.importing.formats import PLAYLIST_FILE, read_library
from rtsep.tracks.importing.mp3_offset import offset_s
from rtsep.tracks.musical_key import parse_key
from rtsep.tracks.store import Store

_Row = tuple[str, str, bytes, bytes]  # as in the table `imports`, from its location on


@dataclass
class ImportReport:
    program: str
    tracks: int  # that were found
    missing: list[str]  # where the program had them
    playlists: int
    left_out: dict[str, int]
    edited_playlists: list[str] = field(default_factory=list)  # in rtsep, so they have not followed the program's
    changed: bool = False

    def summary(self) -> list[str]:
        source = "a playlist file" if self.program == PLAYLIST_FILE else self.program
        counts = f"{_counted(self.tracks, 'track')} and {_counted(self.playlists, 'playlist')} from {source}"
        lines = [f"Imported {counts}." if self.changed else f"Nothing is new in the {counts}."]
        if self.left_out:
            lines.append(f"Left out: {', '.join(f'{what} ({count})' for what, count in self.left_out.items())}.")
        if self.edited_playlists:
            lines.append(f"These stay as you have edited them in rtsep: {', '.join(self.edited_playlists)}.")
        if self.missing:
            count = _counted(len(self.missing), "track")
            lines.append(f"{count} could not be found. Add the folder that holds the music now, and import again.")
        return lines


def import_library(path: Path, store: Store) -> ImportReport:
    """After an error, or a kill, the library is as it was."""
    library = read_library(path)
    files = find_files(library.tracks, path, list(map(Path, store.settings().folders)))
    missing = list(dict.fromkeys(track.location for track in library.tracks if track not in files))
    rows: dict[str, _Row] = {}
    if library.program != PLAYLIST_FILE:
        for track in sorted(files, key=lambda track: not track.cues_s):  # a program may list a file twice
            if files[track] not in rows:
                rows[files[track]] = _row(library.program, track, files[track])
    fingerprints = {file: fingerprint_of(file) for file in files.values()}
    report = ImportReport(library.program, len(fingerprints), missing, len(library.playlists), dict(+library.left_out))
    with writing(store) as database:
        ids = _track_ids(database, library, files, fingerprints)
        _keep_facts(database, library.program, {ids[track]: rows[file] for track, file in files.items() if rows})
        report.edited_playlists = _keep_playlists(database, library, ids)
        report.changed = database.total_changes > 0
    return report


def _row(program: str, track: ForeignTrack, file: str) -> _Row:
    is_timed = track.cues_s or track.loop_s or track.tempos or track.beats_s
    shift_s = offset_s(program, track.location, file) if is_timed else 0.0

    def moved(time_s: float) -> float:
        return round(max(time_s + shift_s, 0.0), 6)

    slots = range(max(track.cues_s, default=-1) + 1)
    cues_s = tuple(moved(track.cues_s[slot]) if slot in track.cues_s else None for slot in slots)
    bpm, tempos, beats = track.bpm, b"", b""
    if track.tempos:
        markers = np.array(track.tempos, "<f8").reshape(-1, 4)
        markers = markers[np.unique(markers[:, 0], return_index=True)[1]] if len(markers) > 1 else markers
        markers[:, 0] += shift_s
        bpm, tempos = bpm if bpm and len(markers) > 1 else float(markers[0, 1]), markers.tobytes()
    elif track.beats_s:
        beats = (np.frombuffer(track.beats_s, "<f4") + np.float32(shift_s)).astype("<f4").tobytes()
    texts = {name: cleaned for name, text in track.texts.items() if (cleaned := clean_text(text))}
    if "key" in texts and not parse_key(texts["key"]):
        del texts["key"]
    cues = Cues(cues_s, track.loop_s and (moved(track.loop_s[0]), moved(track.loop_s[1])))
    track.texts, track.beats_s = {}, b""  # so that a large library is not held twice
    return _storable(track.location), ImportedFacts(texts, bpm, bool(tempos or beats), cues).as_json(), tempos, beats


def _track_ids(
    database: sqlite3.Connection, library: ForeignLibrary, files: dict[ForeignTrack, str], fingerprints: dict[str, str]
) -> dict[ForeignTrack, int]:
    """A track that an earlier import found keeps its id, if it has moved since and also if its disk is away now."""
    query = "SELECT location, id, path FROM imports JOIN tracks ON id = track WHERE program = ?"
    earlier = {location: (number, path) for location, number, path in database.execute(query, (library.program,))}
    ids = {}
    for track in library.tracks:
        number, old_path = earlier.get(_storable(track.location), (None, b""))
        if file := files.get(track):
            if number and old_path != (new_path := os.fsencode(file)) and not os.path.exists(old_path):  # noqa: PTH110
                database.execute("UPDATE OR IGNORE tracks SET path = ? WHERE id = ?", (new_path, number))
            number = track_id(database, file, fingerprints[file])
        if number:
            ids[track] = number
    return ids


def _keep_facts(database: sqlite3.Connection, program: str, rows: dict[int, _Row]) -> None:
    changes = database.total_changes
    database.executemany(
        "INSERT INTO imports VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT (track, program) DO UPDATE"
        " SET location = excluded.location, facts = excluded.facts, tempos = excluded.tempos, beats = excluded.beats"
        " WHERE (facts, tempos, beats) != (excluded.facts, excluded.tempos, excluded.beats)",
        ((track, program, *row) for track, row in rows.items()),
    )
    if database.total_changes > changes:
        database.execute("UPDATE revisions SET imports = imports + 1")


def _keep_playlists(database: sqlite3.Connection, library: ForeignLibrary, ids: dict[ForeignTrack, int]) -> list[str]:
    """Returns the names of those that have changed on both sides. Namesakes go by their folders too."""
    paths = [tuple(tidy_name(name) or "Untitled" for name in playlist.names) for playlist in library.playlists]
    namesakes, seen = Counter(name_key(names[-1]) for names in paths), Counter[tuple[str, ...]]()
    taken, edited = taken_names(database), []
    for playlist, names in zip(library.playlists, paths, strict=True):
        seen[names] += 1
        source = json.dumps([library.program, *names, seen[names]])
        tracks = json.dumps([ids[track] for track in playlist.tracks if track in ids])
        kept = database.execute("SELECT name, tracks, imported FROM playlists WHERE source = ?", (source,)).fetchone()
        if not kept:
            name = names[-1] if namesakes[name_key(names[-1])] == 1 else " / ".join(names)
            stem = name[-100:].strip()
            numbered = (f"{stem} ({library.program} {number})" for number in itertools.count(max(seen[names], 2)))
            name = first_free(itertools.chain([tidy_name(name), f"{stem} ({library.program})"], numbered), taken)
            taken.add(name_key(name))
            database.execute("INSERT INTO playlists VALUES (NULL, ?, ?, ?, ?)", (name, tracks, source, tracks))
        elif kept[0] is not None and kept[2] != tracks:
            if kept[1] == kept[2]:
                database.execute(
                    "UPDATE playlists SET tracks = ?, imported = ? WHERE source = ?", (tracks, tracks, source)
                )
            else:
                edited.append(kept[0])
    return edited


def _storable(text: str) -> str:
    return text.encode(errors="replace").decode()


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
