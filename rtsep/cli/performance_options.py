"""What `play`, `live` and `demo` share: their flags, made into a performance."""

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import typer

from rtsep.cli.compile_progress import compiling_progress
from rtsep.cli.console_options import ConsoleOptions
from rtsep.cli.control_options import ControlOptions
from rtsep.cli.host_options import DeviceOptions, InputOptions, MixerOptions
from rtsep.cli.printing import notify
from rtsep.cli.scene_overrides import Mix
from rtsep.cli.source_options import EngineOptions, SourceOptions
from rtsep.cli.terminal import TerminalView
from rtsep.control.restart_state import controls_from_restart, save_controls_for_restart
from rtsep.control.scenes import Scene
from rtsep.devices.device import StreamPlan
from rtsep.devices.stream_planning import feedback_risk, feedback_warning
from rtsep.errors import RtsepError
from rtsep.files.audio import AudioReader
from rtsep.mixer import recorder
from rtsep.mixer.routing import DECKS, Routing, check_channels
from rtsep.model.stage import MOST_MICS
from rtsep.show.device_settings import DeviceSettings
from rtsep.show.performance import Performance
from rtsep.show.session import Session
from rtsep.show.setup import Setup


@dataclass
class PerformanceFlags:
    sources: SourceOptions = field(default_factory=SourceOptions)
    engine: EngineOptions = field(default_factory=EngineOptions)
    mixer: MixerOptions = field(default_factory=MixerOptions)
    device: DeviceOptions = field(default_factory=DeviceOptions)
    control: ControlOptions = field(default_factory=ControlOptions)
    console: ConsoleOptions = field(default_factory=ConsoleOptions)
    live_input: InputOptions | None = None  # None for decks, unless the scene has the live input and no track is given
    deck_a: Sequence[Path] = ()
    deck_b: Sequence[Path] = ()
    script: Callable[[Session], Callable[[], None]] | None = None

    def run(self) -> None:
        self._check_tracks()
        mix = Mix(self.sources, self.engine, self.mixer, self.control.read_scene())
        has_mics = bool((choice := mix.setup().sources) and choice.mics)
        if (has_mics or (mix.scene and mix.scene.takes_input)) and not (
            self.deck_a or self.deck_b or self.device.talkover
        ):
            self.live_input = self.live_input or InputOptions()
        setup = self._with_device_flags(mix.setup())
        paths = {recorder.MASTER: self.device.record, recorder.STEMS: self.device.record_stems}
        Performance(
            setup,
            decks=self.live_input is None,
            duration_s=self.device.duration,
            stay=self.console.given,
            patient=self.console.given or self.device.wait,
            recordings={kind: path for kind, path in paths.items() if path},
            make_preset=mix.build_preset,
            approve=self._approve,
            arrange=partial(self._arrange, mix),
            attach=partial(self._attach, mix.scene),
            script=self.script,
            say=notify,
            progress=compiling_progress,
        ).run()

    def _check_tracks(self) -> None:
        """A slip in a name should not be hidden by a missing device, or come after a long compilation."""
        for paths in filter(None, (self.deck_a, self.deck_b)):
            if not any(os.path.exists(path) for path in paths):  # noqa: PTH110 (never raises)
                AudioReader(paths[0]).close()

    def _with_device_flags(self, setup: Setup) -> Setup:
        audio, routing = self.device.audio(), self.device.routing()
        if given := self.live_input:
            if audio.talkover:
                raise RtsepError("--talkover is for the decks. Choose the live input's channels with --input-channels.")
            audio = replace(audio, input=given.input or audio.input, virtual_speaker=given.virtual_speaker_is_on)
            if given.input_channels is not None:
                most = MOST_MICS if setup.sources and setup.sources.mics else 2
                routing = replace(routing, inputs=check_channels("--input-channels", given.input_channels, most))
        saved = [name for name in setup.audio.virtual_sources or () if name.casefold() not in self.device.routed]
        audio = replace(audio.over(setup.audio), virtual_sources=(*saved, *(audio.virtual_sources or ())) or None)
        if audio.monitor and not audio.virtual_mic:
            notify("--monitor has no effect without --virtual-mic: the output plays the mix anyway.")
        return replace(setup, audio=audio, routing=routing.over(setup.routing))

    def _approve(self, plan: StreamPlan) -> None:
        if plan.output.is_jack and self.device.buffer:
            notify("JACK sets the buffer, so --buffer has no effect. Change it with `jack_bufsize`.")
        if self.device.output and not plan.real("output") and not self.device.monitor:
            notify("With --virtual-mic nothing plays on --output. Add --monitor to hear the mix there too.")
        for note in plan.notes:
            notify(note)
        if warning := feedback_warning(plan):
            notify(f"Warning: {warning}")
            if feedback_risk(plan) == "likely" and sys.stdin.isatty() and sys.stderr.isatty():
                typer.confirm("Go on?", default=True, abort=True, err=True)

    def _arrange(self, mix: Mix, session: Session, routing: Routing) -> None:
        mix.apply_scene(session, routing)
        for deck, paths in zip(session.decks, (self.deck_a, self.deck_b), strict=False):
            if paths:
                deck.load(paths, play=deck is session.decks[0])
        own = {name.casefold() for name in session.audio.virtual_sources or ()} & {
            s.casefold() for s in (*session.preset.source_names, *(DECKS if session.decks else ()))
        }
        named = {
            name: numbers for name, numbers in routing.sources.items() if name.casefold() in own | self.device.routed
        }
        session.route(Routing(sources=named).over(session.mixer.routing))  # the flags may name a stem file's sources
        mix.apply_flags(session)

    @contextmanager
    def _attach(self, scene: Scene | None, session: Session, device_settings: DeviceSettings) -> Iterator[None]:
        with (
            self.control.attach(session, controls_from_restart(session) or scene) as controls,
            self.console.attach(session, controls, device_settings),
            TerminalView(session, controls, on_quit=session.quit.set),
        ):
            yield
            save_controls_for_restart(session, controls)
