"""One stem in the store, in whole numbers packed by Pcodec, which unpacks three times as fast as FLAC.

The file is a row of chunks: for each second, one for each channel. A chunk starts with its length and its CRC-32.
Channels after the first hold their difference from it.
"""

import io
import re
import struct
import zlib
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

import numpy as np
import soundfile
from numpy.typing import NDArray

from rtsep.errors import RtsepError
from rtsep.files.audio import Audio
from rtsep.files.containers.part import find, read_at
from rtsep.tracks.store_entry import StoredStems

_CHUNK_MARK = re.compile(b"pco!")  # with which Pcodec begins
_HEAD = struct.Struct("<II")
_MOST_BYTES_PER_FRAME, _SPARE_BYTES = 8, 65536  # more than any true chunk has


def pack_second(numbers: NDArray[np.int32]) -> bytes:
    """`numbers` is (frames, channels), within 24 bits. Only a stem's last second may be short."""
    from pcodec import ChunkConfig, ModeSpec, standalone

    rows = numbers.T.copy()
    rows[1:] -= rows[0]
    chunks = (standalone.simple_compress(row, ChunkConfig(mode_spec=ModeSpec.classic())) for row in rows)
    return b"".join(_HEAD.pack(len(chunk), zlib.crc32(chunk)) + chunk for chunk in chunks)


class _StoredStemReader(ABC):
    """Reads and seeks like an AudioReader. A damaged second raises RtsepError, and the others can still be read."""

    def __init__(self, stems: StoredStems, index: int) -> None:
        self.path, self.samplerate, self.channels = stems.files[index], stems.samplerate, stems.channels
        self._frames, self._step = stems.frames, np.float32(stems.scale)
        self._position, self._second, self._audio = 0, -1, np.empty((0, self.channels), np.float32)
        self._file: BinaryIO = io.BytesIO()  # a missing file is damaged throughout
        with suppress(OSError):
            self._file = self.path.open("rb")

    def read(self, frames: int) -> Audio:
        second, start = divmod(self._position, self.samplerate)
        if not start and 0 < frames == self._frames_in(second):  # as a deck reads, so it is spared a copy
            with self._explained():
                audio = self._unpack(second, frames)
            self._position += frames
            return audio
        audio, done = np.empty((max(min(frames, self._frames - self._position), 0), self.channels), np.float32), 0
        while done < len(audio):
            second, start = divmod(self._position + done, self.samplerate)
            if second != self._second:
                with self._explained():
                    self._audio, self._second = self._unpack(second, self._frames_in(second)), second
            piece = self._audio[start : start + len(audio) - done]
            audio[done : done + len(piece)] = piece
            done += len(piece)
        self._position += done
        return audio

    def seek(self, frame: int) -> None:
        self._position = max(frame, 0)

    def is_intact(self) -> bool:
        with suppress(RtsepError), self._explained():
            for second in range(-(-self._frames // self.samplerate)):
                self._check(second)
            return True
        return False

    def close(self) -> None:
        self._file.close()

    @abstractmethod
    def _unpack(self, second: int, frames: int) -> Audio: ...

    def _check(self, second: int) -> None:
        self._unpack(second, self._frames_in(second))

    def _frames_in(self, second: int) -> int:
        return min(self._frames - second * self.samplerate, self.samplerate)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (OSError, ValueError, RuntimeError, TypeError, LookupError, struct.error) as error:
            raise RtsepError(f"Cannot read {self.path} ({error}). Prepare its track again.") from error


class FlacStem(_StoredStemReader):
    _sound: soundfile.SoundFile | None = None

    def close(self) -> None:
        if self._sound:
            self._sound.close()
        super().close()

    def _unpack(self, second: int, frames: int) -> Audio:
        sound, self._sound = self._sound, None  # libsndfile does not get over an error
        if not sound:
            self._file.seek(0)
            sound = soundfile.SoundFile(self._file)
        sound.seek(second * self.samplerate)
        audio: Audio = sound.read(frames, dtype="float32", always_2d=True)
        if audio.shape != (frames, self.channels):
            raise ValueError("a second has the wrong length")
        self._sound = sound
        return audio * self._step


class PackedStem(_StoredStemReader):
    def __init__(self, stems: StoredStems, index: int) -> None:
        super().__init__(stems, index)
        self._size, self._count = stems.sizes[index], self.channels * -(-self._frames // self.samplerate)
        self._offsets = [0]  # of the chunks that have been passed
        self._last_offsets: list[int] | None = None  # of those after the last damage, once there is any

    def _unpack(self, second: int, frames: int) -> Audio:
        from pcodec import standalone

        rows = np.empty((self.channels, frames), np.int32)
        for channel, row in enumerate(rows):
            progress = standalone.simple_decompress_into(self._chunk(second * self.channels + channel), row)
            if progress.n_processed != len(row) or not progress.finished:
                raise ValueError("a second has the wrong length")
        rows[1:] += rows[0]
        audio = np.empty((frames, self.channels), np.float32)
        for channel, row in enumerate(rows):
            np.multiply(row, self._step, out=audio[:, channel], dtype=np.float32)
        return audio

    def _check(self, second: int) -> None:
        for channel in range(self.channels):
            self._chunk(second * self.channels + channel)

    def _chunk(self, number: int) -> bytes:
        if not (head := self._head(offset := self._offset(number))):
            raise ValueError("a chunk has no sensible length")
        if zlib.crc32(chunk := read_at(self._file, offset + _HEAD.size, head[0])) != head[1]:
            raise ValueError("a checksum is wrong")
        return chunk

    def _offset(self, number: int) -> int:
        """Each chunk leads to the next. Beyond one that does not, they are counted back from the file's end."""
        if self._last_offsets is None:
            self._follow(self._offsets, number + 1)
            if number < len(self._offsets) and self._head(self._offsets[number]):
                return self._offsets[number]
            self._last_offsets = self._find_last_offsets()
        if (from_end := self._count - number) <= len(self._last_offsets):
            return self._last_offsets[-from_end]
        return self._offsets[number]

    def _find_last_offsets(self) -> list[int]:
        start = self._offsets[max(len(self._offsets) - 2, 0)]  # the last length that was followed may be wrong
        while (mark := find(self._file, _CHUNK_MARK, start + _HEAD.size + 1)) is not None:
            self._follow(offsets := [mark - _HEAD.size], self._count + 1)
            if offsets[-1] == self._size:
                return offsets[:-1]
            start = offsets[max(len(offsets) - 2, 0)]
        return []

    def _follow(self, offsets: list[int], count: int) -> None:
        while len(offsets) < count and (head := self._head(offsets[-1])):
            offsets.append(offsets[-1] + _HEAD.size + head[0])

    def _head(self, offset: int) -> tuple[int, int] | None:
        """A chunk's length and checksum, if there seems to be one here."""
        data = read_at(self._file, offset, _HEAD.size + 4)
        if not _CHUNK_MARK.match(data, _HEAD.size):
            return None
        size, checksum = _HEAD.unpack_from(data)
        return (size, checksum) if 0 < size <= _MOST_BYTES_PER_FRAME * self.samplerate + _SPARE_BYTES else None


Stem = FlacStem | PackedStem


def open_stem(stems: StoredStems, index: int) -> Stem:
    """Its samples are at their true level."""
    return (FlacStem if stems.format == 1 else PackedStem)(stems, index)
