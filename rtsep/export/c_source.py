"""The C that is written for each preset: the tables of c/preset.h, and the library's header."""

import struct
from collections.abc import Iterable, Mapping, Sequence

from rtsep import __version__
from rtsep.export.compiler import SOURCES
from rtsep.export.controls import ExportedControl
from rtsep.export.description import PluginDescription
from rtsep.export.image import Image
from rtsep.export.ladspa import range_hint
from rtsep.export.memory import LINE_BYTES
from rtsep.export.systems import System
from rtsep.model.mixer_parameters import SILENCE_DB
from rtsep.model.parameters import Parameter

_CONSTANT_SECTIONS = {"linux": ".section .rodata", "macos": ".const", "windows": '.section .rdata,"dr"'}


def preset_source(
    plugin: PluginDescription,
    images: Sequence[Image],
    kernels: Mapping[int, Sequence[str]],
    system: System,
    data_file: str,
) -> str:
    """`kernels` has the symbols for each processor level. The assembler reads the constant data from `data_file`."""
    ordered = sorted(images, key=lambda image: image.samplerate)
    variants = [(v.label, v.title, v.uri, v.ladspa_id, v.channels, v.source_outputs) for v in plugin.variants]
    tables = {
        "source": ("char *const", [_literal(name) for name in plugin.sources]),
        "control": ("Control", [_control(control) for control in plugin.controls]),
        "variant": ("Variant", [_literal(variant) for variant in variants]),
        "image": ("Image", [_literal(tuple(vars(image).values())) for image in ordered]),
        "build": ("Build", [f"{{{level}, kernels_{level}}}" for level in kernels]),
    }
    fields = {
        "title": plugin.identity.title,
        "version": __version__,
        "licence": plugin.licence,
        "credits": plugin.credits,
        "vst3_id": struct.unpack(">4I", plugin.identity.vst3_id),
        "microphones": bool(plugin.microphones),
        "silence_db": SILENCE_DB,
    }
    lines = ['#include "preset.h"', _embedding(data_file, system)]
    lines.append(f'_Static_assert({len(plugin.controls)} <= MAX_CONTROLS && {len(plugin.sources)} <= MAX_SOURCES, "");')
    for level, symbols in kernels.items():
        lines += [f"void {symbol}(void);" for symbol in symbols]
        lines.append(f"static const Kernel kernels_{level}[] = {_braced(symbols)};")
    lines += [f"static const {kind} {name}s[] = {_braced(rows)};" for name, (kind, rows) in tables.items()]
    members = [f".{name} = {_literal(value)}" for name, value in fields.items()]
    members += [f".{name}s = {name}s, .{name}_count = {len(rows)}" for name, (_, rows) in tables.items()]
    return "\n".join([*lines, f"const Preset preset = {_braced(members)};", ""])


def library_header(plugin: PluginDescription) -> str:
    stem, width = plugin.identity.stem, max(len(control.name) for control in plugin.controls)
    parameters = [control.parameter for control in plugin.controls]
    values = {
        "NAME": stem,
        "GUARD": f"{stem.upper()}_H",
        "VERSION": __version__,
        "CHANNELS": str(plugin.microphones or "1 or 2"),
        "SOURCES": ", ".join(plugin.sources),
        "CONTROLS": "\n".join(
            f" *   {p.name:{width}}  {_range(p)}, at first {p.default:g}. {p.help}." for p in parameters
        ),
    }
    text = (SOURCES / "library.h.in").read_text(encoding="utf-8")
    for key, value in values.items():
        text = text.replace(f"@{key}@", value)
    return text


def _range(parameter: Parameter) -> str:
    return f"{parameter.minimum:g} to {parameter.maximum:g} {parameter.unit}".rstrip()


def _embedding(data_file: str, system: System) -> str:
    symbol = "_" * (system.family == "macos") + "preset_data"
    hiding = {"linux": [f".hidden {symbol}"], "macos": [f".private_extern {symbol}"]}.get(system.family, [])
    lines = [_CONSTANT_SECTIONS[system.family], f".balign {LINE_BYTES}", f".globl {symbol}", *hiding, f"{symbol}:"]
    text = "\n".join([*lines, f'.incbin "{data_file}"', ".text"])
    return f"__asm__({_literal(text)});"


def _control(control: ExportedControl) -> str:
    parameter = control.parameter
    taper = "toggle" if parameter.kind == "toggle" else parameter.taper
    return _braced(
        [
            *map(_literal, (control.name, control.title, parameter.unit, control.number)),
            f"ROLE_{control.role.upper()}",
            _literal(sum(1 << source for source in control.sources)),
            f"TAPER_{taper.upper()}",
            *map(_literal, (parameter.minimum, parameter.maximum, parameter.default, *range_hint(parameter))),
        ]
    )


def _braced(items: Iterable[str]) -> str:
    return f"{{{', '.join(items)}}}"


def _literal(value: object) -> str:
    if isinstance(value, tuple):
        return _braced(map(_literal, value))
    if isinstance(value, str):  # anyone may have written it, so all but the plainest characters are escaped
        codes = value.encode(errors="replace").replace(b"\0", b" ")
        return '"' + "".join(chr(c) if 32 <= c < 127 and c not in b'"\\?' else f"\\{c:03o}" for c in codes) + '"'
    return str(value).lower()
