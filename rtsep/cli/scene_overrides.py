"""A scene and the flags that override it, made into a preset and a mix."""

from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace

from rtsep.cli.host_options import MixerOptions
from rtsep.cli.printing import notify
from rtsep.cli.source_options import EngineOptions, SourceOptions
from rtsep.control.scenes import Scene
from rtsep.devices.audio_setup import AudioSetup
from rtsep.learn.source_choice import SourceChoice, build_preset
from rtsep.mixer.routing import Routing
from rtsep.model.engine_parameters import ENGINE_PARAMETERS
from rtsep.model.preset import Preset
from rtsep.model.stage import stage_preset_names
from rtsep.show.session import Session
from rtsep.show.setup import Setup


@dataclass(frozen=True)
class Mix:
    sources: SourceOptions
    engine: EngineOptions
    mixer: MixerOptions
    scene: Scene | None

    def setup(self) -> Setup:
        """The scene's, with the sources and the engine's fixed settings from the flags."""
        saved = Setup.from_data(self.scene.setup) if self.scene else Setup()
        flags = AudioSetup(
            latency=None if self.engine.latency is None else self.engine.latency_ms,
            spatial=None if self.engine.spatial is None else self.engine.spatial_on,
        )
        saved = replace(saved, audio=flags.over(saved.audio))
        if saved.sources and not self.sources.given:
            return saved
        choice = self.sources.choice()
        if saved.sources and saved.sources.mics and (choice.mics or choice.preset in stage_preset_names()):
            choice = replace(
                choice, preset=choice.preset or saved.sources.preset, mics=choice.mics or saved.sources.mics
            )
        if len(choice.mics) != len(saved.sources.mics if saved.sources else ()):  # its inputs are for other sources
            saved = replace(saved, routing=replace(saved.routing, inputs=()))
        return replace(saved, sources=choice)

    def parameter_names(self) -> list[str]:
        """Of those that the scene or a flag sets by name."""
        return [*self.setup().parameters, *self.engine.settings()]

    def build_preset(self) -> Preset:
        with nullcontext() if self.sources.given else self._blaming_scene():
            return build_preset(self.setup().sources or SourceChoice(), notify)

    def apply_scene(self, session: Session, routing: Routing) -> None:
        """With the outputs that `routing` gives its sources. Under other sources than its own, the rest applies."""
        setup = self.setup()
        outputs = {name: numbers for name in setup.routing.sources if (numbers := routing.outputs_of(name))}
        setup = replace(setup, sources=None, routing=replace(routing, sources=outputs))
        if self.sources.given:
            setup = setup.for_sources(session.preset.source_names)
        with self._blaming_scene():
            session.recall(setup)

    def apply_flags(self, session: Session) -> None:
        self.mixer.apply(session)
        for_both_decks = {p.name for p in ENGINE_PARAMETERS if getattr(self.engine, p.name) is not None}
        for name, value in self.engine.settings().items():
            for channel in session.channels if name in for_both_decks else session.channels[:1]:
                session.parameters.set(channel.prefix + name, value)

    def _blaming_scene(self) -> AbstractContextManager[None]:
        return self.scene.blame() if self.scene else nullcontext()
