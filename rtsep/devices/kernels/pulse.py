"""The driver's loop for PulseAudio: read a block, call the audio callback, write the block. The server paces it."""

from typing import NamedTuple

from rtsep.compiled.c_calls import ask
from rtsep.compiled.pointers import call, load_acquire
from rtsep.compiled.state import F32, F64, I64, loader

RUN_SIGNATURE = "void(int64)"

_C_INT = 0xFFFFFFFF
_LATENCY_SMOOTHING = 0.02


class PulseLoopState(NamedTuple):
    read: int  # pa_simple_read, and likewise the next two
    write: int
    get_latency: int
    capture: int  # the two connections; this one is 0 with no input
    playback: int
    callback: int
    callback_state: int
    frames: int
    captured: F32  # interleaved, like the next
    rendered: F32
    running: I64  # (1,)
    latency_us: F64  # (1,) input plus output


_load = loader(PulseLoopState)


def run(address: int) -> None:
    """Until it is told to stop, or the server fails."""
    s = _load(address)
    captured, rendered = s.captured.ctypes.data, s.rendered.ctypes.data
    while not (s.capture and ask(s.read, (s.capture, captured, 4 * len(s.captured), 0)) & _C_INT):
        if not load_acquire(s.running, 0):
            return
        call(s.callback, (captured, rendered, s.frames, 0, 0, s.callback_state))
        if ask(s.write, (s.playback, rendered, 4 * len(s.rendered), 0)) & _C_INT:
            return
        latency_us = ask(s.get_latency, (s.playback, 0)) + (ask(s.get_latency, (s.capture, 0)) if s.capture else 0)
        s.latency_us[0] += (latency_us - s.latency_us[0]) * _LATENCY_SMOOTHING
