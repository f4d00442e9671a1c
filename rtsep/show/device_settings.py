"""The devices, channels and routes of a running performance, read and changed as plain data from any thread."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from rtsep.devices.audio_setup import AudioSetup
from rtsep.devices.device import DIRECTIONS, Device, Direction, NoDevice
from rtsep.devices.stream_planning import feedback_risk, list_devices, means_default, virtual_hint
from rtsep.errors import RtsepError, suggest
from rtsep.mixer.routing import DECKS, Channels, check_channels
from rtsep.show.device_request import DeviceRequest
from rtsep.show.session import Session
from rtsep.show.supervisor import Supervisor

VIRTUAL = "virtual"  # in place of a source's channels

_BUFFERS = (64, 128, 256, 512, 1024, 2048)
_SWITCHES = ("virtual_mic", "virtual_speaker", "monitor", "talkover")
_CHANNEL_KEYS = {"input_channels": "inputs", "master": "master", "cue": "cue"}
_KEYS = ("live", *DIRECTIONS, *_CHANNEL_KEYS, "routes", "buffer", *_SWITCHES)


class DeviceSettings:
    def __init__(self, session: Session, supervisor: Supervisor) -> None:
        self._session, self._supervisor = session, supervisor

    def view(self) -> dict[str, Any]:
        """What there is to choose from, and what is chosen."""
        return self._supervisor.call(self._view)

    def change(self, changes: Mapping[str, Any]) -> None:
        """Any part of the view's "choice". Some changes bring a new session, with settings of its own."""
        self._supervisor.call(lambda: self._supervisor.change(self._changed(changes)))

    def rescan(self) -> None:
        """Look for devices that have been plugged in. A sound server's show without this."""
        self._supervisor.call(self._supervisor.rescan)

    def destinations(self) -> dict[str, str]:
        """Where the master, the cue and each routed source are heard, in words."""
        plan, places = self._supervisor.plan, {}
        for name, numbers in self._session.mixer.routing.outputs():
            heard = [device.name for device in plan.virtual if device.carries == name] if plan else []
            output = plan.real("output") if plan else None
            if plan and plan.feeds:
                channels = plan.feeds[-1].channels if output else ()
                numbers = tuple(dict.fromkeys(theirs for n in numbers for ours, theirs in channels if ours == n))
            if numbers:
                heard.append(f"{output.name if output else 'Output'} {', '.join(map(str, numbers))}")
            if heard:
                places[name] = " + ".join(heard)
        return places

    def _view(self) -> dict[str, Any]:
        session, plan, devices = self._session, self._supervisor.plan, list[Device]()
        with suppress(NoDevice):
            devices = list_devices()
        hint = virtual_hint()
        return {
            "system": plan.host_api if plan else "",
            "connected": session.connection.connected,
            "title": plan.title if plan else "",
            "samplerate": session.samplerate,
            "problem": self._supervisor.problem,
            "inputs": _offered(devices, "input"),
            "outputs": _offered(devices, "output"),
            "sources": self._sources(),
            "buffers": [] if plan and plan.output.is_jack else list(_BUFFERS),
            "virtual": {"available": not hint, "hint": hint, "devices": [d.name for d in plan.virtual] if plan else []},
            "feedback": bool(plan and feedback_risk(plan) != "none"),
            "choice": self._choice(),
            "destinations": self.destinations(),
        }

    def _sources(self) -> list[str]:
        return [channel.prefix + source for channel in self._session.channels for source in channel.sources]

    def _choice(self) -> dict[str, Any]:
        audio, routing = self._labelled_audio(), self._session.mixer.routing
        routes: dict[str, Any] = {name: list(numbers) for name, numbers in routing.sources.items()}
        return {
            "live": not self._session.decks,
            **{key: getattr(audio, key) for key in (*DIRECTIONS, "buffer")},
            **{key: list(getattr(routing, field)) for key, field in _CHANNEL_KEYS.items()},
            "routes": routes | dict.fromkeys(audio.virtual_sources or (), VIRTUAL),
            **{key: bool(getattr(audio, key)) for key in _SWITCHES},
        }

    def _labelled_audio(self) -> AudioSetup:
        """With the whole labels of the devices that were given by a few words."""
        device_request, plan, labels = self._supervisor.device_request, self._supervisor.plan, {}
        for direction in DIRECTIONS:
            query, device = getattr(device_request.audio, direction), plan.real(direction) if plan else None
            is_in_use = device and device_request.pinned.get(direction) == device.identity
            labels[direction] = None if means_default(query) else device.label if device and is_in_use else query
        return replace(device_request.audio, input=labels["input"], output=labels["output"])

    def _changed(self, changes: Mapping[str, Any]) -> DeviceRequest:
        if unknown := [key for key in changes if key not in _KEYS]:
            raise RtsepError(f"The set-up has no '{unknown[0]}'. {suggest(str(unknown[0]), _KEYS)}")
        if not isinstance(changes.get("live", True), bool):
            raise RtsepError(f"live cannot be {changes['live']!r:.60}: give true or false.")
        device_request, choice = self._supervisor.device_request, self._choice()
        asked, changes = changes, {key: value for key, value in changes.items() if value != choice[key]}
        given = {key: changes[key] for key in (*DIRECTIONS, "buffer", *_SWITCHES) if key in changes}
        checked = AudioSetup.from_data(given)
        audio = replace(self._labelled_audio(), **{key: getattr(checked, key) or None for key in given})
        if given.get("input") and "virtual_speaker" not in given:
            audio = replace(audio, virtual_speaker=None)

        # Channels belong to a device: another one starts from its first two.
        sides = {"inputs": {"input", "virtual_speaker", "talkover"}, "master": {"output", "virtual_mic"}}
        routed: dict[str, Any] = {field: () for field, keys in sides.items() if keys & set(changes)}
        mics = self._session.mixer.format.mics
        if mics and (changes.get("live") is False or changes.get("virtual_speaker")):
            raise RtsepError("A stage plays its microphones and nothing else. Start rtsep anew for that.")
        for key, field in _CHANNEL_KEYS.items():
            if key in changes or (key in asked and field in routed):  # asked for, they stay on another device too
                routed[field] = _channels(key, asked[key], max(mics, 2) if key == "input_channels" else 2)
        if "routes" in changes:
            routed["sources"], own = self._routes(changes["routes"])
            audio = replace(audio, virtual_sources=own or None)
        stay = {way for way, keys in zip(DIRECTIONS, sides.values(), strict=True) if not keys & set(changes)}
        pinned = {
            way: name
            for way, name in device_request.pinned.items()
            if way in stay and not _is_other_system(given, name)
        }
        wants_input = bool(given.get("input") and not audio.talkover) or bool(given.get("virtual_speaker"))
        live = changes.get("live", choice["live"] or wants_input)
        if live or audio.talkover:  # one input cannot be both, and a microphone is never the virtual speaker
            audio = replace(audio, talkover=None) if live else replace(audio, virtual_speaker=None)
        return DeviceRequest(audio, replace(device_request.routing, **routed).for_mics(mics), not live, pinned)

    def _routes(self, table: object) -> tuple[dict[str, Channels], tuple[str, ...]]:
        if not isinstance(table, Mapping):
            raise RtsepError(f"routes cannot be {table!r:.60}: give a table of sources and their channels.")
        decks = DECKS if self._session.decks else ()
        known = {name.casefold() for name in (*decks, *self._sources(), *self._session.mixer.routing.sources)}
        if unknown := [name for name in table if str(name).casefold() not in known]:
            raise RtsepError(f"There is no source '{unknown[0]}' to route. {suggest(str(unknown[0]), self._sources())}")
        played = {name: _channels(name, value) for name, value in table.items() if value != VIRTUAL}
        own = tuple(name for name, value in table.items() if value == VIRTUAL)
        return {name: numbers for name, numbers in played.items() if numbers}, own


def _offered(devices: list[Device], direction: Direction) -> list[dict[str, Any]]:
    return [
        {"label": d.label, "name": d.name, "channels": d.channels(direction), "default": direction in d.default_for}
        for d in devices
        if d.channels(direction)
    ]


def _channels(key: str, value: object, most: int = 2) -> Channels:
    return () if value in (None, "", []) else check_channels(key, value, most)


def _is_other_system(given: Mapping[str, Any], identity: str) -> bool:
    """Whether a newly chosen device is on another host API, where the default on the other side has to follow it."""
    labels = [given[direction] for direction in DIRECTIONS if given.get(direction)]
    return any(label.rpartition(", ")[2] != identity.rpartition(", ")[2] for label in labels)
