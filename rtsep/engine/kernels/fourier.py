"""Real transforms, by way of a complex one of half the size."""

from typing import NamedTuple

import numpy as np

from rtsep.compiled.fft import Fft, as_parts, get, interleave, minus, new_fft, plus, put, run_passes, separate, times
from rtsep.compiled.jit import inner
from rtsep.compiled.pointers import floats_at
from rtsep.compiled.scalars import f32
from rtsep.compiled.simd import WIDTH, evens, load, multiply, odds, reverse, spread, subtract
from rtsep.compiled.state import F32, C64x2, F32x2, zeros


class Fourier(NamedTuple):
    fft: Fft
    turns: F32x2  # (2, bins or more)
    frame: F32  # (size,)


def new_fourier(size: int) -> Fourier:
    """`size` is even."""
    turns = (1 - 1j * np.exp(-2j * np.pi * np.arange(size // 2 + 1) / size)) / 2
    return Fourier(new_fft(size // 2), as_parts(turns), zeros(size))


@inner
def forward(s: Fourier, window: F32, samples: F32) -> int:
    """Returns which buffer of `fft.work` holds the bins, until the next transform."""
    work, top = s.fft.work, s.fft.size
    for step in range((top + WIDTH - 1) // WIDTH):
        at = 2 * min(step * WIDTH, top - WIDTH)
        a, b = (
            multiply(load(window, at), load(samples, at)),
            multiply(load(window, at + WIDTH), load(samples, at + WIDTH)),
        )
        put(work[0], at // 2, (evens(a, b), odds(a, b)))
    now = run_passes(s.fft)
    work[now, 0, top], work[now, 1, top] = work[now, 0, 0], work[now, 1, 0]
    _fold(s, work[now], work[1 - now])
    return 1 - now


@inner
def keep(s: Fourier, buffer: int, spectra: C64x2, row: int) -> None:
    """What `forward` left, into that row."""
    interleave(s.fft.work[buffer], floats_at(spectra[row].ctypes.data, (2 * spectra.shape[1],)), 1, 1.0)


@inner
def backward(s: Fourier, spectra: C64x2, row: int) -> None:
    """From that row to `frame`."""
    work, top = s.fft.work, s.fft.size
    separate(floats_at(spectra[row].ctypes.data, (2 * top + 2,)), work[1], -1)
    work[1, 1, 0] = work[1, 1, top] = 0
    _fold(s, work[1], work[0])
    interleave(work[run_passes(s.fft)], s.frame, -1, 1 / top)


@inner
def _fold(s: Fourier, source: F32x2, target: F32x2) -> None:
    """Move each bin's mirror image towards the bin, by that bin's turn."""
    last = s.fft.size + 1 - WIDTH
    for step in range(s.fft.size // WIDTH + 1):
        at = min(step * WIDTH, last)
        real, imaginary = get(source, last - at)
        mirror = reverse(real), subtract(spread(f32(0)), reverse(imaginary))
        put(target, at, plus(mirror, times(minus(get(source, at), mirror), get(s.turns, at))))
