"""One controller: its profile, what was learned on top of that, and its lights."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from rtsep.control.confirm_by_repeat import Confirmer
from rtsep.control.midi.binding import Binding, Readings
from rtsep.control.midi.clock import ClockFollower
from rtsep.control.midi.mackie import MackieSurface
from rtsep.control.midi.mapping import Led, Mapping, merge
from rtsep.control.midi.messages import CHANNELS, Address, Message, light
from rtsep.control.midi.ports import AUTO, VIRTUAL, MidiConnection
from rtsep.control.midi.profile import Profile
from rtsep.control.targets import check_target
from rtsep.errors import RtsepError
from rtsep.files.names import name_key
from rtsep.model.parameters import ParameterStore


@dataclass(frozen=True)
class ControllerSetup:
    """A controller as a flag or a scene names it."""

    port: str  # a part of its port's name, "virtual" or "auto"
    profile: str | None = None  # None: picked by the port's name
    learned: tuple[Mapping, ...] = ()


class Controller:
    """It outlives its connections, so that a controller that is plugged in again does what it did before."""

    def __init__(
        self, setup: ControllerSetup, profile: Profile, store: ParameterStore, confirmer: Confirmer | None = None
    ) -> None:
        self.setup = setup
        self.profile = profile
        self.connections: tuple[MidiConnection, ...] = ()  # several only for the virtual port, one on each API
        self.bindings: tuple[Binding, ...] = ()
        self._store = store
        self._confirmer = confirmer
        self._heard: set[Address] = set()  # since connecting
        self._clock = ClockFollower()
        self._routes: dict[Address, list[Binding]] = {}
        self._lit: dict[Address, int] = {}  # what each light was last told
        self._readings: Readings = {}
        self._channel: int | None = None  # the one last heard, for lights that name none
        self._surface = MackieSurface(store) if profile.protocol else None
        self._surface_layout: object = None
        self._bind()

    @property
    def name(self) -> str:
        return self.connections[0].port.name if self.connections else self.setup.port

    @property
    def wants_output(self) -> bool:
        has_lights = any(binding.mapping.led for binding in self.bindings)
        profile = self.profile
        return has_lights or bool(profile.on_connect or profile.keep_alive or profile.meters or profile.echo)

    @property
    def wants_readings(self) -> bool:
        """Whether a light of it can change while no parameter does."""
        return bool(self.connections) and bool(self.profile.meters or self._lit_by_readings or self._surface)

    def answers_to(self, port: str) -> bool:
        if port in (AUTO, VIRTUAL):
            return port == self.setup.port
        return any(name_key(port) in name_key(name) for name in (self.name, self.setup.port))

    def use_profile(self, profile: Profile) -> None:
        if profile != self.profile:
            self.profile, self.bindings = profile, ()
            self._surface = MackieSurface(self._store) if profile.protocol else None
            self._bind()

    def learn(self, mappings: Iterable[Mapping]) -> None:
        self.set_learned((*self.setup.learned, *mappings))

    def forget(self, mappings: Sequence[Mapping]) -> None:
        self.set_learned(m for m in self.setup.learned if m not in mappings)

    def set_learned(self, mappings: Iterable[Mapping]) -> None:
        self.setup = replace(self.setup, learned=merge(mappings))
        self._bind()

    def disconnect(self) -> None:
        connections, self.connections = self.connections, ()
        for connection in connections:
            connection.close()
        self._channel = None
        self._heard.clear()
        for binding in self.bindings:
            binding.disconnect()
        if self._surface:
            self._surface.disconnect()

    def operate_surface(self, message: Message) -> bool:
        """Whether the message only works the hardware itself, as a change of bank does. It cannot be mapped then."""
        if not (self._surface and self._surface.take(message)):
            return False
        self._follow_surface()
        return True

    def handle(self, message: Message) -> None:
        if message.address not in self._routes:
            self._routes[message.address] = [b for b in self.bindings if b.mapping.listens_to(message.address)]
        is_report = self.profile.reports_positions and message.address not in self._heard
        self._heard.add(message.address)
        for binding in self._routes[message.address]:
            self._pass_on(message, binding, is_report)

    def _pass_on(self, message: Message, binding: Binding, is_report: bool) -> None:
        if binding.mapping.address.channel is None and message.address.channel != self._channel:
            self._channel = message.address.channel
            self._lit.clear()
        binding.handle(message, is_report=is_report)
        if (led := binding.mapping.led) and (parameter := binding.parameter):
            if binding.mode(parameter) == "absolute" and led.address == binding.mapping.address:
                self._lit[led.address] = binding.led_value(self._readings) or 0  # an echo would drag a fast turn back
            else:
                self._lit.pop(led.address, None)  # some hardware darkens a button by itself on release

    def pulse(self, time_s: float) -> None:
        """One pulse of MIDI clock."""
        bpm = self._clock.pulse(time_s)
        if bpm is not None and "tempo" in self._store:
            tempo = self._store["tempo"]
            bpm = min(max(bpm, tempo.minimum), tempo.maximum)
            if bpm != self._store.get(tempo.name):
                self._store.set(tempo.name, bpm, origin=self)

    def greet(self) -> None:
        """The output has just opened: set the hardware up, and send every light."""
        self.send([*(self._surface.greeting() if self._surface else ()), *self.profile.on_connect])
        self._lit.clear()
        self.update_lights()
        self.show(self._readings)

    def update_lights(self) -> None:
        for binding in self.bindings:
            self._light(binding.mapping.led, binding.led_value(self._readings))
        if self._surface:
            self.send(self._surface.changes(self.bindings))

    def show(self, readings: Readings) -> None:
        """Update the meters, and the lights of triggers such as cue points."""
        before, self._readings = self._readings, readings
        for meter in self.profile.meters:
            self._light(meter.led, meter.led.value_at(readings.get(meter.shows, 0.0)))
        for binding in self._lit_by_readings:
            if readings.get(target := binding.mapping.target.casefold()) != before.get(target):
                self._light(binding.mapping.led, binding.led_value(readings))
        if self._surface:
            self._surface.follow(readings)
            self._follow_surface()
            self.send([*self._surface.changes(self.bindings), *self._surface.meters()])

    def send(self, messages: Sequence[bytes]) -> None:
        for connection in self.connections:
            for data in messages:
                connection.send(data)

    def _light(self, led: Led | None, value: int | None) -> None:
        if led and value is not None and self._lit.get(led.address) != value:
            self._lit[led.address] = value
            kind, number, channel = led.address
            channels = [known] if (known := channel or self._channel) else CHANNELS
            self.send([light(kind, number or 0, each, value) for each in channels])

    def _follow_surface(self) -> None:
        if self._surface and self._surface.layout != self._surface_layout:
            self._bind()
            self.update_lights()

    def _bind(self) -> None:
        """A control whose mapping stays keeps its binding, which knows where the control stands."""
        existing = {binding.mapping: binding for binding in self.bindings}
        self._surface_layout = self._surface and self._surface.layout
        strips = self._surface.mappings() if self._surface else ()
        self.bindings = tuple(
            existing.get(mapping) or Binding(mapping, self._store, self.profile.takeover, self._confirmer)
            for mapping in merge((*strips, *self.profile.mappings, *self.setup.learned))
        )
        self._routes.clear()
        self._lit_by_readings = [b for b in self.bindings if b.mapping.led and _is_trigger(b.mapping.target)]


def _is_trigger(target: str) -> bool:
    try:
        parameter = check_target(target)
    except RtsepError:  # one that only the running show has
        return False
    return parameter is not None and parameter.kind == "trigger"
