"""A plan kept running on PipeWire: rtsep's node, linked to its devices whenever they are there, and never to itself."""

import time
from dataclasses import dataclass
from functools import partial

from rtsep.devices.callback import Callback
from rtsep.devices.device import NoDevice, StreamPlan
from rtsep.devices.open_stream import Timing
from rtsep.devices.pipewire.connection import locked
from rtsep.devices.pipewire.graph import GraphPort
from rtsep.devices.pipewire.node import PipeWireNode
from rtsep.devices.pipewire.server import find_pipewire
from rtsep.notices import Notify

_LINK_WAIT_S = 2.0


@dataclass
class _Link:
    proxy: int
    asked_s: float
    was_seen: bool = False  # if it goes after that, the user has cut it, and it stays cut


class PipeWireStream:
    compiled = reports_death = True

    def __init__(self, plan: StreamPlan, callback: Callback, notify: Notify, *, allow_loop: bool = False) -> None:
        if not (server := find_pipewire()):
            raise NoDevice("PipeWire is not running. Start it, or choose another device.")
        self._server, self._connection, self._notify, self._allow_loop = server, server.connection, notify, allow_loop
        self._links: dict[tuple[GraphPort, GraphPort], _Link] = {}
        self._missing: set[str] = set()
        self._loops = self._passes = self._closed = False
        self._seen: tuple[int, StreamPlan] | None = None
        server.offer(plan.virtual)
        self._node = PipeWireNode(server.connection, plan, callback)
        try:
            self._wait_for_links(plan)
        except BaseException:
            self.close()
            raise
        self._node.open()

    def maintain(self, plan: StreamPlan) -> bool:
        missing, loops = self._missing, self._loops
        if not self._relink(plan):
            return False
        for name in sorted(self._missing - missing):
            text = f"Lost {name}. The rest plays on, and it will be linked again when it is back."
            self._notify(text, "error", until=partial(self._is_no_longer_missed, name))
        wanted = {feed.name for feed in plan.feeds} | ({plan.input.name} if plan.input else set())
        for name in sorted((missing - self._missing) & wanted):
            self._notify(f"{name} is back.")
        if self._loops != loops:
            self._report_loop(plan)
        return True

    def state_delay(self, frames: int) -> None:
        self._node.state_delay(frames)

    def timing(self) -> Timing:
        return self._node.timing()

    def close(self) -> bool:
        self._closed = True
        with locked():
            while self._links:
                self._connection.destroy(self._links.popitem()[1].proxy)
            self._node.close()
            if self._passes:  # if not, a headset may be changing its profile just because it is asked to record
                self._server.record_from(None)
        return True

    def _is_no_longer_missed(self, name: str) -> bool:
        return self._closed or name not in self._missing

    def _wait_for_links(self, plan: StreamPlan) -> None:
        """The mixer starts only then, or a track would lose its first moment."""
        deadline_s = time.monotonic() + _LINK_WAIT_S
        while self._connection.catch_up() and time.monotonic() < deadline_s:
            if self._relink(plan) and not self._missing:
                ends = {port for pair in self._links for port in pair}
                with locked():
                    own = [self._connection.graph.audio_ports(self._node.id, way) for way in ("in", "out")]
                if self._node.ports_in_use >= len(ends & {*own[0], *own[1]}):
                    break
            time.sleep(0.005)
        if not self._relink(plan):
            raise NoDevice(f"Cannot link {plan.title}. See that WirePlumber runs; `rtsep doctor` checks the system.")
        if self._loops:
            self._report_loop(plan)

    def _relink(self, plan: StreamPlan) -> bool:
        """False without the server, the live input, or any of the outputs."""
        connection = self._connection
        is_settled = all(link.was_seen for link in self._links.values())
        if connection.alive and not (is_settled and self._seen == (connection.changes, plan)):
            self._server.offer(plan.virtual)
            with locked():
                self._seen = connection.changes, plan
                self._node.follow_settings()
                self._server.record_from(plan.input.node if plan.input and plan.connects else None)
                self._make_links(self._wanted_links(plan))
        return connection.alive and self._passes

    def _wanted_links(self, plan: StreamPlan) -> set[tuple[GraphPort, GraphPort]]:
        graph, own = self._connection.graph, self._node.id
        inputs, outputs = graph.audio_ports(own, "in"), graph.audio_ports(own, "out")
        if not self._connection.alive or len(inputs) < plan.input_channels or len(outputs) < plan.output_channels:
            self._passes = False
            return set()
        links, self._missing = set(), set()
        own_nodes = {device.node for device in plan.virtual}
        for feed in (feed for feed in plan.feeds if plan.connects or feed.node in own_nodes):
            if len(ports := graph.playback_ports(feed.node)) < max(theirs for _, theirs in feed.channels):
                self._missing.add(feed.name)
            else:
                links |= {(outputs[ours - 1], ports[theirs - 1]) for ours, theirs in feed.channels}
        self._passes = bool(links) or not plan.connects
        if plan.input and (plan.connects or not plan.real("input")):
            ports, numbers = graph.capture_ports(plan.input.node), plan.routing.inputs
            reached = graph.reached_from([own, *(graph.node_id(feed.node) for feed in plan.feeds)])
            self._loops = graph.node_id(plan.input.node) in reached and not self._allow_loop
            if len(ports) < max(numbers) and plan.talkover:
                self._missing.add(plan.input.name)
            elif len(ports) < max(numbers):
                self._passes = False
            elif not self._loops:
                links |= {(ports[number - 1], inputs[number - 1]) for number in numbers}
        return links

    def _make_links(self, wanted: set[tuple[GraphPort, GraphPort]]) -> None:
        connection, now_s = self._connection, time.monotonic()
        existing = connection.graph.linked_ports()
        for (source, target), link in list(self._links.items()):
            link.was_seen |= (source.id, target.id) in existing
            if (source, target) not in wanted or (not link.was_seen and now_s > link.asked_s + _LINK_WAIT_S):
                connection.destroy(self._links.pop((source, target)).proxy)
        for source, target in sorted(wanted - set(self._links)):
            ends = {"link.output.port": source.id, "link.input.port": target.id}
            self._links[source, target] = _Link(connection.create("link-factory", "Link", ends), now_s)

    def _report_loop(self, plan: StreamPlan) -> None:
        name = plan.input.name if plan.input else ""
        if self._loops:
            remedy = "Send that output to a real device in the desktop's sound settings, or choose another --output."
            text = f"rtsep's output leads back into {name}, so the input is cut off. {remedy}"
            self._notify(text, "error", until=lambda: self._closed or not self._loops)
        else:
            self._notify(f"The loop is gone, and {name} is heard again.")
