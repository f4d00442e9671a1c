"""Reading a track's prepared stems: seekable, in constant memory, and always adding up to the track itself."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rtsep.errors import RtsepError
from rtsep.files.audio import BLOCK_FRAMES, Audio, AudioReader
from rtsep.tracks.stems.codec import Stem, open_stem
from rtsep.tracks.store_entry import StoredStems, read_stems

_LONGEST_DELAY = 4096  # frames, of any codec


class PreparedReader:
    """Like AudioReader, but `read` gives (groups + 1, frames, channels): the last is the track less the others.

    Each group lists the stems to add up. By default each stem but the last is a group.
    """

    def __init__(self, path: Path, stems: StoredStems, groups: Sequence[Sequence[int]] | None = None) -> None:
        self.path, self._stems = Path(path), stems
        self.damaged = False  # a stem could not be read, so its sound has stayed in the last bus
        self._position = 0
        groups = [[index] for index in range(len(stems.names) - 1)] if groups is None else groups
        with ExitStack() as stack:
            self._track = track = stack.enter_context(AudioReader(self.path))
            self.samplerate, self.channels, self.speakers = track.samplerate, track.channels, track.speakers
            self._groups = [[stack.enter_context(closing(open_stem(stems, i))) for i in group] for group in groups]
            shapes = {(stem.samplerate, stem.channels) for group in self._groups for stem in group}
            if shapes - {(track.samplerate, track.channels)} or read_stems(stems.folder) != stems:
                raise RtsepError(f"The stems of {self.path} have changed in the store. Load the track again.")
            self._delay = 0 if track.frames == stems.stated_frames else self._find_delay()
            if self._delay:
                self.seek(0)
            self._stack = stack.pop_all()

    @property
    def frames(self) -> int:
        return self._track.frames if self.exact else self._stems.frames + self._delay

    @property
    def exact(self) -> bool:
        return self._track.exact

    def measure(self) -> int:
        return self._track.measure()

    def read(self, frames: int) -> Audio:
        whole, *buses = self.read_with_track(frames)
        return np.stack([*buses, whole - sum(buses)])

    def read_with_track(self, frames: int) -> list[Audio]:
        """The track itself and then each group, all (frames, channels)."""
        whole = self._track.read(frames)
        early = min(max(self._delay - self._position, 0), len(whole))
        self._position += len(whole)
        return [whole, *(self._read_group(group, early, len(whole)) for group in self._groups)]

    def blocks(self, frames: int = BLOCK_FRAMES) -> Iterator[Audio]:
        while (buses := self.read(frames)).size:
            yield buses

    def seek(self, frame: int) -> None:
        self._position = max(frame, 0)
        self._track.seek(self._position)
        for group in self._groups:
            for reader in list(group):
                try:
                    reader.seek(max(self._position - self._delay, 0))
                except RtsepError:
                    self._drop(reader, group)

    def close(self) -> None:
        self._stack.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _read_group(self, group: list[Stem], early: int, frames: int) -> Audio:
        """The sum of its stems, after `early` frames of silence."""
        blocks = []
        for reader in list(group):
            try:
                blocks.append(reader.read(frames - early))
            except RtsepError:
                self._drop(reader, group)
        if len(blocks) == 1 and len(blocks[0]) == frames:
            return blocks[0]
        bus = np.zeros((frames, self.channels), np.float32)
        for block in blocks:
            bus[early : early + len(block)] += block
        return bus

    def _drop(self, reader: Stem, group: list[Stem]) -> None:
        group.remove(reader)
        self.damaged = True

    def _find_delay(self) -> int:
        """How much later the track decodes than when it was prepared: a tagger may add or drop a gapless header."""
        anchor, start = np.array(self._stems.anchor), max(self._stems.anchor_frame - _LONGEST_DELAY, 0)
        self._track.seek(start)
        around = self._track.read(2 * _LONGEST_DELAY + len(anchor))[:, 0]
        self._track.seek(0)
        if not anchor.any() or len(around) < len(anchor):
            return 0
        errors = np.square(sliding_window_view(around, len(anchor)) - anchor).sum(axis=1)
        delays = start + np.flatnonzero(errors <= errors.min() + 1e-8) - self._stems.anchor_frame
        return int(min(delays, key=abs)) if errors.min() < 0.01 * np.square(anchor).sum() else 0
