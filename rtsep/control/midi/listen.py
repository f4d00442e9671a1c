"""Listen to MIDI inputs with no session behind them, for `rtsep midi monitor` and `rtsep midi learn`."""

import signal
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager

from rtsep.control.midi.learn import Gesture
from rtsep.control.midi.mapping import Mapping
from rtsep.control.midi.messages import CLOCK, parse
from rtsep.control.midi.ports import VIRTUAL, MidiConnection, MidiSystem, find_ports, no_such_port
from rtsep.control.targets import check_target
from rtsep.errors import RtsepError

_POLL_S = 0.005


class MidiListener:
    def __init__(self, connections: list[MidiConnection]) -> None:
        self._connections = connections
        self.ports = list(dict.fromkeys(connection.port.name for connection in connections))

    def poll(self) -> list[tuple[str, list[int]]]:
        """Wait a moment, and return the port and the bytes of each message that came, clock pulses apart."""
        time.sleep(_POLL_S)
        return [(c.port.name, data) for c in self._connections for data, _ in c.receive() if data != [CLOCK]]

    def learn(self, target: str) -> Mapping:
        """Wait for a control to be moved, and map it to `target`."""
        gesture = Gesture(target, check_target(target))
        while not (mapping := gesture.result(time.monotonic())):
            for _, data in self.poll():
                if message := parse(data):
                    gesture.hear(message, time.monotonic())
        return mapping


@contextmanager
def listen(part: str | None) -> Iterator[MidiListener]:
    """Open the input with `part` in its name, or the virtual one, or with None every input."""
    with ExitStack() as stack:
        # A client that dies without closing can stall JACK, and with it a show on the same machine.
        stack.callback(signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, signal.default_int_handler))
        system = stack.enter_context(closing(MidiSystem()))
        inputs = system.inputs()
        if part is None:
            if not (ports := inputs):
                raise RtsepError("There is no MIDI input. Plug a controller in, or give 'virtual' as the port.")
        elif part == VIRTUAL:
            ports = system.virtual_ports()
        elif not (ports := find_ports(part, inputs)[:1]):
            raise no_such_port(part, inputs)
        yield MidiListener([stack.enter_context(closing(system.open(port))) for port in ports])
