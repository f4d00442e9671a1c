"""Open a plan around a compiled callback, on whatever its devices belong to."""

from rtsep.devices import jack
from rtsep.devices.callback import Callback
from rtsep.devices.device import PIPEWIRE, PULSEAUDIO, StreamPlan
from rtsep.devices.driver_stream import DriverStream
from rtsep.devices.jack_stream import JackStream, callback_addresses
from rtsep.devices.open_stream import OpenStream
from rtsep.devices.pipewire.node import process_address
from rtsep.devices.pipewire.stream import PipeWireStream
from rtsep.devices.pulse.simple import run_address
from rtsep.devices.pulse.stream import PulseStream
from rtsep.notices import Notify


def load_kernels(plan: StreamPlan) -> None:
    """Those that opening `plan` will need, so that they can be compiled with the others."""
    if plan.host_api == PIPEWIRE:
        process_address()
    elif plan.host_api == PULSEAUDIO:
        run_address()
    elif plan.output.is_jack and jack.is_usable():
        callback_addresses()


def open_stream(plan: StreamPlan, callback: Callback, notify: Notify, *, allow_loop: bool = False) -> OpenStream:
    """It is running on return. Raises NoDevice if it cannot."""
    if plan.host_api == PIPEWIRE:
        return PipeWireStream(plan, callback, notify, allow_loop=allow_loop)
    if plan.output.is_jack and jack.is_usable():
        return JackStream(plan, callback)
    return PulseStream(plan, callback) if plan.host_api == PULSEAUDIO else DriverStream(plan, callback)
