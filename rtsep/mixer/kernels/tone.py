"""A deck's trim, three-band EQ and filter. All are linear, so each bus is shaped alike. At rest they do nothing."""

import math
from typing import NamedTuple

from rtsep.compiled.jit import inner
from rtsep.compiled.pointers import floats_at
from rtsep.compiled.state import F64, I64, F32x2, F64x2, F64x3, loader
from rtsep.mixer.kernels.levels import GLIDE_S, MAX_FRAMES, SETTLED
from rtsep.mixer.kernels.sweep_filter import process_filter

TONE_SIGNATURE = "void(int64, int64, int64, int64)"
GAINS = 4
LOW, MID, HIGH, TRIM = range(GAINS)

_BAND_HZ = (220.0, 1000.0, 4000.0)
_SHELF_DAMPING, _BELL_DAMPING = math.sqrt(2), 1.5  # 1 / Q


class ToneState(NamedTuple):
    samplerate: float
    wanted: F64  # amplitudes, by GAINS
    reached: F64
    integrators: F64x3  # (bands, buses, 4)
    steps: F64x2  # (MAX_FRAMES, 6) scratch: a band's coefficients for each frame
    filters: I64  # the address of each bus's


_load = loader(ToneState)


@inner
def _glide(address: int, index: int, gain: float) -> float:
    state = _load(address)
    gap = (gain - state.wanted[index]) * (1 - 1 / (GLIDE_S * state.samplerate))
    return float(state.wanted[index] + (gap if abs(gap) > SETTLED else 0.0))


@inner
def _design(address: int, band: int, frames: int) -> None:
    """State-variable shelves and a bell (Simper 2013), which can move on every frame without a click."""
    state = _load(address)
    steps, gain = state.steps, state.reached[band]
    centre = math.tan(math.pi * min(_BAND_HZ[band] / state.samplerate, 0.4))
    warp = damping = norm = dry = of_band = of_low = 0.0
    for frame in range(frames):
        if frame == 0 or gain != state.wanted[band]:
            gain = _glide(address, band, gain)
            root = math.sqrt(gain)
            warp, damping, dry, of_low = centre, _SHELF_DAMPING, 1.0, 0.0
            if band == LOW:
                warp, of_band, of_low = centre / math.sqrt(root), damping * (root - 1), gain - 1
            elif band == HIGH:
                warp, dry, of_band, of_low = centre * math.sqrt(root), gain, damping * (1 - root) * root, 1 - gain
            else:
                damping = _BELL_DAMPING / root
                of_band = damping * (gain - 1)
            norm = 1 / (1 + warp * (warp + damping))
        for column, value in enumerate((warp, damping + warp, norm, dry, of_band, of_low)):
            steps[frame, column] = value
    state.reached[band] = gain


@inner
def _equalise(audio: F32x2, steps: F64x2, memory: F64) -> None:
    for frame in range(len(audio)):
        warp, feedback, norm = steps[frame, 0], steps[frame, 1], steps[frame, 2]
        for side in range(2):
            dry, first, second = audio[frame, side], memory[2 * side], memory[2 * side + 1]
            high = (dry - feedback * first - second) * norm
            band = first + warp * high
            low = second + warp * band
            memory[2 * side], memory[2 * side + 1] = band + warp * high, low + warp * band
            audio[frame, side] = steps[frame, 3] * dry + steps[frame, 4] * band + steps[frame, 5] * low


def shape_tone(address: int, buses_address: int, used: int, frames: int) -> None:
    state = _load(address)
    buses = floats_at(buses_address, (used, MAX_FRAMES, 2))
    if state.wanted[TRIM] != 1 or state.reached[TRIM] != 1:
        for frame in range(frames):
            gain = state.reached[TRIM] = _glide(address, TRIM, state.reached[TRIM])
            for bus in range(used):
                buses[bus, frame, 0] *= gain
                buses[bus, frame, 1] *= gain
    for band in range(TRIM):
        if state.wanted[band] != 1 or state.reached[band] != 1:
            _design(address, band, frames)
            for bus in range(used):
                memory = state.integrators[band, bus]
                _equalise(buses[bus, :frames], state.steps, memory)
                if state.reached[band] == 1:
                    memory[0] = memory[1] = memory[2] = memory[3] = 0
    for bus in range(used):
        process_filter(state.filters[bus], buses[bus].ctypes.data, frames)
