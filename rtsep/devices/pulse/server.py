"""The PulseAudio server's devices, and the modules that this process keeps on it."""

import functools
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from rtsep.devices.device import (
    FIRST_SERVER_INDEX,
    MONITOR,
    PULSEAUDIO,
    Device,
    Direction,
    NoDevice,
    StreamPlan,
    VirtualDevice,
)
from rtsep.devices.pulse import cleanup
from rtsep.devices.pulse.pactl import listed, pactl, read_fields
from rtsep.errors import RtsepError

_POSITIONS = ("front-left", "front-right", *(f"aux{number}" for number in range(30)))
_OWNER = "rtsep.owner"
_SPECIFICATION = re.compile(r"(\d+)ch (\d+)Hz")


class PulseAudio:
    """A snapshot: `find_pulseaudio` takes another."""

    name = PULSEAUDIO

    def __init__(self) -> None:
        self._info = read_fields(pactl("info"))
        self.is_pipewire = "PipeWire" in self._info.get("Server Name", "")
        self.samplerate = _channels_and_rate(self._info.get("Default Sample Specification", ""))[1]

    @functools.cached_property
    def _nodes(self) -> list[tuple[Direction, dict[str, str]]]:
        sinks, sources = listed("sinks").values(), listed("sources").values()
        return [*(("output", sink) for sink in sinks), *(("input", source) for source in sources)]

    def devices(self) -> list[Device]:
        own = {node["Name"] for _, node in self._nodes if node.get(_OWNER) == _owner()}
        defaults = {"input": self._info.get("Default Source"), "output": self._info.get("Default Sink")}
        devices: list[Device] = []
        for direction, node in self._nodes:
            if (name := node["Name"]).removesuffix(MONITOR) not in own:
                channels, rate = _channels_and_rate(node.get("Sample Specification", ""))
                sides = (channels, 0) if direction == "input" else (0, channels)
                default_for = (direction,) if name == defaults[direction] else ()
                index, description = FIRST_SERVER_INDEX + len(devices), node.get("Description", name)
                devices.append(Device(index, description, PULSEAUDIO, *sides, rate, 0, 0, default_for, name))
        return devices

    def positions(self, name: str) -> list[str]:
        """Of a node's channels. None at all if it has gone."""
        return next((node.get("Channel Map", "").split(",") for _, node in self._nodes if node["Name"] == name), [])

    def reaches(self, output: str, source: str) -> bool:
        """Through a monitor, and the remapping or filtering devices that stand on either side."""
        masters = {node["Name"]: node.get("device.master_device") for _, node in self._nodes}

        def chain(name: str | None) -> list[str]:
            names: list[str] = []
            while name and name not in names:
                names.append(name)
                name = masters.get(name)
            return names

        return any(sink + MONITOR in chain(source) for sink in chain(output))

    def offer(self, devices: Sequence[VirtualDevice], *, monitor_on: str | None = None) -> None:
        """The microphones are pairs of channels from one null sink, since rtsep plays a single stream."""
        wanted = _modules(devices, self.samplerate, monitor_on)
        rows = [line.split("\t") for line in pactl("list", "short", "modules").splitlines() if _mark() in line]
        loaded = {(row[1], row[2]): row[0] for row in rows}
        stale = [number for module, number in loaded.items() if module not in wanted]
        for number in reversed(stale):
            pactl("unload-module", number)
        if stale:  # others may have gone with the sink that they stood on
            return self.offer(devices, monitor_on=monitor_on)
        for module in wanted:
            if module not in loaded:
                _start_cleanup()
                pactl("load-module", *module)
        return None


def find_pulseaudio() -> PulseAudio | None:
    try:
        return PulseAudio() if _seems_to_run() and shutil.which("pactl") else None
    except NoDevice:
        return None


def missing_command() -> str | None:
    if _seems_to_run() and not shutil.which("pactl"):
        return "PulseAudio's pactl is not installed. Install it: `sudo apt install pulseaudio-utils`."
    return None


def check_plan(plan: StreamPlan) -> None:
    """One stream plays into one sink, so it is the microphones' or the output's, and not both."""
    microphones = [device.carries for device in plan.virtual if device.carries]
    routes = {name: numbers for name, numbers in plan.routing.outputs() if numbers}
    if microphones and routes != {name: (2 * index + 1, 2 * index + 2) for index, name in enumerate(microphones)}:
        raise RtsepError(
            "On PulseAudio, virtual sources need --virtual-mic, and beside that nothing else can be routed. "
            "Change --route, or use PipeWire."
        )


def feed_sink(devices: Sequence[VirtualDevice]) -> str:
    return next(f"{device.node}-feed" for device in devices if device.carries)


def _seems_to_run() -> bool:
    """Asking would start one."""
    return (
        bool(os.environ.get("PULSE_SERVER")) or Path(os.environ.get("XDG_RUNTIME_DIR", "/run"), "pulse/native").exists()
    )


def _modules(devices: Sequence[VirtualDevice], rate: int, monitor_on: str | None) -> list[tuple[str, str]]:
    def described(name: str) -> str:
        plain = re.sub(r"""['"\\]""", "", name)
        return f"\"device.description='{plain}' {_mark()}\""

    def null_sink(node: str, name: str, channels: int) -> tuple[str, str]:
        layout = f"format=float32le rate={rate} channels={channels} channel_map={','.join(_POSITIONS[:channels])}"
        # With rewinds, an idle null sink works two seconds ahead, and a new stream has to wait that out.
        return "module-null-sink", f"sink_name={node} {layout} norewinds=1 sink_properties={described(name)}"

    modules = [null_sink(device.node, device.name, 2) for device in devices if not device.carries]
    if microphones := [device for device in devices if device.carries]:
        modules.append(null_sink(feed := feed_sink(devices), "Feed for rtsep's own use", 2 * len(microphones)))
        for index, device in enumerate(microphones):
            theirs, ours = ",".join(_POSITIONS[2 * index : 2 * index + 2]), ",".join(_POSITIONS[:2])
            layout = f"channels=2 master_channel_map={theirs} channel_map={ours} remix=no"
            names = f"master={feed}{MONITOR} source_name={device.node}"
            modules.append(("module-remap-source", f"{names} {layout} source_properties={described(device.name)}"))
        if monitor_on:
            ends = f"source={microphones[0].node} sink={monitor_on} source_dont_move=true sink_dont_move=true"
            modules.append(("module-loopback", f'{ends} latency_msec=30 sink_input_properties="{_mark()}"'))
    return modules


def _owner() -> str:
    return f"{os.getpid()}p"  # no other number starts with this


def _mark() -> str:
    return f"{_OWNER}={_owner()}"


@functools.cache
def _start_cleanup() -> "subprocess.Popen[bytes]":
    """Modules outlive the client that loaded them. In a session of its own, this process outlives a Ctrl-C too."""
    command = [sys.executable, "-I", "-S", cleanup.__file__, str(os.getpid()), _mark()]
    nowhere = subprocess.DEVNULL
    return subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere, start_new_session=True)


def _channels_and_rate(specification: str) -> tuple[int, int]:
    match = _SPECIFICATION.search(specification)
    return (int(match[1]), int(match[2])) if match else (2, 48000)
