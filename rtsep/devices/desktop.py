"""Planning a stream on the desktop's sound server, PipeWire or PulseAudio."""

import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Protocol

from rtsep.devices import virtual
from rtsep.devices.audio_setup import AudioSetup
from rtsep.devices.device import MONITOR, Device, Direction, NoDevice, StreamPlan, VirtualDevice
from rtsep.devices.device_names import find_device, matching
from rtsep.devices.pipewire.server import find_pipewire, missing_library
from rtsep.devices.pulse.server import find_pulseaudio, missing_command
from rtsep.errors import RtsepError
from rtsep.mixer.routing import MAX_DEVICE_CHANNELS, Routing


class SoundServer(Protocol):
    name: str

    @property
    def samplerate(self) -> int: ...

    def devices(self) -> list[Device]:
        """All but those that this process has made, with the best first."""

    def offer(self, devices: Sequence[VirtualDevice]) -> None:
        """See to it that these exist, and no other of this process's. They go when the process does."""

    def reaches(self, output: str, source: str) -> bool:
        """Whether what is played to one node comes out of the other."""


def find_server() -> SoundServer | None:
    """PipeWire where it handles the sound: some desktops run it for video alone, beside PulseAudio."""
    if sys.platform != "linux":
        return None
    if (pipewire := find_pipewire()) and pipewire.devices():
        return pipewire
    pulseaudio = find_pulseaudio()
    return pipewire if pipewire and (not pulseaudio or pulseaudio.is_pipewire) else pulseaudio


def missing_package() -> str | None:
    """What to install, where a sound server seems to run and rtsep lacks the means to talk to it."""
    if sys.platform != "linux" or find_server():
        return None
    return missing_library() or missing_command()


def wanted_devices(server: SoundServer, audio: AudioSetup, *, with_input: bool) -> tuple[VirtualDevice, ...]:
    return virtual.virtual_devices(audio, {device.node for device in server.devices()}, with_input=with_input)


def plan_on_server(
    server: SoundServer, audio: AudioSetup, routing: Routing, *, with_input: bool, allow_loop: bool
) -> StreamPlan:
    """The caller checks that the devices have the channels."""
    devices, notes = server.devices(), list[str]()
    if with_input and not audio.virtual_speaker and not allow_loop:
        audio = _split_device(audio, devices, notes)
    if audio.virtual_mic:
        audio = _with_unplayable_sources(audio, routing, devices)
    made = wanted_devices(server, audio, with_input=with_input)

    def stand_in(carries: str | None) -> Device:
        own = next(device for device in made if device.carries == carries)
        node, inputs, outputs = (own.node, 0, 2) if carries else (own.node + MONITOR, 2, 0)
        return Device(-1, own.name, server.name, inputs, outputs, server.samplerate, 0, 0, node=node)

    def loops(output: Device | None, source: Device | None) -> bool:
        return bool(output and source and not allow_loop and server.reaches(output.node, source.node))

    source = output = None
    lacks_output = False
    if with_input and (audio.virtual_speaker or audio.input):
        source = stand_in(None) if audio.virtual_speaker else find_device(devices, audio.input, "input")
    if audio.monitor or not audio.virtual_mic or virtual.played_routes(routing, audio):
        safe = [device for device in devices if not loops(device, source)]
        has_safe = not audio.output and any(device.outputs for device in safe)
        try:
            output = find_device(safe if has_safe else devices, audio.output, "output")
        except NoDevice:
            if not audio.virtual_mic:  # with it, the call matters more than the headphones
                raise
            lacks_output = True
    if with_input and not source:
        source = find_device([device for device in devices if not loops(output, device)], None, "input")
    if output and source and loops(output, source):
        raise RtsepError(
            f"'{source.name}' hears what '{output.name}' plays, so rtsep would feed itself. Give another --input or "
            "--output, or use --virtual-speaker to separate what other programs play."
        )

    routing = fit_to_mono(routing, source, None if audio.virtual_mic else output)
    routing = routing.with_defaults(
        source.inputs if source else 0, 2 if audio.virtual_mic or not output else output.outputs
    )
    routing = virtual.with_virtual_channels(routing, audio, output)
    return StreamPlan(
        input=source,
        # Until the output comes, no route to it is too high.
        output=output or replace(stand_in(virtual.MASTER), outputs=MAX_DEVICE_CHANNELS if lacks_output else 2),
        input_channels=max(routing.inputs) if source else 0,
        output_channels=max(number for _, numbers in routing.outputs() for number in numbers),
        samplerate=audio.samplerate or server.samplerate,
        buffer_frames=audio.buffer,
        routing=routing,
        virtual=made,
        feeds=virtual.feeds_of(routing, audio, made, output),
        forced_rate=audio.samplerate,
        notes=tuple(notes),
    )


def fit_to_mono(routing: Routing, source: Device | None, output: Device | None) -> Routing:
    """A scene that was saved with stereo devices also starts on mono ones."""
    if source and source.inputs == 1 and routing.inputs == virtual.STEREO:
        routing = replace(routing, inputs=(1,))
    if output and output.outputs == 1 and routing.master == virtual.STEREO:
        routing = replace(routing, master=(1,))
    return routing


def _split_device(audio: AudioSetup, devices: list[Device], notes: list[str]) -> AudioSetup:
    """A server lists a card's two sides apart, so --device may name one side only. The other is then the default."""
    if not audio.input or audio.input != audio.output:
        return audio
    named = matching([device for device in devices if not device.is_monitor], audio.input)
    sides: tuple[Direction, ...] = ("input", "output")
    for side in sides:
        if named and not any(device.channels(side) for device in named):
            if side == "input" or audio.monitor or not audio.virtual_mic:
                notes.append(f"'{named[0].name}' has no {side}s, so the {side} is the desktop's default.")
            return replace(audio, input=None) if side == "input" else replace(audio, output=None)
    return audio


def _with_unplayable_sources(audio: AudioSetup, routing: Routing, devices: list[Device]) -> AudioSetup:
    """Beside a virtual microphone, a source on channels that the output lacks becomes a microphone too."""
    outputs = 0
    try:
        outputs = find_device(devices, audio.output, "output").outputs
    except NoDevice:
        if audio.output:  # it may only be unplugged
            return audio
    played = virtual.played_routes(routing, audio)
    beyond = [name for name in routing.sources if max(played.get(name, (0,))) > outputs]
    return replace(audio, virtual_sources=(*(audio.virtual_sources or ()), *beyond))


def withdraw() -> None:
    """Remove the virtual devices of this process."""
    with suppress(RtsepError):
        if server := find_server():
            server.offer(())
