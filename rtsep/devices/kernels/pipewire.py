"""PipeWire's process callback. It has a buffer for each port; the audio callback wants the channels interleaved."""

from typing import NamedTuple

from rtsep.compiled.c_calls import ask, word_at
from rtsep.compiled.jit import inner
from rtsep.compiled.pointers import call, floats_at, load_acquire
from rtsep.compiled.state import I64, F32x2, loader

PROCESS_SIGNATURE = "void(int64, int64)"
COUNTERS = 6
#: Whether the mixer may run; the graph's rate and quantum; the ports with buffers; the clock, and its next position.
OPEN, RATE, QUANTUM, PORTS_IN_USE, CLOCK_ID, DUE = range(COUNTERS)

# Offsets in spa_io_position. The first two words each end in a 32-bit field: the clock's id, and its rate.
_ID_WORD, _RATE_WORD, _POSITION, _DURATION = 0, 80, 88, 96
_MISSED_A_CYCLE = 1


class PipeWireFilterState(NamedTuple):
    get_buffer: int  # pw_filter_get_dsp_buffer
    callback: int
    callback_state: int
    ports: I64  # the inputs, then the outputs
    buffers: I64  # this cycle's for each port, or 0
    captured: F32x2  # (frames, inputs)
    rendered: F32x2  # (frames, outputs)
    counters: I64


_load = loader(PipeWireFilterState)


@inner
def _render(address: int, start: int, frames: int, flags: int) -> None:
    s = _load(address)
    inputs, is_open = s.captured.shape[1], load_acquire(s.counters, OPEN) != 0
    for channel in range(inputs):
        port = floats_at(s.buffers[channel] + 4 * start, (frames,))
        for frame in range(frames):
            s.captured[frame, channel] = port[frame] if s.buffers[channel] else 0
    if is_open:
        call(s.callback, (s.captured.ctypes.data, s.rendered.ctypes.data, frames, 0, flags, s.callback_state))
    for channel in range(s.rendered.shape[1]):
        if s.buffers[inputs + channel]:
            port = floats_at(s.buffers[inputs + channel] + 4 * start, (frames,))
            for frame in range(frames):
                port[frame] = s.rendered[frame, channel] if is_open else 0


def process(address: int, position: int) -> None:
    if not position:
        return
    s = _load(address)
    counters, frames, now = s.counters, word_at(position + _DURATION), word_at(position + _POSITION)
    clock, rate = word_at(position + _ID_WORD) >> 32, word_at(position + _RATE_WORD) >> 32
    is_steady = clock == counters[CLOCK_ID] and rate == counters[RATE] and frames == counters[QUANTUM]
    flags = _MISSED_A_CYCLE if is_steady and now > counters[DUE] else 0
    in_use = 0
    for index in range(len(s.ports)):
        s.buffers[index] = ask(s.get_buffer, (s.ports[index], frames))
        in_use += s.buffers[index] != 0
    start = 0
    while start < frames:
        _render(address, start, min(frames - start, len(s.rendered)), flags)
        start, flags = start + len(s.rendered), 0
    counters[RATE], counters[QUANTUM], counters[PORTS_IN_USE] = rate, frames, in_use
    counters[CLOCK_ID], counters[DUE] = clock, now + frames
