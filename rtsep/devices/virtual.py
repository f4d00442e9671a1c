"""The devices that rtsep makes on a sound server: their names, and which of the mixer's channels feed them."""

import itertools
import re
from collections.abc import Container, Iterator
from dataclasses import replace

from rtsep.devices.audio_setup import AudioSetup
from rtsep.devices.device import Device, OutputFeed, VirtualDevice
from rtsep.mixer.routing import Channels, Routing

MASTER = "master"
STEREO = (1, 2)


def virtual_devices(audio: AudioSetup, taken: Container[str], *, with_input: bool) -> tuple[VirtualDevice, ...]:
    """`taken` has the nodes of other programs, so that a second rtsep gets "rtsep microphone 2"."""
    wanted: list[tuple[str, str | None]] = [("speaker", None)] if audio.virtual_speaker and with_input else []
    wanted += [("microphone", MASTER)] if audio.virtual_mic else []
    wanted += [(source, source) for source in audio.virtual_sources or ()]
    devices: list[VirtualDevice] = []
    for word, carries in wanted:
        for number in itertools.count(1):
            name = f"rtsep {word}" if number == 1 else f"rtsep {word} {number}"
            node = re.sub(r"[^A-Za-z0-9_]", "-", name)
            if node not in taken and all(node != device.node for device in devices):
                devices.append(VirtualDevice(node, name, carries))
                break
    return tuple(devices)


def played_routes(routing: Routing, audio: AudioSetup) -> dict[str, Channels]:
    """The routes besides the master's that go to the output device."""
    own = {MASTER, *(source.casefold() for source in audio.virtual_sources or ())}
    return {name: numbers for name, numbers in routing.outputs() if numbers and name.casefold() not in own}


def with_virtual_channels(routing: Routing, audio: AudioSetup, output: Device | None) -> Routing:
    """Give each virtual microphone mixer channels that nothing else uses."""
    played = played_routes(routing, audio)
    used = {number for numbers in played.values() for number in numbers}
    master = routing.master or STEREO
    if audio.virtual_mic and used & set(master):  # the cue must not get into the stream
        master = next(_pairs_after(max(output.outputs if output else 0, *used)))
    own = dict(zip(audio.virtual_sources or (), _pairs_after(max(*master, *used, 0)), strict=False))
    return replace(routing, master=master, sources={n: c for n, c in routing.sources.items() if n in played} | own)


def feeds_of(
    routing: Routing, audio: AudioSetup, virtual: tuple[VirtualDevice, ...], output: Device | None
) -> tuple[OutputFeed, ...]:
    feeds = [
        OutputFeed(device.node, device.name, _in_stereo(dict(routing.outputs())[device.carries], 2))
        for device in virtual
        if device.carries
    ]
    if output:
        channels = {(number, number) for numbers in played_routes(routing, audio).values() for number in numbers}
        if audio.monitor or not audio.virtual_mic:
            has_them = max(routing.master) <= output.outputs
            channels.update(
                ((n, n) for n in routing.master) if has_them else _in_stereo(routing.master, output.outputs)
            )
        feeds.append(OutputFeed(output.node, output.name, tuple(sorted(channels))))
    return tuple(feeds)


def _pairs_after(highest: int) -> Iterator[Channels]:
    """From an odd number, since each such pair has a limiter of its own."""
    return ((first, first + 1) for first in itertools.count(highest + 1 + highest % 2, 2))


def _in_stereo(numbers: Channels, device_channels: int) -> tuple[tuple[int, int], ...]:
    return tuple(sorted({(numbers[0], 1), (numbers[-1], min(2, device_channels))}))
