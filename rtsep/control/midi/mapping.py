"""What one hardware control does, and how that is written in a profile or a scene."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from itertools import pairwise
from typing import Any, get_args

from rtsep.control.midi.messages import MAX_7_BIT, Address, Kind
from rtsep.control.targets import METERS, check_target
from rtsep.control.toml_reading import blame, check_keys, check_type, read_integer, read_key, read_list
from rtsep.errors import RtsepError, suggest

MAX_MAPPINGS = 512

#: How far an endless encoder was turned, by the encoding of its byte.
ENCODINGS: dict[str, Callable[[int], int]] = {
    "twos-complement": lambda byte: byte - 128 if byte >= 64 else byte,
    "offset-64": lambda byte: byte - 64,
    "sign-magnitude": lambda byte: 64 - byte if byte >= 64 else byte,
}
MODES = ("absolute", "toggle", "momentary", *ENCODINGS)

_KINDS: tuple[Kind, ...] = get_args(Kind)
_LED_KEYS = ("cc", "note", "channel", "on", "off")
_ROW_KEYS = ("cc", "note", "program", "lsb", "target", "value")  # a list in one of these describes a row of controls


@dataclass(frozen=True)
class Led:
    """A light that follows a parameter: `off` at the bottom of its range, `on` at the top."""

    address: Address
    on: int = MAX_7_BIT
    off: int = 0

    def value_at(self, position: float) -> int:
        return round(self.off + (self.on - self.off) * position)


@dataclass(frozen=True)
class MeterLight:
    """A light that belongs to no control, and shows one of the session's readings."""

    shows: str
    led: Led


@dataclass(frozen=True)
class Mapping:
    """The fields are the keys of a [[control]] table, which docs/controllers.md explains."""

    address: Address
    target: str
    mode: str | None = None  # None: chosen by the kinds of message and parameter
    lsb: int | None = None
    lsb_first: bool = False
    range: tuple[float, ...] | None = None  # at the start and the end, or at the start, the centre and the end
    value: float | None = None
    step: float = 1 / MAX_7_BIT
    takeover: bool | None = None  # None: as the profile says
    led: Led | None = None
    cycle: tuple[float, ...] | None = None  # each press sets the next of these
    ask: bool = True  # whether a press that would stop the music or lose work must be made twice
    also: bool = False  # the control keeps what it did before, and does this too

    @property
    def addresses(self) -> tuple[Address, ...]:
        return (self.address,) if self.lsb is None else (self.address, self.address._replace(number=self.lsb))

    def listens_to(self, address: Address) -> bool:
        return any(map(address.overlaps, self.addresses))

    def overlaps(self, other: "Mapping") -> bool:
        return any(map(self.listens_to, other.addresses))

    def __str__(self) -> str:
        details = ([] if self.lsb is None else ["14-bit"]) + ([self.mode] if self.mode else [])
        return ", ".join([str(self.address), *details])


_OPTIONS = [field for field in fields(Mapping) if field.name not in ("address", "target", "led")]
_KEYS = (*_KINDS, "channel", "target", "led", *(field.name for field in _OPTIONS))


def merge(mappings: Iterable[Mapping]) -> tuple[Mapping, ...]:
    """A control does one thing: of two mappings for it, the later one stays, unless that says `also`."""
    kept: dict[int, Mapping] = {}
    claims: dict[tuple[Kind, int | None], list[int]] = defaultdict(list)  # so that not every pair is compared
    for index, mapping in enumerate(mappings):
        kind, number, _ = mapping.address
        keys = [(kind, address.number) for address in mapping.addresses]
        rivals = list(kept) if number is None else [i for key in (*keys, (kind, None)) for i in claims[key]]
        for rival in rivals:
            if (
                rival in kept
                and kept[rival].overlaps(mapping)
                and (not mapping.also or kept[rival].target == mapping.target)
            ):
                del kept[rival]
        kept[index] = mapping
        for key in keys:
            claims[key].append(index)
    return tuple(kept.values())


def with_inherited_led(mapping: Mapping, earlier: Iterable[Mapping]) -> Mapping:
    """A control that gets a new job keeps its light."""
    return replace(mapping, led=next((other.led for other in earlier if other.overlaps(mapping)), None))


def read_mappings(tables: Sequence[dict[str, Any]], channel: int | None = None) -> tuple[Mapping, ...]:
    """The mappings in a list of [[control]] tables. `channel` is for those that name none."""
    mappings: list[Mapping] = []
    for index, table in enumerate(tables, 1):
        with blame(f"control {index}"):
            check_keys(table, _KEYS)
            for row in _split_row(table):
                mappings.append(_read_mapping(row, channel))
                if len(mappings) > MAX_MAPPINGS:
                    raise RtsepError(f"There are more than {MAX_MAPPINGS} controls. Remove some.")
    return merge(mappings)


def read_meters(tables: Sequence[dict[str, Any]], channel: int | None) -> tuple[MeterLight, ...]:
    """The meters in a list of [[meter]] tables."""
    if len(tables) > MAX_MAPPINGS:
        raise RtsepError(f"There are more than {MAX_MAPPINGS} meters. Remove some.")
    meters = []
    for index, table in enumerate(tables, 1):
        with blame(f"meter {index}"):
            check_keys(table, ("shows", *_LED_KEYS))
            if (shows := read_key(table, "shows", str, "").strip().casefold()) not in METERS:
                raise RtsepError(f"shows cannot be {shows!r:.60}. {suggest(shows, METERS)}")
            if "cc" not in table and "note" not in table:
                raise RtsepError("Give the cc or the note that lights it.")
            meters.append(MeterLight(shows, _read_light(table, channel)))
    return tuple(meters)


