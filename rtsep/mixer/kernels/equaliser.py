"""A DJ's three-band EQ: eighth-order Linkwitz-Riley crossovers split the sound, so a band can be removed whole.

The bands add up to the input with its phase turned. So at rest the EQ is faded out, and the input passes exactly.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from rtsep.compiled.jit import inlined, inner
from rtsep.compiled.scalars import f32
from rtsep.compiled.simd import WIDTH, add, load, multiply, multiply_add, spread, store, subtract
from rtsep.compiled.state import F32, F64, F32x2, F32x3, loader
from rtsep.compiled.vectors import fill
from rtsep.mixer.kernels.levels import GLIDE_S, SETTLED

BANDS = 3
LOW, MID, HIGH = range(BANDS)
WET, REST_S = range(2)
BUSES_PER_VECTOR = WIDTH // 2
_SECTIONS = 12
INTEGRATORS = 2 * _SECTIONS * WIDTH

_CROSSOVER_HZ = (250.0, 3000.0)
_DAMPINGS = (2 * math.cos(math.pi / 8), 2 * math.cos(3 * math.pi / 8))  # 1 / Q of a fourth-order Butterworth filter
_FADE_S = 0.02
_LINGER_S = 0.3  # so that a knob that only passes its centre does not fade the EQ out and in


class EqualiserState(NamedTuple):
    samplerate: float
    wanted: F64  # amplitudes, by band
    reached: F64
    figures: F64  # WET, REST_S
    sections: F32x3  # from `design_sections`
    integrators: F32x2  # (vectors, INTEGRATORS)
    vectors: F32  # (MAX_FRAMES × WIDTH,) scratch: for each frame, both sides of several buses
    steps: F32x2  # (MAX_FRAMES, BANDS + 1) scratch: each frame's gains, and its share of the wet signal


_load = loader(EqualiserState)


def design_sections(samplerate: int) -> F32x3:
    """(crossovers, sections, 3): the coefficients of state-variable filters."""
    warps = [math.tan(math.pi * min(hz / samplerate, 0.4)) for hz in _CROSSOVER_HZ]
    rows = [[(warp, damping, 1 / (1 + warp * (warp + damping))) for damping in _DAMPINGS] for warp in warps]
    return np.array(rows, np.float32)


@inlined
def _section(sections: F32x2, number: int, memory: F32, place: int, sample: Any) -> tuple[Any, Any]:
    """One step of a section, on a vector of samples. Returns its low-pass and all-pass outputs."""
    warp, damping, norm = sections[number, 0], sections[number, 1], sections[number, 2]
    first, second = load(memory, 2 * WIDTH * place), load(memory, 2 * WIDTH * place + WIDTH)
    high = multiply(subtract(sample, multiply_add(spread(damping + warp), first, second)), spread(norm))
    band = multiply_add(spread(warp), high, first)
    low = multiply_add(spread(warp), band, second)
    store(memory, 2 * WIDTH * place, multiply_add(spread(warp), high, band))
    store(memory, 2 * WIDTH * place + WIDTH, multiply_add(spread(warp), band, low))
    return low, multiply_add(spread(f32(-2) * damping), band, sample)


@inlined
def _cross_over(sections: F32x2, memory: F32, place: int, low: Any, whole: Any) -> tuple[Any, Any]:
    """`low` through the low-pass, and `whole` through the all-pass that is the sum of that and the high-pass."""
    for index in range(4):
        low = _section(sections, index % 2, memory, place + index, low)[0]
    for index in range(2):
        whole = _section(sections, index, memory, place + 4 + index, whole)[1]
    return low, whole


@inner
def _filter(address: int, memory: F32, frames: int) -> None:
    """Filter `vectors` in place."""
    state = _load(address)
    steps, lower, upper = state.steps, state.sections[0], state.sections[1]
    for frame in range(frames):
        dry = load(state.vectors, WIDTH * frame)
        low, whole = _cross_over(lower, memory, 0, dry, dry)
        above = subtract(whole, low)
        middle = multiply(spread(steps[frame, MID] - steps[frame, HIGH]), above)
        rest = multiply_add(spread(steps[frame, LOW]), low, multiply(spread(steps[frame, HIGH]), above))
        middle, rest = _cross_over(upper, memory, _SECTIONS // 2, middle, rest)
        change = subtract(add(middle, rest), dry)
        store(state.vectors, WIDTH * frame, multiply_add(spread(steps[frame, BANDS]), change, dry))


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
    figures, vectors = state.figures, state.vectors
    is_flat = state.wanted[LOW] == 1 and state.wanted[MID] == 1 and state.wanted[HIGH] == 1
    if is_flat and figures[WET] == 0:
        return
    figures[REST_S] = figures[REST_S] + frames / state.samplerate if is_flat else 0.0
    _glide(address, frames, (-1 if figures[REST_S] > _LINGER_S else 1) / (_FADE_S * state.samplerate))
    for first in range(0, len(buses), BUSES_PER_VECTOR):
        group, memory = buses[first : first + BUSES_PER_VECTOR], state.integrators[first // BUSES_PER_VECTOR]
        for frame in range(frames):
            store(vectors, WIDTH * frame, spread(f32(0)))
            for place in range(2 * len(group)):
                vectors[WIDTH * frame + place] = group[place >> 1, frame, place & 1]
        _filter(address, memory, frames)
        for frame in range(frames):
            for place in range(2 * len(group)):
                group[place >> 1, frame, place & 1] = vectors[WIDTH * frame + place]
        if figures[WET] == 0:
            fill(memory, f32(0))
