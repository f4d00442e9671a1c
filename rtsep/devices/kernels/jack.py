"""JACK's callbacks. All are compiled: the server waits for some, perhaps while a MIDI library holds the interpreter."""

from rtsep.compiled.pointers import call
from rtsep.devices.kernels.ports import FIRST_OWN_COUNTER, load_ports, run_cycle

COUNTERS = FIRST_OWN_COUNTER + 8
#: Python writes these: rtsep's delay in frames, and the functions that get and set a port's latency.
DELAY, GET_LATENCY, SET_LATENCY = range(FIRST_OWN_COUNTER, FIRST_OWN_COUNTER + 3)
#: RANGE is room for a jack_latency_range_t: the least frames in its low half, and the most in its high half.
CYCLES, XRUNS, SEEN_XRUNS, SHUT_DOWN, RANGE = range(FIRST_OWN_COUNTER + 3, COUNTERS)
CAPTURE, PLAYBACK = range(2)

_LOW_HALF = 2**32 - 1


def process(frames: int, address: int) -> int:
    counters = load_ports(address).counters
    xruns = counters[XRUNS]
    run_cycle(address, frames, xruns != counters[SEEN_XRUNS])
    counters[SEEN_XRUNS] = xruns
    counters[CYCLES] += 1
    return 0


def count_xrun(address: int) -> int:
    load_ports(address).counters[XRUNS] += 1
    return 0


def note_shutdown(address: int) -> None:
    load_ports(address).counters[SHUT_DOWN] = 1


def pass_latency(mode: int, address: int) -> None:
    """Capture latency passes from the inputs to the outputs, and playback latency back. Both grow by DELAY."""
    s = load_ports(address)
    counters, inputs = s.counters, s.captured.shape[1]
    room, least, most = counters.ctypes.data + 8 * RANGE, _LOW_HALF, 0
    for index, port in enumerate(s.ports):
        if (index < inputs) == (mode == CAPTURE):
            call(counters[GET_LATENCY], (port, mode, room))
            least, most = min(least, counters[RANGE] & _LOW_HALF), max(most, counters[RANGE] >> 32)
    counters[RANGE] = min(least, most) + counters[DELAY] + ((most + counters[DELAY]) << 32)
    for index, port in enumerate(s.ports):
        if (index < inputs) != (mode == CAPTURE):
            call(counters[SET_LATENCY], (port, mode, room))
