"""The server's nodes, ports and links as plain data, and what can be read from them."""

import collections
import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from rtsep.devices.device import DIRECTIONS, FIRST_SERVER_INDEX, MONITOR, PIPEWIRE, Device, Direction

OWNER = "rtsep.owner"  # a property of the nodes that rtsep makes

Properties = dict[str, str]

_DEFAULT_KINDS = {"input": "source", "output": "sink"}
_SINK, _DUPLEX = "Audio/Sink", "Audio/Duplex"
_SOURCES = ("Audio/Source", "Audio/Source/Virtual", _DUPLEX)


class GraphPort(NamedTuple):
    id: int
    serial: str  # unlike the id, never used again


@dataclass
class Graph:
    """Each table is by global id."""

    nodes: dict[int, Properties] = field(default_factory=dict)
    ports: dict[int, Properties] = field(default_factory=dict)
    links: dict[int, Properties] = field(default_factory=dict)
    metadata: dict[str, str] = field(default_factory=dict)  # the clock's settings, and the default devices

    @property
    def samplerate(self) -> int:
        return self._setting("clock.force-rate") or self._setting("clock.rate") or 48000

    @property
    def quantum(self) -> int:
        return self._setting("clock.force-quantum") or self._setting("clock.quantum") or 1024

    def default(self, direction: Direction, *, chosen: bool = False) -> str:
        """The node in use by default or, if `chosen`, the one that the user last picked, which may not be there."""
        try:
            value = self.metadata[f"default.{'configured.' * chosen}audio.{_DEFAULT_KINDS[direction]}"]
            name = str(json.loads(value)["name"])
        except (KeyError, TypeError, ValueError):
            return ""
        node = self.node_id(name)
        is_sink = node is not None and self.nodes[node].get("media.class") == _SINK
        if direction == "output" or not is_sink:
            return name
        # The session manager may fall back on a monitor, which would send a call's other side back to it.
        return name + MONITOR if chosen or self.default(direction, chosen=True) == name + MONITOR else ""

    def node_id(self, name: str) -> int | None:
        name = name.removesuffix(MONITOR)
        named = (i for i, node in self.nodes.items() if node.get("node.name") == name)
        return next((i for i in named if self.nodes[i].get("media.class", "").startswith("Audio/")), None)

    def cards(self) -> dict[str, str]:
        """The id of the sound card or headset behind each node that has one, by the node's name."""
        nodes = (node for node in self.nodes.values() if node.get("media.class", "").startswith("Audio/"))
        return {node["node.name"]: node["device.id"] for node in nodes if "device.id" in node and "node.name" in node}

    def audio_ports(self, node: int | None, way: str, *, monitor: bool | None = None) -> list[GraphPort]:
        """In the order of their channels. `way` is "in" or "out"."""
        found = [
            (int(port.get("port.id", 0)), GraphPort(number, port.get("object.serial", "")))
            for number, port in self.ports.items()
            if port.get("node.id") == str(node)
            and port.get("port.direction") == way
            and "audio" in port.get("format.dsp", "")
            and monitor in (None, port.get("port.monitor") == "true")
        ]
        return [port for _, port in sorted(found)]

    def capture_ports(self, name: str) -> list[GraphPort]:
        node = self.node_id(name)
        is_duplex = node is not None and self.nodes[node].get("media.class") == _DUPLEX
        return self.audio_ports(node, "out", monitor=False if is_duplex else None)

    def playback_ports(self, name: str) -> list[GraphPort]:
        return self.audio_ports(self.node_id(name), "in")

    def devices(self, owner: str) -> list[Device]:
        """All that `owner` has not made, by the session manager's priority, and the monitors last."""
        nodes = [node for node in self.nodes.values() if node.get(OWNER) != owner and "node.name" in node]
        nodes = [node for node in nodes if node.get("media.class") in (_SINK, *_SOURCES)]
        nodes.sort(key=lambda node: (-_number(node.get("priority.session")), node["node.name"]))
        names = [(n.get("node.description") or n.get("node.nick") or n["node.name"], n["media.class"]) for n in nodes]
        sides, monitors = [], []
        for node, (name, kind) in zip(nodes, names, strict=True):
            own_name = node["node.name"]
            name = f"{name} ({own_name})" if names.count((name, kind)) > 1 else name
            inputs, outputs = len(self.capture_ports(own_name)), len(self.playback_ports(own_name))
            sides.append((name, own_name, inputs * (kind in _SOURCES), outputs * (kind in (_SINK, _DUPLEX))))
            monitors.append((f"Monitor of {name}", own_name + MONITOR, inputs * (kind == _SINK), 0))
        rate, defaults = self.samplerate, {direction: self.default(direction) for direction in DIRECTIONS}
        quantum_ms = 1000 * self.quantum / rate
        return [
            Device(
                *(index, name, PIPEWIRE, inputs, outputs, rate, quantum_ms, quantum_ms),
                default_for=tuple(direction for direction in DIRECTIONS if defaults[direction] == node),
                node=node,
            )
            for index, (name, node, inputs, outputs) in enumerate(
                (side for side in sides + monitors if side[2] or side[3]), start=FIRST_SERVER_INDEX
            )
        ]

    def reached_from(self, starts: Iterable[int | None]) -> set[int]:
        """The nodes that give out what goes into `starts`, by links, by monitors, or inside a loopback or a filter."""
        onward, groups = collections.defaultdict(set), collections.defaultdict(set)
        for link in self.links.values():
            onward[_number(link.get("link.output.node"))].add(_number(link.get("link.input.node")))
        for number, node in self.nodes.items():
            groups[node.get("node.link-group")].add(number)
        reached, waiting = set(), [start for start in starts if start is not None]
        while waiting:
            node = self.nodes.get(number := waiting.pop(), {})
            if number not in reached and node.get("media.class") != _DUPLEX:  # a card's two sides are apart
                reached.add(number)
                waiting += onward[number]
                if (group := node.get("node.link-group")) and self.audio_ports(number, "in"):
                    waiting += groups[group]
        return reached

    def linked_ports(self) -> set[tuple[int, int]]:
        return {(_number(k.get("link.output.port")), _number(k.get("link.input.port"))) for k in self.links.values()}

    def _setting(self, key: str) -> int:
        return _number(self.metadata.get(key))


def _number(text: str | None) -> int:
    try:
        return int(text or 0)
    except ValueError:
        return 0
