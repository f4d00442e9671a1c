"""Measure a device's round trip through a cable, since its driver only estimates it."""

import time
from typing import NamedTuple

import numpy as np

from rtsep.compiled.jit import c_address
from rtsep.compiled.state import F32, Pinned, zeros
from rtsep.devices.callback import Callback
from rtsep.devices.device import StreamPlan
from rtsep.devices.kernels import loopback as kernel
from rtsep.devices.opening import open_stream
from rtsep.errors import RtsepError
from rtsep.mixer.kernels.mixer import RENDER_SIGNATURE

_SETTLE_S, _BURST_S, _LONGEST_TRIP_S = 1.0, 0.5, 1.0
_STALL_S = 3.0
_BURST_PEAK = 0.05  # -26 dB, in case speakers are on
_LEAST_PROMINENCE = 12  # of the best match over the typical one; unrelated noise reaches about 7


class RoundTrip(NamedTuple):
    frames: int
    estimate_ms: float  # the driver's


class _Burst:
    """Silence, noise and silence on the last output that is open, and a recording of the last input."""

    def __init__(self, plan: StreamPlan) -> None:
        self.samplerate = rate = plan.samplerate
        sent, start = zeros(round((_SETTLE_S + _BURST_S + _LONGEST_TRIP_S) * rate)), round(_SETTLE_S * rate)
        window = np.hanning(round(_BURST_S * rate))
        sent[start : start + len(window)] = _BURST_PEAK * window * np.random.default_rng(0).uniform(-1, 1, len(window))
        self.state = kernel.Loopback(
            plan.input_channels, plan.output_channels, sent, zeros(len(sent)), np.zeros(1, np.int64)
        )
        self._pinned = Pinned(self.state)
        self.function_address, self.state_address = c_address(kernel.render, RENDER_SIGNATURE), self._pinned.address


def measure_round_trip(plan: StreamPlan) -> RoundTrip:
    """From the last output that `plan` opens to its last input."""
    burst = _Burst(plan)
    callback, state = Callback(burst), burst.state
    stream = open_stream(plan, callback, lambda *_, **__: None, allow_loop=True)
    try:
        deadline_s = time.monotonic() + len(state.sent) / plan.samplerate + _STALL_S
        while state.done[0] < len(state.sent) and time.monotonic() < deadline_s:
            time.sleep(0.05)
        estimate_ms = stream.timing().latency_ms
    finally:
        stream.close()
    if state.done[0] < len(state.sent):
        raise RtsepError(f"{plan.title} stopped during the measurement. Check it with `rtsep doctor`, and try again.")
    if (frames := find_delay(state.sent, state.heard, round(_LONGEST_TRIP_S * plan.samplerate))) is None:
        raise RtsepError(
            f"The test signal did not come back. Connect output {plan.output_channels} to input {plan.input_channels} "
            "with a cable and turn that input up, or change --output-channel and --input-channel."
        )
    return RoundTrip(frames, estimate_ms)


def find_delay(sent: F32, heard: F32, most_frames: int) -> int | None:
    """The lag at which `heard` holds `sent`, with either polarity. None if no lag stands out."""
    size = 2 * len(sent)
    match = np.abs(np.fft.irfft(np.fft.rfft(heard, size) * np.fft.rfft(sent, size).conj())[:most_frames])
    return int(match.argmax()) if match.max() > _LEAST_PROMINENCE * match.mean() else None
