"""A DJ's three-band EQ: eighth-order Linkwitz-Riley crossovers split the sound, so a band can be removed whole.

The bands add up to the input with its phase turned. So at rest the EQ is faded out, and the input passes exactly.
"""

import math
from typing import NamedTuple

import numpy as np

from rtsep.compiled.jit import inlined, inner
from rtsep.compiled.state import F64, F32x3, F64x2, F64x3, loader
from rtsep.mixer.kernels.levels import GLIDE_S, SETTLED

BANDS = 3
LOW, MID, HIGH = range(BANDS)
WET, REST_S = range(2)
#: Of one side of a bus: two for each of the twelve second-order sections.
INTEGRATORS = 24

_CROSSOVER_HZ = (250.0, 3000.0)
_DAMPINGS = (2 * math.cos(math.pi / 8), 2 * math.cos(3 * math.pi / 8))  # 1 / Q of a fourth-order Butterworth filter
_FADE_S = 0.02
_LINGER_S = 0.3  # so that a knob that only passes its centre does not fade the EQ out and in


class EqualiserState(NamedTuple):
    samplerate: float
    wanted: F64  # amplitudes, by band
    reached: F64
    figures: F64  # WET, REST_S
    sections: F64x3  # from `design_sections`
    integrators: F64x3  # (buses, 2, INTEGRATORS)
    steps: F64x2  # (MAX_FRAMES, BANDS + 1) scratch: each frame's gains, and its share of the wet signal


_load = loader(EqualiserState)


def design_sections(samplerate: int) -> F64x3:
    """(crossovers, sections, 3): the coefficients of state-variable filters."""
    warps = [math.tan(math.pi * min(hz / samplerate, 0.4)) for hz in _CROSSOVER_HZ]
    return np.array([[(warp, damping, 1 / (1 + warp * (warp + damping))) for damping in _DAMPINGS] for warp in warps])


@inlined
def _section(sections: F64x2, number: int, memory: F64, place: int, sample: float) -> tuple[float, float]:
    """One step of a section. Returns its low-pass and all-pass outputs."""
    warp, damping, norm = sections[number, 0], sections[number, 1], sections[number, 2]
    high = (sample - (damping + warp) * memory[place] - memory[place + 1]) * norm
    band = memory[place] + warp * high
    low = memory[place + 1] + warp * band
    memory[place], memory[place + 1] = band + warp * high, low + warp * band
    return low, sample - 2 * damping * band


@inlined
def _cross_over(sections: F64x2, memory: F64, place: int, low: float, whole: float) -> tuple[float, float]:
    """`low` through the low-pass, and `whole` through the all-pass that is the sum of that and the high-pass."""
    for index in range(4):
        low = _section(sections, index % 2, memory, place + 2 * index, low)[0]
    for index in range(2):
        whole = _section(sections, index, memory, place + 8 + 2 * index, whole)[1]
    return low, whole


@inner
def _glide(address: int, frames: int, wet_step: float) -> None:
    state = _load(address)
    kept = 1 - 1 / (GLIDE_S * state.samplerate)
    for frame in range(frames):
        for band in range(BANDS):
            gap = (state.reached[band] - state.wanted[band]) * kept
            state.reached[band] = state.steps[frame, band] = state.wanted[band] + (gap if abs(gap) > SETTLED else 0.0)
        state.figures[WET] = state.steps[frame, BANDS] = min(max(state.figures[WET] + wet_step, 0.0), 1.0)


@inner
def equalise(address: int, buses: F32x3, frames: int) -> None:
    """Filter the first `frames` of each stereo bus in place."""
    state = _load(address)
    figures, steps, lower, upper = state.figures, state.steps, state.sections[0], state.sections[1]
    is_flat = state.wanted[LOW] == 1 and state.wanted[MID] == 1 and state.wanted[HIGH] == 1
    if is_flat and figures[WET] == 0:
        return
    figures[REST_S] = figures[REST_S] + frames / state.samplerate if is_flat else 0.0
    _glide(address, frames, (-1 if figures[REST_S] > _LINGER_S else 1) / (_FADE_S * state.samplerate))
    for bus in range(len(buses)):
        for frame in range(frames):
            low_gain, mid_gain, high_gain = steps[frame, LOW], steps[frame, MID], steps[frame, HIGH]
            for side in range(2):
                memory, dry = state.integrators[bus, side], float(buses[bus, frame, side])
                low, whole = _cross_over(lower, memory, 0, dry, dry)
                above = whole - low
                middle, rest = _cross_over(
                    upper, memory, INTEGRATORS // 2, (mid_gain - high_gain) * above, low_gain * low + high_gain * above
                )
                buses[bus, frame, side] = dry + steps[frame, BANDS] * (middle + rest - dry)
        if figures[WET] == 0:
            for index in range(INTEGRATORS):
                state.integrators[bus, 0, index] = state.integrators[bus, 1, index] = 0
