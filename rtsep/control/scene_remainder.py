"""What a recall leaves of a scene: its devices, and settings for decks that are not there.

They apply when rtsep starts with the scene, so saving it again must keep them. All here is plain data.
"""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

from rtsep.control.scenes import Scene
from rtsep.show.session import Session
from rtsep.show.setup import Setup

#: By table, and then by key: the scene's value, and the one that was running when it was recalled.
Remainder = dict[str, dict[str, list[Any]]]

_START = "start"  # the table for [audio], `live` and `osc`
_OWN_KEYS = ("live", "osc")
_OF_THE_INPUT = ("input", "virtual_speaker")
_SWITCHES = {
    "virtual_mic": "virtual microphone",
    "virtual_speaker": "virtual speaker",
    "monitor": "monitor",
    "talkover": "microphone over the decks",
}
_CHANGE_WHILE_RUNNING = ("live", "input", "output", "buffer", *_SWITCHES, "virtual_sources")


def remainder_of(scene: Scene, session: Session, osc: str | None) -> Remainder:
    setup, running = Setup.from_data(scene.setup), _start_settings(session, osc)
    saved = _without_false(asdict(setup.audio)) | {"live": scene.takes_input, "osc": scene.osc or osc}
    if scene.live is None:  # it may be written by hand, and then says only what it cares about
        saved = {key: value for key, value in saved.items() if value}
    ignored = () if scene.takes_input or setup.audio.talkover else _OF_THE_INPUT
    start = {
        key: [value, running[key]]
        for key, value in saved.items()
        if key not in ignored and not _means(value, running[key])
    }
    applied = setup if session.decks else setup.without_deck_b(session.preset.source_names)
    tables = {"parameters": (setup.parameters, applied.parameters), "effects": (setup.effects, applied.effects)}
    return {_START: start} | {
        table: {name: [value, None] for name, value in whole.items() if name not in used}
        for table, (whole, used) in tables.items()
    }


def still_waiting(remainder: Remainder, session: Session, osc: str | None) -> dict[str, Any]:
    """The scene's settings for the start, but for those that the user has changed since."""
    running = _start_settings(session, osc)
    return {key: saved for key, (saved, then) in remainder.get(_START, {}).items() if _means(then, running[key])}


def with_remainder(snapshot: Scene, remainder: Remainder, session: Session) -> Scene:
    waiting = still_waiting(remainder, session, snapshot.osc)
    own = {key: waiting.pop(key) for key in _OWN_KEYS if key in waiting}
    tables = {table: {key: saved for key, (saved, _) in entries.items()} for table, entries in remainder.items()}
    data = dict(snapshot.setup)
    audio = data.get("audio", {}) | waiting
    data["audio"] = {key: value for key, value in audio.items() if value is not None}
    for table in () if session.decks else ("parameters", "effects"):
        data[table] = tables.get(table, {}) | data.get(table, {})
    return replace(snapshot, setup={table: entries for table, entries in data.items() if entries}, **own)


def device_changes(waiting: Mapping[str, Any]) -> dict[str, Any]:
    """Those of `still_waiting` that need no new start."""
    return {key: value for key, value in waiting.items() if key in _CHANGE_WHILE_RUNNING}


def describe(settings: Mapping[str, Any]) -> str:
    """Such as "input Headset; virtual microphone on"."""

    def words(key: str, value: Any) -> str:
        if key == "live":
            return "the live input" if value else "two decks"
        if key in _SWITCHES:
            return f"{_SWITCHES[key]} {'on' if value else 'off'}"
        shown = ", ".join(value) if isinstance(value, list) else value
        return f"default {key.replace('_', ' ')}" if value is None else f"{key.replace('_', ' ')} {shown}"

    return "; ".join(words(key, value) for key, value in settings.items())


def _start_settings(session: Session, osc: str | None) -> dict[str, Any]:
    return _without_false(asdict(session.audio)) | {"live": not session.decks, "osc": osc}


def _without_false(audio: Mapping[str, Any]) -> dict[str, Any]:
    """A switch that is off is the same as one that is not given. Tuples become lists, as they do in JSON."""
    plain = {key: list(value) if isinstance(value, tuple) else value for key, value in audio.items()}
    return plain | {key: plain[key] or None for key in _SWITCHES}


def _means(saved: object, running: object) -> bool:
    """A device may go by a part of its name."""
    if isinstance(saved, str) and isinstance(running, str) and not saved.isdecimal():
        return saved.casefold() in running.casefold()
    return saved == running
