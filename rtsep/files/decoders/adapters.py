"""Decoders made from other decoders."""

from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from functools import partial

import numpy as np
import soxr

from rtsep.errors import RtsepError
from rtsep.files.decoders.decoder import Audio, Decoder
from rtsep.files.speakers import Speakers, rearrange

_MAX_PADDING_FRAMES = 4096  # two packets of HE-AAC
_SAMPLERATES = range(1000, 1_000_000)  # any other is a damaged header


class Unpadded(Decoder):
    """Ends at `frames` if all that follows could be the encoder's padding. If more follows, the figure was wrong."""

    def __init__(self, inner: Decoder, frames: int) -> None:
        self._inner, self._position = inner, 0
        self.samplerate, self.speakers = inner.samplerate, inner.speakers
        self.frames = self.promised_frames = frames
        self._ahead = self.silence()
        self._padded: bool | None = None

    def read(self, frames: int) -> Audio:
        stop = self._position + frames
        undecided = self._padded is None and stop > self.frames
        wanted = max(stop, self.frames + _MAX_PADDING_FRAMES + 1) - self._position if undecided else frames
        if len(self._ahead) < wanted:
            self._ahead = np.concatenate([self._ahead, self._inner.read(wanted - len(self._ahead))])
        if undecided:
            self._padded = not len(self._ahead[max(self.frames + _MAX_PADDING_FRAMES - self._position, 0) :])
        count = min(frames, max(self.frames - self._position, 0)) if self._padded else frames
        block, self._ahead = self._ahead[:count], self._ahead[count:]
        self._position += len(block)
        self.damaged = self._inner.damaged
        return block

    def arrived(self, most: int) -> int:
        return min(len(self._ahead), most) or self._inner.arrived(most)

    def seek(self, frame: int) -> None:
        self._inner.seek(frame)
        self._position, self._ahead = frame, self.silence()
        self._padded = self._padded and None  # a read from beyond the end may have misled it

    def close(self) -> None:
        self._inner.close()


class Joined(Decoder):
    """Recordings that follow each other in one file, at the highest rate and with the most channels among them."""

    def __init__(self, openers: Sequence[Callable[[], Decoder]]) -> None:
        usable = {}
        for opener in openers:
            with suppress(RtsepError), closing(opener()) as part:
                if part.samplerate in _SAMPLERATES:
                    usable[opener] = part
        if not usable:  # let the first say what is wrong with it
            with closing(openers[0]()) as part:
                usable[openers[0]] = part
        parts, self.damaged = list(usable.values()), len(usable) < len(openers)
        self.samplerate = max(part.samplerate for part in parts)
        self.speakers = max((part.speakers for part in parts), key=len)
        self._lengths = [round(part.frames * self.samplerate / part.samplerate) for part in parts]
        self.frames = sum(self._lengths)
        self.exact = all(part.exact and part.samplerate == self.samplerate for part in parts)
        self.promised_frames = sum(part.promised_frames * self.samplerate // part.samplerate for part in parts)
        self._openers = [partial(self._open, opener) for opener in usable]
        self._index, self._part = 0, self._openers[0]()

    def read(self, frames: int) -> Audio:
        blocks = []
        while True:
            blocks.append(self._part.read(frames))
            self.damaged |= self._part.damaged
            frames -= len(blocks[-1])
            if not frames or self._index + 1 == len(self._openers):
                return np.concatenate(blocks)
            self._turn_to(self._index + 1)

    def seek(self, frame: int) -> None:
        index = 0
        while index + 1 < len(self._lengths) and frame >= self._lengths[index]:
            frame, index = frame - self._lengths[index], index + 1
        if index != self._index:
            self._turn_to(index)
        self._part.seek(frame)

    def close(self) -> None:
        self._part.close()

    def _turn_to(self, index: int) -> None:
        part = self._openers[index]()
        self._part.close()
        self._index, self._part = index, part

    def _open(self, opener: Callable[[], Decoder]) -> Decoder:
        part = opener()
        same = (part.samplerate, part.speakers) == (self.samplerate, self.speakers)
        return part if same else _Converted(part, self.samplerate, self.speakers)


class _Converted(Decoder):
    def __init__(self, inner: Decoder, samplerate: int, speakers: Speakers) -> None:
        self._inner, self.samplerate, self.speakers = inner, samplerate, speakers
        self._resampler: soxr.ResampleStream | None = None
        self._ahead = self.silence()
        self.seek(0)

    def read(self, frames: int) -> Audio:
        inner, blocks = self._inner, [self._ahead]
        while sum(map(len, blocks)) < frames and self._resampler:
            block = rearrange(inner.read(inner.samplerate), inner.speakers, self.speakers)
            last = len(block) < inner.samplerate
            blocks.append(self._resampler.resample_chunk(block, last=last))
            self._resampler = None if last else self._resampler
        self.damaged = inner.damaged
        block, self._ahead = np.split(np.concatenate(blocks), [frames])
        return block

    def seek(self, frame: int) -> None:
        second = max(frame // self.samplerate - 1, 0)  # a whole frame at both rates, and time for the filter to settle
        self._inner.seek(second * self._inner.samplerate)
        self._resampler = soxr.ResampleStream(self._inner.samplerate, self.samplerate, len(self.speakers))
        self._ahead = self.silence()
        self.discard(frame - second * self.samplerate)

    def close(self) -> None:
        self._inner.close()
        self._resampler = None  # soxr reports one that is still alive at exit as a leak
