"""The Turtle files of the LV2 bundle. The ports are in the order of c/ports.h."""

import json
from collections.abc import Iterator

from rtsep import __version__
from rtsep.export.controls import ExportedControl, source_symbol
from rtsep.export.credits import CREDITS_FILE
from rtsep.export.description import PluginDescription
from rtsep.export.identity import PluginVariant

DESCRIPTION_FILE = "plugins.ttl"

_PREFIXES = """\
@prefix doap: <http://usefulinc.com/ns/doap#> .
@prefix foaf: <http://xmlns.com/foaf/0.1/> .
@prefix lv2: <http://lv2plug.in/ns/lv2core#> .
@prefix pg: <http://lv2plug.in/ns/ext/port-groups#> .
@prefix pprops: <http://lv2plug.in/ns/ext/port-props#> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
@prefix units: <http://lv2plug.in/ns/extensions/units#> .
"""
_PROJECT = "urn:rtsep:project"
_ABOUT_PROJECT = ["a doap:Project", 'doap:name "rtsep"', 'doap:maintainer [ a foaf:Person ; foaf:name "rtsep" ]']
_SIDES = {1: [("", "", "center")], 2: [("_l", " L", "left"), ("_r", " R", "right")]}
_LATENCY = [
    "a lv2:OutputPort, lv2:ControlPort",
    'lv2:symbol "latency"',
    'lv2:name "Latency"',
    "lv2:designation lv2:latency",
    "lv2:portProperty lv2:reportsLatency, lv2:integer, pprops:notOnGUI",
    "lv2:minimum 0",
    "lv2:maximum 200000",
    "units:unit units:frame",
]


def manifest(plugin: PluginDescription, binary: str) -> str:
    about = ["a lv2:Plugin", f"lv2:binary <{binary}>", f"rdfs:seeAlso <{DESCRIPTION_FILE}>"]
    return "\n".join([_PREFIXES, *(_statement(variant.uri, about) for variant in plugin.variants)])


def description(plugin: PluginDescription) -> str:
    statements = [text for variant in plugin.variants for text in _describe(plugin, variant)]
    return "\n".join([_PREFIXES, _statement(_PROJECT, _ABOUT_PROJECT), *statements])


def _describe(plugin: PluginDescription, variant: PluginVariant) -> Iterator[str]:
    buses = [("in", "Input", "Input"), ("out", "Output", "Output")]
    buses += [(f"{source_symbol(name)}_source", name, "Output") for name in plugin.sources if variant.source_outputs]
    audio = [list(_audio_ports(plugin, variant, *bus)) for bus in buses]
    ports = [*audio[0], *audio[1], *map(_control_port, plugin.controls), _LATENCY]
    ports += [port for bus in audio[2:] for port in bus]
    listed = [
        "[\n        " + " ;\n        ".join([*port, f"lv2:index {i}"]) + "\n    ]" for i, port in enumerate(ports)
    ]
    major, minor, micro = (int(number) for number in __version__.split(".")[:3])
    about = [
        "a lv2:Plugin, lv2:SpectralPlugin",
        f"doap:name {_text(variant.title)}",
        f"rdfs:comment {_text(f'{plugin.summary} Licence: {plugin.licence}.'.strip())}",
        f"doap:license <{CREDITS_FILE}>",
        f"lv2:project <{_PROJECT}>",
        f"lv2:minorVersion {2 * (1000 * major + minor)}",  # odd numbers would mark it as unfinished
        f"lv2:microVersion {2 * micro}",
        "lv2:optionalFeature lv2:hardRTCapable",
        f"lv2:port {', '.join(listed)}",
    ]
    if not plugin.microphones:
        about += [f"pg:mainInput <{variant.uri}#in>", f"pg:mainOutput <{variant.uri}#out>"]
        for symbol, title, direction in buses:
            kinds = f"a pg:{'Mono' if variant.channels == 1 else 'Stereo'}Group, pg:{direction}Group"
            names = [f'lv2:symbol "{symbol}_group"', f"lv2:name {_text(title)}"]
            yield _statement(f"{variant.uri}#{symbol}", [kinds, *names])
    yield _statement(variant.uri, about)


def _audio_ports(
    plugin: PluginDescription, variant: PluginVariant, symbol: str, title: str, direction: str
) -> Iterator[list[str]]:
    kinds = f"a lv2:{direction}Port, lv2:AudioPort"
    if plugin.microphones:
        for name in plugin.sources:
            yield [kinds, f'lv2:symbol "{source_symbol(name)}_{symbol}"', f"lv2:name {_text(f'{title} {name}')}"]
        return
    for ending, letter, side in _SIDES[variant.channels]:
        names = [f'lv2:symbol "{symbol}{ending}"', f"lv2:name {_text(title + letter)}"]
        optional = ["lv2:portProperty lv2:connectionOptional"] if symbol not in ("in", "out") else []
        yield [kinds, *names, f"pg:group <{variant.uri}#{symbol}>", f"lv2:designation pg:{side}", *optional]


def _control_port(control: ExportedControl) -> list[str]:
    parameter = control.parameter
    return [
        "a lv2:InputPort, lv2:ControlPort",
        f'lv2:symbol "{control.symbol}"',
        f"lv2:name {_text(control.title)}",
        f"rdfs:comment {_text(parameter.help)}",
        *(f"lv2:{key} {float(getattr(parameter, key))}" for key in ("default", "minimum", "maximum")),
        *["units:unit units:db"] * (parameter.unit == "dB"),
        *["lv2:portProperty lv2:toggled"] * (parameter.kind == "toggle"),
        *["lv2:portProperty pprops:logarithmic"] * (parameter.taper == "log"),
    ]


def _statement(subject: str, properties: list[str]) -> str:
    return f"<{subject}>\n    " + " ;\n    ".join(properties) + " .\n"


def _text(text: str) -> str:
    """JSON's escapes are also Turtle's."""
    return json.dumps(text.encode(errors="replace").decode(), ensure_ascii=False)
