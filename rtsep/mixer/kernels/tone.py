"""A deck's trim, three-band EQ and filter. All are linear, so each bus is shaped alike. At rest they do nothing."""

from typing import NamedTuple

from rtsep.compiled.pointers import floats_at
from rtsep.compiled.state import F64, I64, loader
from rtsep.mixer.kernels.equaliser import equalise
from rtsep.mixer.kernels.levels import CURRENT, GLIDE_S, MAX_FRAMES, SETTLED, TARGET
from rtsep.mixer.kernels.sweep_filter import process_filter

TONE_SIGNATURE = "void(int64, int64, int64, int64)"


class ToneState(NamedTuple):
    samplerate: float
    trim: F64  # amplitudes: TARGET and CURRENT
    equaliser: int  # its address
    filters: I64  # the address of each bus's


_load = loader(ToneState)


def shape_tone(address: int, buses_address: int, used: int, frames: int) -> None:
    state = _load(address)
    buses, trim = floats_at(buses_address, (used, MAX_FRAMES, 2)), state.trim
    if trim[TARGET] != 1 or trim[CURRENT] != 1:
        for frame in range(frames):
            gap = (trim[CURRENT] - trim[TARGET]) * (1 - 1 / (GLIDE_S * state.samplerate))
            gain = trim[CURRENT] = trim[TARGET] + (gap if abs(gap) > SETTLED else 0.0)
            for bus in range(used):
                buses[bus, frame, 0] *= gain
                buses[bus, frame, 1] *= gain
    equalise(state.equaliser, buses, frames)
    for bus in range(used):
        process_filter(state.filters[bus], buses[bus].ctypes.data, frames)
