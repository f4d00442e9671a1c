"""The resampler's filters, and a stream that takes stems to the mixer's rate with them."""

import ctypes
import functools

import numpy as np

from rtsep.compiled.jit import c_address
from rtsep.compiled.state import F32x3, zeros
from rtsep.decks.kernels.resampler import BANK_STEP, BANKS, FIRST_BANK_UP_TO, PHASES, REACH, TAPS, resample_pair
from rtsep.files.audio import Audio

_KAISER_BETA = 9.0
_LEAST_FILE_RATE = 44100  # below it, the filter's slope would lie within hearing


@functools.cache
def banks() -> F32x3:
    """(BANKS, PHASES + 1, TAPS): Kaiser-windowed sincs, each of which sums to 1."""
    distance = np.arange(TAPS) - REACH - np.arange(PHASES + 1)[:, None] / PHASES
    window = np.i0(_KAISER_BETA * np.sqrt(1 - (distance / (TAPS / 2)) ** 2))
    sincs = window * np.sinc(distance / BANK_STEP ** np.arange(BANKS)[:, None, None])
    filters = zeros(*sincs.shape)
    filters[:] = sincs / sincs.sum(axis=2, keepdims=True)
    return filters


def stream_kernel() -> int:
    return c_address(resample_pair, "void(int64, int64, int64, int64, float64, float64)")


class ShortResampler:
    """Like a stereo soxr.ResampleStream, in a fraction of its time, but only exact up to 18 kHz.

    That is enough for a stem: the last source is the track less the stems, so the sum stays exact.
    """

    def __init__(self, file_rate: int, samplerate: int) -> None:
        self._file_rate, self._samplerate = file_rate, samplerate
        kinds = [ctypes.c_int64] * 4 + [ctypes.c_double] * 2
        self._resample = ctypes.CFUNCTYPE(None, *kinds)(stream_kernel())
        self._held = np.zeros((REACH, 2), np.float32)
        self._place = REACH * samplerate  # of the next frame in what is held, in 1 / samplerate of a frame

    @staticmethod
    def suits(file_rate: int, samplerate: int) -> bool:
        return _LEAST_FILE_RATE <= file_rate <= FIRST_BANK_UP_TO * samplerate

    def resample_chunk(self, block: Audio, *, last: bool = False) -> Audio:
        rate, source = self._samplerate, np.concatenate([self._held, block, np.zeros((TAPS * last, 2), np.float32)])
        usable = len(source) - (TAPS - REACH) - 1  # one to spare, for rounding
        audio = np.empty((max((usable * rate - self._place) // self._file_rate + 1, 0), 2), np.float32)
        addresses = source.ctypes.data, audio.ctypes.data, banks().ctypes.data
        self._resample(*addresses, len(audio), self._place / rate, self._file_rate / rate)
        self._place += len(audio) * self._file_rate
        spent = self._place // rate - REACH
        self._held, self._place = source[spent:].copy(), self._place - spent * rate
        return audio
