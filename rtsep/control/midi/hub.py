"""The thread that serves all controllers, and what the rest of rtsep may ask of it."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any, Self

from rtsep.control.midi.binding import Readings
from rtsep.control.midi.clock import ClockTempo
from rtsep.control.midi.clock_sender import ClockSender
from rtsep.control.midi.controller import Controller, ControllerSetup
from rtsep.control.midi.hotplug import MidiHotplug
from rtsep.control.midi.learn import Gesture
from rtsep.control.midi.mapping import Mapping, read_mappings, with_inherited_led, write_mapping
from rtsep.control.midi.messages import CLOCK, parse
from rtsep.control.midi.ports import AUTO, VIRTUAL, MidiSystem
from rtsep.errors import RtsepError
from rtsep.model.parameters import ParameterStore
from rtsep.notices import Notify

_POLL_S = 0.002
_IDLE_POLL_S = 0.005  # each waking costs CPU time, so look less often while no control moves
_IDLE_AFTER_S = 1.0
_LIGHTS_S = 0.025
_METERS_S = 0.05
_KEEP_ALIVE_S = 0.2
_SCAN_S = 0.5
_CLOSE_S = 0.4  # closing a port can hang when its driver or server is gone


@dataclass(frozen=True)
class PortStatus:
    port: str
    profile: str
    connected: bool


@dataclass(frozen=True)
class Remapping:
    """A control has been learned that had another job."""

    controller: Controller
    mapping: Mapping
    lost: tuple[str, ...]  # the parameters that it set before
    learned_before: tuple[Mapping, ...]
    learned_after: tuple[Mapping, ...]


class MidiHub:
    """Safe from any thread. Methods that only read take no lock, so a driver that hangs cannot hold them up."""

    def __init__(
        self,
        store: ParameterStore,
        notify: Notify,
        readings: Callable[[], Readings] = dict,
        pace: Callable[[], ClockTempo] | None = None,
    ) -> None:
        self._store = store
        self._readings = readings
        self._pace = pace or (lambda: ClockTempo(store.get("tempo")))
        self._notify = notify
        self._lock = threading.RLock()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="midi", daemon=True)
        self._hotplug: MidiHotplug | None = None  # made on first use, since python-rtmidi may be missing
        self._clock: ClockSender | None = None
        self._unopened_clocks: tuple[str, ...] = ()
        self._unopened: tuple[ControllerSetup, ...] = ()  # kept, or saving their scene again would drop them
        self._learning: str | None = None
        self._remapping: Remapping | None = None
        #: Hears of each change to what was learned: its title, and the entries of `learned` that it has replaced.
        self.on_edit: Callable[[str, dict[str, Any]], None] = lambda *_: None
        self._gestures: dict[Controller, Gesture] = {}
        self._lights_stale = True
        self._revision = store.revision
        self._last_move_s = 0.0
        self._last_problem = ""

    def __enter__(self) -> Self:
        self._unsubscribe = self._store.subscribe(self._on_change)
        return self

    def __exit__(self, *_: object) -> None:
        self._unsubscribe()
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join(_CLOSE_S)

    def add(self, port: str, profile: str | None = None) -> None:
        """Use the controller with `port` in its name, or "virtual", or "auto" for all that have a profile."""
        with self._lock:
            if port != VIRTUAL or not any(controller.answers_to(port) for controller in self._controllers):
                self._open().add(ControllerSetup(port, profile), wait=False)

    def restore(self, setups: Sequence[ControllerSetup]) -> None:
        """Add a scene's controllers and mappings to those in use. One that is not plugged in is waited for."""
        with self._lock:
            unclaimed = list(self._controllers)
            self._unopened = ()
            for setup in sorted(setups, key=lambda setup: setup.port == AUTO):  # named ports are claimed first
                if controller := next((c for c in unclaimed if c.answers_to(setup.port)), None):
                    unclaimed.remove(controller)
                    controller.learn(setup.learned)
                    continue
                try:
                    self._open().add(setup, wait=True)
                except RtsepError as error:
                    self._unopened += (setup,)
                    self._report(error)
            self._lights_stale = True

    def send_clock(self, port: str, *, wait: bool = False) -> None:
        """To the output with `port` in its name, or "virtual". With `wait`, one that does not open only warns."""
        with self._lock:
            try:
                self._open()
                assert self._clock is not None
                self._clock.add(port, wait=wait)
            except RtsepError as error:
                if not wait:
                    raise
                self._unopened_clocks += (port,)
                self._report(error)

    def clock_ports(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((*(self._clock.ports if self._clock else ()), *self._unopened_clocks)))

    def setups(self) -> list[ControllerSetup]:
        """What `restore` needs to bring back the present controllers."""
        automatic = [ControllerSetup(AUTO)] if self._hotplug and self._hotplug.automatic else []
        return [*(controller.setup for controller in self._controllers), *self._unopened, *automatic]

    def status(self) -> list[PortStatus]:
        return [PortStatus(c.name, c.profile.name, bool(c.connections)) for c in self._controllers]

    def bindings(self) -> dict[str, str]:
        """The control of each mapped parameter, such as "CC 7". A learned one comes before the profile's."""
        return {
            parameter.name: str(binding.mapping.address._replace(channel=None))
            for controller in self._controllers
            for binding in controller.bindings
            if (parameter := binding.parameter)
        }

    def waiting(self) -> dict[str, float]:
        """The parameters whose control is held back by soft takeover, and where that control stands, from 0 to 1."""
        waiting = {}
        for controller in self._controllers:
            for binding in controller.bindings:
                with suppress(RtsepError):  # its parameter went away just now
                    if (position := binding.waiting_at()) is not None:
                        waiting[self._store[binding.mapping.target].name] = position
        return waiting

    @property
    def learning(self) -> str | None:
        return self._learning

    def learn(self, name: str | None) -> None:
        """Bind the next control that moves to this parameter. None cancels."""
        if name is not None:
            name = self._store[name].name
            if self._hotplug is None:
                raise RtsepError("No MIDI controller is in use. Start rtsep with --midi PORT or --midi auto.")
        with self._lock:
            self._learning = name
            self._gestures.clear()

    def forget(self, name: str) -> None:
        """Drop what was learned for a parameter. Its controls do again what their profile says."""
        parameter = self._store[name]
        with self._editing(f"the forgetting of the MIDI control for {parameter.name}"):
            for controller in self._controllers:
                controller.forget([b.mapping for b in controller.bindings if b.parameter == parameter])

    @property
    def remapping(self) -> Remapping | None:
        """For as long as it is the last thing that its controller has learned."""
        last = self._remapping
        return last if last and last.controller.setup.learned is last.learned_after else None

    def keep_both(self) -> None:
        """Give the control of the last `remapping` its old job back, beside the new one."""
        with self._editing("the keeping of both MIDI mappings"):
            if not (last := self.remapping):
                raise RtsepError("The mappings have changed since. Learn that control again.")
            last.controller.set_learned((*last.learned_before, replace(last.mapping, also=True)))
        self._notify(f"MIDI: {last.mapping} now sets {' and '.join((*last.lost, last.mapping.target))}.", "info")

    def learned(self) -> dict[str, Any]:
        """Each controller's learned mappings, as plain data."""
        return {key: list(map(write_mapping, c.setup.learned)) for key, c in self._by_key().items() if c.setup.learned}

    def set_learned(self, learned: dict[str, Any]) -> None:
        if learned != self.learned():
            with self._lock:
                for key, controller in self._by_key().items():
                    controller.set_learned(read_mappings(learned.get(key, [])))
                self._lights_stale = True

    def _by_key(self) -> dict[str, Controller]:
        """Two controllers of one make have one port name."""
        ports = [controller.setup.port for controller in self._controllers]
        return {f"{c.setup.port} {ports[:at].count(c.setup.port)}": c for at, c in enumerate(self._controllers)}

    @contextmanager
    def _editing(self, title: str) -> Iterator[None]:
        with self._lock:
            before = self.learned()
            yield
            self._lights_stale, after = True, self.learned()
            if replaced := {key: before.get(key) for key in before | after if before.get(key) != after.get(key)}:
                self.on_edit(title, replaced)

    @property
    def _controllers(self) -> tuple[Controller, ...]:
        return self._hotplug.controllers if self._hotplug else ()

    def _open(self) -> MidiHotplug:
        if self._hotplug is None:
            self._system = MidiSystem()
            self._clock = ClockSender(self._system, self._notify, self._pace)
            self._hotplug = MidiHotplug(self._store, self._notify, self._system)
            self._thread.start()
        return self._hotplug

    def _on_change(self, _name: str, _value: float, _origin: object) -> None:
        self._lights_stale = True

    def _run(self) -> None:
        assert self._hotplug is not None
        assert self._clock is not None
        intervals_s = {
            self._receive: 0.0,
            self._finish_learning: _LIGHTS_S,
            self._update_lights: _LIGHTS_S,
            self._update_meters: _METERS_S,
            self._keep_alive: _KEEP_ALIVE_S,
            self._hotplug.scan: _SCAN_S,
            self._clock.scan: _SCAN_S,
        }
        due_s = dict.fromkeys(intervals_s, 0.0)
        while not self._stopping.is_set():
            time.sleep(_POLL_S if time.monotonic() - self._last_move_s < _IDLE_AFTER_S else _IDLE_POLL_S)
            now_s = time.monotonic()
            for job, interval_s in intervals_s.items():
                if now_s >= due_s[job]:
                    due_s[job] = now_s + interval_s
                    with self._lock, self._reporting():
                        job()
        with self._lock, self._reporting():
            self._clock.close()
            self._hotplug.close()
            self._system.close()

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        """Whatever fails, the other controls must go on working."""
        try:
            yield
        except Exception as error:
            self._report(error)

    def _report(self, error: Exception) -> None:
        """A knob repeats a failure with each message, so it is told once."""
        problem = str(error) if isinstance(error, RtsepError) else f"MIDI failed: {error!r}"
        if problem != self._last_problem:
            self._last_problem = problem
            self._notify(problem, "warning")

    def _receive(self) -> None:
        for controller in self._controllers:
            for connection in controller.connections:
                for data, time_s in connection.receive():
                    with self._reporting():
                        self._dispatch(controller, data, time_s)

    def _dispatch(self, controller: Controller, data: list[int], time_s: float) -> None:
        if data == [CLOCK]:
            controller.pulse(time_s)
        elif message := parse(data):
            self._lights_stale, self._last_move_s = True, time.monotonic()
            if bytes(data) in controller.profile.echo:
                controller.send([bytes(data)])
            if controller.operate_surface(message):
                return
            if self._learning is None or (message.address.kind == "note" and message.value == 0):
                controller.handle(message)  # a release always counts, or a held button would stick
            else:
                gesture = self._gestures.setdefault(controller, Gesture(self._learning, self._store[self._learning]))
                gesture.hear(message, self._last_move_s)

    def _finish_learning(self) -> None:
        for controller, gesture in self._gestures.items():
            if mapping := gesture.result(time.monotonic()):
                self._adopt(controller, mapping)
                self.learn(None)
                return

    def _adopt(self, controller: Controller, mapping: Mapping) -> None:
        had = (binding.parameter for binding in controller.bindings if binding.mapping.overlaps(mapping))
        lost = tuple(parameter.name for parameter in had if parameter and parameter.name != mapping.target)
        before = controller.setup.learned
        with self._editing(f"the MIDI mapping of {mapping.target}"):
            controller.learn([with_inherited_led(mapping, controller.profile.mappings)])
        self._remapping = Remapping(controller, mapping, lost, before, controller.setup.learned) if lost else None
        no_longer = f", and no longer {' and '.join(lost)}" if lost else ""
        self._notify(f"MIDI: {mapping} now sets {mapping.target}{no_longer}.", "warning" if lost else "info")

    def _update_lights(self) -> None:
        if self._lights_stale or self._revision != self._store.revision:
            self._lights_stale, self._revision = False, self._store.revision
            for controller in self._controllers:
                controller.update_lights()

    def _update_meters(self) -> None:
        if controllers := [controller for controller in self._controllers if controller.wants_readings]:
            readings = self._readings()
            for controller in controllers:
                controller.show(readings)

    def _keep_alive(self) -> None:
        for controller in self._controllers:
            controller.send(controller.profile.keep_alive)
