"""A track held a page at a time in a bounded amount of memory."""

import itertools
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from rtsep.compiled.pointers import publish
from rtsep.compiled.state import Pinned
from rtsep.decks.decoding import Decoding
from rtsep.decks.kernels.grid import BeatTable
from rtsep.decks.kernels.track_buffer import (
    ABSENT,
    BEAT_TABLE,
    END,
    LOOP_END,
    LOOP_START,
    NEXT_TRACK_BUFFER,
    TrackBufferState,
)
from rtsep.errors import RtsepError
from rtsep.tracks.detection.smoothing import smooth_beats
from rtsep.tracks.grid import Grid
from rtsep.tracks.store_entry import StoredStems

#: Enough for the head, a jump, the loop and every cue point.
SLOTS = 32

_USUAL_SLOTS = 8  # the others are touched, and so take memory, only when all of these are wanted
_MOST_PAGES = 24 * 3600
_SERIALS = itertools.count(1)


class TrackBuffer:
    """Frames are at the mixer's rate. Only one thread at a time may load pages."""

    def __init__(self, path: Path, samplerate: int, prepared: StoredStems | None = None, *, live: bool = False) -> None:
        self.path, self.samplerate, self.serial = path, samplerate, next(_SERIALS)
        self._decoding = Decoding(path, samplerate, prepared, live=live)
        self.stems = self._decoding.stems
        self.is_length_stated = self._decoding.frames > 0
        self._unknown_end = (_MOST_PAGES - 2) * samplerate  # headers can be wrong, so the end is found by reading
        self._state = TrackBufferState(
            serial=self.serial,
            slots=np.zeros((1 + SLOTS, self._decoding.pairs, 2 * samplerate), np.float32),
            slot_of_page=np.zeros(_MOST_PAGES, np.int64),
            marks=np.array([self._unknown_end, 0, 0, 0, 0], np.int64),
        )
        self._pinned = Pinned(self._state)
        self.address = self._pinned.address
        self._loaded: list[int] = []  # pages, the oldest first
        self._next: TrackBuffer | None = None
        self._grid: Grid | None = None
        self._beat_tables: list[Pinned[BeatTable]] = []  # the audio thread may still be reading an earlier one
        try:
            self._load(0)
        except BaseException:
            self.close()
            raise

    @property
    def end(self) -> int:
        """Far off until the loader has come to it."""
        return int(self._state.marks[END])

    @property
    def frames(self) -> int:
        """Unless `exact`, only what the file states or what has been read."""
        return min(self._decoding.frames, self.end) if self.end == self._unknown_end else self.end

    @property
    def exact(self) -> bool:
        return self.end != self._unknown_end or self._decoding.reader.exact

    @property
    def damaged(self) -> bool:
        """Whether a prepared stem could not be read."""
        return bool(getattr(self._decoding.reader, "damaged", False))

    def measure(self) -> None:
        """Make `frames` exact, which may take as long as decoding the whole track."""
        self._decoding.reader.measure()

    def set_loop(self, start: int, end: int) -> None:
        """An `end` of 0 turns it off."""
        for index, value in ((LOOP_END, 0), (LOOP_START, start), (LOOP_END, end)):
            publish(self._state.marks, index, value)

    def set_grid(self, grid: Grid | None) -> None:
        """Sync takes its speed from each beat's length, so uneven beats are smoothed, or the follower would warble."""
        if grid and grid != self._grid:
            beats_s = np.array(grid.beats_s or (grid.time_of(0), grid.time_of(1)), np.float64)
            smooth_s = smooth_beats(beats_s)
            frames = self.samplerate * (smooth_s if np.diff(smooth_s).min() > 0 else beats_s)
            self._beat_tables.append(Pinned(BeatTable(frames, np.array(grid.downbeats, np.int64), grid.beats_per_bar)))
        self._grid = grid
        publish(self._state.marks, BEAT_TABLE, self._beat_tables[-1].address if grid else 0)

    def join(self, following: "TrackBuffer") -> None:
        """From this track buffer's end, the head runs on into the other."""
        self._next = following
        publish(self._state.marks, NEXT_TRACK_BUFFER, following.address)

    def load_next(self, frames: Sequence[int]) -> bool:
        """Load the first of these frames that is not in memory, keeping the others. False if there was none."""
        end = self.end
        wanted = list(dict.fromkeys([frame // self.samplerate for frame in frames if 0 <= frame < end]))[:SLOTS]
        page = next((page for page in wanted if page not in self._loaded), None)
        if page is None:
            return False
        try:
            self._load(page, keep=wanted)
        except RtsepError:
            publish(self._state.marks, END, page * self.samplerate)  # play what there is, then go on to the next
            raise
        return True

    def close(self) -> None:
        """What is in memory can still be played."""
        self._decoding.close()

    def _load(self, page: int, keep: Sequence[int] = ()) -> None:
        table, rate = self._state.slot_of_page, self.samplerate
        pairs = self._decoding.page(page)
        frames = sum(map(len, pairs[0]))
        slot, oldest = 1 + len(self._loaded), next((old for old in self._loaded if old not in keep), None)
        if slot > _USUAL_SLOTS and oldest is not None:
            self._loaded.remove(oldest)
            slot = int(table[oldest])
            publish(table, oldest, ABSENT)
        for samples, pieces in zip(self._state.slots[slot], pairs, strict=True):
            silence = np.zeros((rate - sum(map(len, pieces)), 2), np.float32)
            np.concatenate([*pieces, silence], out=samples.reshape(rate, 2))
        publish(table, page, slot)
        self._loaded.append(page)
        if frames < rate:
            end = page * rate + frames
            if not frames and page - 1 not in self._loaded:  # a jump has gone past the end
                self.measure()
                end = min(end, self._decoding.frames)
            publish(self._state.marks, END, min(end, self.end))
