"""The Set-up view: devices, channels, routes and virtual devices, changed while running."""

from asyncio import to_thread
from collections.abc import Mapping
from typing import Any

from aiohttp import web

from rtsep.console.context import CONTEXT
from rtsep.console.routes.fields import checked, done, question_for, read_fields
from rtsep.console.topics import is_for_speech
from rtsep.control.scenes import read_scene
from rtsep.errors import RtsepError
from rtsep.show.device_settings import VIRTUAL, DeviceSettings
from rtsep.show.session import Session
from rtsep.show.setup import Setup

_OUTPUT_KEYS = {"output", "master", "buffer"}
_INPUT_KEYS = {"input", "input_channels", "virtual_mic", "virtual_speaker", "monitor"}

routes = web.RouteTableDef()


@routes.get("/api/setup")
async def view(request: web.Request) -> web.Response:
    described, for_page = await to_thread(_device_settings(request).view), request.app[CONTEXT].for_page
    described["problem"] = for_page(described["problem"])
    described["virtual"]["hint"] = for_page(described["virtual"]["hint"])
    return web.json_response(described)


@routes.post("/api/setup")
async def change(request: web.Request) -> web.Response:
    """`changes` is any part of the view's "choice"."""
    device_settings = _device_settings(request)
    (changes,) = await read_fields(request, changes=dict)
    for text in (*changes, *(value for value in changes.values() if isinstance(value, str))):
        checked(text, str)
    if question := await question_for(request, _confirmation, request.app[CONTEXT].session, device_settings, changes):
        return question
    await to_thread(device_settings.change, changes)
    return done()


@routes.post("/api/scenes/devices")
async def use_scene_devices(request: web.Request) -> web.Response:
    """Change to the devices of the scene that was recalled."""
    context, device_settings = request.app[CONTEXT], _device_settings(request)
    changes = context.controls.scenes.waiting_devices()
    choice = (await to_thread(device_settings.view))["choice"]
    changes |= {key: bool(value) for key, value in changes.items() if isinstance(choice.get(key), bool)}
    if changes and (current := context.controls.scenes.current):  # channels belong to their device
        setup = Setup.from_data((await to_thread(read_scene, current)).setup)
        channels = {"input_channels": setup.routing.inputs, "cue": setup.routing.cue}
        channels |= {} if setup.audio.virtual_mic else {"master": setup.routing.master}
        changes |= {
            key: list(numbers) for key, numbers in channels.items() if numbers not in ((), (1, 2)) or key == "cue"
        }
    if "virtual_sources" in changes:
        played = {source: place for source, place in choice["routes"].items() if place != VIRTUAL}
        changes["routes"] = played | dict.fromkeys(changes.pop("virtual_sources") or (), VIRTUAL)
    await to_thread(device_settings.change, changes)
    return done()


@routes.post("/api/setup/rescan")
async def rescan(request: web.Request) -> web.Response:
    device_settings = _device_settings(request)
    if question := await question_for(request, _confirmation_to_rescan, request.app[CONTEXT].session):
        return question
    await to_thread(device_settings.rescan)
    return done()


def _device_settings(request: web.Request) -> DeviceSettings:
    if not (device_settings := request.app[CONTEXT].device_settings):
        raise RtsepError("The program that started this console chooses its devices. `rtsep console` has a set-up.")
    return device_settings


def _confirmation(session: Session, device_settings: DeviceSettings, changes: Mapping[str, Any]) -> str | None:
    if not session.connection.connected:
        return None
    before = device_settings.view()["choice"]
    changed = {key: value for key, value in changes.items() if value != before.get(key, value)}
    wants_input = (changed.get("input") and not (before | changed)["talkover"]) or changed.get("virtual_speaker")
    after = before | {"live": before["live"] or bool(wants_input)} | changed
    # Choosing a microphone and who hears it is all that the Voice view is for, so there it needs no question.
    moving = _OUTPUT_KEYS if is_for_speech(session.preset) else _OUTPUT_KEYS | _INPUT_KEYS
    silenced = _silenced(before["routes"], after["routes"]) if isinstance(after["routes"], Mapping) else ""
    dangers = {
        "the live input stops": before["live"] and not after["live"],
        "the decks stop": after["live"] and not before["live"] and _is_on_air(session),
        "apps fall back to the real microphone, unfiltered": before["virtual_mic"] and not after["virtual_mic"],
        "a microphone may hear the speakers, and howl": _plays_its_input(after) and not _plays_its_input(before),
        f"nothing plays on {silenced}": silenced,
    }
    found = [danger for danger, holds in dangers.items() if holds]
    if not found and (changed.keys() & moving if before["live"] else changed and _is_on_air(session)):
        found = ["the sound may be interrupted, or move to other outputs"]
    return f"Change the set-up? Then {', and '.join(found)}." if found else None


def _plays_its_input(choice: Mapping[str, Any]) -> bool:
    return bool(choice["live"] and not choice["virtual_speaker"] and (choice["monitor"] or not choice["virtual_mic"]))


def _confirmation_to_rescan(session: Session) -> str | None:
    is_heard = session.connection.connected and (not session.decks or _is_on_air(session))
    return "Looking for devices may interrupt the sound. Go on?" if is_heard else None


def _is_on_air(session: Session) -> bool:
    return any(deck.playing for deck in session.decks) or session.recorder.seconds is not None


def _silenced(before: Mapping[str, Any], after: Mapping[str, Any]) -> str:
    """The places that a source leaves, in words."""
    left = {source: place for source, place in before.items() if after.get(source) != place}
    return " and ".join(
        f"the device of {source}" if place == VIRTUAL else f"output {', '.join(map(str, place))} ({source})"
        for source, place in left.items()
        if place == VIRTUAL or place not in after.values()
    )
