"""A channel's strips, and all that decides how loud each is: faders, mutes, solos, `reduction` and the headphones."""

import math
from collections.abc import Callable

import numpy as np

from rtsep.compiled.locks import QuickLock
from rtsep.mixer.format import Format
from rtsep.mixer.kernels.channel import DRY_BUS
from rtsep.mixer.separators import BUSES
from rtsep.mixer.strip import Strip, amplitude
from rtsep.model.mixer_parameters import CHANNEL_PARAMETERS, HEADPHONE_MIX, HEADPHONES
from rtsep.tracks.stem_types import talkers, voices


class Faders:
    """`kept` and `overload_level` are for the audio thread. `on_level` hears the gain of the loudest source."""

    def __init__(self, format: Format, on_level: Callable[[float], None] | None = None) -> None:
        self._on_level = on_level
        buses = 1 + format.mics if format.mics else BUSES
        self.strips = [Strip(format.samplerate, format.output_channels) for _ in range(buses)]
        self.kept, self.overload_level = np.zeros(buses), np.zeros(1)
        self._output_channels = format.output_channels
        self._settings = {p.name: p.default for p in (*CHANNEL_PARAMETERS, HEADPHONES, HEADPHONE_MIX)}
        self._settings["crossfade"] = 1.0
        self._buses: list[dict[str, int]] = []
        self._updating = QuickLock()

    @property
    def gain(self) -> float:
        """Of the whole channel."""
        return amplitude(self._settings["volume"]) * self._settings["crossfade"]

    def set(self, name: str, value: float) -> None:
        """A parameter of the channel, or "crossfade": this deck's gain from the crossfader."""
        self._settings[name] = value
        self.update()

    def set_strip(self, bus: int, name: str, value: float) -> None:
        self.strips[bus].settings[name] = value
        self.update()

    def use_buses(self, bus_of: dict[str, int], next_bus_of: dict[str, int] | None) -> None:
        """The next track's strips are kept ready too, since it begins before anyone can set them."""
        self._buses = [next_bus_of, bus_of] if next_bus_of and next_bus_of != bus_of else [bus_of]
        self.update()

    def update(self) -> None:
        with self._updating:
            settings, gain = self._settings, self.gain
            cue_level = math.sin((1 - settings["headphone_mix"]) * math.pi / 2)
            in_headphones = settings["headphones"] * (not settings["bypass"])
            self.strips[DRY_BUS].update(gain, cue_level, settings["headphones"] * settings["bypass"])
            loudest, dry_shares = 0.0, np.zeros((self._output_channels, 2))
            for bus_of in self._buses:
                for bus, share in self._shares(bus_of).items():
                    strip = self.strips[bus]
                    if bus_of is self._buses[-1] or bus not in self._buses[-1].values():
                        strip.update(gain * share, cue_level, in_headphones * share)
                        self.kept[bus] = share * strip.gain
                    if bus_of is self._buses[-1]:
                        loudest = max(loudest, strip.feeds_master * share * strip.gain)
                        dry_shares += share * strip.own_outputs / len(bus_of)
            self.strips[DRY_BUS].send_to_outputs(dry_shares)
            self.overload_level[0] = min(loudest, 1.0)  # an overload must not open a channel that was pulled down
            if self._on_level and self._buses:
                kept = 1.0 if settings["bypass"] else self.kept[list(self._buses[-1].values())].max(initial=0)
                self._on_level(gain * kept)

    def _shares(self, bus_of: dict[str, int]) -> dict[int, float]:
        """What is left of each bus by the other sources' settings and the channel's."""
        settings = self._settings
        vocal, talking = voices(list(bus_of)), talkers(list(bus_of))
        soloed = [bus for bus in bus_of.values() if self.strips[bus].settings["solo"]] or list(bus_of.values())
        return {
            bus: (bus in soloed and not settings["instrumental" if source in vocal else "acapella"])
            * (1.0 if source in talking else amplitude(-settings["reduction"]))
            for source, bus in bus_of.items()
        }
