"""What an LV2 plugin declares. Reading that runs none of its code."""

import re
from typing import NamedTuple

from rtsep.effects.interface import FileSlot, PluginControl, PluginInterface, PluginMeter, parameter_name
from rtsep.effects.lv2.controls import name_of, read_control, traits_of
from rtsep.effects.lv2.lilv import LilvNode, World
from rtsep.effects.lv2.uris import ATOM, BLOCKS, CORE, DOAP, GROUPS, OPTIONS, PATCH, RDF, RESIZE
from rtsep.effects.ports import PluginPort, Role
from rtsep.errors import RtsepError

_NUMBER_TYPES = tuple(ATOM + name for name in ("Float", "Double", "Int", "Long", "Bool"))
_SIDES = (f"{GROUPS}left", f"{GROUPS}right")
_FIXED_FRAMES = 128
_LSP_MISPRINT = "http://lsp-plug.in//ports#"  # LSP 1.2.5 declares its files under this, but listens under its own URI


class Property(NamedTuple):
    """A number that is set and reported by `patch` messages, not through a port."""

    uri: str
    type: str


def list_plugins(path: str) -> dict[str, tuple[str, str]]:
    """The name and class of each plugin in a bundle, by URI."""
    world, listed = World([path]), {}
    for uri in world.plugins:
        plugin = world.plugin(uri)
        classes = (re.fullmatch(rf"{CORE}(\w+)Plugin", kind) for kind in plugin.texts(f"{RDF}type"))
        listed[uri] = plugin.first(f"{DOAP}name") or uri, ", ".join(sorted(match[1] for match in classes if match))
    return listed


class Description:
    """The interface has the control ports and then `settings`, and the meter ports and then `gauges`."""

    def __init__(self, path: str, uri: str, samplerate: int) -> None:
        self.world = World([path])
        self.plugin = plugin = self.world.plugin(uri)
        self.required = set(plugin.texts(f"{CORE}requiredFeature", f"{OPTIONS}requiredOption"))
        self._samplerate = samplerate
        self._controls: list[PluginControl] = []
        self._meters: list[PluginMeter] = []
        self._files: list[FileSlot] = []
        self.settings: list[Property] = []
        self.gauges: list[Property] = []

        nodes = self.world.ports(uri)
        traits = [traits_of(node) for node in nodes]
        self.ports = [self._port(node, own) for node, own in zip(nodes, traits, strict=True)]
        self._choose_audio(nodes, "input", f"{GROUPS}mainInput", "sidechain")
        self._choose_audio(nodes, "output", f"{GROUPS}mainOutput", "spare")
        self.freewheel_port = next((i for i, own in enumerate(traits) if {"freeWheeling", "InputPort"} <= own), None)
        self.message_port = max(
            (index for index, port in enumerate(self.ports) if port.role == "events_in"),
            key=lambda index: ("control" in traits[index], f"{PATCH}Message" in nodes[index].texts(f"{ATOM}supports")),
            default=None,
        )
        if self.message_port is not None:
            self._read_properties()
        self.interface = PluginInterface.of(self._controls, self._meters, self._files)

    @property
    def fixed_frames(self) -> int:
        """The one length of block to give it, or 0. Convolvers that state a least length go wrong when it varies."""
        least = self.plugin.number(f"{BLOCKS}minBlockLength") or 0
        if least <= 1 and not self.required & {
            f"{BLOCKS}{kind}BlockLength" for kind in ("fixed", "powerOf2", "coarse")
        }:
            return 0
        return max(_FIXED_FRAMES, 1 << (int(least) - 1).bit_length())

    def _port(self, node: LilvNode, traits: set[str]) -> PluginPort:
        is_input = "InputPort" in traits
        if "AudioPort" in traits:
            in_side_chain = any(group.all(f"{GROUPS}sideChainOf") for group in node.all(f"{GROUPS}group"))
            role: Role = "sidechain" if "isSideChain" in traits or in_side_chain else "input"
            order = next((rank for rank, side in enumerate(_SIDES) if side in traits), len(_SIDES))
            return PluginPort(role if is_input else "output", order)
        if "ControlPort" in traits and is_input:
            self._controls.append(read_control(node, traits, self._samplerate))
            return PluginPort("control")
        if "ControlPort" in traits and traits & {"latency", "reportsLatency"}:
            return PluginPort("latency")
        if "ControlPort" in traits:
            self._meters.append(PluginMeter.of(read_control(node, traits, self._samplerate).parameter))
            return PluginPort("meter")
        if "CVPort" in traits:
            return PluginPort("spare")
        if f"{ATOM}AtomPort" in traits:
            minimum_bytes = int(node.number(f"{RESIZE}minimumSize") or 0)
            return PluginPort("events_in" if is_input else "events_out", minimum_bytes=minimum_bytes)
        if "connectionOptional" in traits:
            return PluginPort("unconnected")
        kinds = set(node.texts(f"{RDF}type")) - {f"{CORE}InputPort", f"{CORE}OutputPort"}
        raise RtsepError(f"has a port of type {' '.join(sorted(kinds))}, which rtsep cannot connect")

    def _choose_audio(self, nodes: list[LilvNode], role: Role, main_predicate: str, other_role: Role) -> None:
        """Keep the ports of the main group, or else of the first port's group, and give the rest `other_role`."""
        groups = {i: nodes[i].first(f"{GROUPS}group") for i, port in enumerate(self.ports) if port.role == role}
        main = self.plugin.first(main_predicate)
        if not main or main not in groups.values():
            main = next(iter(groups.values()), "")
        chosen = [index for index, group in groups.items() if group == main]
        # A left side alone is half of a pair that the plugin has split over two groups.
        if main and (len(chosen) > 1 or self.ports[chosen[0]].order == len(_SIDES)):
            for index in groups.keys() - chosen:
                self.ports[index] = PluginPort(other_role)

    def _read_properties(self) -> None:
        writable = self.plugin.texts(f"{PATCH}writable")
        for uri in sorted({*writable, *self.plugin.texts(f"{PATCH}readable")}, key=_natural_order):
            node = self.world.uri(uri)
            traits = traits_of(node)
            if f"{ATOM}Path" in traits and uri in writable:
                symbol, label = name_of(node)
                self._files.append(
                    FileSlot(parameter_name(symbol), label, uri.replace(_LSP_MISPRINT, f"{self.plugin.text}/ports#"))
                )
            elif kind := next((kind for kind in _NUMBER_TYPES if kind in traits), None):
                control = read_control(node, traits, self._samplerate, uri)
                if uri in writable:
                    self._controls.append(control)
                    self.settings.append(Property(uri, kind))
                else:
                    self._meters.append(PluginMeter.of(control.parameter))
                    self.gauges.append(Property(uri, kind))


def _natural_order(uri: str) -> list[str]:
    """RDF keeps no order. This one has band2 before band10."""
    return [part.zfill(12) if part.isdigit() else part for part in re.split(r"(\d+)", uri)]
