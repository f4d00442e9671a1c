"""Deciding which devices to open, and how: on the desktop's sound server where there is one, or through PortAudio."""

import os
import re
from contextlib import suppress
from dataclasses import replace
from typing import Literal

from rtsep.devices import desktop, drivers, jack, virtual, virtual_cables
from rtsep.devices.audio_setup import AudioSetup
from rtsep.devices.desktop import SoundServer
from rtsep.devices.device import (
    DIRECTIONS,
    PIPEWIRE,
    PULSEAUDIO,
    SOUND_SERVERS,
    Device,
    Direction,
    NoDevice,
    StreamPlan,
)
from rtsep.devices.device_names import matching
from rtsep.devices.pulse.server import check_plan
from rtsep.errors import RtsepError
from rtsep.mixer.routing import MAX_DEVICE_CHANNELS, Routing

#: ALSA's ways into a sound server. They add delay, and could play into a virtual speaker that has become the default.
_WAYS_IN = {"default", "pipewire", "pulse"}
_PULSE_VARIABLES = {"input": "PULSE_SOURCE", "output": "PULSE_SINK"}
_MICROPHONE = re.compile(r"\bmic|mikro|webcam|camera", re.IGNORECASE)
_NO_ROOM = re.compile(
    r"head(phone|set)|ear(phone|bud)|airpods|cable|blackhole|loopback|monitor of|^rtsep ", re.IGNORECASE
)


def list_devices() -> list[Device]:
    """The sound server's, and then those of PortAudio's that are not just a way into it."""
    server = desktop.find_server()
    if not server or not (own := server.devices()):
        return drivers.list_devices()
    with suppress(NoDevice):  # a sound server needs no PortAudio
        return own + [replace(d, default_for=()) for d in drivers.list_devices() if not _leads_into(server, d)]
    return own


def plan_stream(
    audio: AudioSetup,
    routing: Routing,
    *,
    with_input: bool,
    channel_flags: tuple[str, str] = ("--input-channels", "--route"),
    allow_loop: bool = False,
) -> StreamPlan:
    """Open only the channels that the routing uses, at the device's own rate unless another was asked for.

    `channel_flags` are what an error tells the user to change, for the inputs and for the outputs.
    """
    if not with_input or audio.virtual_speaker:
        audio = replace(audio, input=None)
    server = desktop.find_server()
    if name := server_named_by(audio):
        if not server or server.name != name:
            raise NoDevice(f"{name} is not running. Start it, or choose another device.")
        on_server: AudioSetup | None = audio
    else:
        on_server = _named_on(server, audio) if server else None
    if server and on_server:
        plan = desktop.plan_on_server(server, on_server, routing, with_input=with_input, allow_loop=allow_loop)
    else:
        plan = drivers.plan_stream(audio, routing, with_input=with_input, allow_loop=allow_loop)
    plan = _as_client(plan, audio)
    _check_channels(plan, audio, channel_flags)
    if plan.host_api == PULSEAUDIO:
        check_plan(plan)
    return plan


def server_named_by(audio: AudioSetup) -> str | None:
    """The sound server that a device's label names, as those in a scene do."""
    queries = [query for query in (audio.input, audio.output) if query]
    return next((name for name in SOUND_SERVERS if any(query.endswith(f", {name}") for query in queries)), None)


def means_default(query: str | None) -> bool:
    return not query or query.strip().casefold() == "default"


def virtual_hint() -> str:
    """What to install for the virtual devices, or "" if they work."""
    if desktop.find_server():
        return ""
    with suppress(NoDevice):
        if any(map(virtual_cables.cable_of, drivers.list_devices())):
            return ""
    return desktop.missing_package() or virtual_cables.what_to_install()


def feedback_risk(plan: StreamPlan) -> Literal["none", "possible", "likely"]:
    """Whether the output could reach the input through the air, as far as the devices' names tell."""
    if not (plan.input and plan.connects) or _NO_ROOM.search(plan.input.name) or _NO_ROOM.search(plan.output.name):
        return "none"
    by_default = "input" in plan.input.default_for and not plan.input.is_jack  # on a laptop, its microphone
    return "likely" if by_default or _MICROPHONE.search(plan.input.name) else "possible"


def feedback_warning(plan: StreamPlan) -> str | None:
    if not plan.input or feedback_risk(plan) == "none":
        return None
    return (
        f"If '{plan.input.name}' is a microphone and '{plan.output.name}' feeds speakers near it, "
        "they can howl with feedback. Use headphones, or start with the speakers turned down."
    )


def _named_on(server: SoundServer, audio: AudioSetup) -> AudioSetup | None:
    """`audio` in the server's own names. None if it is to be played through PortAudio instead."""
    devices, queries = server.devices(), {}
    if not audio.wants_virtual and not devices:
        return None
    for direction in DIRECTIONS:
        query = getattr(audio, direction)
        if query and query.strip().casefold() not in _WAYS_IN and not matching(devices, query):
            driver = _driver_named(query, direction)
            is_known = driver and (not driver.is_jack or driver.name == "system" or matching(devices, driver.name))
            if driver and is_known and _leads_into(server, driver):
                query = "default" if driver.name == "system" else driver.name
            elif driver and not audio.wants_virtual:
                return None
        if query and (way := query.strip().casefold()) in _WAYS_IN:
            query = os.environ.get(_PULSE_VARIABLES[direction]) if way != "pipewire" else None
        queries[direction] = query or None
    return replace(audio, input=queries["input"], output=queries["output"])


def _driver_named(query: str, direction: Direction) -> Device | None:
    with suppress(NoDevice):
        return next(iter(matching([d for d in drivers.list_devices(query) if d.channels(direction)], query)), None)
    return None


def _leads_into(server: SoundServer, driver: Device) -> bool:
    return server.name == PIPEWIRE and jack.is_pipewire() if driver.is_jack else driver.name in _WAYS_IN


def _as_client(plan: StreamPlan, audio: AudioSetup) -> StreamPlan:
    """With its name. Ports that are left unconnected may be more than the devices have."""
    if not (plan.host_api == PIPEWIRE or (plan.output.is_jack and jack.is_usable())):
        if audio.connect is False:
            remedy = "Choose a JACK or PipeWire device, or give --connect."
            raise RtsepError(f"{plan.host_api} has no ports to leave unconnected. {remedy}")
        note = f"Only JACK and PipeWire take a --name, so it has no effect on {plan.host_api}."
        return replace(plan, notes=(*plan.notes, note)) if audio.name else plan
    if audio.connect is False:
        source = plan.input and replace(plan.input, inputs=MAX_DEVICE_CHANNELS)
        plan = replace(plan, input=source, output=replace(plan.output, outputs=MAX_DEVICE_CHANNELS), connects=False)
    return replace(plan, name=audio.name)


def _check_channels(plan: StreamPlan, audio: AudioSetup, flags: tuple[str, str]) -> None:
    source, output = plan.input, plan.output
    if source and plan.input_channels > source.inputs:
        raise RtsepError(f"'{source.name}' has {source.inputs} inputs, not {plan.input_channels}. Change {flags[0]}.")
    outputs = plan.output_channels
    if plan.feeds:
        played = virtual.played_routes(plan.routing, replace(audio, virtual_sources=plan.virtual_sources))
        routes = [*played.values(), () if audio.virtual_mic else plan.routing.master]
        outputs = max((number for numbers in routes for number in numbers), default=0)
    if outputs > output.outputs:
        raise RtsepError(f"'{output.name}' has {output.outputs} outputs, not {outputs}. Change {flags[1]}.")
