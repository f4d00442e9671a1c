"""Mixxx's database, mixxxdb.sqlite. Its beats are the protocol buffers of Mixxx's src/proto/beats.proto."""

import shutil
import sqlite3
import struct
import tempfile
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import numpy as np

from rtsep.errors import RtsepError
from rtsep.tracks.importing.foreign import (
    ForeignLibrary,
    ForeignPlaylist,
    ForeignTrack,
    number,
    numbered_key,
    playable_bpm,
)

SIGNATURE = b"SQLite format 3\0"

_HOT_CUE, _MAIN_CUE, _LOOP = 1, 2, 4
_NO_POSITION = -1
_SAMPLES_PER_FRAME = 2  # cues count the samples of two channels, also in a mono file
_TEXTS = ("title", "artist", "album", "genre", "comment", "composer", "grouping")
_FACTS = ("id", "location", "mixxx_deleted", "duration", "samplerate", "bpm", "key", "key_id", "beats", "beats_version")
_POSITION_TAG, _ENABLED_TAG = 0x08, 0x10


def read_mixxx(path: Path) -> ForeignLibrary:
    """From a copy, since SQLite writes beside a database that it only reads, and Mixxx may be running."""
    with tempfile.TemporaryDirectory(prefix="rtsep-", ignore_cleanup_errors=True) as folder:
        shutil.copyfile(path, copy := Path(folder, "copy"))
        for suffix in ("-wal", "-journal"):
            with suppress(FileNotFoundError):
                shutil.copyfile(f"{path.resolve()}{suffix}", f"{copy}{suffix}")
        try:
            with closing(sqlite3.connect(copy)) as connection:
                connection.text_factory = lambda data: data.decode(errors="replace")
                connection.execute("PRAGMA trusted_schema = OFF")
                if connection.execute("PRAGMA quick_check(1)").fetchone() != ("ok",):
                    raise sqlite3.DatabaseError("its pages do not fit together")
                return _Tables(connection, path).read()
        except (sqlite3.Error, UnicodeError) as error:
            raise RtsepError(f"{path} is damaged or cut short ({error}). Close Mixxx, and copy it again.") from error


