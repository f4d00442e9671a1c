"""What a running session tells its displays. Peaks are linear amplitudes that already fall at a meter's pace."""

import re
from dataclasses import dataclass, field, replace
from typing import Any

from rtsep.decks.status import DeckStatus
from rtsep.mixer.channel import Channel
from rtsep.mixer.layout import Separation
from rtsep.mixer.talkover import TalkoverStatus

_LEVEL = re.compile(r"peak|load$(?<!overload)|_db$")  # in the name of a reading


@dataclass(frozen=True)
class Latency:
    algorithm_ms: float
    plugins_ms: float
    buffer_ms: float
    device_ms: float  # the driver's estimate

    @property
    def total_ms(self) -> float:
        return self.algorithm_ms + self.plugins_ms + self.buffer_ms + self.device_ms


@dataclass(frozen=True)
class ChannelStatus:
    prefix: str
    input_peak: float
    peaks: dict[str, float]  # by source, after the fader
    deck: DeckStatus | None
    output_peak: float = 0.0  # after the sources' faders and `reduction`, before `volume`
    removed_db: float = 0.0
    separation: Separation = "live"
    prepared_sources: tuple[str, ...] = ()  # those that come from stems, and not from the engine
    own_names: dict[str, str] = field(default_factory=dict)  # what a stem file calls a source, if that differs
    idle: tuple[str, ...] = ()  # parameters that have nothing to act on

    @classmethod
    def of(cls, channel: Channel) -> "ChannelStatus":
        layout = channel.layout
        return cls(
            prefix=channel.prefix,
            input_peak=float(channel.state.input_peaks.max()),
            peaks={source: channel.strips[bus].peak for source, bus in channel.bus_of.items()},
            deck=channel.deck.status() if channel.deck else None,
            output_peak=float(channel.state.output_peaks.max()),
            removed_db=channel.removed_db,
            separation=layout.separation,
            prepared_sources=tuple(s for s in layout.sources if not layout.needs_engine or s not in layout.rest),
            own_names=layout.own_names,
            idle=channel.idle_parameters(),
        )


@dataclass(frozen=True)
class Status:
    preset: str
    samplerate: int
    channels: tuple[ChannelStatus, ...]
    master_peak: tuple[float, float]
    limiting: bool
    load: float  # the share of the buffer's period that the callback takes
    peak_load: float
    xruns: int
    overload: str  # "", "fewer iterations" or "dry"
    latency: Latency
    device: str
    connected: bool
    compiled: bool  # False on the Python callback
    recording_s: float | None
    learning: bool
    talkover: TalkoverStatus | None = None  # None with no microphone over the decks


@dataclass(frozen=True)
class StreamStatus:
    """The open audio stream, as far as displays care."""

    device: str = ""
    connected: bool = False
    compiled: bool = True
    latency_ms: float = 0.0  # input plus output, as granted
    silent: bool = False  # the session has a device or waits for one, and none is calling


def at_rest(status: Status) -> Status:
    """With every level at zero. Only the audio thread lets them fall, so without it they would stand still."""

    def fallen(readings: Any) -> Any:
        levels = {name: value for name, value in vars(readings).items() if _LEVEL.search(name)}
        return replace(readings, **{name: _zero_like(value) for name, value in levels.items()})

    parts = {"channels": tuple(map(fallen, status.channels)), "talkover": status.talkover and fallen(status.talkover)}
    return replace(fallen(status), limiting=False, overload="", **parts)  # type: ignore[no-any-return]


def _zero_like(level: Any) -> Any:
    if isinstance(level, dict):
        return dict.fromkeys(level, 0.0)
    return (0.0,) * len(level) if isinstance(level, tuple) else 0.0
