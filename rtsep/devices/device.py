"""Devices, and the plan for a stream between them, as plain data."""

import re
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from rtsep.errors import RtsepError
from rtsep.mixer.routing import Routing

Direction = Literal["input", "output"]
DIRECTIONS: tuple[Direction, Direction] = ("input", "output")
PIPEWIRE, PULSEAUDIO = SOUND_SERVERS = ("PipeWire", "PulseAudio")
#: Windows lists each device under every host API. This one is preferred: PortAudio's own, MME, takes 90 ms each way.
WASAPI = "Windows WASAPI"
MONITOR = ".monitor"  # after a sink's node, as PulseAudio writes it: the input that hears what the sink plays
CLIENT_NAME = "rtsep"  # on JACK and PipeWire, unless the user gives another
FIRST_SERVER_INDEX = 100  # PortAudio's devices keep their own numbers, below this

_SAFE_LATENCY_S = 0.02  # what drivers call low often crackles; --buffer goes lower
# With less, PortAudio cannot keep input and output in step through ALSA's PulseAudio plugin, which "default" often is.
_PULSE_DUPLEX_LATENCY_S, _PULSE_NAMES = 0.1, {"pulse", "default"}
_ALSA_NUMBERS = re.compile(r" \(hw:\d+,\d+\)$")


class NoDevice(RtsepError):
    """The device is not there, or will not open."""


@dataclass(frozen=True)
class Device:
    index: int
    name: str
    host_api: str
    inputs: int
    outputs: int
    samplerate: int
    input_latency_ms: float
    output_latency_ms: float
    default_for: tuple[Direction, ...] = ()
    node: str = ""  # a sound server's own name for it

    @property
    def label(self) -> str:
        """Finds this device again after replugging, which changes its index and its ALSA card number."""
        return f"{_ALSA_NUMBERS.sub('', self.name)}, {self.host_api}"

    @property
    def identity(self) -> str:
        """Like `label`, but it also tells two devices of one make apart."""
        return f"{self.node}, {self.host_api}" if self.node else self.label

    @property
    def is_jack(self) -> bool:
        return self.host_api.startswith("JACK")

    @property
    def is_monitor(self) -> bool:
        return self.node.endswith(MONITOR)

    def channels(self, direction: Direction) -> int:
        return self.inputs if direction == "input" else self.outputs


class VirtualDevice(NamedTuple):
    node: str
    name: str
    carries: str | None  # "master" or a source; None for the speaker that other programs play into


class OutputFeed(NamedTuple):
    """Where some of the mixer's outputs go on a sound server."""

    node: str
    name: str
    channels: tuple[tuple[int, int], ...]  # the mixer's, and the device's


@dataclass(frozen=True)
class StreamPlan:
    input: Device | None
    output: Device  # the virtual microphone, if nothing else is played
    input_channels: int  # of the mixer, like the next
    output_channels: int
    samplerate: int
    buffer_frames: int | None
    routing: Routing = field(default_factory=Routing, compare=False)
    virtual: tuple[VirtualDevice, ...] = ()
    feeds: tuple[OutputFeed, ...] = ()
    forced_rate: int | None = field(default=None, compare=False)  # what the user asked of a sound server
    notes: tuple[str, ...] = field(default=(), compare=False)  # for the user
    talkover: bool = False  # the input is a microphone over the decks, which can play without it
    name: str | None = None  # the user's for rtsep's client
    connects: bool = True  # False leaves the ports for the user to connect; the devices then only set the defaults
    mics: tuple[str, ...] = field(default=(), compare=False)  # a stage's, after which its ports are named

    @property
    def host_api(self) -> str:
        return "JACK" if self.output.is_jack else self.output.host_api

    @property
    def latency_s(self) -> float:
        """What to ask the driver for, each way."""
        lowest_s = self.output.output_latency_ms / 1000
        if self.output.is_jack:
            return lowest_s
        if self.buffer_frames:
            return self.buffer_frames / self.samplerate
        if self.host_api == PIPEWIRE:
            return lowest_s
        through_pulse = self.input and {self.input.name, self.output.name} & _PULSE_NAMES
        return max(lowest_s, _PULSE_DUPLEX_LATENCY_S if through_pulse else _SAFE_LATENCY_S)

    @property
    def block_frames(self) -> int:
        """What to expect; the driver has the last word."""
        return round(self.latency_s * self.samplerate)

    @property
    def title(self) -> str:
        if not self.connects:
            return f"the unconnected ports of {self.name or CLIENT_NAME} ({self.host_api})"
        through = f"{self.input.name} > " if self.input and self.input != self.output else ""
        outputs = " + ".join(feed.name for feed in self.feeds) or self.output.name
        return f"{through}{outputs} ({self.host_api})"

    @property
    def virtual_sources(self) -> tuple[str, ...]:
        return tuple(device.carries for device in self.virtual if device.carries and device.carries != "master")

    def real(self, direction: Direction) -> Device | None:
        """The device on that side, unless it is one that rtsep makes."""
        device = self.input if direction == "input" else self.output
        is_own = device and any(device.node.removesuffix(MONITOR) == own.node for own in self.virtual)
        return None if is_own else device
