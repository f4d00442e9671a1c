"""One stem in the store, in whole numbers packed by Pcodec, which unpacks three times as fast as FLAC.

The file is a row of chunks: for each second, one for each channel. A chunk starts with its length and its CRC-32.
Channels after the first hold their difference from it.
"""

import struct
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from rtsep.errors import RtsepError
from rtsep.files.audio import Audio, AudioReader
from rtsep.tracks.store_entry import StoredStems

_HEAD = struct.Struct("<II")
_MOST_BYTES_PER_FRAME, _SPARE_BYTES = 8, 65536  # more than any true chunk has


def pack_second(numbers: NDArray[np.int32]) -> bytes:
    """`numbers` is (frames, channels), within 24 bits. Only a stem's last second may be short."""
    from pcodec import ChunkConfig, ModeSpec, standalone

    rows = numbers.T.copy()
    rows[1:] -= rows[0]
    chunks = (standalone.simple_compress(row, ChunkConfig(mode_spec=ModeSpec.classic())) for row in rows)
    return b"".join(_HEAD.pack(len(chunk), zlib.crc32(chunk)) + chunk for chunk in chunks)


class FlacStem(AudioReader):
    def __init__(self, stems: StoredStems, path: Path) -> None:
        super().__init__(path)
        self._scale = stems.scale

    def read(self, frames: int) -> Audio:
        return super().read(frames) * np.float32(self._scale)


class PackedStem:
    """Reads and seeks like an AudioReader."""

    def __init__(self, stems: StoredStems, path: Path) -> None:
        self.path, self.samplerate, self.channels = path, stems.samplerate, stems.channels
        self._frames, self._step = stems.frames, np.float32(stems.scale)
        self._position, self._offsets = 0, [0]  # of the chunks that have been passed
        self._second, self._numbers = -1, np.empty((self.channels, self.samplerate), np.int32)
        with self._explained(), ExitStack() as on_error:
            self._file: BinaryIO = on_error.enter_context(path.open("rb"))
            self._chunk(0)  # a file that is no stem at all is refused now, so the track plays on the live engine
            on_error.pop_all()

    def read(self, frames: int) -> Audio:
        audio, done = np.empty((max(min(frames, self._frames - self._position), 0), self.channels), np.float32), 0
        while done < len(audio):
            second, start = divmod(self._position + done, self.samplerate)
            if second != self._second:
                self._unpack(second)
            numbers = self._numbers[:, start : start + len(audio) - done]
            for channel, row in enumerate(numbers):
                np.multiply(row, self._step, out=audio[done : done + len(row), channel], dtype=np.float32)
            done += numbers.shape[1]
        self._position += done
        return audio

    def seek(self, frame: int) -> None:
        self._position = max(frame, 0)

    def close(self) -> None:
        self._file.close()

    def _unpack(self, second: int) -> None:
        from pcodec import standalone

        self._second, rows = -1, self._numbers[:, : self._frames - second * self.samplerate]
        with self._explained():
            for channel, row in enumerate(rows):
                progress = standalone.simple_decompress_into(self._chunk(second * self.channels + channel), row)
                if progress.n_processed != len(row) or not progress.finished:
                    raise ValueError("a second has the wrong length")
        rows[1:] += rows[0]
        self._second = second

    def _chunk(self, number: int) -> bytes:
        for passed in range(min(number, len(self._offsets) - 1), number + 1):
            self._file.seek(self._offsets[passed])
            size, checksum = _HEAD.unpack(self._file.read(_HEAD.size))
            if not 0 < size <= _MOST_BYTES_PER_FRAME * self.samplerate + _SPARE_BYTES:
                raise ValueError("a chunk has no sensible length")
            if passed + 1 == len(self._offsets):
                self._offsets.append(self._offsets[passed] + _HEAD.size + size)
        if zlib.crc32(chunk := self._file.read(size)) != checksum:
            raise ValueError("a checksum is wrong")
        return chunk

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (OSError, ValueError, RuntimeError, TypeError, struct.error) as error:
            raise RtsepError(f"Cannot read {self.path} ({error}). Prepare its track again.") from error


Stem = FlacStem | PackedStem


def open_stem(stems: StoredStems, index: int) -> Stem:
    """Its samples are at their true level."""
    return (FlacStem if stems.format == 1 else PackedStem)(stems, stems.files[index])
