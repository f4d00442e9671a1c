"""Following the desktop's default devices."""

from collections.abc import Mapping

from rtsep.devices.device import DIRECTIONS, Direction
from rtsep.devices.pipewire.server import PipeWire, find_pipewire


class DefaultWatch:
    """Tells a default that was moved on purpose from one that fell to another device because its own was unplugged.

    A set must not move to the laptop's speakers, nor a call to its microphone, when a cable comes out.
    """

    def __init__(self) -> None:
        self._server: PipeWire | None = None
        self._changes = 0
        self._seen: dict[Direction, tuple[str, str]] = {}

    def begin(self) -> None:
        """From how things are now, if the server is a new one."""
        if not (self._server and self._server.connection.alive) and (server := find_pipewire()):
            self._server, self._seen = server, {direction: _read(server, direction) for direction in DIRECTIONS}

    def moves(self, in_use: Mapping[Direction, str]) -> dict[Direction, str]:
        """Given the nodes in use on the sides that follow the default: the identities of the devices to move to."""
        if not (server := self._server) or not server.connection.alive or self._changes == server.connection.changes:
            return {}
        self._changes, moves = server.connection.changes, {}
        devices = {device.node: device for device in server.devices()}
        for direction in DIRECTIONS:
            (default_before, chosen_before), (default, chosen) = self._seen[direction], _read(server, direction)
            self._seen[direction] = default, chosen
            if direction in in_use:
                moved = default if default != default_before and in_use[direction] in devices else ""
                node = chosen if chosen and chosen != chosen_before else moved
                if node in devices and node != in_use[direction]:
                    moves[direction] = devices[node].identity
        return moves


def _read(server: PipeWire, direction: Direction) -> tuple[str, str]:
    return server.default(direction), server.default(direction, chosen=True)
