"""Bare samples, with no header: little-endian and interleaved."""

import io
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np
import soundfile
from numpy.typing import NDArray

#: libsndfile's name of each encoding, and its bytes per sample.
SAMPLE_BYTES = {"PCM_U8": 1, "PCM_16": 2, "PCM_24": 3, "PCM_32": 4, "FLOAT": 4, "DOUBLE": 8, "ULAW": 1, "ALAW": 1}


@dataclass(frozen=True)
class RawPcm:
    subtype: str
    samplerate: int
    channels: int

    @property
    def frame_bytes(self) -> int:
        return SAMPLE_BYTES[self.subtype] * self.channels

    def decode(self, data: bytes) -> NDArray[np.float32]:
        """(frames, channels). A frame that is cut short is left out."""
        with self._open(io.BytesIO(data), "r") as file:
            return np.asarray(file.read(dtype="float32", always_2d=True))

    def encode(self, block: NDArray[np.float32]) -> bytes:
        """Whole numbers are clipped, and rounded here, because libsndfile would round them down."""
        samples: NDArray[np.generic] = block
        if self.subtype not in ("FLOAT", "DOUBLE"):
            bits = 8 * SAMPLE_BYTES[self.subtype] if self.subtype.startswith("PCM") else 16
            top, word_bits = 2 ** (bits - 1), 16 if bits <= 16 else 32
            whole = np.rint(block.astype(np.float64) * top).clip(-top, top - 1)
            samples = (whole * 2 ** (word_bits - bits)).astype(f"int{word_bits}")
        with self._open(data := io.BytesIO(), "w") as file:
            file.write(samples)
        return data.getvalue()

    def _open(self, data: BinaryIO, mode: str) -> soundfile.SoundFile:
        return soundfile.SoundFile(data, mode, self.samplerate, self.channels, self.subtype, "LITTLE", "RAW")
