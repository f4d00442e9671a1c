"""The PortAudio callback: it renders, times itself, and sheds work when it keeps running late."""

import math
from typing import NamedTuple

from rtsep.compiled.jit import inner
from rtsep.compiled.pointers import call
from rtsep.compiled.scalars import exp, f32
from rtsep.compiled.state import F64, I64, loader

CALLBACK_SIGNATURE = "int32(int64, int64, uint32, int64, uint32, int64)"  # unsigned long is 32 bits on Windows
#: The most iterations allowed at each stage of overload. At 0 the dry signal plays.
STAGES = (32, 8, 2, 1, 0)
COUNTERS = FIGURES = 5
BLOCKS, BLOCK_FRAMES, XRUNS, STAGE, LATE_BLOCKS = range(COUNTERS)
LOAD, PEAK_LOAD, WINDOW_S, CALM_S, PATIENCE_S = range(FIGURES)

_XRUN_FLAGS = 0b1111  # underflow and overflow, of input and output
_LATE_LOAD = 0.9
_OWN_LOAD = 0.3  # a block that used the processor for less than this was kept waiting, and shedding would not help
# One late block can be chance. Several in a short time are overload.
_LATE_TO_SHED, _WINDOW_S = 4, 0.3
_LEAST_PATIENCE_S, _MOST_PATIENCE_S = 0.5, 8.0
_LOAD_AVERAGE_S, _PEAK_HALF_LIFE_S = 0.5, 3.0


class Clock(NamedTuple):
    """`function(first, second)` writes the time to `words`, as ticks and nanoseconds. With no function it stays 0."""

    function: int
    first: int
    second: int
    words: I64
    tick_s: float


class CallbackState(NamedTuple):
    samplerate: float
    render: int
    mixer: int
    clock: Clock
    cpu_clock: Clock  # of the calling thread
    counters: I64
    figures: F64


_load = loader(CallbackState)


@inner
def _now_s(clock: Clock) -> float:
    if clock.function:
        call(clock.function, (clock.first, clock.second))
    return float(clock.words[0] * clock.tick_s + clock.words[1] * 1e-9)


@inner
def _adjust_overload_level(counters: I64, figures: F64, load: float, cpu_load: float, period_s: float) -> None:
    """Go a stage down when overloaded, and up again after a calm spell, which doubles whenever it was too short."""
    figures[LOAD] += (load - figures[LOAD]) * min(period_s / _LOAD_AVERAGE_S, 1.0)
    figures[PEAK_LOAD] = max(load, figures[PEAK_LOAD] * exp(f32(-math.log(2) * period_s / _PEAK_HALF_LIFE_S)))
    figures[CALM_S] += period_s
    figures[WINDOW_S] += period_s
    if load > _LATE_LOAD and cpu_load > _OWN_LOAD:
        if figures[WINDOW_S] > _WINDOW_S:
            figures[WINDOW_S], counters[LATE_BLOCKS] = 0.0, 0
        counters[LATE_BLOCKS] += 1
    if counters[LATE_BLOCKS] >= _LATE_TO_SHED:
        if figures[CALM_S] > 2 * _MOST_PATIENCE_S:
            figures[PATIENCE_S] = 0.0
        figures[PATIENCE_S] = min(max(2 * figures[PATIENCE_S], _LEAST_PATIENCE_S), _MOST_PATIENCE_S)
        counters[STAGE] = min(counters[STAGE] + 1, len(STAGES) - 1)
        figures[CALM_S], figures[WINDOW_S], counters[LATE_BLOCKS] = 0.0, 0.0, 0
    elif counters[STAGE] and figures[CALM_S] > figures[PATIENCE_S]:
        counters[STAGE] -= 1
        figures[CALM_S] = figures[PATIENCE_S] - _LEAST_PATIENCE_S  # the further stages follow quickly


def callback(input_address: int, output_address: int, frames: int, _times: int, flags: int, address: int) -> int:
    state = _load(address)
    counters = state.counters
    started_s, started_cpu_s = _now_s(state.clock), _now_s(state.cpu_clock)
    call(state.render, (state.mixer, input_address, output_address, frames, STAGES[counters[STAGE]]))
    if frames:
        period_s = frames / state.samplerate
        cpu_s, wall_s = _now_s(state.cpu_clock) - started_cpu_s, _now_s(state.clock) - started_s
        _adjust_overload_level(counters, state.figures, wall_s / period_s, cpu_s / period_s, period_s)
    counters[XRUNS] += (flags & _XRUN_FLAGS) != 0
    counters[BLOCK_FRAMES] = frames
    counters[BLOCKS] += 1
    return 0  # paContinue
