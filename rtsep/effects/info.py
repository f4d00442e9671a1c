"""What is known about a plugin, and how what it declares becomes a parameter."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

from rtsep.effects.interface import PluginInterface, parameter_name
from rtsep.model.parameters import Kind, Parameter, Taper

_UNBOUNDED_SPAN = 10.0


@dataclass(frozen=True)
class PluginInfo:
    format: str
    id: str  # an LV2 URI, a LADSPA label, or the path of a VST3 or an Audio Unit
    name: str
    path: str  # the library or bundle
    category: str = ""  # such as "Compressor", if the plugin says
    latency_frames: int = 0  # at the default settings and the rate of the scan
    problem: str = ""  # why it cannot be used, as the rest of a sentence that starts with its name
    needs_file: bool = False  # it is silent until it gets one, by itself or in a preset
    interface: PluginInterface = field(default_factory=PluginInterface, repr=False)  # empty in a list of all plugins

    @property
    def spec(self) -> str:
        return f"{self.format}:{self.id}"


def control(
    name: str,
    label: str,
    *,
    minimum: float | None,
    maximum: float | None,
    default: float | None,
    unit: str = "",
    kind: Kind = "number",
    logarithmic: bool = False,
    amplitude: bool = False,
    labels: Iterable[tuple[float, str]] = (),
    menu: bool = False,
) -> Parameter:
    """A parameter from what a plugin declares, which may be incomplete or contradict itself."""
    minimum, maximum, default = (tidy(value) for value in (minimum, maximum, default))
    if kind == "toggle":
        return Parameter(parameter_name(name), label, default=float((default or 0) > 0), kind=kind)
    span = _UNBOUNDED_SPAN * max(1.0, *(abs(value or 0) for value in (minimum, maximum, default)))
    low, high = sorted((-span if minimum is None else minimum, span if maximum is None else maximum))
    # A declared default is what the plugin was tried with, so it wins over a bound that leaves it out.
    start = min(max(0.0, low), high) if default is None else default
    low, high = min(low, start), max(high, start)
    named = {point: text for value, text in labels if (point := tidy(value)) is not None}
    if kind == "integer":
        low, high, start = (float(round(value)) for value in (low, high, start))
        named = {float(round(point)): text for point, text in named.items()}
    points = tuple(sorted((point, text) for point, text in named.items() if low <= point <= high))
    menu = len(points) > 1 and (menu or (kind == "integer" and len(points) == high - low + 1))
    taper: Taper = "gain" if amplitude and kind == "number" else "log" if logarithmic else "linear"
    if not 0 <= low < high:
        taper = "linear"
    return Parameter(parameter_name(name), label, low, high, start, unit, kind, taper, labels=points, menu=menu)


def nearest_valid(parameter: Parameter, value: float) -> float:
    """For a value that a plugin or its preset gives, which may lie outside what the plugin declares."""
    number = tidy(value)
    if number is None:
        return parameter.default
    if parameter.kind == "toggle":
        return float(number > 0)
    return float(
        min(max(round(number) if parameter.kind == "integer" else number, parameter.minimum), parameter.maximum)
    )


def tidy(value: float | None) -> float | None:
    """Plugins keep float32, in which a bound of 0.1 would shut out a typed 0.1."""
    return float(f"{value:.7g}") if value is not None and math.isfinite(value) else None
