"""A connection to the server, and its graph kept up to date. Whatever it has made goes when the process does."""

import atexit
import errno
import functools
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from rtsep.devices.device import NoDevice
from rtsep.devices.pipewire import libpipewire
from rtsep.devices.pipewire.graph import Graph
from rtsep.devices.pipewire.libpipewire import INTERFACE, INTERFACE_VERSION, EventListener, invoke

_CORE_ID = 0
_ANSWER_WAIT_S = 3.0
_METADATA_NAMES = ("settings", "default")


@functools.cache
def _loop_and_context() -> tuple[int, int]:
    """One thread hears the server, and the context starts another for the sound. Both outlast a server."""
    pw = libpipewire.load()
    loop = pw.pw_thread_loop_new(b"rtsep-pipewire", None)
    # Before 1.3, only this configuration gives the audio thread real-time priority.
    properties = {"config.name": "client-rt.conf"} if libpipewire.version() < (1, 3) else {}
    libpipewire.be_quiet()
    context = loop and pw.pw_context_new(pw.pw_thread_loop_get_loop(loop), libpipewire.as_properties(properties), 0)
    libpipewire.be_quiet()  # the configuration has set its own level
    if not context or pw.pw_thread_loop_start(loop) < 0:
        raise NoDevice("PipeWire's library cannot start. Install the package pipewire again.")
    atexit.register(pw.pw_thread_loop_stop, loop)  # its handlers must not run in an interpreter that is ending
    return loop, context


@contextmanager
def locked() -> Iterator[Any]:
    """The library, for the length of the block, while no event is handled. It can be nested."""
    pw, loop = libpipewire.load(), _loop_and_context()[0]
    pw.pw_thread_loop_lock(loop)
    try:
        yield pw
    finally:
        pw.pw_thread_loop_unlock(loop)


class PipeWireConnection:
    """Read `graph`, and make or destroy anything, only inside `locked()`."""

    def __init__(self) -> None:
        self.graph, self.alive = Graph(), True
        self.changes = 0  # counts events, so that readers can tell when there is nothing new
        self.before_closing: list[Callable[[], None]] = []
        self._bound: dict[int, tuple[int, EventListener]] = {}
        self._answered, self._answer = threading.Condition(), -1
        with locked() as pw:
            self.core = pw.pw_context_connect(
                _loop_and_context()[1], libpipewire.as_properties({"application.name": "rtsep"}), 0
            )
            if not self.core:
                raise NoDevice("PipeWire is not running. Start it, or choose another device.")
            self._registry = invoke(self.core, "get_registry", INTERFACE_VERSION, 0)
            self._listeners = (
                EventListener("core", done=self._on_done, error=self._on_error),
                EventListener("registry", added=self._on_added, removed=self._on_removed),
            )
            for listener, proxy in zip(self._listeners, (self.core, self._registry), strict=True):
                listener.attach(proxy)

    def catch_up(self) -> bool:
        """Outside `locked()`: wait until the graph shows all that has happened. False if the server is silent."""
        for _ in range(2):  # the first round brings the objects, and the second their properties
            with locked():
                asked = invoke(self.core, "sync", _CORE_ID, 0) if self.alive else 0
            with self._answered:
                self._answered.wait_for(lambda: self._answer >= asked or not self.alive, _ANSWER_WAIT_S)  # noqa: B023
                if self._answer < asked:
                    return False
        return self.alive

    def create(self, factory: str, kind: str, properties: Mapping[str, object]) -> int:
        """Returns a proxy for `destroy`."""
        interface, table = (INTERFACE + kind).encode(), libpipewire.as_dict(properties)
        return int(invoke(self.core, "create_object", factory.encode(), interface, INTERFACE_VERSION, table, 0) or 0)

    def destroy(self, proxy: int) -> None:
        if self.core and proxy:
            libpipewire.load().pw_proxy_destroy(proxy)

    def close(self) -> None:
        with locked() as pw:
            while self.before_closing:
                self.before_closing.pop()()
            if self.core:
                pw.pw_core_disconnect(self.core)
            self.core, self.alive = None, False

    def _on_done(self, number: int, sequence: int) -> None:
        if number == _CORE_ID:
            with self._answered:
                self._answer = sequence
                self._answered.notify_all()

    def _on_error(self, number: int, _sequence: int, result: int, _message: bytes) -> None:
        if number == _CORE_ID and -result in (errno.EPIPE, errno.ECONNRESET):
            with self._answered:
                self.alive = False
                self._answered.notify_all()

    def _on_added(self, number: int, _permissions: int, interface: bytes, _version: int, address: int) -> None:
        kind, properties = libpipewire.decoded(interface).removeprefix(INTERFACE), libpipewire.read_dict(address)
        listener = None
        if kind == "Node":  # the registry has only a few of its properties
            listener = EventListener("node", info=functools.partial(self._on_node, number))
        elif kind == "Metadata" and properties.get("metadata.name") in _METADATA_NAMES:
            listener = EventListener("metadata", property=self._on_metadata)
        elif kind in ("Port", "Link"):
            (self.graph.ports if kind == "Port" else self.graph.links)[number] = properties
        if listener and (proxy := invoke(self._registry, "bind", number, interface, INTERFACE_VERSION, 0)):
            listener.attach(proxy)
            self._bound[number] = proxy, listener
        self.changes += 1

    def _on_removed(self, number: int) -> None:
        for table in (self.graph.nodes, self.graph.ports, self.graph.links):
            table.pop(number, None)
        if number in self._bound:
            self.destroy(self._bound[number][0])
            del self._bound[number]
        self.changes += 1

    def _on_node(self, number: int, address: int) -> None:
        if properties := libpipewire.read_node_properties(address):
            self.graph.nodes[number] = properties
            self.changes += 1

    def _on_metadata(self, subject: int, key: bytes | None, _type: bytes | None, value: bytes | None) -> int:
        if subject == _CORE_ID and key:
            self.graph.metadata[libpipewire.decoded(key)] = libpipewire.decoded(value)
            self.changes += 1
        return 0
