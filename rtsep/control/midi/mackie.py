"""A Mackie Control surface: which of the show's strips lie under its eight, and its motors, meters and display."""

import time
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from rtsep.control.midi import mackie_messages as protocol
from rtsep.control.midi.binding import Binding, Readings
from rtsep.control.midi.mackie_messages import CELL_CHARACTERS, FADERS, STRIPS
from rtsep.control.midi.mapping import Led, Mapping
from rtsep.control.midi.messages import MAX_7_BIT, Address, Message, light
from rtsep.control.targets import PEAK_SUFFIX
from rtsep.errors import RtsepError
from rtsep.model.parameters import Parameter, ParameterStore

#: By the note of its assignment button: the parameter of each strip that the V-pots turn.
_POT_PARAMETERS = {
    protocol.TRACK_NOTE: "reduction",
    protocol.SEND_NOTE: "echo",
    protocol.PAN_NOTE: "pan",
    protocol.PLUGIN_NOTE: "fx1.wet",
    protocol.EQ_NOTE: "filter",
    protocol.INSTRUMENT_NOTE: "sparsity",
}
_BUTTONS = {protocol.SOLO_NOTE: "solo", protocol.MUTE_NOTE: "mute", protocol.SELECT_NOTE: "cue"}
_SHIFTS = {
    protocol.BANK_LEFT_NOTE: -STRIPS,
    protocol.BANK_RIGHT_NOTE: STRIPS,
    protocol.CHANNEL_LEFT_NOTE: -1,
    protocol.CHANNEL_RIGHT_NOTE: 1,
}
_NO_STRIP = "source0"  # no show has it, so the controls of a spare strip do nothing and stay dark
_POT_STEP = 1 / 60
_POT_SHOWN_S = 2.0


class _SurfaceItem(NamedTuple):
    """One thing on the surface, by a key of its own, and the message that shows its present state."""

    key: tuple[object, ...]
    data: bytes


