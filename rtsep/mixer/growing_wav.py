"""A float WAV file whose header is right after every write, so that it opens whatever ends the program."""

import os
import struct
from contextlib import suppress
from pathlib import Path

from rtsep.files.audio import Audio

_HEADER = struct.Struct("<4sI4s 4sIQQQI 4sIHHIIHH 4sI")
_IEEE_FLOAT = 3
_LARGEST_RIFF = 2**32 - 1  # a longer file turns into RF64, for which the header keeps room


class GrowingWav:
    """Never replaces a file. Errors are OSErrors, after which `close` keeps all that was written."""

    def __init__(self, path: Path, samplerate: int, channels: int = 2) -> None:
        self.path, self._samplerate, self._channels, self._frame_bytes = path, samplerate, channels, 4 * channels
        self.frames = 0
        self._file = path.open("xb", buffering=0)
        try:
            self._write_header()
        except OSError:
            self._file.close()
            path.unlink()
            raise

    def write(self, frame: int, audio: Audio) -> None:
        """Put (frames, channels) at `frame`. A gap before it is silence."""
        self._file.seek(_HEADER.size + frame * self._frame_bytes)
        data = memoryview(audio.astype("<f4").tobytes())
        while data:
            data = data[self._file.write(data) :]
        self.frames = frame + len(audio)
        self._write_header()

    def close(self) -> None:
        with self._file, suppress(OSError):
            os.ftruncate(self._file.fileno(), _HEADER.size + self.frames * self._frame_bytes)  # half a failed write

    def _write_header(self) -> None:
        data_bytes = self.frames * self._frame_bytes
        riff_bytes = _HEADER.size - 8 + data_bytes
        large = riff_bytes > _LARGEST_RIFF
        riff = (b"RF64", _LARGEST_RIFF, b"WAVE") if large else (b"RIFF", riff_bytes, b"WAVE")
        sizes = (b"ds64" if large else b"JUNK", 28, riff_bytes, data_bytes, self.frames, 0)
        rates = self._samplerate, self._samplerate * self._frame_bytes
        form = (b"fmt ", 16, _IEEE_FLOAT, self._channels, *rates, self._frame_bytes, 32)
        self._file.seek(0)
        self._file.write(_HEADER.pack(*riff, *sizes, *form, b"data", _LARGEST_RIFF if large else data_bytes))
