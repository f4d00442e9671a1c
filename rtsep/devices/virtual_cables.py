"""Where rtsep cannot make a device, the virtual flags use a cable that is installed: BlackHole or VB-CABLE."""

import re
import sys
from dataclasses import replace

from rtsep.devices import virtual
from rtsep.devices.audio_setup import AudioSetup
from rtsep.devices.device import WASAPI, Device, Direction, NoDevice
from rtsep.devices.device_names import find_device
from rtsep.errors import RtsepError

# The first group is what both ends of one cable have in common.
_CABLE = re.compile(r"(blackhole(?: \d+ch)?|vb-cable|cable(?:-[a-d])?(?= (?:input|output|in 16ch)))", re.IGNORECASE)
_TO_INSTALL = {
    "darwin": "Install BlackHole: `brew install blackhole-2ch`, and blackhole-16ch for a second cable.",
    "win32": "Install VB-CABLE from vb-audio.com/Cable, and its A+B pack for a second cable.",
}
_ON_LINUX = "Start PipeWire (`sudo apt install pipewire-audio`) or PulseAudio, which need no cable."
_TO_MONITOR = {
    "darwin": "To hear it too, make a Multi-Output Device of the cable and your headphones in Audio MIDI Setup, and "
    "give that as --output in place of --virtual-mic.",
    "win32": "To hear it too, tick 'Listen to this device' in the cable's recording properties in the Sound panel.",
}


def cable_of(device: Device) -> str | None:
    match = _CABLE.match(device.name)
    return match[1].casefold() if match else None


def what_to_install() -> str:
    return _TO_INSTALL.get(sys.platform, _ON_LINUX)


def through_cables(devices: list[Device], audio: AudioSetup, *, with_input: bool) -> tuple[AudioSetup, list[str]]:
    """`audio` with cables named for the virtual devices, and what to tell the user about their other ends."""
    notes, free = [], [device for device in devices if cable_of(device)]
    if audio.virtual_sources and not audio.virtual_mic:
        raise RtsepError("Here a source can be virtual only beside --virtual-mic, on further channels of its cable.")
    if audio.virtual_mic:
        cable = _take(free, "output", 2 + 2 * len(audio.virtual_sources or ()), "--virtual-mic")
        free = [device for device in free if cable_of(device) != cable_of(cable)]
        audio = replace(audio, output=cable.label)
        notes.append(f"In other programs, choose '{_other_end(devices, cable, 'input')}' as the microphone.")
        notes += [
            f"{source} is on its channels {2 * number + 1} and {2 * number + 2}."
            for number, source in enumerate(audio.virtual_sources or (), start=1)
        ]
        if audio.monitor and sys.platform in _TO_MONITOR:
            notes.append(f"--monitor cannot play on a second device here. {_TO_MONITOR[sys.platform]}")
    if audio.virtual_speaker and with_input:
        cable = _take(free, "input", len(virtual.STEREO), "--virtual-speaker")
        audio = replace(audio, input=cable.label)
        notes.append(f"In other programs, choose '{_other_end(devices, cable, 'output')}' as the speaker.")
    return audio, notes


def _take(cables: list[Device], direction: Direction, channels: int, flag: str) -> Device:
    """The narrowest one that will do, on the default device's host API if it is there."""
    able = sorted((d for d in cables if d.channels(direction) >= channels), key=lambda d: d.channels(direction))
    if not able:
        wide = f" of {channels} channels" if channels > 2 else ""
        raise NoDevice(f"{flag} needs a virtual cable{wide}, and none is free. {what_to_install()}")
    first = [d for d in able if cable_of(d) == cable_of(able[0])]
    return next((device for device in first if device.host_api == WASAPI), first[0])


def _other_end(devices: list[Device], cable: Device, direction: Direction) -> str:
    ends = [d for d in devices if cable_of(d) == cable_of(cable) and d.host_api == cable.host_api]
    return find_device(ends, None, direction).name
