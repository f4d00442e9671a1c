"""Parameters: each is declared once, and flags, MIDI, OSC, scenes and the console all work from the declaration."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Literal

from rtsep.compiled.locks import QuickLock
from rtsep.errors import RtsepError, suggest
from rtsep.files.names import name_key
from rtsep.model.quantities import Quantity, convert, read_quantity

Kind = Literal["number", "integer", "toggle", "trigger"]
Taper = Literal["linear", "log", "fader", "gain"]

_SWITCH_WORDS = {"on": 1.0, "true": 1.0, "yes": 1.0, "off": 0.0, "false": 0.0, "no": 0.0}
_SILENCE_WORDS = ("off", "mute", "silence", "silent")
_FADER_DB_PER_DECADE = 40.0  # amplitude follows the square of the travel
_LOG_SPAN = 1000.0  # of a logarithmic control that starts at 0
_ROUNDING = 1e-3  # a limit that was shown in few digits, and typed back, may lie this far outside


@dataclass(frozen=True)
class Parameter:
    """A toggle is 0 or 1. A trigger acts each time it is set and keeps no value.

    A "fader" is in dB, and its minimum is silence. A "gain" is an amplitude that is shown and typed in dB.
    """

    name: str
    help: str
    minimum: float = 0.0
    maximum: float = 1.0
    default: float = 0.0
    unit: str = ""
    kind: Kind = "number"
    taper: Taper = "linear"
    labels: tuple[tuple[float, str], ...] = ()  # values that have a name, rising
    menu: bool = False  # a control lands only on the labelled values
    steps: tuple[float, ...] = ()  # rising; a control lands only on these, but any value may be typed
    centre: float | None = None  # the value in the middle of the travel, if its halves differ
    in_scenes: bool = True  # False for what is happening, as opposed to how things are set

    @property
    def stops(self) -> tuple[float, ...]:
        """The values on which a control lands; none if it is continuous."""
        return tuple(point for point, _ in self.labels) if self.menu else self.steps

    def under(self, prefix: str) -> "Parameter":
        return replace(self, name=f"{prefix}.{self.name}")

    def check(self, value: float | str) -> float:
        """`value` as a number in range, or an error that gives the range. Text may have a unit, or be a label."""
        try:
            number = self._read(value) if isinstance(value, str) else float(value)
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        if self.taper == "fader" and number < self.minimum:
            return self.minimum
        whole = self.kind in ("integer", "toggle")
        if not self.minimum <= number <= self.maximum or (whole and number != round(number)):
            raise RtsepError(f"{self.name} cannot be {value!r:.60}: give {self.describe_range()}.")
        return number

    def format(self, value: float) -> str:
        """`value` as it is shown, and as `check` takes it back."""
        if label := next((label for point, label in self.labels if math.isclose(point, value, rel_tol=1e-6)), ""):
            return label
        if self.kind == "toggle":
            return "on" if value else "off"
        if (self.taper == "fader" and value <= self.minimum) or (self.taper == "gain" and value <= 0):
            return "off"
        if self.taper == "gain":
            return f"{20 * math.log10(value):.1f} dB"
        if self.unit == "beats" and math.isclose(fraction := Fraction(value).limit_denominator(32), value):
            return f"{fraction} beat{'s' * (value > 1)}"
        digits = f"{value:.1f}" if self.unit == "dB" else f"{value:.0f}" if abs(value) >= 1000 else f"{value:.4g}"
        return f"{digits} {self.unit}".rstrip()

    def describe_range(self) -> str:
        if self.kind == "toggle":
            return "on or off"
        noun = "a whole number" if self.kind == "integer" else "a number"
        numbers = f"{noun} from {self.minimum:g} to {self.maximum:g} {self.unit}".rstrip()
        if self.taper == "gain":
            return f"{numbers}, or up to {self.format(self.maximum)}"
        names = ", ".join(label for _, label in self.labels[:12]) + (", ..." if len(self.labels) > 12 else "")
        if self.menu:
            return f"one of {names}"
        return f"{numbers}, or one of {names}" if names else numbers

    def from_position(self, position: float) -> float:
        """The value at a control's position, which runs from 0 to 1."""
        position = min(max(position, 0.0), 1.0)
        if stops := self.stops:
            return float(stops[round(position * (len(stops) - 1))])
        if not position:
            value = self.minimum
        elif self.taper == "fader" and position <= (top := self._fader_top())[0]:
            value = top[1] + _FADER_DB_PER_DECADE * math.log10(position / top[0])
        elif floor := self._log_floor():
            value = floor * (self.maximum / floor) ** position
        elif self.centre is not None:
            end = self.minimum if position < 0.5 else self.maximum
            value = self.centre + abs(2 * position - 1) * (end - self.centre)
        else:
            value = self.minimum + position * (self.maximum - self.minimum)
        value = min(max(value, self.minimum), self.maximum)
        return float(round(value)) if self.kind in ("integer", "toggle") else value

    def to_position(self, value: float) -> float:
        if stops := self.stops:
            return min(range(len(stops)), key=lambda index: abs(stops[index] - value)) / max(len(stops) - 1, 1)
        if value <= self.minimum:
            return 0.0
        if self.taper == "fader" and value <= (top := self._fader_top())[1]:
            return float(top[0] * 10 ** ((value - top[1]) / _FADER_DB_PER_DECADE))
        if floor := self._log_floor():
            return math.log(max(value / floor, 1.0)) / math.log(self.maximum / floor)
        if self.centre is not None:
            end = self.minimum if value <= self.centre else self.maximum
            return 0.5 + (value - self.centre) / abs(end - self.centre) / 2
        return (value - self.minimum) / (self.maximum - self.minimum)

    def stepped(self, value: float, change: float) -> float:
        """`value` after one press of a key or one tick of an encoder: the next stop, or else `change` further."""
        if stops := self.stops:
            beyond = [stop for stop in stops if (stop - value) * change > 0]
            return float(min(beyond, key=lambda stop: abs(stop - value), default=value))
        return min(max(round(value + change, 6), self.minimum), self.maximum)

    def _fader_top(self) -> tuple[float, float]:
        """The position and the value up to which a fader's taper holds. Above a centre, the travel is linear."""
        return (1.0, self.maximum) if self.centre is None else (0.5, self.centre)

    def _log_floor(self) -> float:
        """The value just above the start of a logarithmic travel; 0 if the travel is linear."""
        if self.taper not in ("log", "gain") or not 0 <= self.minimum < self.maximum:
            return 0.0
        if self.taper == "gain":
            return max(self.minimum, min(self.maximum, 1.0) / _LOG_SPAN)
        return self.minimum or min(self.maximum / _LOG_SPAN, self.default / 10 or math.inf)

    def _read(self, text: str) -> float:
        word, quantity = _folded(text), read_quantity(text)
        named = {_folded(label): point for point, label in reversed(self.labels)}
        plain = quantity and not quantity.unit and self.minimum <= quantity.number <= self.maximum
        if word in named and not (plain and re.fullmatch(r"[-+\d.]+", word)):  # a plain number is always a value
            return named[word]
        if word in _SILENCE_WORDS and self.taper in ("fader", "gain"):
            return self.minimum
        if word == "default":
            return self.default
        if quantity is None:
            return _SWITCH_WORDS.get(word, math.nan)
        number = self._in_own_unit(quantity)
        limit = min(max(number, self.minimum), self.maximum)
        slack = 10 * _ROUNDING if self.taper == "gain" else _ROUNDING
        return limit if math.isclose(number, limit, rel_tol=slack) and self.kind == "number" else number

    def _in_own_unit(self, quantity: Quantity) -> float:
        if self.taper == "gain" and quantity.unit == "db":
            return float(10 ** (quantity.number / 20))
        if quantity.unit == "%" and self.unit in ("", "x") and (self.maximum <= 2 or self.taper == "gain"):
            is_ratio = self.default == 1 and self.minimum > 0  # "+8%" is then a change, as on a tempo fader
            return (quantity.number + 100 * (is_ratio and quantity.signed)) / 100
        number = convert(quantity, self.unit)
        return math.nan if number is None else number