def write_mapping(mapping: Mapping) -> dict[str, Any]:
    """The [[control]] table for a mapping, without the keys that have their default."""
    table = _write_address(mapping.address) | {"target": mapping.target}
    for field in _OPTIONS:
        if (value := getattr(mapping, field.name)) != field.default:
            table[field.name] = list(value) if isinstance(value, tuple) else value
    if mapping.led:
        table["led"] = _write_address(mapping.led.address) | {"on": mapping.led.on, "off": mapping.led.off}
    return table


def _write_address(address: Address) -> dict[str, Any]:
    number = True if address.kind == "pitch_bend" else "any" if address.number is None else address.number
    return {address.kind: number} | ({} if address.channel is None else {"channel": address.channel})


def _split_row(table: dict[str, Any]) -> Iterator[dict[str, Any]]:
    count = next((len(table[kind]) for kind in _KINDS if isinstance(table.get(kind), list)), 1)

    def pick(source: dict[str, Any], index: int) -> dict[str, Any]:
        lists = {key: source[key] for key in _ROW_KEYS if isinstance(source.get(key), list)}
        for key, items in lists.items():
            if len(items) != count:
                raise RtsepError(f"{key} lists {len(items)} items: give one for each of the {count} controls.")
        return source | {key: items[index] for key, items in lists.items()}

    for index in range(count):
        row = pick(table, index)
        if isinstance(row.get("target"), str):
            row["target"] = row["target"].replace("{n}", str(index + 1))
        if isinstance(row.get("led"), dict):
            row["led"] = pick(row["led"], index)
        yield row


def _read_mapping(table: dict[str, Any], channel: int | None) -> Mapping:
    address = _read_address(table, channel)
    if "target" not in table:
        raise RtsepError('target is missing: name a parameter, as in target = "vocals.gain".')
    mapping = Mapping(
        address,
        target=check_type("target", table["target"], str).strip(),
        mode=_read_mode(table, address),
        lsb=read_integer(table, "lsb", 0, MAX_7_BIT),
        lsb_first=read_key(table, "lsb_first", bool, False),
        range=_read_range(table),
        value=check_type("value", table["value"], float) if "value" in table else None,
        step=read_key(table, "step", float, Mapping.step),
        takeover=check_type("takeover", table["takeover"], bool) if "takeover" in table else None,
        led=_read_led(table, address),
        cycle=tuple(read_list(table, "cycle", float)) or None,
        ask=read_key(table, "ask", bool, True),
        also=read_key(table, "also", bool, False),
    )
    if mapping.lsb is not None and (address.kind != "cc" or mapping.mode not in (None, "absolute")):
        raise RtsepError("lsb belongs to an absolute control with a cc. Remove it.")
    if mapping.lsb is not None and mapping.lsb == address.number:
        raise RtsepError("lsb is the same as cc: give the number of the CC that carries the low byte.")
    if not 0 < abs(mapping.step) <= 1:
        raise RtsepError(f"step cannot be {mapping.step}: give a share of the range, such as 0.01.")
    with blame("target"):
        parameter = check_target(mapping.target)
    if parameter:  # a plugin's ranges are unknown until it runs
        value = () if mapping.value is None else (mapping.value,)
        for key, values in (("range", mapping.range), ("cycle", mapping.cycle), ("value", value)):
            with blame(key):
                for each in values or ():
                    parameter.check(each)
    return mapping


def _read_address(table: dict[str, Any], channel: int | None) -> Address:
    kinds = [kind for kind in _KINDS if table.get(kind, False) is not False]
    if len(kinds) != 1:
        raise RtsepError(f"Give exactly one of {', '.join(_KINDS)}.")
    kind = kinds[0]
    numberless = (kind, table[kind]) in (("pitch_bend", True), ("program", "any"))
    if kind == "pitch_bend" and not numberless:
        raise RtsepError("pitch_bend has no number: write pitch_bend = true.")
    number = None if numberless else read_integer(table, kind, 0, MAX_7_BIT)
    return Address(kind, number, read_integer(table, "channel", 1, 16) or channel)


def _read_mode(table: dict[str, Any], address: Address) -> str | None:
    if "mode" not in table:
        return None
    mode = check_type("mode", table["mode"], str).casefold()
    if mode not in MODES:
        raise RtsepError(f"There is no mode '{mode}'. {suggest(mode, MODES)}")
    if mode in ENCODINGS and address.kind != "cc":
        raise RtsepError(f"mode '{mode}' is for encoders, which send a cc. Give one, or remove the mode.")
    return mode


def _read_range(table: dict[str, Any]) -> tuple[float, ...] | None:
    if "range" not in table:
        return None
    stops = read_list(table, "range", float)
    in_order = all(a < b for a, b in pairwise(stops)) or all(a > b for a, b in pairwise(stops))
    if len(stops) not in (2, 3) or not in_order:
        raise RtsepError("range needs two or three values that rise or fall, as in [-12, 0] or [-60, 0, 6].")
    return tuple(stops)


def _read_led(table: dict[str, Any], control: Address) -> Led | None:
    led = table.get("led", False)
    if led is False:
        return None
    led = {} if led is True else check_type("led", led, dict)
    with blame("led"):
        check_keys(led, _LED_KEYS)
        if "cc" not in led and "note" not in led:
            if control.kind not in ("cc", "note"):
                raise RtsepError("Give the cc or the note that lights it.")
            led = led | {control.kind: control.number}
        return _read_light(led, control.channel)


def _read_light(table: dict[str, Any], channel: int | None) -> Led:
    on, off = (read_integer(table, key, 0, MAX_7_BIT) for key in ("on", "off"))
    return Led(_read_address(table, channel), MAX_7_BIT if on is None else on, off or 0)
