"""A PortAudio stream around a compiled callback, and the reason when it will not open."""

import sys
import threading
from contextlib import ExitStack
from typing import Any

import numpy as np

from rtsep.devices import portaudio
from rtsep.devices.callback import Callback
from rtsep.devices.device import NoDevice, StreamPlan
from rtsep.devices.open_stream import Timing
from rtsep.devices.stderr_silencing import stderr_silenced

_INVALID_RATE = -9997
_REMEDIES = {
    -9998: "It lacks those channels: change --input-channels or --route.",
    -9993: "These two do not work together: give one --device for input and output.",
    -9985: "Another program holds it: close that, or leave out --device to go through the sound server.",
}
_CLOSE_WAIT_S = 0.6
# For a stalled stream MME waits out its buffers, at least a second, and then its thread for as long again.
_WINDOWS_CLOSE_WAIT_S = 5.0


class DriverStream:
    def __init__(self, plan: StreamPlan, callback: Callback) -> None:
        self._plan, self.reports_death = plan, plan.output.is_jack
        self._stream, self.compiled = _start(plan, callback)
        self._timing = Timing(plan.samplerate, 0, _estimated_latency_ms(self._stream, plan))

    def maintain(self, plan: StreamPlan) -> bool:
        return self._is_active()

    def state_delay(self, frames: int) -> None:
        """PortAudio has no way to."""

    def timing(self) -> Timing:
        return self._timing

    def close(self) -> bool:
        closed = False
        if self._is_active() or not self._plan.output.is_jack:
            closer = threading.Thread(target=self._stop, name="closing the stream", daemon=True)
            closer.start()
            closer.join(_WINDOWS_CLOSE_WAIT_S if sys.platform == "win32" else _CLOSE_WAIT_S)
            closed = not closer.is_alive()
        if not closed:
            portaudio.abandon()
        return closed

    def _stop(self) -> None:
        self._stream.stop(ignore_errors=True)  # lets the fade play out of the device's buffer
        self._stream.close(ignore_errors=True)

    def _is_active(self) -> bool:
        try:
            return bool(self._stream.active)
        except portaudio.load().PortAudioError:
            return False


def _start(plan: StreamPlan, callback: Callback) -> tuple[Any, bool]:
    """The running sounddevice stream, and whether it reaches `callback` without passing through Python."""
    try:
        with stderr_silenced(), ExitStack() as on_error:
            stream, compiled = _open(plan, callback)
            on_error.callback(stream.close)
            if plan.output.host_api == "ALSA":
                portaudio.ask_for_real_time(stream)
            stream.start()
            on_error.pop_all()
    except portaudio.load().PortAudioError as error:
        cause = str(error.args[0]).rpartition(": ")[2]
        remedy = _remedy(error.args[1] if len(error.args) > 1 else 0, plan)
        raise NoDevice(f"Cannot open {plan.title}: {cause}. {remedy}") from error
    return stream, compiled


def _remedy(code: int, plan: StreamPlan) -> str:
    if code != _INVALID_RATE:
        buffer = "" if plan.output.is_jack else "a larger --buffer or "
        return _REMEDIES.get(code, f"Try {buffer}another --device; `rtsep doctor` checks the system.")
    source, output = plan.input, plan.output
    if source and source.samplerate != output.samplerate:
        return (
            f"'{source.name}' runs at {source.samplerate} Hz and '{output.name}' at {output.samplerate} Hz: set both "
            "to one rate in the system's sound settings."
        )
    if plan.samplerate != output.samplerate:
        return f"It does not run at {plan.samplerate} Hz: give --samplerate {output.samplerate}, or leave that out."
    return "It refuses its own rate: close other programs that use it, or try another --device."


def _estimated_latency_ms(stream: Any, plan: StreamPlan) -> float:
    """Input plus output, as the driver granted it."""
    if plan.output.is_jack:  # the stream reports 0, because PortAudio asks before its ports are connected
        return plan.output.output_latency_ms + (plan.input.input_latency_ms if plan.input else 0)
    return 1000 * float(np.sum(stream.latency))


def _open(plan: StreamPlan, callback: Callback) -> tuple[Any, bool]:
    # On JACK the server sets the block, and asking for one would only add a period of delay.
    frames = None if plan.output.is_jack else plan.buffer_frames
    options = {
        "device": (plan.input.index, plan.output.index) if plan.input else plan.output.index,
        "channels": (plan.input_channels, plan.output_channels) if plan.input else plan.output_channels,
        "samplerate": plan.samplerate,
        "dtype": "float32",
        "blocksize": frames or 0,
        "latency": plan.latency_s,
        "extra_settings": portaudio.extra_settings(plan.output.host_api),
    }
    if portaudio.takes_compiled_callback():
        kind = "duplex" if plan.input else "output"
        return portaudio.open_compiled(kind, callback.function_address, callback.state_address, **options), True

    def in_python(*arguments: Any) -> None:
        *inputs, output, frames, _times, status = arguments
        late = status.input_underflow or status.input_overflow or status.output_underflow or status.output_overflow
        callback(inputs[0].ctypes.data if inputs else 0, output.ctypes.data, frames, int(late))

    sounddevice = portaudio.load()
    return (sounddevice.Stream if plan.input else sounddevice.OutputStream)(callback=in_python, **options), False
