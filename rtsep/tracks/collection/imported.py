"""What other DJ programs had on a track. It lies under what the user sets in rtsep, and never replaces that.

An import cannot read the whole of every file, as the store's keys need. So the cues wait in the database, by path, and
join the track's entry when it is loaded. imported.json there holds what they were, which tells the user's later changes
from the other program's.
"""

import json
import sqlite3
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import reduce
from itertools import pairwise, zip_longest
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rtsep.errors import RtsepError
from rtsep.tracks.collection.database import find_track, reading
from rtsep.tracks.grid import Grid
from rtsep.tracks.musical_key import MusicalKey, parse_key
from rtsep.tracks.records import checking, number, read_record, typed, write_record
from rtsep.tracks.store import Store
from rtsep.tracks.store_entry import StoreEntry

_SAME_S = 0.001  # a deck writes its cues back rounded to frames
_ON_THE_GRID_S = 0.003  # rekordbox rounds its markers to milliseconds, and its tempos to hundredths


class Cues(NamedTuple):
    cues_s: tuple[float | None, ...] = ()
    loop_s: tuple[float, float] | None = None


@dataclass(frozen=True, slots=True)
class ImportedFacts:
    texts: dict[str, str]  # by the names of `Tags`
    bpm: float | None
    has_grid: bool
    cues: Cues

    @staticmethod
    def parse(text: str) -> "ImportedFacts":
        record = json.loads(text)
        texts = {name: typed(value, str) for name, value in typed(record["texts"], dict).items()}
        bpm = None if record["bpm"] is None else number(record["bpm"], 1)
        return ImportedFacts(texts, bpm, typed(record["has_grid"], bool), _cues_in(record))

    def as_json(self) -> str:
        return json.dumps({"texts": self.texts, "bpm": self.bpm, "has_grid": self.has_grid, **self.cues._asdict()})

    def over(self, other: "ImportedFacts") -> "ImportedFacts":
        """Of two programs, the one that was imported first wins, and the other fills its gaps."""
        bpm = self.bpm if self.has_grid or (self.bpm and not other.has_grid) else other.bpm
        cues = merged_cues(self.cues, Cues(), other.cues)
        return ImportedFacts(other.texts | self.texts, bpm, self.has_grid or other.has_grid, cues)


class ImportedTrack(NamedTuple):
    grid: Grid | None = None
    key: MusicalKey | None = None
    title: str = ""
    artist: str = ""


def take_imported(store: Store, entry: StoreEntry, path: Path) -> ImportedTrack:
    """Bring the entry's cues and loop up to date with the imports, and return the rest."""
    with reading(store) as database:
        query = "SELECT facts, tempos, beats FROM imports WHERE track = ? ORDER BY rowid"
        if not (rows := database.execute(query, (find_track(database, path),)).fetchall()):
            return ImportedTrack()
        facts = reduce(ImportedFacts.over, (ImportedFacts.parse(row[0]) for row in rows))
        grid = next(filter(None, (_grid(*row[1:]) for row in rows)), None)
    if (taken := taken_cues(entry)) != facts.cues:
        entry.edit_marks(
            lambda marks: replace(marks, **merged_cues(Cues(marks.cues_s, marks.loop_s), taken, facts.cues)._asdict())
        )
        write_record(entry.folder / "imported.json", facts.cues._asdict())
    texts = facts.texts
    return ImportedTrack(grid, parse_key(texts.get("key", "")), texts.get("title", ""), texts.get("artist", ""))


def all_imported(database: sqlite3.Connection) -> dict[int, ImportedFacts]:
    """By the tracks' ids."""
    found: dict[int, ImportedFacts] = {}
    for track, text in database.execute("SELECT track, facts FROM imports ORDER BY rowid"):
        facts = ImportedFacts.parse(text)
        found[track] = found[track].over(facts) if track in found else facts
    return found


def taken_cues(entry: StoreEntry) -> Cues:
    """The imported cues as they were when the entry last took them."""
    with suppress(RtsepError), checking(path := entry.folder / "imported.json"):
        return _cues_in(read_record(path) or Cues()._asdict())
    return Cues()


def merged_cues(own: Cues, taken: Cues, imported: Cues) -> Cues:
    """A cue or loop follows the import unless the user has set, moved or cleared it since the last was `taken`."""
    slots = zip_longest(own.cues_s, taken.cues_s, imported.cues_s)
    cues_s = tuple(new if _same([mine], [old]) else mine for mine, old, new in slots)
    return Cues(cues_s, imported.loop_s if _same(own.loop_s or (), taken.loop_s or ()) else own.loop_s)


def _same(one: Iterable[float | None], other: Iterable[float | None]) -> bool:
    return all(a is b if a is None or b is None else abs(a - b) < _SAME_S for a, b in zip_longest(one, other))


def _cues_in(record: dict[str, Any]) -> Cues:
    loop_s = (number(loop[0], 0), number(loop[1], 0)) if (loop := record["loop_s"]) else None
    return Cues(tuple(None if cue_s is None else number(cue_s, 0) for cue_s in record["cues_s"]), loop_s)


def _grid(tempos: bytes, beats: bytes) -> Grid | None:
    with suppress(RtsepError):
        if beats:
            return Grid.from_beats(np.frombuffer(beats, "<f4").tolist())
        if markers := np.frombuffer(tempos, "<f8").reshape(-1, 4).tolist():
            (first_s, bpm, _, meter), every = markers[0], markers
            steady = Grid(bpm, first_s)
            if all(at[1] == bpm and abs(steady.snap(at[0]) - at[0]) < _ON_THE_GRID_S for at in markers[1:]):
                markers = markers[:1]
            grid = Grid.from_tempos([(at[0], at[1]) for at in markers], None, int(meter) or 4)
            bars = {round(grid.beat_at(at[0]) + -at[2] % grid.beats_per_bar) for at in every}
            return replace(grid, downbeats=_first_of_each_run(sorted(bars), grid.beats_per_bar))
    return None


def _first_of_each_run(downbeats: list[int], beats_per_bar: int) -> tuple[int, ...]:
    """Only those at which the counting of bars starts afresh."""
    return downbeats[0], *(beat for before, beat in pairwise(downbeats) if (beat - before) % beats_per_bar)
