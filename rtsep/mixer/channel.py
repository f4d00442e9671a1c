"""The live input or one deck: its sources, their parameters, and the buses that the audio thread fills."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from rtsep.compiled.locks import QuickLock
from rtsep.compiled.state import Pinned, zeros
from rtsep.decks.deck import Deck
from rtsep.decks.status import DeckContent
from rtsep.engine.stream import Engine
from rtsep.files.audio import Audio
from rtsep.mixer.deck_feed import DeckFeed
from rtsep.mixer.faders import Faders
from rtsep.mixer.format import Format
from rtsep.mixer.kernels import channel as kernel
from rtsep.mixer.kernels.levels import MAX_FRAMES, TARGET
from rtsep.mixer.layout import Layout, Separation
from rtsep.mixer.routing import Routing
from rtsep.mixer.separators import ChannelSeparator, ChannelSeparators
from rtsep.mixer.settings import changed_values, leader_of
from rtsep.mixer.signal_history import new_history
from rtsep.mixer.strip import new_send, patch
from rtsep.mixer.tone import Tone
from rtsep.model.engine_parameters import GUIDE
from rtsep.model.mixer_parameters import CAPTURE, CHANNEL_PARAMETERS, HEADPHONES, SILENCE_DB, SOURCE_PARAMETERS
from rtsep.model.parameters import Parameter, ParameterStore
from rtsep.model.preset import MAX_SOURCES, Preset

_SILENT_POWER = 1e-12
_ON_THE_STRIP = {parameter.name for parameter in (*SOURCE_PARAMETERS, CAPTURE)}
_NO_STAGE = kernel.CompiledCall(0, 0)
_Entry = tuple[Parameter, Callable[[float], None]]


class Channel:
    """A source keeps its bus, and so its strip, echo and inserts, for as long as its name is in use.

    `on_new_sources` is called just before new sources are heard, for whoever names things after them. Without a
    deck, `feed` may fill the buses in the engine's place.
    """

    def __init__(
        self,
        prefix: str,
        parameters: ParameterStore,
        format: Format,
        buses: Audio,
        deck: Deck | None,
        on_new_sources: Callable[[], None],
        feed: kernel.CompiledCall = _NO_STAGE,
    ) -> None:
        self.prefix, self.deck = prefix, deck
        self._parameters, self._format, self._on_new_sources = parameters, format, on_new_sources
        self.bus_of: dict[str, int] = {}  # by source, in order; replaced whole, so any thread may read it
        self.own_names: dict[str, str] = {}  # likewise
        self.faders = Faders(format, deck.transport.set_level if deck else None)
        self.strips = self.faders.strips
        self._feed = DeckFeed(deck.transport, turn=int(bool(prefix))) if deck else None
        self._tone = Tone(prefix, parameters, format.samplerate) if deck else None
        self.state = kernel.ChannelState(
            samplerate=format.samplerate,
            counters=np.zeros(kernel.CHANNEL_COUNTERS, np.int64),
            input_gains=new_send(format.engine_channels, format.input_channels),
            feed=self._feed.stage if self._feed else feed,
            tone=self._tone.stage if self._tone else _NO_STAGE,
            input=zeros(MAX_FRAMES, 2),
            separated=zeros(MAX_SOURCES, MAX_FRAMES, 2),
            buses=buses,
            history=new_history(format.samplerate, len(buses)),
            input_peaks=np.zeros(2),
            kept=self.faders.kept,
            output_peaks=np.zeros(2),
            powers=np.zeros(2),
            overload_level=self.faders.overload_level,
            strips=np.array([strip.address for strip in self.strips], np.int64),
        )
        self._pinned = Pinned(self.state)
        self.address = self._pinned.address
        self.separators = ChannelSeparators(self.state.counters, self.make_engine)
        self._changing = QuickLock()
        self._declared: list[str] = []
        self._changed_values: dict[str, float] = {}  # also of sources that have left, in case they return
        for parameter in (*CHANNEL_PARAMETERS, *([HEADPHONES] if deck else [])):
            parameters.add(replace(parameter, name=prefix + parameter.name), partial(self._set, parameter.name))
        if deck:
            deck.on_content = self._use_content

    @property
    def sources(self) -> tuple[str, ...]:
        return tuple(self.bus_of)

    @property
    def layout(self) -> Layout:
        return self.separators.now.layout

    @property
    def separation(self) -> Separation:
        return self.layout.separation

    @property
    def standing_engine(self) -> Engine:
        """Also while stems leave it nothing to do."""
        return self.separators.now.engine

    @property
    def engine(self) -> Engine | None:
        """None while all sources come from stems."""
        split = self.separators.now
        return split.engine if split.layout.needs_engine else None

    @property
    def gain(self) -> float:
        return self.faders.gain

    @property
    def latency(self) -> int:
        """Frames from input to output. A deck reads ahead by as much as its engine delays."""
        return 0 if self.deck else self.standing_engine.latency

    @property
    def removed_db(self) -> float:
        """How much quieter the sources' faders and `reduction` make the sound just now."""
        before, after = self.state.powers + _SILENT_POWER
        return min(max(10 * math.log10(before / after), 0.0), -SILENCE_DB)

    def idle_parameters(self) -> tuple[str, ...]:
        """Those that have nothing to act on just now."""
        layout, names = self.layout, [parameter.name for parameter in self.standing_engine.parameters]
        from_stems = tuple(f"{source}." for source in layout.sources if source not in layout.rest)
        idle = [name for name in names if not layout.needs_engine or name.startswith(from_stems)]
        if layout.needs_engine and not self.standing_engine.preset.guide:
            idle.append(GUIDE.name)
        if self.deck and not self.separators.stems_would_serve:
            idle.append("prepared")
        return (*(self.prefix + name for name in idle), *(self.deck.idle_parameters() if self.deck else ()))

    def make_engine(self, preset: Preset) -> Engine:
        format = self._format
        return Engine(
            preset,
            samplerate=format.samplerate,
            channels=format.engine_channels,
            latency_ms=format.latency_ms,
            spatial=format.spatial,
        )

    def use_engine(self, engine: Engine) -> None:
        """Crossfade to `engine`. While stems leave it nothing to do, it is kept for the next track."""
        with self._changing:
            self.separators.plan_engine(engine)
            self._hand_over(is_new=True)

    def parameters_with(self, engine: Engine) -> list[Parameter]:
        """The parameters of the separation and the sources, as they would be while `engine` runs."""
        return [parameter for parameter, _ in self._entries(engine, dict.fromkeys(engine.sources, 0), separated=True)]

    def forget_absent_sources(self) -> None:
        self._changed_values.clear()

    def route(self, routing: Routing) -> None:
        self.strips[kernel.DRY_BUS].route((), routing.cue)
        for split in self.separators.splits:
            for source, bus in split.bus_of.items():
                names = (source, split.layout.own_names.get(source, source))
                outputs = next(filter(None, (routing.outputs_of(self.prefix + name) for name in names)), ())
                self.strips[bus].route(outputs, routing.cue)
        self.faders.update()
        if not self.deck:
            inputs = routing.inputs * 2 if len(routing.inputs) == 1 else routing.inputs
            gains = patch(inputs, self._format.input_channels).T
            self.state.input_gains[TARGET] = gains if self._format.engine_channels == 2 else gains.mean(axis=0)

    def reset_effects(self) -> None:
        for strip in self.strips:
            strip.reset()
        if self._tone:
            self._tone.reset()

    def _set(self, name: str, value: float) -> None:
        if name == "bypass":
            self.state.counters[kernel.BYPASS] = value
        self.faders.set(name, value)

    def _use_content(self, content: DeckContent, next_content: DeckContent | None) -> None:
        assert self._tone
        self._tone.set("track_gain", content.gain_db)
        with self._changing:
            before = self.separators.now
            self.separators.plan_content(content, next_content)
            self._hand_over(is_new=self.separators.now is not before)

    def _hand_over(self, *, is_new: bool) -> None:
        separators = self.separators
        if is_new:
            self._declare(separators.now)
        separators.plan_next()
        if upcoming := separators.upcoming:
            self._set_up_strips(upcoming)
        self.faders.use_buses(self.bus_of, upcoming.bus_of if upcoming else None)
        self._on_new_sources()
        separators.hand_over()

    def _entries(self, engine: Engine, bus_of: dict[str, int], *, separated: bool) -> Iterator[_Entry]:
        """Each parameter with its setter, leaders first. A stem file's sources are not `separated`, and have fewer."""
        for parameter in sorted(engine.parameters, key=lambda parameter: "." in parameter.name):
            if separated or "." not in parameter.name:
                apply = partial(engine.parameters.set, parameter.name)
                yield replace(parameter, name=self.prefix + parameter.name), apply
        for source, bus in bus_of.items():
            for parameter in SOURCE_PARAMETERS:
                yield parameter.under(self.prefix + source), partial(self.faders.set_strip, bus, parameter.name)
            if separated:
                yield CAPTURE.under(self.prefix + source), lambda _: None  # the capture listens to the store

    def _remembered(self, layout: Layout) -> dict[str, float]:
        """What the user has changed. A stem that is a part of one of the preset's sources starts from its settings."""
        kept = {name: value for name, value in self._changed_values.items() if name not in self._declared}
        kept |= {name: value for name, value in changed_values(self._parameters).items() if name in self._declared}
        for part, parent in layout.parents.items():
            for parameter in SOURCE_PARAMETERS if part not in self.bus_of else ():
                if (value := kept.get(f"{self.prefix}{parent}.{parameter.name}")) is not None:
                    kept[f"{self.prefix}{part}.{parameter.name}"] = value
        return kept

    def _set_up_strips(self, upcoming: ChannelSeparator) -> None:
        kept = self._remembered(upcoming.layout)
        for source, bus in upcoming.bus_of.items():
            for parameter in SOURCE_PARAMETERS if bus not in self.bus_of.values() else ():
                value = kept.get(f"{self.prefix}{source}.{parameter.name}", parameter.default)
                self.strips[bus].settings[parameter.name] = value

    def _declare(self, split: ChannelSeparator) -> None:
        """What the user has changed stays; the rest takes the new preset's defaults."""
        entries = list(self._entries(split.engine, split.bus_of, separated=split.layout.separation != "stem file"))
        store, names = self._parameters, [parameter.name for parameter, _ in entries]
        self._changed_values = kept = self._remembered(split.layout)
        for name in set(self._declared) - set(names):
            store.remove(name)
        for parameter, apply in entries:
            if parameter.name not in self._declared or parameter.name.rpartition(".")[2] not in _ON_THE_STRIP:
                leader = leader_of(parameter.name)
                store.add(parameter, apply, kept.get(parameter.name, store.get(leader) if leader else None))
        self._declared, self.bus_of, self.own_names = names, split.bus_of, split.layout.own_names
