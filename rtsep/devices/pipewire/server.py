"""The PipeWire server as rtsep sees it: its devices, and the virtual ones that this process keeps on it."""

import os
import secrets
import sys
import threading
from collections.abc import Sequence
from pathlib import Path

from rtsep.devices.device import PIPEWIRE, Device, Direction, NoDevice, VirtualDevice
from rtsep.devices.pipewire import libpipewire
from rtsep.devices.pipewire.connection import PipeWireConnection, locked
from rtsep.devices.pipewire.graph import OWNER

_OWNER = secrets.token_hex(6)
_connected: dict[Path, "PipeWire"] = {}
_connecting = threading.Lock()


class PipeWire:
    name = PIPEWIRE

    def __init__(self) -> None:
        self.connection = PipeWireConnection()
        self._made: dict[VirtualDevice, int] = {}  # their proxies
        self._recorder: tuple[str, int] | None = None  # its source's serial, and its proxy

    @property
    def samplerate(self) -> int:
        with locked():
            return self.connection.graph.samplerate

    def devices(self) -> list[Device]:
        with locked():
            return self.connection.graph.devices(_OWNER)

    def default(self, direction: Direction, *, chosen: bool = False) -> str:
        with locked():
            return self.connection.graph.default(direction, chosen=chosen)

    def cards(self) -> dict[str, str]:
        with locked():
            return self.connection.graph.cards()

    def reaches(self, output: str, source: str) -> bool:
        with locked():
            graph = self.connection.graph
            return graph.node_id(source) in graph.reached_from([graph.node_id(output)])

    def offer(self, devices: Sequence[VirtualDevice]) -> None:
        """One that somebody has destroyed is made again."""
        connection = self.connection
        with locked():
            present = {node.get("node.name") for node in connection.graph.nodes.values() if node.get(OWNER) == _OWNER}
            gone = [device for device in self._made if device not in devices or device.node not in present]
            for device in gone:
                connection.destroy(self._made.pop(device))
            missing = [device for device in devices if device not in self._made and connection.alive]
            for device in missing:
                self._made[device] = connection.create("adapter", "Node", _properties(device))
        if gone or missing:
            connection.catch_up()

    def record_from(self, source: str | None) -> None:
        """Inside `locked()`: if `source` stands in for a Bluetooth headset's microphone, have it switched on.

        WirePlumber 0.5 does that only while a recording stream is linked to it, which rtsep's node is not.
        """
        graph = self.connection.graph
        number = graph.node_id(source) if source else None
        node = {} if number is None else graph.nodes[number]
        serial = node.get("object.serial") if node.get("bluez5.loopback") == "true" else None
        if self._recorder and self._recorder[0] != serial:
            self.connection.destroy(self._recorder[1])
            self._recorder = None
        if serial and not self._recorder:
            self._recorder = serial, self.connection.create("adapter", "Node", _recorder_properties(serial))


def find_pipewire() -> PipeWire | None:
    """The running server, with its graph up to date. The connection is kept, since the virtual devices hang on it."""
    socket = socket_path()
    with _connecting:
        if (server := _connected.get(socket)) and not server.connection.alive:
            _connected.pop(socket).connection.close()
        if socket not in _connected and socket.exists() and sys.maxsize > 2**32:
            try:
                _connected[socket] = PipeWire()
            except (OSError, NoDevice):
                return None
        server = _connected.get(socket)
    return server if server and server.connection.catch_up() else None


def missing_library() -> str | None:
    """What to install, if a server seems to run and cannot be reached for want of its library."""
    try:
        if socket_path().exists():
            libpipewire.load()
    except OSError:
        remedy = "Install it: `sudo apt install libpipewire-0.3-0` on Debian or Ubuntu."
        return f"{libpipewire.NAME} is not installed. {remedy}"
    return None


def socket_path() -> Path:
    name = os.environ.get("PIPEWIRE_REMOTE") or "pipewire-0"
    folder = os.environ.get("PIPEWIRE_RUNTIME_DIR") or os.environ.get("XDG_RUNTIME_DIR")
    return Path(folder or "/run/pipewire", name)


def _properties(device: VirtualDevice) -> dict[str, object]:
    return {
        "factory.name": "support.null-audio-sink",
        "node.name": device.node,
        "node.description": device.name,
        "media.class": "Audio/Source/Virtual" if device.carries else "Audio/Sink",
        "audio.position": "FL,FR",
        "monitor.channel-volumes": "true",  # so that the desktop's volume control acts on it
        OWNER: _OWNER,
    }


def _recorder_properties(source_serial: str) -> dict[str, object]:
    """A stream that throws away what it gets, and that is never moved to another microphone."""
    return {
        "factory.name": "support.null-audio-sink",
        "node.name": "rtsep-headset",
        "node.description": "rtsep",
        "application.name": "rtsep",
        "media.class": "Stream/Input/Audio",
        "media.name": "Keeps the headset's microphone on",
        "audio.position": "MONO",
        "node.driver": "false",
        "node.autoconnect": "true",
        "target.object": source_serial,
        "node.dont-fallback": "true",
        "node.dont-move": "true",
        "node.dont-reconnect": "true",
        OWNER: _OWNER,
    }
