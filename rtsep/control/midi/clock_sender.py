"""Send MIDI clock to outputs, as devices come and go."""

import threading
import time
from collections.abc import Callable

from rtsep.control.midi.clock import ClockLeader, ClockTempo
from rtsep.control.midi.messages import STOP
from rtsep.control.midi.ports import VIRTUAL, MidiOutput, MidiPort, MidiSystem, find_ports, no_such_port
from rtsep.files.names import name_key
from rtsep.notices import Notify

_MOST_BEHIND_S = 0.25  # pulses that are later than this are dropped, not sent in a burst


class ClockSender:
    """It has a thread of its own, so that no pulse waits for a controller."""

    def __init__(self, system: MidiSystem, notify: Notify, pace: Callable[[], ClockTempo]) -> None:
        self._system, self._notify, self._pace = system, notify, pace
        self._outputs: dict[str, list[MidiOutput]] = {}  # by what the user called the port; none while it is unplugged
        self._leader = ClockLeader()
        self._sending = threading.Lock()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="midi clock", daemon=True)

    @property
    def ports(self) -> tuple[str, ...]:
        return tuple(self._outputs)

    def add(self, part: str, *, wait: bool) -> None:
        """Without `wait`, a port that is missing is an error."""
        if name_key(part) in map(name_key, self._outputs):
            return
        ports = self._system.outputs()
        if not self._connect(part, ports):
            if not wait:
                raise no_such_port(part, ports, "output")
            self._use(part, [])
            self._warn_until_connected(part, f"MIDI: waiting for '{part}' to be plugged in, to send it the clock.")
        if not self._thread.is_alive():
            self._thread.start()

    def scan(self) -> None:
        ports = self._system.outputs() if self._outputs else []
        for part, outputs in list(self._outputs.items()):
            if outputs and part != VIRTUAL and outputs[0].port not in ports:
                self._use(part, [])
                self._warn_until_connected(part, f"MIDI: {outputs[0].port.name} was unplugged, and gets no clock.")
            elif not outputs:
                self._connect(part, ports)

    def close(self) -> None:
        self._stopping.set()
        if self._leader.started:
            self._send([STOP])
        for part in self.ports:
            self._use(part, [])

    def _warn_until_connected(self, part: str, text: str) -> None:
        self._notify(text, "warning", until=lambda: self._outputs.get(part))

    def _connect(self, part: str, ports: list[MidiPort]) -> bool:
        chosen = self._system.virtual_ports() if part == VIRTUAL else find_ports(part, ports)[:1]
        if chosen:
            self._use(part, [self._system.open_for_clock(port) for port in chosen])
            self._notify(f"MIDI: sending the clock to {chosen[0].name}.", "info")
        return bool(chosen)

    def _use(self, part: str, outputs: list[MidiOutput]) -> None:
        with self._sending:
            old, self._outputs = self._outputs.get(part, []), self._outputs | {part: outputs}
        for output in old:
            output.close()

    def _send(self, messages: list[int]) -> None:
        with self._sending:
            for output in (output for outputs in self._outputs.values() for output in outputs):
                for message in messages:
                    output.send(bytes([message]))

    def _run(self) -> None:
        due_s = time.monotonic()
        while not self._stopping.is_set():
            late_s, pace = time.monotonic() - due_s, self._pace()
            if pace.beat is not None:  # the beat as it was when this pulse was due
                pace = pace._replace(beat=pace.beat - late_s * pace.bpm / 60)
            messages, interval_s = self._leader.pulse(pace)
            self._send(messages)
            due_s += interval_s + (late_s if late_s > _MOST_BEHIND_S else 0)
            time.sleep(max(due_s - time.monotonic(), 0))  # finer than an Event's wait on Windows
