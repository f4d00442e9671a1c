"""Reading stereo audio between its samples, through a windowed sinc."""

from typing import Any

import numpy as np
from numba import types

from rtsep.compiled.intrinsics import primitive
from rtsep.compiled.jit import inner
from rtsep.compiled.pointers import floats_at
from rtsep.compiled.scalars import f32
from rtsep.compiled.simd import SIMD, WIDTH, load, multiply_add, pick, spread, subtract, zip_lower, zip_upper
from rtsep.compiled.state import F32x3
from rtsep.compiled.vectors import copy

TAPS, PHASES = 32, 128
#: The filters' cutoffs fall by this factor from one bank to the next. The first passes everything.
BANK_STEP, BANKS = 1.2, 5
#: A read at a position needs so many frames before it, and one more after it.
REACH = TAPS // 2 - 1
FIRST_BANK_UP_TO = 1.1  # until that rate, only what lies above hearing folds back

_FRAME_BITS = 40  # places are counted in whole parts of a frame
_PHASE_BITS = _FRAME_BITS - (PHASES - 1).bit_length()
_MOST_EASING = 5e-4  # under a cent


@inner
def eased_rate(position: float, frames: int) -> float:
    """A rate near 1 that brings the position on to a whole frame, from where the read is exact."""
    return 1 + min(max((round(position) - position) / frames, -_MOST_EASING), _MOST_EASING)


@inner
def resample(source: F32x3, target: F32x3, frames: int, position: float, rate: float, banks: F32x3) -> None:
    """(buses, any, 2) to (buses, frames, 2). `banks` is (BANKS, PHASES + 1, TAPS)."""
    bank, limit = 0, FIRST_BANK_UP_TO
    while rate > limit and bank < BANKS - 1:
        bank, limit = bank + 1, limit * BANK_STEP
    for bus in range(len(source)):
        if rate == 1 and position % 1 == 0:
            samples = floats_at(source[bus, int(position)].ctypes.data, (2 * frames,))
            copy(floats_at(target[bus].ctypes.data, (2 * frames,)), samples)
        else:
            _read(source[bus].ctypes.data, target[bus].ctypes.data, banks[bank].ctypes.data, frames, position, rate)


def resample_pair(source: int, target: int, bank: int, frames: int, position: float, rate: float) -> None:
    _read(source, target, bank, frames, position, rate)


@inner
def _read(source: int, target: int, bank: int, frames: int, position: float, rate: float) -> None:
    """The first three are addresses: of interleaved stereo, twice, and of one bank."""
    samples, result, filters = floats_at(source, (0,)), floats_at(target, (frames, 2)), floats_at(bank, (0,))
    place, stride = np.int64((position - REACH) * 2.0**_FRAME_BITS), np.int64(rate * 2.0**_FRAME_BITS + 0.5)
    for frame in range(frames):
        first, row = 2 * (place >> _FRAME_BITS), TAPS * (place >> _PHASE_BITS & PHASES - 1)
        share = spread(f32(place & (1 << _PHASE_BITS) - 1) * f32(0.5**_PHASE_BITS))
        sums = spread(f32(0))
        for tap in range(0, TAPS, WIDTH):
            below = load(filters, row + tap)
            weights = multiply_add(subtract(load(filters, row + TAPS + tap), below), share, below)
            sums = multiply_add(zip_lower(weights, weights), load(samples, first + 2 * tap), sums)
            sums = multiply_add(zip_upper(weights, weights), load(samples, first + 2 * tap + WIDTH), sums)
        _store_sides(result[frame], sums)
        place += stride


@primitive(types.void(types.float32[::1], SIMD))
def _store_sides(builder: Any, frame: Any, sums: Any) -> None:
    """The sum of the even elements, and that of the odd ones."""
    while (half := sums.type.count // 2) > 1:
        sums = builder.fadd(pick(builder, sums, sums, range(half)), pick(builder, sums, sums, range(half, 2 * half)))
    builder.store(sums, builder.bitcast(frame, sums.type.as_pointer()), align=4)
