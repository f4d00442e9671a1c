"""What the store holds on one track, in a folder named after its key.

track.json   what analysis found; it can be made again
outline.bin  the waveform's peaks and levels
marks.json   the user's cues, loop and corrected grid; never evicted
stems/       stems.json, levels.bin, and 1.pco, 2.pco... (FLAC in format 1); it comes and goes whole
"""

import os
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from rtsep.files.audio import MAX_CHANNELS, MAX_SAMPLERATE, MIN_SAMPLERATE
from rtsep.tracks.grid import Grid
from rtsep.tracks.musical_key import MusicalKey, parse_key
from rtsep.tracks.records import (
    DamagedError,
    Levels,
    checking,
    number,
    read_levels,
    read_record,
    typed,
    write_levels,
    write_record,
)

MAX_STEMS = 16
STEMS_FORMAT = 2
#: Of track.json and marks.json. Format 1 has only steady grids, and no bars or key.
TRACK_FORMAT = 2

_LONGEST_S = 24 * 3600


@dataclass(frozen=True)
class TrackAnalysis:
    path: str  # where the track was last seen
    title: str
    artist: str
    album: str
    samplerate: int
    frames: int
    peak: float
    loudness_lufs: float | None  # None for silence
    grid: Grid | None  # None if there is no beat
    key: MusicalKey | None = None
    outdated: bool = False  # an earlier release made it. It serves until the track has been analysed again.

    @property
    def duration_s(self) -> float:
        return self.frames / self.samplerate

    def replacing(self, earlier: "TrackAnalysis | None") -> "TrackAnalysis":
        """After an upgrade, a track neither loses its grid for none nor turns up at half or double its tempo."""
        old, grid = earlier.grid if earlier and earlier.outdated else None, self.grid
        if old and grid and abs(grid.bpm / old.bpm - 2) < 0.002:
            grid = grid.halved()
        elif old and grid and abs(old.bpm / grid.bpm - 2) < 0.002:
            grid = grid.doubled()
        return replace(self, grid=grid or old)


@dataclass(frozen=True)
class StoredMarks:
    cues_s: tuple[float | None, ...] = ()
    loop_s: tuple[float, float] | None = None
    grid: Grid | None = None
    played_at: float | None = None  # seconds since 1970

    @property
    def precious(self) -> bool:
        return bool(self.loop_s or self.grid or any(cue_s is not None for cue_s in self.cues_s))


@dataclass(frozen=True)
class StoredStems:
    """A track's prepared stems, at its own rate and channels, and in step with it."""

    folder: Path
    format: int
    names: tuple[str, ...]
    separator: str  # what made them, for display
    recipe: str  # a digest of the command, or of the user's files
    evictable: bool  # rtsep made them, and can again
    samplerate: int
    channels: int
    frames: int
    scale: float  # by which the files' numbers are multiplied
    sizes: tuple[int, ...]  # of the files, in bytes
    stated_frames: int  # the length that the track's header gave. If that changes, so may the decoder's delay,
    anchor_frame: int  # and then the stems are put in step by finding
    anchor: tuple[float, ...] = field(repr=False)  # these samples of the track's first channel

    @property
    def files(self) -> list[Path]:
        return stem_files(self.folder, len(self.names), self.format)

    @property
    def damage_note(self) -> Path:
        """An empty file, which a reader leaves when it cannot read a stem."""
        return self.folder / "damaged"

    def levels(self) -> Levels | None:
        """(stems, columns)"""
        return read_levels(self.folder / "levels.bin", len(self.names))

    def write(self, levels: Levels) -> None:
        write_levels(self.folder / "levels.bin", levels)
        write_record(self.folder / "stems.json", {key: value for key, value in vars(self).items() if key != "folder"})

    def note_use(self) -> None:
        with suppress(OSError):
            os.utime(self.folder / "stems.json")

    def used_at(self) -> float:
        with suppress(OSError):
            return (self.folder / "stems.json").stat().st_mtime
        return 0.0


def stem_files(folder: Path, count: int, format: int = STEMS_FORMAT) -> list[Path]:
    return [folder / f"{index + 1}.{'flac' if format == 1 else 'pco'}" for index in range(count)]


