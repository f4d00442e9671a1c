"""The audio callback on a thread of its own, between two connections of libpulse-simple."""

import ctypes
import functools
import os
import sys
import threading
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from ctypes import c_char_p, c_int, c_uint8, c_uint32, c_void_p
from typing import Any, NamedTuple

import numpy as np

from rtsep.compiled.jit import c_address
from rtsep.compiled.pointers import address_of, publish
from rtsep.compiled.state import Pinned, zeros
from rtsep.devices.callback import Callback
from rtsep.devices.device import NoDevice
from rtsep.devices.kernels import pulse as kernel

_PLAYBACK, _RECORD = 1, 2
_FLOAT32 = 5 if sys.byteorder == "little" else 6
_CHANNEL_MAP_BYTES, _ANY = 4 + 4 * 32, 0xFFFFFFFF
_BLOCKS_AHEAD = 4
_MOST_BLOCKS_BEHIND = 8  # then input is dropped, so that a hiccup adds no lasting delay
_PRIORITY = 5  # that of PulseAudio's own threads
_STOP_WAIT_S = 1.0


class PulseEndpoint(NamedTuple):
    node: str
    positions: Sequence[str]  # of the channels to open


class _SampleSpec(ctypes.Structure):
    _fields_ = (("format", c_int), ("rate", c_uint32), ("channels", c_uint8))


def run_address() -> int:
    return c_address(kernel.run, kernel.RUN_SIGNATURE)


class PulseThread:
    def __init__(
        self, source: PulseEndpoint | None, sink: PulseEndpoint, samplerate: int, frames: int, callback: Callback
    ) -> None:
        pulse, run = _library(), ctypes.CFUNCTYPE(None, ctypes.c_int64)(run_address())
        with ExitStack() as stack:
            playback = _connect(stack, _PLAYBACK, sink, samplerate, frames)
            self._state = kernel.PulseLoopState(
                read=address_of(pulse.pa_simple_read),
                write=address_of(pulse.pa_simple_write),
                get_latency=address_of(pulse.pa_simple_get_latency),
                capture=_connect(stack, _RECORD, source, samplerate, frames) if source else 0,
                playback=playback,
                callback=callback.function_address,
                callback_state=callback.state_address,
                frames=frames,
                captured=zeros(frames * len(source.positions if source else ())),
                rendered=zeros(frames * len(sink.positions)),
                running=np.ones(1, np.int64),
                latency_us=np.array([1e6 * _BLOCKS_AHEAD * frames / samplerate]),
            )
            arguments = (run, Pinned(self._state), stack.pop_all())
        self._thread = threading.Thread(target=_run, args=arguments, name="PulseAudio", daemon=True)
        self._thread.start()

    @property
    def is_running(self) -> bool:
        return self._thread.is_alive()

    @property
    def latency_ms(self) -> float:
        return float(self._state.latency_us[0]) / 1000

    def stop(self) -> None:
        """If the server hangs, the thread ends when that is over, and does not touch the callback again."""
        publish(self._state.running, 0, 0)
        self._thread.join(_STOP_WAIT_S)


def _run(run: Any, pinned: Pinned[kernel.PulseLoopState], connections: ExitStack) -> None:
    if sys.platform == "linux":
        with suppress(OSError):
            os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(_PRIORITY))
    with connections:
        run(pinned.address)
        _library().pa_simple_drain(c_void_p(pinned.state.playback), None)  # the fade is still in the buffer


def _connect(stack: ExitStack, direction: int, end: PulseEndpoint, samplerate: int, frames: int) -> int:
    pulse, error, block_bytes = _library(), c_int(), 4 * frames * len(end.positions)
    channel_map = ctypes.create_string_buffer(_CHANNEL_MAP_BYTES)
    is_known = pulse.pa_channel_map_parse(channel_map, ",".join(end.positions).encode())
    if direction == _PLAYBACK:  # the most, the target, what to start with, the least request, and a fragment
        buffering = (_ANY, _BLOCKS_AHEAD * block_bytes, _ANY, block_bytes, _ANY)
    else:
        buffering = (_MOST_BLOCKS_BEHIND * block_bytes, _ANY, _ANY, _ANY, block_bytes)
    connection = pulse.pa_simple_new(
        *(None, b"rtsep", direction, end.node.encode(), b"rtsep"),
        ctypes.byref(_SampleSpec(_FLOAT32, samplerate, len(end.positions))),
        channel_map if is_known else None,
        (c_uint32 * 5)(*buffering),
        ctypes.byref(error),
    )
    if not connection:
        reason = pulse.pa_strerror(error).decode(errors="replace")
        raise NoDevice(f"PulseAudio cannot open {end.node}: {reason}. `rtsep devices` lists what it has.")
    stack.callback(pulse.pa_simple_free, c_void_p(connection))
    return int(connection)


@functools.cache
def _library() -> Any:
    try:
        pulse = ctypes.CDLL("libpulse-simple.so.0")
    except OSError as error:
        raise NoDevice("PulseAudio's library is not installed. Install it: `sudo apt install libpulse0`.") from error
    pulse.pa_simple_new.restype = pulse.pa_channel_map_parse.restype = c_void_p
    pulse.pa_strerror.restype = c_char_p
    return pulse