class _Tables:
    def __init__(self, connection: sqlite3.Connection, path: Path) -> None:
        self._connection, self._library = connection, ForeignLibrary("Mixxx")
        self._tracks: dict[object, tuple[ForeignTrack, float]] = {}  # with its sample rate
        # Real tables only: a view could run for ever.
        query = "SELECT lower(name) FROM sqlite_master WHERE type = 'table' AND rootpage > 0"
        self._names = {name for (name,) in connection.execute(query)}
        if not {"library", "track_locations"} <= self._names:
            raise RtsepError(f"{path} is a database, but not Mixxx's. Give mixxxdb.sqlite from its settings folder.")

    def read(self) -> ForeignLibrary:
        places = {row["id"]: row for row in self._rows("track_locations", "id", "location", "filesize")}
        for row in self._rows("library", *_FACTS, *_TEXTS, "year"):
            if not row["mixxx_deleted"] and (place := places.get(row["location"])) and place["location"]:
                self._add_track(row, place)
        for row in self._rows("cues", "track_id", "type", "position", "length", "hotcue"):
            self._add_cue(row)
        self._add_lists("playlists", "playlisttracks", "playlist_id", ())
        self._add_lists("crates", "crate_tracks", "crate_id", ("Crates",))
        return self._library

    def _rows(self, table: str, *columns: str) -> Iterator[dict[str, Any]]:
        """A column that an older Mixxx lacks is None."""
        if table in self._names:
            present = {str(row[1]).lower() for row in self._connection.execute(f"PRAGMA table_info({table})")}
            chosen = ", ".join(f'"{name}"' if name in present else "NULL" for name in columns)
            for row in self._connection.execute(f"SELECT {chosen} FROM {table} ORDER BY rowid"):
                yield dict(zip(columns, row, strict=True))

    def _add_track(self, row: dict[str, Any], place: dict[str, Any]) -> None:
        track = ForeignTrack(str(place["location"]), size_bytes=number(place["filesize"]) or 0)
        track.duration_s, track.bpm = number(row["duration"]) or 0, playable_bpm(row["bpm"])
        track.describe(**{name: row[name] for name in _TEXTS}, date=row["year"])
        track.describe(key=numbered_key(row["key_id"], first=1) or row["key"])
        samplerate = rate if (rate := number(row["samplerate"])) and rate >= 1000 else 0
        self._tracks[row["id"]] = track, samplerate
        self._library.tracks.append(track)
        if row["beats"]:
            try:
                self._add_beats(track, row["beats_version"], row["beats"], samplerate)
            except (ValueError, LookupError, TypeError, ArithmeticError, struct.error):
                self._library.left_out["beat grids that cannot be read"] += 1

    def _add_beats(self, track: ForeignTrack, version: object, data: bytes, samplerate: float) -> None:
        if version == "BeatGrid-2.0":
            fields = _fields(data)
            (bpm,), frame = struct.unpack("<d", _fields(fields[1])[1]), _fields(fields.get(2, b"")).get(1, 0)
            self._library.add_tempo(track, ((frame + 2**31) % 2**32 - 2**31) / samplerate, bpm, 0, 0)
        elif version == "BeatMap-1.0":
            track.beats_s = (np.unique(_beat_frames(data)) * (1 / samplerate)).astype("<f4").tobytes()
        else:
            raise ValueError(version)

    def _add_cue(self, row: dict[str, Any]) -> None:
        kind, position = row["type"], number(row["position"])
        if row["track_id"] in self._tracks and kind in (_HOT_CUE, _MAIN_CUE, _LOOP) and position != _NO_POSITION:
            track, samplerate = self._tracks[row["track_id"]]
            start_s = end_s = None
            if position is not None and samplerate:
                start_s = position / _SAMPLES_PER_FRAME / samplerate
                end_s = start_s + (number(row["length"]) or 0) / _SAMPLES_PER_FRAME / samplerate
            slot = None if kind == _MAIN_CUE else number(row["hotcue"])
            self._library.add_mark(track, slot, start_s, end_s if kind == _LOOP else None)

    def _add_lists(self, table: str, entries: str, column: str, folder: tuple[str, ...]) -> None:
        """The hidden ones are Mixxx's history and its Auto DJ queue."""
        rows = self._rows(table, "id", "name", "hidden")
        lists = {row["id"]: ForeignPlaylist((*folder, str(row["name"] or ""))) for row in rows if not row["hidden"]}
        rows = self._rows(entries, column, "track_id", "position")
        wanted = [(number(row["position"]) or 0, row[column], row["track_id"]) for row in rows if row[column] in lists]
        for _, list_id, track_id in sorted(wanted, key=lambda entry: entry[0]):
            if track_id in self._tracks:
                lists[list_id].tracks.append(self._tracks[track_id][0])
        self._library.playlists += lists.values()


def _fields(data: bytes) -> dict[int, Any]:
    """A protocol buffer's fields by their numbers: whole numbers as such, and all others as bytes."""
    fields: dict[int, Any] = {}
    offset = 0
    while offset < len(data):
        tag, offset = _varint(data, offset)
        if tag & 7 == 0:
            fields[tag >> 3], offset = _varint(data, offset)
        else:
            size, offset = _varint(data, offset) if tag & 7 == 2 else ({1: 8, 5: 4}[tag & 7], offset)
            fields[tag >> 3], offset = data[offset : offset + size], offset + size
    return fields


def _varint(data: bytes, offset: int) -> tuple[int, int]:
    value = 0
    for place in range(10):
        value |= (data[offset + place] & 127) << 7 * place
        if data[offset + place] < 128:
            return value, offset + place + 1
    raise ValueError("a number does not end")


def _beat_frames(data: bytes) -> Any:
    """A beat map is varints and nothing else, each tag with its value, so that all can be decoded at once."""
    octets = np.frombuffer(data, np.uint8)
    ends = np.flatnonzero(octets < 128)
    starts = np.concatenate([[0], ends[:-1] + 1])
    shifts = 7 * (np.arange(len(octets)) - np.repeat(starts, ends - starts + 1))
    parts = (octets & 127).astype(np.int64) << np.minimum(shifts, 32)
    tags, values = np.add.reduceat(parts, starts).astype(np.int32).reshape(-1, 2).T
    places = np.flatnonzero(tags == _POSITION_TAG)
    return values[np.setdiff1d(places, np.flatnonzero((tags == _ENABLED_TAG) & (values == 0)) - 1, True)]
