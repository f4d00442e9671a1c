"""Read the set-up out of a running mixer, and put another one in."""

from collections.abc import Mapping
from dataclasses import replace

from rtsep.devices.audio_setup import AudioSetup
from rtsep.errors import RtsepError, suggest
from rtsep.mixer import settings
from rtsep.mixer.channel import Channel
from rtsep.mixer.mixer import Mixer
from rtsep.mixer.routing import DECKS, Routing
from rtsep.model.parameters import Parameter, ParameterStore
from rtsep.model.preset import Preset
from rtsep.show.outputs import describe_silenced, fed_outputs
from rtsep.show.presets.played import Version
from rtsep.show.presets.running import Presets
from rtsep.show.setup import Setup
from rtsep.show.undo.history import UndoHistory
from rtsep.show.undo.mixer_parts import STAGE


class Recall:
    def __init__(
        self, mixer: Mixer, parameters: ParameterStore, history: UndoHistory, presets: Presets, audio: AudioSetup
    ) -> None:
        self._mixer, self._parameters, self._history, self._presets = mixer, parameters, history, presets
        self.audio = audio

    def effects(self) -> dict[str, str]:
        return {name: spec for rack in self._mixer.racks for name, spec in rack.inserts().items()}

    def read(self) -> Setup:
        """Only the preset's sources are in it: a scene could not bring back a stem file's own."""
        with self._history.changing:
            values = settings.scene_values(self._parameters)
            whole = Setup(self._presets.version.reference, values, self.effects(), self._mixer.routing, self.audio)
            whole = replace(whole, learned=stage.learned()) if (stage := self._mixer.stage) else whole
            return whole.for_sources(self._presets.preset.source_names)

    def apply(self, setup: Setup, title: str | None = None) -> None:
        """With a `title` it is a step in the history. After a mistake, all is as it was."""
        if setup.sources and setup.sources.mics and not self._mixer.stage:
            raise RtsepError("That is for a stage of microphones. Start rtsep with it.")
        version = self._presets.version_for(setup.sources) if setup.sources else None
        with self._history.step(title, also=[STAGE] if setup.learned else ()) if title else self._history.changing:
            self._apply(setup, version or self._presets.version)

    def silenced_by(self, setup: Setup) -> str:
        """The outputs that would go silent, in words."""
        sources = self._presets.preset.source_names
        before = fed_outputs(self._mixer.routing, sources)
        if setup.sources and len(before) > 1:
            sources = self._presets.sources_of(setup.sources)
        return describe_silenced(before, fed_outputs(self._routing_after(setup), sources))

    def route(self, routing: Routing) -> None:
        """A source that has left may keep its outputs, for when it returns."""
        new = {name: numbers for name, numbers in routing.sources.items() if not self._mixer.routing.outputs_of(name)}
        self._check_outputs(replace(routing, sources=new), self._presets.preset)
        self._mixer.route(routing)

    def _apply(self, setup: Setup, version: Version) -> None:
        mixer, before = self._mixer, self._presets.version
        setup = setup if mixer.format.decks else setup.without_deck_b(version.preset.source_names)
        routing = self._routing_after(setup).fitted(mixer.format)
        self._check_outputs(setup.routing, version.preset)
        of_inserts = {name: value for name, value in setup.parameters.items() if settings.belongs_to_insert(name)}
        own = {name: value for name, value in setup.parameters.items() if name not in of_inserts}
        values = settings.check_values(own, self._parameters_with(None if version is before else version.preset))

        # Whether an effect loads, and what parameters it has, shows only once its source is there.
        effects = self.effects()
        kept = {name: value for name, value in self._parameters.values().items() if settings.belongs_to_insert(name)}
        try:
            self._presets.play(version)
            mixer.set_inserts(setup.effects)
            for rack in mixer.racks:
                values |= rack.spec_values()
            values |= settings.check_values(of_inserts, self._parameters)
        except RtsepError:
            self._presets.play(before)
            self._restore_inserts(effects, kept)
            raise
        for channel in mixer.channels:
            channel.forget_absent_sources()
        mixer.route(routing)
        settings.restore_values(self._parameters, values)
        if mixer.stage:
            mixer.stage.load_learned(setup.learned)

    def _restore_inserts(self, effects: Mapping[str, str], values: Mapping[str, float]) -> None:
        if effects != self.effects():
            self._mixer.set_inserts(effects)
        for name, value in values.items():
            if name in self._parameters and value != self._parameters.get(name):
                self._parameters.set(name, value)

    def _routing_after(self, setup: Setup) -> Routing:
        """What a set-up leaves unsaid stays on its sockets, and a source that is a device of its own stays one."""
        now = self._mixer.routing
        if setup.routing == Routing():
            return now
        devices, saved_devices = (
            {name.casefold() for name in audio.virtual_sources or ()} for audio in (self.audio, setup.audio)
        )
        kept = {name: numbers for name, numbers in now.sources.items() if name.casefold() in devices}
        left_out = {name.casefold() for name in kept} | (saved_devices - devices)
        given = {name: numbers for name, numbers in setup.routing.sources.items() if name.casefold() not in left_out}
        return replace(setup.routing, sources=given).over(replace(now, sources=kept))

    def _check_outputs(self, routing: Routing, preset: Preset) -> None:
        names = [
            channel.prefix + source
            for channel in self._mixer.channels
            for source in (*preset.source_names, *(_stems_of(channel)))
        ]
        names += DECKS if self._mixer.decks else ()
        for name in routing.sources:
            if name.casefold() not in map(str.casefold, names):
                raise RtsepError(f"There is no source '{name}' to route. {suggest(name, [*names, 'master', 'cue'])}")

    def _parameters_with(self, preset: Preset | None) -> list[Parameter]:
        """The parameters as they would be after changing to `preset`, so that a scene is checked before it is heard."""
        channels, stage = self._mixer.channels, self._mixer.stage
        if stage:
            return stage.parameters_for((preset or self._presets.preset).source_names)
        engine = channels[0].make_engine(preset) if preset else channels[0].standing_engine
        leaving = tuple(f"{c.prefix}{source}." for c in channels for source in c.sources if preset and not _stems_of(c))
        staying = [parameter for parameter in self._parameters if not parameter.name.startswith(leaving)]
        return staying + [parameter for channel in channels for parameter in channel.parameters_with(engine)]


def _stems_of(channel: Channel) -> tuple[str, ...]:
    """All the names of a stem file's sources, which stay whatever the preset."""
    return (*channel.sources, *channel.own_names.values()) if channel.separation == "stem file" else ()
