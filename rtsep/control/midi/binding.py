"""A mapping at work: it turns one control's messages into parameter values, and the parameter into a light."""

from collections import abc
from contextlib import suppress

from rtsep.control.confirm_by_repeat import Confirmer
from rtsep.control.midi.mapping import ENCODINGS, Mapping
from rtsep.control.midi.messages import MAX_7_BIT, MAX_14_BIT, Message
from rtsep.control.midi.travel import Travel
from rtsep.control.targets import is_seek, trigger_value
from rtsep.errors import RtsepError
from rtsep.model.parameters import Parameter, ParameterStore

#: A control that comes this near to the value takes it over. It is also the largest jump that taking over can cause.
TAKEOVER_WINDOW = 3 / 128

#: From 0 to 1, by the name of a meter or a trigger.
Readings = abc.Mapping[str, float]


class Binding:
    """A position runs from 0 to 1 over the control's travel."""

    def __init__(self, mapping: Mapping, store: ParameterStore, takeover: bool, confirmer: Confirmer | None) -> None:
        self.mapping = mapping
        self._store = store
        self._confirmer = confirmer if mapping.ask else None
        self._takeover = takeover if mapping.takeover is None else mapping.takeover
        self._position: float | None = None  # unknown until the control moves
        self._high_byte: int | None = None
        self._low_byte: int | None = None
        self._held: str | None = None  # the parameter that a momentary button is holding on

    @property
    def parameter(self) -> Parameter | None:
        """None while the target does not exist, such as source5 of a preset with four sources."""
        with suppress(RtsepError):  # it may go between the two looks
            if self.mapping.target in self._store:
                return self._store[self.mapping.target]
        return None

    def handle(self, message: Message, *, is_report: bool = False) -> None:
        """A report says where a control stands, and is taken with no soft takeover."""
        parameter = self.parameter
        if parameter is None:
            self._position = None
        elif self.mapping.address.kind == "program" and self.mapping.address.number is None:
            self._set(parameter, parameter.check(message.value))
        elif (mode := self.mode(parameter)) == "absolute":
            self._move(parameter, message, is_report)
        elif mode in ENCODINGS:
            self._turn(parameter, ENCODINGS[mode](message.value))
        elif message.value:
            self._press(parameter)
        else:
            self._release()

    def disconnect(self) -> None:
        """The hardware is gone: its buttons are up, and its knobs may be anywhere when it returns."""
        self._position = self._high_byte = self._low_byte = None
        self._release()

    def mode(self, parameter: Parameter) -> str:
        mapping = self.mapping
        if mapping.mode:
            return mapping.mode
        if mapping.address.kind == "pitch_bend" or mapping.lsb is not None:
            return "absolute"
        suits_knob = parameter.kind in ("number", "integer") or is_seek(parameter)
        has_values = mapping.value is not None or mapping.cycle
        return "absolute" if suits_knob and mapping.address.kind == "cc" and not has_values else "toggle"

    def waiting_at(self) -> float | None:
        """While soft takeover ignores the control, where it stands on the parameter's own travel."""
        position = self._position
        if position is None or (parameter := self.parameter) is None or not self._needs_takeover(parameter):
            return None
        if self._catches(parameter, position):
            return None
        return parameter.to_position(self._value_at(parameter, position))

    def value_position(self) -> float:
        """Where a motor should put the control: at the parameter's value, or at the bottom if there is none."""
        with suppress(RtsepError):
            if parameter := self.parameter:
                return self._value_position(parameter)
        return 0.0

    def led_value(self, readings: Readings) -> int | None:
        """What the control's light should show, or None if it has none. A trigger's comes from `readings`."""
        led, parameter = self.mapping.led, self.parameter
        if led is None:
            return None
        if parameter is None:
            return led.off
        if parameter.kind == "trigger":
            return led.value_at(readings.get(parameter.name, 0.0))
        if self.mode(parameter) in ("toggle", "momentary"):
            return led.on if self._is_on(parameter) else led.off
        return led.value_at(self._value_position(parameter))

    def _move(self, parameter: Parameter, message: Message, is_report: bool) -> None:
        position = self._read_position(message)
        # Some hardware repeats its report, which would take back each small change that came from elsewhere.
        if position is None or (position == self._position and self._needs_takeover(parameter)):
            return
        follows = is_report or not self._needs_takeover(parameter) or self._catches(parameter, position)
        self._position = position
        if follows:
            self._set(parameter, self._value_at(parameter, position))

    def _read_position(self, message: Message) -> float | None:
        """A 14-bit control moves on the second message of its pair, so that it never shows half an update."""
        mapping = self.mapping
        if mapping.address.kind == "pitch_bend":
            return message.value / MAX_14_BIT
        if mapping.lsb is None:
            return message.value / MAX_7_BIT
        is_low = message.address.number == mapping.lsb
        if is_low:
            self._low_byte = message.value
        else:
            self._high_byte = message.value
        if is_low == mapping.lsb_first or self._high_byte is None or self._low_byte is None:
            return None
        return (self._high_byte << 7 | self._low_byte) / MAX_14_BIT

    def _needs_takeover(self, parameter: Parameter) -> bool:
        return self._takeover and parameter.kind in ("number", "integer") and self.mode(parameter) == "absolute"

    def _catches(self, parameter: Parameter, position: float) -> bool:
        """Whether the control, moving to `position`, starts on the parameter's value, crosses it or ends near it.

        No flag says that it has taken over. So whatever moves the value (a scene, a key, another knob) re-arms it.
        """
        start = position if self._position is None else self._position
        if self._value_at(parameter, start) == self._store.get(parameter.name):
            return True
        goal = self._value_position(parameter)
        return min(start, position - TAKEOVER_WINDOW) <= goal <= max(start, position + TAKEOVER_WINDOW)

    def _turn(self, parameter: Parameter, ticks: int) -> None:
        if ticks == 0:
            return
        if parameter.kind == "trigger":
            amount = ticks * (1.0 if self.mapping.value is None else self.mapping.value)
            self._set(parameter, min(max(amount, parameter.minimum), parameter.maximum))
        elif parameter.kind == "toggle":
            self._set(parameter, self._value_at(parameter, float(ticks > 0)))
        elif parameter.stops and not self.mapping.range:
            self._set(parameter, parameter.stepped(self._store.get(parameter.name), ticks * self.mapping.step))
        else:
            # Keep our own position while it agrees with the value, or steps too small to change the value are lost.
            if self._position is None or self._value_at(parameter, self._position) != self._store.get(parameter.name):
                self._position = self._value_position(parameter)
            self._position = min(max(self._position + ticks * self.mapping.step, 0.0), 1.0)
            self._set(parameter, self._value_at(parameter, self._position))

    def _press(self, parameter: Parameter) -> None:
        off, on = self._button_values(parameter)
        if parameter.kind != "trigger" and self.mode(parameter) == "momentary":
            self._held = parameter.name
            self._set(parameter, on)
            return
        if cycle := self.mapping.cycle:
            now = self._store.get(parameter.name)
            value = cycle[(cycle.index(now) + 1) % len(cycle) if now in cycle else 0]
        else:
            switches_off = parameter.kind != "trigger" and self.mapping.value is None and self._is_on(parameter)
            value = off if switches_off else on
        if self._confirmer is None or self._confirmer.allows(parameter.name, value):
            self._set(parameter, value)

    def _release(self) -> None:
        held, self._held = self._held, None
        if held is not None and held in self._store:
            parameter = self._store[held]
            self._set(parameter, self._button_values(parameter)[0])

    def _button_values(self, parameter: Parameter) -> tuple[float, float]:
        """Off and on. A button on a gain switches between silence and the default, not the loudest value."""
        if parameter.kind == "trigger":
            on = trigger_value(parameter)
        else:
            on = parameter.default if parameter.default > parameter.minimum else parameter.maximum
        off, *_, on = self.mapping.range or (parameter.minimum, on)
        return parameter.check(off), parameter.check(on if self.mapping.value is None else self.mapping.value)

    def _is_on(self, parameter: Parameter) -> bool:
        value = self._store.get(parameter.name)
        off, on = self._button_values(parameter)
        return value == on if self.mapping.value is not None else (value - off) * (on - off) > 0

    def _value_at(self, parameter: Parameter, position: float) -> float:
        return Travel(parameter, self.mapping.range, fine=self.mapping.lsb is not None).value_at(position)

    def _value_position(self, parameter: Parameter) -> float:
        return Travel(parameter, self.mapping.range).position_of(self._store.get(parameter.name))

    def _set(self, parameter: Parameter, value: float) -> None:
        self._store.set(parameter.name, value, origin=self)
