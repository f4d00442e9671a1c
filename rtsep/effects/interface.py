"""What a plugin offers its user, whatever its format: parameters, meters and places for files."""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from rtsep.model.parameters import Parameter

#: Every insert has these beside the plugin's own parameters.
BYPASS = Parameter("bypass", "Bypass", kind="toggle")
WET = Parameter("wet", "Wet", default=1.0)

_METER_FLOOR_DB, _METER_CEILING_DB = -60.0, 12.0
_REDUCTION = re.compile(r"reduction|attenuation|gating|\bgr\b", re.IGNORECASE)


@dataclass(frozen=True)
class PluginMeter:
    """Its bar runs from `rest` to the reading."""

    name: str
    label: str
    minimum: float
    maximum: float
    rest: float
    unit: str = ""
    reduction: bool = False  # it shows how far the plugin turns the sound down
    from_amplitude: bool = False  # the plugin reports an amplitude, which is shown in dB

    @classmethod
    def of(cls, declared: Parameter) -> "PluginMeter":
        """From an output that was read like a control."""
        low, high, unit, amplitude = declared.minimum, declared.maximum, declared.unit, declared.taper == "gain"
        reduction = bool(_REDUCTION.search(declared.help))
        if amplitude:
            low, high, unit = max(_decibels(low), _METER_FLOOR_DB), min(_decibels(high), _METER_CEILING_DB), "dB"
        rest = min(max(0.0, low), high) if reduction or unit != "dB" else low
        return cls(declared.name, declared.help, low, max(low, high), rest, unit, reduction, amplitude)

    def reading(self, reported: Iterable[float]) -> float:
        """Of what the two sides report, that which is furthest from rest. NaN is no report."""
        values = [_decibels(value) if self.from_amplitude else value for value in reported if not math.isnan(value)]
        shown = (min(max(value, self.minimum), self.maximum) for value in values)
        return max(shown, key=lambda value: abs(value - self.rest), default=self.rest)


@dataclass(frozen=True)
class FileSlot:
    name: str
    label: str
    key: str  # what the plugin calls it


class PluginControl(NamedTuple):
    """A parameter as its plugin declares it."""

    parameter: Parameter
    key: str = ""  # what the plugin's presets call it
    section: str | None = ""  # None if the plugin asks that it is not shown


@dataclass(frozen=True)
class PluginInterface:
    parameters: tuple[Parameter, ...] = ()
    keys: tuple[str, ...] = ()  # these two go with `parameters`, as in a `PluginControl`
    sections: tuple[str | None, ...] = ()
    meters: tuple[PluginMeter, ...] = ()
    files: tuple[FileSlot, ...] = ()

    @classmethod
    def of(
        cls, controls: Sequence[PluginControl], meters: Iterable[PluginMeter] = (), files: Sequence[FileSlot] = ()
    ) -> "PluginInterface":
        """Repeated names are numbered, and the plugin's own "bypass" and "wet" move out of the insert's way."""
        names = iter(_unique([*(control.parameter.name for control in controls), *(slot.name for slot in files)]))
        return cls(
            parameters=tuple(replace(control.parameter, name=next(names)) for control in controls),
            keys=tuple(control.key for control in controls),
            sections=tuple(control.section for control in controls),
            meters=tuple(meters),
            files=tuple(replace(slot, name=next(names)) for slot in files),
        )

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> "PluginInterface":
        """The reverse of `asdict`, after a trip through JSON."""
        return cls(
            parameters=tuple(Parameter(**{key: _frozen(one[key]) for key in one}) for one in data["parameters"]),
            keys=tuple(data["keys"]),
            sections=tuple(data["sections"]),
            meters=tuple(PluginMeter(**fields) for fields in data["meters"]),
            files=tuple(FileSlot(**fields) for fields in data["files"]),
        )


def parameter_name(label: str) -> str:
    """Make a label safe in flags, OSC addresses and TOML keys: "Attack time (ms)" becomes attack_time."""
    without_brackets = re.sub(r"[(\[].*?([)\]]|$)", "", label).strip() or label
    letters = unicodedata.normalize("NFKD", without_brackets).encode("ascii", "ignore").decode()
    return re.sub(r"[^a-z0-9]+", "_", letters.lower()).strip("_") or "control"


def _unique(names: Iterable[str]) -> list[str]:
    taken: dict[str, None] = {}
    for given in names:
        stem = f"plugin_{given}" if given in (BYPASS.name, WET.name) else given
        name, count = stem, 1
        while name in taken:
            count += 1
            name = f"{stem}_{count}"
        taken[name] = None
    return list(taken)


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def _decibels(amplitude: float) -> float:
    return round(20 * math.log10(amplitude), 2) if amplitude > 0 else -math.inf
