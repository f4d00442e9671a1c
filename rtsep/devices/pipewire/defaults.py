"""Following the desktop's default devices, and a card or a headset that changes its profile."""

import re
from collections.abc import Collection, Iterable, Mapping

from rtsep.devices.device import DIRECTIONS, Device, Direction
from rtsep.devices.pipewire.server import PipeWire, find_pipewire

#: In a node's own name, which is never translated, or in its description.
_WORN = re.compile(r"head[-_ ]?(phone|set)|ear(phone|bud)|^bluez_", re.IGNORECASE)


class DefaultWatch:
    """Tells a default that was moved on purpose from one that fell to another device because its own was unplugged.

    A set must not move to the laptop's speakers, nor a call to its microphone, when a cable comes out.
    """

    def __init__(self) -> None:
        self._server: PipeWire | None = None
        self._changes = 0
        self._seen: dict[Direction, tuple[str, str]] = {}
        self._cards: dict[str, str] = {}  # as they were when the devices were opened

    def begin(self) -> None:
        """Whenever devices have been opened. The defaults are taken as they are now only if the server is a new one."""
        if not (self._server and self._server.connection.alive) and (server := find_pipewire()):
            self._server, self._seen = server, {direction: _read(server, direction) for direction in DIRECTIONS}
        self._cards = self._server.cards() if self._server else {}

    def moves(self, in_use: Mapping[Direction, Device], by_default: Collection[Direction]) -> dict[Direction, str]:
        """The identities of the devices to move to. That of one in use means that its channels have changed."""
        if not (server := self._server) or not server.connection.alive or self._changes == server.connection.changes:
            return {}
        self._changes, moves = server.connection.changes, {}
        devices = {device.node: device for device in server.devices()}
        for direction in DIRECTIONS:
            (default_before, chosen_before), (default, chosen) = self._seen[direction], _read(server, direction)
            self._seen[direction] = default, chosen
            if not (used := in_use.get(direction)):
                continue
            moved = default if default != default_before and used.node in devices else ""
            node = chosen if chosen and chosen != chosen_before else moved
            if direction in by_default and node in devices and node != used.node:
                moves[direction] = devices[node].identity
            elif now := devices.get(used.node):
                if now.channels(direction) != used.channels(direction):
                    moves[direction] = now.identity
            elif successor := self._successor(used, direction, devices.values(), server.cards()):
                moves[direction] = successor.identity
        return moves

    def _successor(
        self, gone: Device, direction: Direction, devices: Iterable[Device], cards: Mapping[str, str]
    ) -> Device | None:
        """Headphones or a headset that have taken the place of `gone` on its card. Speakers never do."""
        card = self._cards.get(gone.node)
        for device in devices if card else ():
            is_new = cards.get(device.node) == card and device.node not in self._cards
            if is_new and device.channels(direction) and (_WORN.search(device.node) or _WORN.search(device.name)):
                return device
        return None


def _read(server: PipeWire, direction: Direction) -> tuple[str, str]:
    return server.default(direction), server.default(direction, chosen=True)
