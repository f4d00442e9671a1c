"""The channels, the insert racks and the master, joined into one compiled function."""

import ctypes
import functools
import math
from collections.abc import Mapping

import numpy as np

from rtsep.compiled.jit import c_address
from rtsep.compiled.locks import QuickLock
from rtsep.compiled.state import Pinned, zeros
from rtsep.decks.deck import Deck
from rtsep.decks.status import Beat
from rtsep.effects.rack import Rack
from rtsep.files.audio import Audio
from rtsep.mixer.channel import Channel
from rtsep.mixer.deck_outputs import DeckOutputs
from rtsep.mixer.format import Format
from rtsep.mixer.kernels import mixer as kernel
from rtsep.mixer.kernels.callback import STAGES
from rtsep.mixer.kernels.channel import CompiledCall
from rtsep.mixer.kernels.levels import LIMITER_GAIN, MAX_FRAMES, TARGET
from rtsep.mixer.load_reset import reset_for_new_track
from rtsep.mixer.routing import DECKS, Routing
from rtsep.mixer.separators import BUSES
from rtsep.mixer.settings import LEADERS
from rtsep.mixer.signal_history import new_history
from rtsep.mixer.stage.channel import StageChannel
from rtsep.mixer.strip import amplitude, new_send, patch
from rtsep.mixer.talkover import Talkover
from rtsep.mixer.tempo import Tempo
from rtsep.model.mixer_parameters import HEADPHONE_MIX, MASTER_PARAMETERS, RESET_ON_LOAD
from rtsep.model.parameters import ParameterStore
from rtsep.notices import Notify
from rtsep.tracks.manager import TrackManager

MASTER = "master"

_LIMITING_BELOW = 0.99
_NO_CALL = CompiledCall(0, 0)


