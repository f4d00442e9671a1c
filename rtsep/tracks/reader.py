"""Reading a track's prepared stems: seekable, in constant memory, and always adding up to the track itself."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from functools import reduce
from itertools import pairwise
from pathlib import Path
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rtsep.errors import RtsepError
from rtsep.files.audio import BLOCK_FRAMES, Audio, AudioReader
from rtsep.tracks.stems.codec import Stem, open_stem
from rtsep.tracks.stems.estimate import StemEstimator
from rtsep.tracks.store_entry import StoredStems, read_stems

_LONGEST_DELAY = 4096  # frames, of any codec


class PreparedReader:
    """Like AudioReader, but `read` gives (groups + 1, frames, channels): the last is the track less the others.

    Each group lists the stems to add up. By default each stem but the last is a group. A second of a stem that cannot
    be read is estimated from the track, and `live` says that this must not wait for the engine to be compiled.
    """

    def __init__(
        self, path: Path, stems: StoredStems, groups: Sequence[Sequence[int]] | None = None, *, live: bool = False
    ) -> None:
        self.path, self._stems = Path(path), stems
        self.damaged = False  # some of a stem has had to be estimated
        self._position = 0
        self._groups = [[index] for index in range(len(stems.names) - 1)] if groups is None else groups
        self._estimator = StemEstimator(stems.names, stems.samplerate, stems.channels, live=live)
        with ExitStack() as stack:
            self._track = track = stack.enter_context(AudioReader(self.path))
            self.samplerate, self.channels, self.speakers = track.samplerate, track.channels, track.speakers
            self._readers = [stack.enter_context(closing(open_stem(stems, i))) for i in range(len(stems.names))]
            same_shape = (stems.samplerate, stems.channels) == (track.samplerate, track.channels)
            if not same_shape or read_stems(stems.folder) != stems:
                raise RtsepError(f"The stems of {self.path} have changed in the store. Load the track again.")
            if not any(_can_read(stem, frame) for frame in (0, stems.frames - 1) for stem in self._readers):
                raise RtsepError(f"The stems of {self.path} cannot be read. Make them again with rtsep prepare --with.")
            self.stated_frames = track.frames
            self.delay = 0 if track.frames == stems.stated_frames else self._find_delay()
            self._stack = stack.pop_all()

    @property
    def frames(self) -> int:
        return self._track.frames if self.exact else self._stems.frames + self.delay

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
        start, self._position = self._position - self.delay, self._position + len(whole)
        stems, lost = self._read_stems({index for group in self._groups for index in group}, start, len(whole))
        if lost:
            self._estimate(whole, stems, start)
        return [whole, *(reduce(np.add, [stems[index] for index in group]) for group in self._groups)]

    def blocks(self, frames: int = BLOCK_FRAMES) -> Iterator[Audio]:
        while (buses := self.read(frames)).size:
            yield buses

    def seek(self, frame: int) -> None:
        self._position = max(frame, 0)
        self._track.seek(self._position)

    def close(self) -> None:
        self._stack.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _read_stems(
        self, indices: Iterable[int], start: int, frames: int
    ) -> tuple[dict[int, Audio], dict[range, list[int]]]:
        """The stems from their frame `start` on, with silence where they are lost; and which are lost where."""
        stems, lost, rate = dict[int, Audio](), dict[range, list[int]](), self.samplerate
        first, stop = max(start, 0), min(start + frames, self._stems.frames)
        edges = [first, *range(first - first % rate + rate, stop, rate), stop] if first < stop else []
        for index in indices:
            pieces = [self._silence(min(first - start, frames))]
            for begin, end in pairwise(edges):
                try:
                    self._readers[index].seek(begin)
                    pieces.append(self._readers[index].read(end - begin))
                except RtsepError:
                    pieces.append(self._silence(end - begin))
                    lost.setdefault(range(begin - start, end - start), []).append(index)
            rest = self._silence(frames - sum(map(len, pieces)))
            stems[index] = pieces[-1] if len(pieces[-1]) == frames else np.concatenate([*pieces, rest])
        return stems, lost

    def _silence(self, frames: int) -> Audio:
        return np.zeros((frames, self.channels), np.float32)

    def _estimate(self, whole: Audio, stems: dict[int, Audio], start: int) -> None:
        if not self.damaged:
            self.damaged = True
            with suppress(OSError):
                self._stems.damage_note.touch()
        every, lost = self._read_stems(range(len(self._readers)), start, len(whole))
        for span, indices in sorted(lost.items(), key=lambda item: item[0].start):
            part = slice(span.start, span.stop)
            rest = whole[part] - np.sum([stem[part] for stem in every.values()], axis=0)
            for index, audio in zip(indices, self._estimator.estimate(indices, rest, start + span.start), strict=True):
                every[index][part] = audio
        stems.update(every)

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


def _can_read(stem: Stem, frame: int) -> bool:
    with suppress(RtsepError):
        stem.seek(frame)
        return bool(len(stem.read(1)))
    return False