def read_stems(folder: Path) -> StoredStems | None:
    """None unless their record is good. Their files may be damaged, or missing."""
    with suppress(DamagedError, OSError):
        if (record := read_record(folder / "stems.json", STEMS_FORMAT)) is None:
            return None
        with checking(folder / "stems.json"):
            stems = StoredStems(
                folder,
                record["format"],
                tuple(typed(name, str) for name in typed(record["names"], list)[:MAX_STEMS]),
                typed(record["separator"], str),
                typed(record["recipe"], str),
                typed(record["evictable"], bool),
                int(number(record["samplerate"], MIN_SAMPLERATE, MAX_SAMPLERATE)),
                int(number(record["channels"], 1, MAX_CHANNELS)),
                int(number(record["frames"], 1, _LONGEST_S * MAX_SAMPLERATE)),
                number(record["scale"], 1e-12, 1e9),
                tuple(typed(size, int) for size in record["sizes"]),
                int(number(record["stated_frames"], 0)),
                int(number(record["anchor_frame"], 0)),
                tuple(map(number, record["anchor"])),
            )
        if stems.names and len(stems.sizes) == len(stems.names):
            return stems
    return None


class StoreEntry:
    """It need not exist yet. A record in a newer format raises RtsepError, so that it is never written over."""

    def __init__(self, folder: Path, changing: Callable[[], AbstractContextManager[None]]) -> None:
        self.folder, self.key, self._changing = folder, folder.name, changing

    def analysis(self) -> TrackAnalysis | None:
        path = self.folder / "track.json"
        with suppress(DamagedError):
            if (record := read_record(path, TRACK_FORMAT)) is None:
                return None
            with checking(path):
                return TrackAnalysis(
                    typed(record["path"], str),
                    typed(record["title"], str),
                    typed(record["artist"], str),
                    typed(record["album"], str),
                    int(number(record["samplerate"], MIN_SAMPLERATE, MAX_SAMPLERATE)),
                    int(number(record["frames"], 1)),
                    number(record["peak"], 0, 1e39),
                    None if record["loudness_lufs"] is None else number(record["loudness_lufs"], -1000, 1000),
                    _grid(record["grid"]),
                    parse_key(typed(record.get("key") or "", str)),
                    record["format"] < TRACK_FORMAT,
                )
        return None

    def outline(self) -> Levels | None:
        """(2, columns): the peaks and the RMS levels."""
        return read_levels(self.folder / "outline.bin", 2)

    def keep_analysis(self, analysis: TrackAnalysis, outline: Levels | None = None) -> None:
        with self._changing():
            if outline is not None:
                write_levels(self.folder / "outline.bin", outline)
            record = asdict(analysis) | {"key": analysis.key and analysis.key.name}
            write_record(self.folder / "track.json", {"format": 1 if record.pop("outdated") else TRACK_FORMAT} | record)

    def stems(self) -> StoredStems | None:
        return read_stems(self.folder / "stems")

    def marks(self) -> StoredMarks:
        path = self.folder / "marks.json"
        record = read_record(path, TRACK_FORMAT) or {}
        with checking(path):
            cues_s = tuple(None if cue is None else number(cue, 0, _LONGEST_S) for cue in record.get("cues_s", ()))
            loop_s = None
            if record.get("loop_s") is not None:
                start_s, end_s = record["loop_s"]
                loop_s = number(start_s, 0, end_s), number(end_s, 0, _LONGEST_S)
            played_at = None if record.get("played_at") is None else number(record["played_at"])
            return StoredMarks(cues_s, loop_s, _grid(record.get("grid")), played_at)

    def edit_marks(self, change: Callable[[StoredMarks], StoredMarks]) -> None:
        """`change` gets the marks as they are now, so another process's edits are not lost."""
        path = self.folder / "marks.json"
        with self._changing():
            try:
                marks = self.marks()
            except DamagedError:
                marks = StoredMarks()
                path.replace(path.with_name(f"marks-damaged-{time.time_ns()}.json"))
            write_record(path, {"format": TRACK_FORMAT} | asdict(change(marks)))


def _grid(record: Any) -> Grid | None:
    return None if record is None else Grid.from_record(record)