class MackieSurface:
    """The controller binds `mappings()` as it does a profile's, and sends what `changes` and `meters` return."""

    def __init__(self, store: ParameterStore) -> None:
        self._store = store
        self._peaks: dict[str, float] = {}  # by strip, in the show's order
        self._first = 0
        self._assignment = protocol.PAN_NOTE
        self._pot_shown_until_s = [0.0] * STRIPS
        self._touched: dict[int, str] = {}  # by fader: the strip that it had when the finger came
        self._sent: dict[tuple[object, ...], bytes] = {}

    @property
    def layout(self) -> tuple[object, ...]:
        """It changes whenever `mappings()` may."""
        return self._visible(), self._assignment, self._store.revision

    def mappings(self) -> Iterator[Mapping]:
        for index, strip in enumerate(self._visible()):
            yield Mapping(Address("pitch_bend", None, index + 1), f"{strip}.gain", takeover=False)
            for first_note, name in _BUTTONS.items():
                button = Address("note", first_note + index, 1)
                yield Mapping(button, f"{strip}.{name}", led=Led(button))
            pot, ring = (Address("cc", first + index, 1) for first in (protocol.POT_CC, protocol.RING_CC))
            if parameter := self._pot_parameter(strip):
                off, on = protocol.RING_FROM_CENTRE if parameter.minimum < 0 else protocol.RING_FROM_LEFT
                yield Mapping(pot, parameter.name, "sign-magnitude", step=_POT_STEP, led=Led(ring, on, off))
                yield Mapping(Address("note", protocol.POT_NOTE + index, 1), parameter.name, value=parameter.default)
            else:
                yield Mapping(pot, f"{_NO_STRIP}.pan", "sign-magnitude", led=Led(ring))

    def greeting(self) -> list[bytes]:
        self._sent.clear()
        return protocol.greeting()

    def disconnect(self) -> None:
        self._touched.clear()

    def take(self, message: Message) -> bool:
        """Whether the message is the surface's own business, which no mapping may see."""
        kind, number, channel = message.address
        if kind == "pitch_bend" and channel:
            self._sent.pop(("motor", channel - 1), None)  # a fader springs back unless its new place is confirmed
            strip = self._strip_under(channel - 1)
            return self._touched.get(channel - 1, strip) != strip  # or the strip that has just come would jump to it
        if channel != 1 or number is None:
            return False
        if 0 <= (index := number - (protocol.POT_CC if kind == "cc" else protocol.POT_NOTE)) < STRIPS:
            self._pot_shown_until_s[index] = time.monotonic() + _POT_SHOWN_S
        return kind == "note" and self._press(number, bool(message.value))

    def follow(self, readings: Readings) -> None:
        """Take the show's strips and their levels."""
        peaks = {name.removesuffix(PEAK_SUFFIX): peak for name, peak in readings.items() if name.endswith(PEAK_SUFFIX)}
        self._peaks = peaks
        if self._first >= len(peaks):
            self._first = max(len(peaks) - STRIPS, 0)

    def changes(self, bindings: Sequence[Binding]) -> list[bytes]:
        """For the motors, the display and the lights that belong to no mapping."""
        return self._unsent([*self._motors(bindings), *self._display(), *self._lights()])

    def meters(self) -> list[bytes]:
        shown = []
        for index, strip in enumerate(self._visible()):
            peak = self._peaks.get(strip, 0.0)
            if (level := protocol.meter(index, peak)) != protocol.meter(index, 0):
                self._sent.pop(("meter", index), None)
            shown += [
                _SurfaceItem(("meter", index), level),
                _SurfaceItem(("overload", index), protocol.overload(index, peak > 1)),
            ]
        return self._unsent(shown)

    def _press(self, note: int, is_down: bool) -> bool:
        if 0 <= (fader := note - protocol.TOUCH_NOTE) < FADERS:
            if is_down:
                self._touched[fader] = self._strip_under(fader)
            else:
                self._touched.pop(fader, None)
                self._sent.pop(("motor", fader), None)
            return True
        if is_down and note in _SHIFTS:
            if _SHIFTS[note] < 0 or self._first + STRIPS < len(self._peaks):
                self._first = max(self._first + _SHIFTS[note], 0)
        elif is_down and note in _POT_PARAMETERS:
            self._assignment = note
            self._pot_shown_until_s = [time.monotonic() + _POT_SHOWN_S] * STRIPS
        return note in _SHIFTS or note in _POT_PARAMETERS

    def _visible(self) -> list[str]:
        return [*list(self._peaks)[self._first :], *[_NO_STRIP] * STRIPS][:STRIPS]

    def _strip_under(self, fader: int) -> str:
        return self._visible()[fader] if fader < STRIPS else "master"

    def _pot_parameter(self, strip: str) -> Parameter | None:
        return self._read(f"{strip}.{_POT_PARAMETERS[self._assignment]}")[0]

    def _read(self, name: str) -> tuple[Parameter | None, float]:
        """A parameter may go at any moment, with a change of preset."""
        try:
            return (self._store[name], self._store.get(name)) if name in self._store else (None, 0.0)
        except RtsepError:
            return None, 0.0

    def _motors(self, bindings: Sequence[Binding]) -> Iterator[_SurfaceItem]:
        for binding in bindings:
            kind, _, channel = binding.mapping.address
            if kind == "pitch_bend" and channel and channel <= FADERS and channel - 1 not in self._touched:
                yield _SurfaceItem(("motor", channel - 1), protocol.motor(channel - 1, binding.value_position()))

    def _display(self) -> Iterator[_SurfaceItem]:
        for index, strip in enumerate(self._visible()):
            shows_pot = index not in self._touched and time.monotonic() < self._pot_shown_until_s[index]
            parameter, value = self._read(f"{strip}.{_POT_PARAMETERS[self._assignment] if shows_pot else 'gain'}")
            texts = (_label(strip, self._first + index + 1), _figure(parameter, value) if parameter else "")
            for line, text in enumerate(texts):
                yield _SurfaceItem(("cell", index, line), protocol.cell(index, line, text))
        for place, data in enumerate(protocol.digits(self._first + 1)):
            yield _SurfaceItem(("digit", place), data)

    def _lights(self) -> Iterator[_SurfaceItem]:
        lit = {note: note == self._assignment for note in _POT_PARAMETERS}
        lit[protocol.RUDE_SOLO_NOTE] = any(self._read(f"{strip}.solo")[1] for strip in self._peaks)
        for note, on in lit.items():
            yield _SurfaceItem(("light", note), light("note", note, 1, MAX_7_BIT * on))

    def _unsent(self, shown: Sequence[_SurfaceItem]) -> list[bytes]:
        unsent = [data for key, data in shown if self._sent.get(key) != data]
        self._sent.update(shown)
        return unsent


def _label(strip: str, number: int) -> str:
    if strip == _NO_STRIP:
        return ""
    deck = "B " if strip.startswith("b.") else ""
    name = protocol.abbreviate(strip.removeprefix("b."), CELL_CHARACTERS - len(deck))
    return deck + name if name else f"Ch {number}"


def _figure(parameter: Parameter, value: float) -> str:
    if parameter.name.endswith(".pan"):
        return f"{'LR'[value > 0]} {percent}" if (percent := round(100 * abs(value))) else "C"
    if parameter.unit == "dB":
        text = parameter.format(round(value, 1) + 0.0).replace(" ", "")  # adding 0 makes 0 of minus 0
        return text if len(text) <= CELL_CHARACTERS else text.removesuffix("dB")
    return f"{round(100 * value)} %"
