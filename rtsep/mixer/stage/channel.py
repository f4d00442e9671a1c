"""A stage of microphones as the mixer's channel: each microphone is a source, with a bus and a strip of its own."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from rtsep.compiled.state import Pinned
from rtsep.engine.stage.learned import learned_from_data, learned_to_data, load_learned
from rtsep.engine.stage.stream import StageEngine
from rtsep.files.audio import Audio
from rtsep.mixer.channel import Channel
from rtsep.mixer.format import Format
from rtsep.mixer.kernels import channel as kernel
from rtsep.mixer.kernels.levels import TARGET
from rtsep.mixer.layout import Layout
from rtsep.mixer.routing import Routing
from rtsep.mixer.stage.feed import StageFeed
from rtsep.model.mixer_parameters import SOURCE_PARAMETERS
from rtsep.model.parameters import Parameter, ParameterStore
from rtsep.model.stage import DEFAULT_PRESET, DENOISE, NamedMics, load_stage_preset
from rtsep.notices import Notify

UNTOUCHED = "untouched"  # the folder for those recordings

_PEAK_HOLD_S = 0.15
_Setting = tuple[Parameter, Callable[[float], None]]


class StageChannel(Channel):
    """One engine runs for its whole life. A microphone keeps its place, and so its settings, when it is renamed."""

    def __init__(
        self,
        parameters: ParameterStore,
        format: Format,
        buses: Audio,
        on_new_sources: Callable[[], None],
        notify: Notify,
    ) -> None:
        self.stage_engine = StageEngine(
            load_stage_preset(DEFAULT_PRESET),
            [str(number) for number in range(format.mics)],
            samplerate=format.samplerate,
            latency_ms=format.latency_ms,
            with_untouched=True,
        )
        self._stage_feed, self._former_names = StageFeed(self.stage_engine, format, notify), tuple[str, ...]()
        super().__init__("", parameters, format, buses, None, on_new_sources, self._stage_feed.stage)
        for name in ("acapella", "instrumental"):
            parameters.remove(name)
        # To the mixer it looks like a deck's stems, which no overload replaces: the engine passes them by itself.
        none = np.zeros(0, np.int64)
        self._no_separator = Pinned(kernel.SeparatorState(0, 0, 0, 1, none, none))
        self.state.counters[[kernel.SEPARATOR, kernel.BUSES_USED]] = self._no_separator.address, len(buses)

    @property
    def layout(self) -> Layout:
        return Layout("live", self.sources, (), self.sources)

    @property
    def engine(self) -> None:
        return None

    @property
    def latency(self) -> int:
        return self._stage_feed.latency

    def input_peaks(self, clock: int) -> list[float]:
        """Of each microphone as it came, over the last moment before the mixer's `clock`."""
        rings = self._stage_feed.state.history[len(self.sources) :, :, 0]
        recent = rings.take(np.arange(clock - int(_PEAK_HOLD_S * self._format.samplerate), clock), axis=1, mode="wrap")
        return [float(peak) for peak in np.abs(recent).max(axis=1)]

    def idle_parameters(self) -> tuple[str, ...]:
        return ()

    def use_mics(self, named: NamedMics) -> None:
        """In place of `use_engine`. They must be as many as before."""
        with self._changing:
            self.stage_engine.use_preset(named.stage)
            if named.mics != self.sources:
                self._name(named.mics)

    def parameters_for(self, mics: tuple[str, ...]) -> list[Parameter]:
        """All the mixer's parameters, as they would be with these names."""
        staying = [parameter for parameter in self._parameters if parameter.name not in self._declared]
        return staying + [parameter for parameter, _ in self._settings(mics)]

    def learned(self) -> dict[str, Any]:
        return learned_to_data(self.stage_engine, self.sources)

    def load_learned(self, data: Mapping[str, Any]) -> None:
        if data:
            load_learned(self.stage_engine, self.sources, learned_from_data(data))

    def recordings(self) -> Iterator[tuple[str, Audio]]:
        """Each signal's history, by the name of its file."""
        names = [*self.sources, *(f"{UNTOUCHED}/{name}" for name in self.sources)]
        return zip(names, self._stage_feed.state.history, strict=True)

    def route(self, routing: Routing) -> None:
        self.strips[kernel.DRY_BUS].route((), routing.cue)
        for index, (name, bus) in enumerate(self.bus_of.items()):
            names = (name, *self._former_names[index : index + 1])  # the routing has yet to hear of a new name
            self.strips[bus].route(next(filter(None, map(routing.outputs_of, names)), ()), routing.cue)
        self.faders.update()
        self.state.input_gains[TARGET] = np.eye(self._format.input_channels)[np.array(routing.inputs) - 1]

    def _set(self, name: str, value: float) -> None:
        if name == "bypass":
            self._stage_feed.bypass(bool(value))
        elif name == "volume":
            self.faders.set(name, value)

    def _name(self, mics: tuple[str, ...]) -> None:
        store, settings = self._parameters, list(self._settings(mics))
        values = [store.get(name) for name in self._declared] or [parameter.default for parameter, _ in settings]
        names = [parameter.name for parameter, _ in settings]
        for name in set(self._declared) - set(names):
            store.remove(name)
        for (parameter, apply), value in zip(settings, values, strict=True):
            store.add(parameter, apply, value)
        self._former_names = tuple(old if old not in mics else "" for old in self.sources)
        self._declared, self.bus_of = names, {name: kernel.DRY_BUS + 1 + index for index, name in enumerate(mics)}
        self.faders.use_buses(self.bus_of, None)
        self._on_new_sources()
        self._former_names = ()

    def _settings(self, mics: tuple[str, ...]) -> Iterator[_Setting]:
        """Each parameter with its setter, leaders first. The engine knows the microphones by their places."""
        for parameter in sorted(self.stage_engine.parameters, key=lambda parameter: "." in parameter.name):
            place, dot, key = parameter.name.rpartition(".")
            name = f"{mics[int(place)]}.{key}" if dot else key
            yield replace(parameter, name=name), partial(self.stage_engine.parameters.set, parameter.name)
        for index, name in enumerate(mics):
            yield DENOISE.under(name), partial(self._stage_feed.set_denoise, index)
            for parameter in SOURCE_PARAMETERS:
                yield parameter.under(name), partial(self.faders.set_strip, kernel.DRY_BUS + 1 + index, parameter.name)
