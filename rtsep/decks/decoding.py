"""A track as stereo pairs at the mixer's rate, a second at a time: first the whole of it, then its stems."""

import math
from pathlib import Path
from typing import TypeAlias

import numpy as np
import soxr

from rtsep.decks.resampling import ShortResampler
from rtsep.files.audio import Audio, AudioReader
from rtsep.files.speakers import fold_to_stereo
from rtsep.files.stem_mp4 import StemReader, is_stem_file
from rtsep.model.preset import MAX_SOURCES
from rtsep.tracks.reader import PreparedReader
from rtsep.tracks.stem_types import REST, stem_type
from rtsep.tracks.store_entry import StoredStems

_LOUDEST = 1e6  # anything beyond is a fault, and must not reach a feedback loop
_MIRRORED_FRAMES = 256  # longer than the resampler rings

_Resampler: TypeAlias = soxr.ResampleStream | ShortResampler


class Decoding:
    """Prepared stems that only hold what the others leave are not read."""

    def __init__(self, path: Path, samplerate: int, prepared: StoredStems | None = None, *, live: bool = False) -> None:
        self._samplerate = samplerate
        self.reader: AudioReader | StemReader | PreparedReader
        self.stems: tuple[str, ...] = ()
        if is_stem_file(path):
            self.reader = StemReader(path)
            self.stems = self.reader.names
        elif prepared:
            indices = [index for index, name in enumerate(prepared.names) if stem_type(name) != REST][:MAX_SOURCES]
            self.reader = PreparedReader(path, prepared, [[index] for index in indices], live=live)
            self.stems = tuple(prepared.names[index] for index in indices)
        else:
            self.reader = AudioReader(path)
        self.pairs = len(self.stems) + (not is_stem_file(path))
        self._next_page = -1
        self._pairs: list[_Pair] = []
        self._exhausted = False

    @property
    def frames(self) -> int:
        """As far as is known."""
        return round(self.reader.frames * self._samplerate / self.reader.samplerate)

    def page(self, page: int) -> list[list[Audio]]:
        """Each pair's audio of that second, in (frames, 2) pieces. It is short at the end of the track."""
        if page != self._next_page:
            self._seek(page)
        while True:
            while min(pair.ready_frames for pair in self._pairs) < self._samplerate and not self._exhausted:
                blocks = self._read_second()
                self._exhausted = len(blocks[0]) < self.reader.samplerate
                for pair, block in zip(self._pairs, blocks, strict=True):
                    pair.add(self._as_stereo(block), last=self._exhausted)
            audio = [pair.take(self._samplerate) for pair in self._pairs]
            self._next_page += 1
            if self._next_page > page:
                return audio

    def close(self) -> None:
        self.reader.close()
        for pair in self._pairs:
            pair.close()

    def _seek(self, page: int) -> None:
        """Starting a page early lets a resampler settle, so that pages join without a seam."""
        file_rate = self.reader.samplerate
        self._next_page, self._exhausted = max(page - (file_rate != self._samplerate), 0), False
        self._pairs = [_Pair(file_rate, self._samplerate, self._next_page, pair > 0) for pair in range(self.pairs)]
        self.reader.seek(self._next_page * file_rate)

    def _read_second(self) -> list[Audio]:
        if isinstance(self.reader, PreparedReader):
            whole, *stems = self.reader.read_with_track(self.reader.samplerate)
            return [_without_faults(whole), *stems]
        block = _without_faults(self.reader.read(self.reader.samplerate))
        return [block.sum(axis=0), *block[:-1]] if block.ndim == 3 else [block]

    def _as_stereo(self, block: Audio) -> Audio:
        speakers = self.reader.speakers
        return block if len(speakers) == 2 else fold_to_stereo(block, speakers)


def _without_faults(audio: Audio) -> Audio:
    if audio.size and not -_LOUDEST < audio.min() <= audio.max() < _LOUDEST:
        return np.where(np.abs(audio) < _LOUDEST, audio, np.float32(0))
    return audio


class _Pair:
    """One stereo signal on its way to the mixer's rate, from a whole second of the file on."""

    def __init__(self, file_rate: int, samplerate: int, start_s: int, is_stem: bool) -> None:
        self._file_rate, self._samplerate = file_rate, samplerate
        self._read, self._given = start_s * file_rate, start_s * samplerate
        self._resampler: _Resampler | None = None
        if file_rate != samplerate:
            is_short = is_stem and ShortResampler.suits(file_rate, samplerate)
            self._resampler = (
                ShortResampler(file_rate, samplerate) if is_short else soxr.ResampleStream(file_rate, samplerate, 2)
            )
        self._ready: list[Audio] = []
        self._latest = np.zeros((0, 2), np.float32)

    @property
    def ready_frames(self) -> int:
        return sum(map(len, self._ready))

    def add(self, block: Audio, *, last: bool) -> None:
        self._ready.append(self._resample(block, self._resampler, last) if self._resampler else block)

    def take(self, frames: int) -> list[Audio]:
        taken, left = [], []
        for piece in self._ready:
            taken.append(piece[:frames])
            left += [piece[frames:]] if len(piece) > frames else []
            frames -= len(taken[-1])
        self._ready = left
        return taken

    def close(self) -> None:
        self._resampler = None  # soxr reports one that is still alive at exit as a leak

    def _resampled(self, frames: int) -> int:
        return round(frames * self._samplerate / self._file_rate)

    def _resample(self, block: Audio, resampler: _Resampler, last: bool) -> Audio:
        """The track is mirrored at its ends. Silence there would ring, and click between the tracks of an album."""
        before, self._read = 0, self._read + len(block)
        self._latest = np.concatenate([self._latest, block[-_MIRRORED_FRAMES:]])[-_MIRRORED_FRAMES:]
        if last and len(self._latest):
            block = np.concatenate([block, 2 * self._latest[-1] - self._latest[-2::-1]])
        if not self._given and len(block):
            step = self._file_rate // math.gcd(self._file_rate, self._samplerate)
            before = step * math.ceil(_MIRRORED_FRAMES / step)
            block = np.pad(block, ((before, 0), (0, 0)), "reflect", reflect_type="odd")
        audio: Audio = resampler.resample_chunk(block, last=last)[self._resampled(before) :]
        audio = audio[: max(self._resampled(self._read) - self._given, 0)]
        self._given += len(audio)
        return audio