class Mixer:
    """Every channel needs an engine before the first block is rendered."""

    def __init__(self, parameters: ParameterStore, format: Format, routing: Routing, notify: Notify) -> None:
        self._parameters, self.format, self.samplerate = parameters, format, format.samplerate
        self.routing = routing.fitted(format)
        self._patching = QuickLock()
        prefixes = ("", "b.") if format.decks else ("",)
        buses = zeros(1 + format.mics if format.mics else len(prefixes) * BUSES, MAX_FRAMES, 2)
        self.track_manager = TrackManager(notify, background=format.live) if format.decks else None
        self.decks = tuple(
            Deck(prefix, parameters, format.samplerate, notify, self.track_manager, live=format.live)
            for prefix in prefixes
            if self.track_manager
        )
        self.stage = StageChannel(parameters, format, buses, self._name_buses, notify) if format.mics else None
        self.channels = tuple(
            self.stage or Channel(prefix, parameters, format, own_buses, deck, self._name_buses)
            for prefix, own_buses, deck in zip(
                prefixes, np.split(buses, len(prefixes)), self.decks or [None], strict=True
            )
        )
        self.racks = tuple(
            Rack(
                parameters,
                buses=count,
                samplerate=format.samplerate,
                max_frames=MAX_FRAMES,
                buffer_frames=format.buffer_frames,
                live=format.live,
            )
            for count in ((len(buses), len(DECKS), 1) if format.decks else (len(buses), 1))
        )
        self.source_rack, self.master_rack = self.racks[0], self.racks[-1]
        self.master_rack.name_buses([MASTER])
        self._deck_outputs = DeckOutputs(parameters, format, self.channels, self.racks[1]) if format.decks else None
        self.talkover = Talkover(parameters, format) if format.decks else None
        self.state = kernel.MixerState(
            samplerate=format.samplerate,
            input_channels=format.input_channels,
            output_channels=format.output_channels,
            counters=np.array([0, 1], np.int64),
            levels=np.ones(2),
            channels=np.array([channel.address for channel in self.channels], np.int64),
            buses=buses,
            source_rack=CompiledCall(self.source_rack.function_address, self.source_rack.state_address),
            master_rack=CompiledCall(self.master_rack.function_address, self.master_rack.state_address),
            deck_buses=self._deck_outputs.buses if self._deck_outputs else zeros(0, MAX_FRAMES, 2),
            deck_outputs=self._deck_outputs.stage if self._deck_outputs else _NO_CALL,
            talkover=self.talkover.stage if self.talkover else _NO_CALL,
            master_bus=zeros(MAX_FRAMES, 2),
            scratch=zeros(MAX_FRAMES, 2),
            master_fader=new_send(2, 2),
            master_to_outputs=new_send(format.output_channels, 2),
            master_peaks=np.zeros(2),
            master_history=new_history(format.samplerate),
            limiters=np.ones((1 + math.ceil(format.output_channels / 2), 2)),
        )
        self._pinned = Pinned(self.state)
        self.state_address = self._pinned.address
        self.function_address = c_address(kernel.render, kernel.RENDER_SIGNATURE)
        self._render = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * 5)(self.function_address)
        self._declare_parameters()
        self.tempo = Tempo(parameters, self.channels)
        self.tap = self.tempo.tap
        for deck, other in zip(self.decks, reversed(self.decks), strict=True):
            deck.pair_with(other)
            deck.on_poll = self.tempo.follow
        for deck, channel in zip(self.decks, self.channels, strict=False):
            deck.on_load = functools.partial(reset_for_new_track, parameters, channel)

    @property
    def clock(self) -> int:
        """Frames rendered so far."""
        return int(self.state.counters[kernel.CLOCK])

    @property
    def plugin_latency(self) -> int:
        return sum(rack.latency for rack in self.racks)

    @property
    def limiting(self) -> bool:
        return bool(self.state.limiters[:, LIMITER_GAIN].min() < _LIMITING_BELOW)

    def close_decks(self) -> None:
        for deck in self.decks:
            deck.close()
        if self.track_manager:
            self.track_manager.close()

    def beat(self) -> Beat | None:
        """Of the deck that is heard, if it has a grid."""
        return self.tempo.beat()

    def process(self, block: Audio) -> Audio:
        """Render from Python: (frames, input channels) to (frames, output channels)."""
        block = np.ascontiguousarray(block, np.float32)
        if block.shape != (len(block), self.format.input_channels):
            raise ValueError(f"expected (frames, {self.format.input_channels}), not {block.shape}")
        for rack in self.racks:
            rack.settle()
        output = np.empty((len(block), self.format.output_channels), np.float32)
        self._render(self.state_address, block.ctypes.data, output.ctypes.data, len(block), STAGES[0])
        return output

    def reset_effects(self) -> None:
        """While nothing renders: clear the effects, and let their settings apply from the first sample."""
        for rack in self.racks:
            rack.reset()
        for channel in self.channels:
            channel.reset_effects()
        if self.talkover:
            self.talkover.reset()

    def fade_in(self) -> None:
        """While nothing renders: the next block starts from silence, as a deck that has not played yet does anyway."""
        if self.clock or not self.format.decks:
            self.state.levels[kernel.OUTPUT_LEVEL] = 0
        self.state.counters[kernel.AUDIBLE] = 1

    def fade_out(self) -> None:
        self.state.counters[kernel.AUDIBLE] = 0

    @property
    def faded_out(self) -> bool:
        return bool(self.state.levels[kernel.OUTPUT_LEVEL] == 0)

    def proper_name(self, name: str) -> str:
        """`name`, or a name under it, with a source's own name in a stem file replaced by the one in use."""
        for channel in self.channels:
            for source, own in channel.own_names.items():
                if f"{name.casefold()}.".startswith(f"{channel.prefix}{own.casefold()}."):
                    return channel.prefix + source + name[len(channel.prefix + own) :]
        return name

    def rack_of(self, name: str) -> Rack:
        """The rack of a source, a deck or the master, or of one of their inserts."""
        owner = name.casefold().partition(".")[0]
        if self.decks and owner in DECKS and owner not in map(str.casefold, self.source_rack.buses):
            return self.racks[1]
        return self.master_rack if owner == MASTER else self.source_rack

    def set_inserts(self, specs: Mapping[str, str]) -> None:
        for rack in self.racks:
            rack.set_inserts(
                {self.proper_name(name): spec for name, spec in specs.items() if self.rack_of(name) is rack}
            )

    def route(self, routing: Routing) -> None:
        self.routing = routing.fitted(self.format)
        self._name_buses()

    def _name_buses(self) -> None:
        """Point all that goes by a source's name at its bus: inserts, outputs, and the aliases for controllers."""
        with self._patching:
            names: list[str | None] = [None] * len(self.state.buses)
            aliases = {}
            for index, channel in enumerate(self.channels):
                channel.route(self.routing)
                for number, (source, bus) in enumerate(channel.bus_of.items(), start=1):
                    names[index * BUSES + bus] = aliases[f"{channel.prefix}source{number}"] = channel.prefix + source
                aliases |= {channel.prefix + own: channel.prefix + source for source, own in channel.own_names.items()}
            self.source_rack.name_buses(names)
            self._parameters.set_aliases(aliases)
            self._patch_master()
            if self._deck_outputs and self.talkover:
                self._deck_outputs.route(self.routing)
                self.talkover.route(self.routing.inputs)

    def _patch_master(self) -> None:
        master, cue = (
            patch(numbers, self.format.output_channels) for numbers in (self.routing.master, self.routing.cue)
        )
        self.state.master_to_outputs[TARGET] = np.maximum(master, math.sin(self._headphone_mix * math.pi / 2) * cue)

    def _declare_parameters(self) -> None:
        self._settings = {parameter.name: parameter.default for parameter in MASTER_PARAMETERS}
        self._headphone_mix = HEADPHONE_MIX.default
        for parameter in MASTER_PARAMETERS:
            self._parameters.add(parameter, functools.partial(self._set_master, parameter.name))
        if self.format.decks:
            self._parameters.add(RESET_ON_LOAD, lambda _: None)
            self._parameters.add(HEADPHONE_MIX, self._set_headphone_mix)
        self._parameters.subscribe(self._follow)

    def _set_master(self, name: str, value: float) -> None:
        settings = self._settings
        settings[name] = value
        self.state.master_fader[TARGET] = amplitude(settings["master.gain"]) * np.eye(2)
        self.state.levels[kernel.CEILING] = 1.0 if settings["master.limiter"] else math.inf
        delay_s = settings["echo_beats"] * 60 / settings["tempo"] or settings["echo_time"] / 1000
        for channel in self.channels:
            for strip in channel.strips:
                strip.echo.set_repeats(delay_s, settings["echo_feedback"])

    def _set_headphone_mix(self, share: float) -> None:
        self._headphone_mix = share
        self._patch_master()
        for channel in self.channels:
            channel.faders.set(HEADPHONE_MIX.name, share)

    def _follow(self, name: str, value: float, _origin: object) -> None:
        """Parameters that set others do so as listeners, so that controllers and displays hear of it."""
        for channel in self.channels:
            key = name.removeprefix(channel.prefix)
            for source in channel.sources if key in LEADERS and name.startswith(channel.prefix) else ():
                if (own := f"{channel.prefix}{source}.{key}") in self._parameters:
                    self._parameters.set(own, value)
