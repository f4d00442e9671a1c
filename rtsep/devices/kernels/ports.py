"""JACK and PipeWire have a buffer for each port; the audio callback wants the channels interleaved."""

from typing import NamedTuple

from rtsep.compiled.c_calls import ask
from rtsep.compiled.jit import inner
from rtsep.compiled.pointers import call, floats_at, load_acquire
from rtsep.compiled.state import I64, F32x2, loader

#: Whether the mixer may run, and how many ports had buffers. Each server's own counters follow.
OPEN, PORTS_IN_USE, FIRST_OWN_COUNTER = range(3)

_MISSED_A_CYCLE = 1  # among the audio callback's flags


class PortsState(NamedTuple):
    get_buffer: int  # the server's function: (port, frames) to an address
    callback: int
    callback_state: int
    ports: I64  # the inputs, then the outputs
    buffers: I64  # this cycle's for each port, or 0
    captured: F32x2  # (frames, inputs)
    rendered: F32x2  # (frames, outputs)
    counters: I64


load_ports = loader(PortsState)


@inner
def _render(address: int, start: int, frames: int, flags: int) -> None:
    s = load_ports(address)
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


@inner
def run_cycle(address: int, frames: int, missed_one: bool) -> None:
    s, in_use = load_ports(address), 0
    for index in range(len(s.ports)):
        s.buffers[index] = ask(s.get_buffer, (s.ports[index], frames))
        in_use += s.buffers[index] != 0
    start, flags = 0, _MISSED_A_CYCLE if missed_one else 0
    while start < frames:
        _render(address, start, min(frames - start, len(s.rendered)), flags)
        start, flags = start + len(s.rendered), 0
    s.counters[PORTS_IN_USE] = in_use