def _folded(text: str) -> str:
    return "".join(text.casefold().replace("_", " ").split())


#: Given a parameter's name and a value, the question to ask before it is set, if there is one.
Confirmation = Callable[[str, float], str | None]
Listener = Callable[[str, float, object], None]


class ParameterStore:
    """The parameters of a running set-up and their values. Safe from any thread but the audio thread.

    Names ignore letter case. Listeners get (name, value, origin), where origin is whatever the setter passed, so that
    a controller can tell its own changes from those of others.
    """

    def __init__(self) -> None:
        self._lock = QuickLock()
        self._entries: dict[str, tuple[Parameter, Callable[[float], None]]] = {}
        self._values: dict[str, float] = {}
        self._aliases: dict[str, str] = {}
        self._listeners: list[Listener] = []
        self._confirmations: list[Confirmation] = []
        self.revision = 0  # grows when parameters come or go

    def add(self, parameter: Parameter, apply: Callable[[float], None], value: float | None = None) -> None:
        """Declare or replace a parameter. `apply` must return quickly; except for a trigger it is called at once."""
        with self._lock:
            key = name_key(parameter.name)
            self._entries[key] = (parameter, apply)
            self._values[key] = parameter.default if value is None else value
            if parameter.kind != "trigger":
                apply(self._values[key])
            self.revision += 1

    def remove(self, name: str) -> None:
        with self._lock:
            key = self._key(name)
            del self._entries[key], self._values[key]
            self.revision += 1

    def set_aliases(self, aliases: dict[str, str]) -> None:
        """Replace the other names for prefixes: with {"source1": "vocals"}, source1.gain means vocals.gain."""
        with self._lock:
            self._aliases = {name_key(alias): name_key(target) for alias, target in aliases.items()}
            self.revision += 1

    def other_names(self, name: str) -> list[str]:
        """What else the parameter answers to, by the aliases."""
        key = name_key(name)
        return [alias + key[len(target) :] for alias, target in self._aliases.items() if key.startswith(f"{target}.")]

    def __iter__(self) -> Iterator[Parameter]:
        with self._lock:
            return iter([parameter for parameter, _ in self._entries.values()])

    def __contains__(self, name: str) -> bool:
        with self._lock:
            return self._resolve(name) in self._entries

    def __getitem__(self, name: str) -> Parameter:
        with self._lock:
            return self._entries[self._key(name)][0]

    def get(self, name: str) -> float:
        with self._lock:
            return self._values[self._key(name)]

    def values(self) -> dict[str, float]:
        """Every value but the triggers'."""
        with self._lock:
            return {p.name: self._values[key] for key, (p, _) in self._entries.items() if p.kind != "trigger"}

    def set(self, name: str, value: float | str, origin: object = None) -> None:
        with self._lock:
            key = self._key(name)
            parameter, apply = self._entries[key]
            number = parameter.check(value)
            apply(number)
            if parameter.kind != "trigger":
                self._values[key] = number
            listeners = list(self._listeners)
        for listener in listeners:
            listener(parameter.name, number, origin)

    def subscribe(self, listener: Listener) -> Callable[[], None]:
        """Call `listener` after each change, on the setter's thread. Returns the function that unsubscribes."""
        with self._lock:
            self._listeners.append(listener)
        return lambda: self._listeners.remove(listener)

    def add_confirmation(self, confirmation: Confirmation) -> None:
        self._confirmations.append(confirmation)

    def confirmation(self, name: str, value: float | str) -> str | None:
        """What to ask a person first, if setting this would stop the music, silence an output or lose work."""
        parameter = self[name]
        number = parameter.check(value)
        return next(filter(None, (confirmation(parameter.name, number) for confirmation in self._confirmations)), None)

    def _resolve(self, name: str) -> str:
        key = name_key(name.strip())
        if key not in self._entries:
            for alias, target in self._aliases.items():
                if key.startswith(f"{alias}."):
                    return target + key[len(alias) :]
        return key

    def _key(self, name: str) -> str:
        key = self._resolve(name)
        if key not in self._entries:
            raise RtsepError(f"There is no parameter '{name}'. {suggest(name, (p.name for p in self))}")
        return key
