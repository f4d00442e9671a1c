"""What a LADSPA library declares. The structures and constants are those of ladspa.h."""

import ctypes
import itertools
import re
from collections.abc import Iterator
from ctypes import CFUNCTYPE, POINTER, c_char_p, c_float, c_int, c_ulong, c_void_p

from rtsep.effects.info import control
from rtsep.effects.interface import PluginControl, PluginInterface, PluginMeter
from rtsep.effects.ladspa.lrdf import descriptions
from rtsep.effects.ports import PluginPort, Role
from rtsep.errors import RtsepError
from rtsep.model.parameters import Parameter

_INPUT, _AUDIO = 0x1, 0x8
_BOUNDED_BELOW, _BOUNDED_ABOVE, _TOGGLED, _SAMPLE_RATE, _LOGARITHMIC, _INTEGER = (1 << bit for bit in range(6))
_DEFAULT_MASK = 0x3C0
_DEFAULT_POSITIONS = {0x40: 0.0, 0x80: 0.25, 0xC0: 0.5, 0x100: 0.75, 0x140: 1.0}
_DEFAULT_VALUES = {0x200: 0.0, 0x240: 1.0, 0x280: 100.0, 0x2C0: 440.0}


class _PortRangeHint(ctypes.Structure):
    _fields_ = (("flags", c_int), ("lower", c_float), ("upper", c_float))


class LadspaDescriptor(ctypes.Structure):
    _fields_ = (
        ("unique_id", c_ulong),
        ("label", c_char_p),
        ("properties", c_int),
        ("name", c_char_p),
        ("maker", c_char_p),
        ("copyright", c_char_p),
        ("port_count", c_ulong),
        ("port_flags", POINTER(c_int)),
        ("port_names", POINTER(c_char_p)),
        ("port_hints", POINTER(_PortRangeHint)),
        ("implementation_data", c_void_p),
        ("instantiate", CFUNCTYPE(c_void_p, c_void_p, c_ulong)),
        ("connect_port", CFUNCTYPE(None, c_void_p, c_ulong, c_void_p)),
        ("activate", c_void_p),
        ("run", c_void_p),
        ("run_adding", c_void_p),
        ("set_run_adding_gain", c_void_p),
        ("deactivate", c_void_p),
        ("cleanup", c_void_p),
    )


def list_plugins(path: str) -> dict[str, tuple[str, str]]:
    """The name and class of each plugin in a library, by label."""
    classes = descriptions().classes
    return {
        _text(descriptor.label): (_text(descriptor.name), ", ".join(sorted(classes[str(descriptor.unique_id)])))
        for descriptor in _descriptors(path)
    }


def describe(path: str, plugin_id: str, samplerate: int) -> tuple[LadspaDescriptor, PluginInterface, list[PluginPort]]:
    """The id is a label, or FILE#LABEL."""
    by_label = {_text(descriptor.label): descriptor for descriptor in _descriptors(path)}
    descriptor = by_label.get(plugin_id) or by_label[plugin_id.rpartition("#")[2]]
    roles = [_role(descriptor, index) for index in range(descriptor.port_count)]

    def declared(wanted: Role) -> list[Parameter]:
        return [_parameter(descriptor, index, samplerate) for index, role in enumerate(roles) if role == wanted]

    interface = PluginInterface.of(
        [PluginControl(one) for one in declared("control")], map(PluginMeter.of, declared("meter"))
    )
    return descriptor, interface, [PluginPort(role) for role in roles]


def _role(descriptor: LadspaDescriptor, index: int) -> Role:
    flags, label = descriptor.port_flags[index], _text(descriptor.port_names[index])
    # LADSPA has no flags for side chains or latency, only customary names.
    if flags & _AUDIO and flags & _INPUT:
        return "sidechain" if re.search("side.?chain", label, re.IGNORECASE) else "input"
    if flags & _AUDIO:
        return "output"
    if flags & _INPUT:
        return "control"
    return "latency" if label.casefold().strip("_") == "latency" else "meter"


def _descriptors(path: str) -> Iterator[LadspaDescriptor]:
    try:
        describe = ctypes.CDLL(path).ladspa_descriptor
    except (OSError, AttributeError) as error:
        raise RtsepError(f"is not a LADSPA library that loads here ({error})") from error
    describe.argtypes, describe.restype = [c_ulong], POINTER(LadspaDescriptor)
    return (pointer.contents for pointer in itertools.takewhile(bool, map(describe, itertools.count())))


def _parameter(descriptor: LadspaDescriptor, index: int, samplerate: int) -> Parameter:
    label, hint = _text(descriptor.port_names[index]), descriptor.port_hints[index]
    scale = samplerate if hint.flags & _SAMPLE_RATE else 1
    lower, upper = hint.lower * scale, hint.upper * scale
    default = _DEFAULT_VALUES.get(hint.flags & _DEFAULT_MASK)
    if (position := _DEFAULT_POSITIONS.get(hint.flags & _DEFAULT_MASK)) is not None:
        geometric = hint.flags & _LOGARITHMIC and lower > 0 and upper > 0
        default = lower * (upper / lower) ** position if geometric else lower + position * (upper - lower)
    unit = re.search(r"\((dB|Hz|ms|s|%)\)", label)
    return control(
        label,
        label,
        minimum=lower if hint.flags & _BOUNDED_BELOW else None,
        maximum=upper if hint.flags & _BOUNDED_ABOVE else None,
        default=default,
        unit=unit[1] if unit else "",
        kind="toggle" if hint.flags & _TOGGLED else "integer" if hint.flags & _INTEGER else "number",
        logarithmic=bool(hint.flags & _LOGARITHMIC),
        labels=descriptions().labels[f"{descriptor.unique_id}.{index}"],
    )


def _text(value: bytes | None) -> str:
    return (value or b"").decode(errors="replace")
