"""Real transforms by way of a complex one of half the size. The library's own take twice as long."""

from typing import NamedTuple

import numpy as np
from rocket_fft import c2c

from rtsep.compiled.jit import inner
from rtsep.compiled.pointers import floats_at
from rtsep.compiled.scalars import f32
from rtsep.compiled.state import F32, I64, C64x2

_SAMPLES, _HALF, _TURNS = range(3)


class Fourier(NamedTuple):
    axes: I64
    rows: C64x2  # (3, size / 2 + 1)
    frame: F32  # (size,) the first row, as samples


def new_fourier(size: int) -> Fourier:
    """`size` is even."""
    rows = np.full((3, size // 2 + 1), 0, np.complex64)
    rows[_TURNS] = (1 - 1j * np.exp(-2j * np.pi * np.arange(size // 2 + 1) / size)) / 2
    return Fourier(np.zeros(1, np.int64), rows, rows[_SAMPLES, :-1].view(np.float32))


@inner
def forward(s: Fourier, spectra: C64x2, row: int) -> None:
    """From `frame` to that row."""
    half = s.rows[_HALF]
    c2c(s.rows[_SAMPLES, :-1], half[:-1], s.axes, True, f32(1), 1)  # one row at a time: given several, it allocates
    half[-1] = half[0]
    _fold(s, half.ctypes.data, spectra[row].ctypes.data, 1)


@inner
def backward(s: Fourier, spectra: C64x2, row: int) -> None:
    """From that row to `frame`."""
    spectrum, half = spectra[row], s.rows[_HALF]
    spectrum[0], spectrum[-1] = spectrum[0].real, spectrum[-1].real
    _fold(s, spectrum.ctypes.data, half.ctypes.data, -1)
    c2c(half[:-1], s.rows[_SAMPLES, :-1], s.axes, False, f32(2 / len(s.frame)), 1)


@inner
def _fold(s: Fourier, source_address: int, target_address: int, direction: int) -> None:
    """Move each bin's mirror image towards the bin, by that bin's turn."""
    floats = 2 * s.rows.shape[1]
    source, target = floats_at(source_address, (floats,)), floats_at(target_address, (floats,))
    turns, sign, one = floats_at(s.rows[_TURNS].ctypes.data, (floats,)), f32(direction), np.uint64(1)
    for bin in range(s.rows.shape[1]):
        here, there = np.uint64(2 * bin), np.uint64(floats - 2 - 2 * bin)
        a, b = source[there], -source[there + one]
        c, d, p, q = source[here] - a, source[here + one] - b, turns[here], sign * turns[here + one]
        target[here], target[here + one] = a + p * c - q * d, b + p * d + q * c
