"""A control port or a `patch` property as a parameter. LV2 describes both in the same words."""

import math
import re

from rtsep.effects.info import control
from rtsep.effects.interface import PluginControl
from rtsep.effects.lv2.lilv import LilvNode
from rtsep.effects.lv2.uris import ATOM, CORE, GROUPS, PORT_PROPERTIES, RDF, RDFS, UNITS
from rtsep.model.parameters import Kind

_UNIT_SYMBOLS = {
    **{"db": "dB", "hz": "Hz", "khz": "kHz", "ms": "ms", "s": "s", "pc": "%", "bpm": "BPM", "cent": "cent"},
    **{"semitone12TET": "semitones", "oct": "octaves", "degree": "°", "m": "m", "cm": "cm", "frame": "samples"},
}
_AMPLITUDE_SYMBOL = "G"  # LSP's
_LEVEL_WORDS = re.compile(
    r"gain|level|\bin\b|\bout\b|input|output|threshold|makeup|limit|amount|dry|wet|vol|reduction|attenuation|gating",
    re.IGNORECASE,
)
_QUIET_AMPLITUDE = 1e-4


def name_of(node: LilvNode) -> tuple[str, str]:
    """Its symbol, which a property need not have, and its label."""
    symbol = node.first(f"{CORE}symbol") or re.split("[#/:]", node.text)[-1]
    return symbol, node.first(f"{CORE}name", f"{RDFS}label") or symbol


def traits_of(node: LilvNode) -> set[str]:
    """Its types, properties and purpose, those of the core specification by their short names."""
    predicates = (f"{RDF}type", f"{CORE}portProperty", f"{CORE}designation", f"{RDFS}range")
    return {text.removeprefix(CORE) for text in node.texts(*predicates)}


def read_control(node: LilvNode, traits: set[str], samplerate: int, key: str = "") -> PluginControl:
    """`key` is a property's URI. A port goes by its symbol."""
    minimum, maximum, default = (node.number(CORE + word) for word in ("minimum", "maximum", "default"))
    if "sampleRate" in traits:
        # The bounds are multiples of the rate. Plugins disagree on whether the default is one too.
        if default is not None and maximum is not None and default <= maximum:
            default *= samplerate
        minimum, maximum = (None if bound is None else bound * samplerate for bound in (minimum, maximum))
    (symbol, label), unit = name_of(node), _unit(node)
    kind: Kind = "integer" if traits & {"integer", f"{ATOM}Int", f"{ATOM}Long"} else "number"
    points = [(point.number(f"{RDF}value"), point.first(f"{RDFS}label")) for point in node.all(f"{CORE}scalePoint")]
    parameter = control(
        symbol,
        label.strip(),
        minimum=minimum,
        maximum=maximum,
        default=default,
        unit="" if unit == _AMPLITUDE_SYMBOL else unit,
        kind="toggle" if traits & {"toggled", f"{ATOM}Bool"} else kind,
        logarithmic=f"{PORT_PROPERTIES}logarithmic" in traits,
        amplitude=unit == _AMPLITUDE_SYMBOL or (not unit and _looks_like_amplitude(label, minimum, maximum)),
        labels=[(value, text) for value, text in points if value is not None and text],
        menu="enumeration" in traits,
    )
    hidden = traits & {f"{PORT_PROPERTIES}notOnGUI", "freeWheeling"}
    section = next((name_of(group)[1] for group in node.all(f"{GROUPS}group")), "")
    return PluginControl(parameter, key or symbol, None if hidden else section)


def _unit(node: LilvNode) -> str:
    for unit in node.all(f"{UNITS}unit"):
        return _UNIT_SYMBOLS.get(unit.text.removeprefix(UNITS)) or unit.first(f"{UNITS}symbol")
    return ""


def _looks_like_amplitude(label: str, minimum: float | None, maximum: float | None) -> bool:
    """Calf's gains have no unit, but their bounds are whole steps of 6 dB, such as 1/64 and 64, or start near 0."""
    if not (minimum and maximum and 0 < minimum <= 1 <= maximum < math.inf and _LEVEL_WORDS.search(label)):
        return False
    low, high = math.log2(minimum), math.log2(maximum)
    return minimum < _QUIET_AMPLITUDE or (high - low > 2.9 and all(abs(end - round(end)) < 0.01 for end in (low, high)))
