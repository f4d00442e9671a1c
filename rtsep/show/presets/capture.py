"""Live capture: listen while a pad is held, then learn that source and swap it in."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal

import numpy as np

from rtsep.compiled.worker import Worker
from rtsep.errors import RtsepError
from rtsep.files.audio import Audio
from rtsep.files.names import name_key
from rtsep.mixer.channel import Channel
from rtsep.mixer.kernels.channel import DRY_BUS
from rtsep.mixer.mixer import Mixer
from rtsep.mixer.signal_history import read_history
from rtsep.model.mixer_parameters import CAPTURE
from rtsep.model.parameters import ParameterStore
from rtsep.model.preset import MAX_SOURCES, Preset, check_source_name
from rtsep.model.show_parameters import CAPTURE_NEW, LEARN_NOISE
from rtsep.notices import Notify
from rtsep.show.presets.capture_learner import CaptureLearner
from rtsep.show.presets.running import Presets
from rtsep.tracks.stem_types import REST, stem_type

ROOM = "room"

_SHORTEST_S, _USUAL_S, _LONGEST_S = 1, 10, 30
_SILENT_PEAK = 1e-5
_NO_DEVICE = "There is no audio device to listen to. Choose one, and then try again."
_INHERITED = ("gain", "mute")


@dataclass(frozen=True)
class Progress:
    source: str
    phase: Literal["listening", "learning"]
    heard_s: float
    wanted_s: float = _USUAL_S


@dataclass(frozen=True)
class CaptureOutcome:
    source: str
    text: str  # what it gained


@dataclass(eq=False)
class _CaptureTake:
    channel: Channel
    source: str
    may_add: bool  # the preset need not have the source
    heard_until: int  # by the mixer's clock
    blocks: list[Audio] = field(default_factory=list)
    heard_s: float = 0.0


class Capture:
    def __init__(
        self,
        mixer: Mixer,
        parameters: ParameterStore,
        notify: Notify,
        presets: Presets,
        has_no_device: Callable[[], bool],
    ) -> None:
        self._has_no_device = has_no_device
        self._outcome: tuple[CaptureOutcome, str] | None = None  # with the id of the preset that then ran
        self._mixer, self._parameters, self._notify, self._presets = mixer, parameters, notify, presets
        self._listening: dict[str, _CaptureTake] = {}  # by the parameter that started each
        self._waiting: list[_CaptureTake] = []  # the first is being learned
        self._next_name: str | None = None
        self._capture_learner = CaptureLearner(mixer.samplerate)
        self.worker = Worker("capture", notify, self._listen, has_work=lambda: self._listening)
        self._learner = Worker("learner", notify)
        if mixer.stage:  # which has no dictionaries to teach
            return
        for channel in mixer.channels:
            parameters.add(replace(CAPTURE_NEW, name=channel.prefix + CAPTURE_NEW.name), lambda _: None)
        parameters.add(LEARN_NOISE, lambda _: self.worker.submit(partial(self._switch_room, mixer.clock)))
        parameters.subscribe(self._follow)

    @property
    def learning(self) -> bool:
        return bool(self._waiting)

    @property
    def progress(self) -> Progress | None:
        listening = [Progress(take.source, "listening", take.heard_s) for take in list(self._listening.values())]
        learning = [Progress(take.source, "learning", take.heard_s) for take in list(self._waiting)]
        return next(iter(listening + learning), None)

    @property
    def outcome(self) -> CaptureOutcome | None:
        """Of the last capture, for as long as the preset is the one that it left."""
        last = self._outcome
        return last[0] if last and last[1] == self._presets.version.id else None

    def name_next(self, name: str) -> None:
        """Name the source that `capture_new` adds next."""
        check_source_name(name)
        if name_key(name) in self._names_in_use():
            raise RtsepError(f"There is already a source called '{name}'. Choose another name.")
        self._next_name = name

    def cancel(self) -> None:
        """Stop all listening, and learn nothing from it."""
        for name in self.worker.call(self._drop_takes):
            if name in self._parameters and name != LEARN_NOISE.name:
                self._parameters.set(name, 0)

    def close(self) -> None:
        self.worker.close()
        self._learner.close(timeout_s=0)
        self._capture_learner.close()

    def _follow(self, name: str, on: float, _origin: object) -> None:
        if name.endswith(f".{CAPTURE.name}") or name.removeprefix("b.") == CAPTURE_NEW.name:
            self.worker.submit(partial(self._begin, name, self._mixer.clock) if on else partial(self._end, name))

    def _begin(self, name: str, clock: int) -> None:
        if name not in self._listening and self._has_no_device():
            self._parameters.set(name, 0)
            raise RtsepError(_NO_DEVICE)
        for channel in () if name in self._listening else self._mixer.channels:
            if name == channel.prefix + CAPTURE_NEW.name:
                self._begin_new(name, channel, clock)
            for source in channel.sources:
                if name == f"{channel.prefix}{source}.{CAPTURE.name}":
                    self._listening[name] = _CaptureTake(channel, source, False, clock)
                    self._say_while_listening(name, f"Listening to {source} to learn it: let it play alone.")

    def _begin_new(self, name: str, channel: Channel, clock: int) -> None:
        try:
            _check_space(self._presets.preset)
        except RtsepError:
            self._parameters.set(name, 0)
            raise
        wanted = itertools.chain(filter(None, [self._next_name]), (f"sound{n}" for n in itertools.count(1)))
        source = next(source for source in wanted if name_key(source) not in self._names_in_use())
        self._listening[name], self._next_name = _CaptureTake(channel, source, True, clock), None
        self._say_while_listening(
            name, f"Listening to a new source, {source}: let it play alone for about {_USUAL_S} s."
        )

    def _switch_room(self, clock: int) -> None:
        if LEARN_NOISE.name in self._listening:
            self._drop_takes([LEARN_NOISE.name])
            return
        if self._has_no_device():
            raise RtsepError(_NO_DEVICE)
        if ROOM not in self._presets.preset.source_names:
            _check_space(self._presets.preset)
        self._listening[LEARN_NOISE.name] = _CaptureTake(self._mixer.channels[0], ROOM, True, clock)
        self._say_while_listening(
            LEARN_NOISE.name, f"Listening to the room for {_USUAL_S} s: do not speak, and let the noise go on."
        )

    def _say_while_listening(self, name: str, text: str) -> None:
        self._notify(text, until=lambda: name not in self._listening)

    def _drop_takes(self, names: list[str] | None = None) -> list[str]:
        names = names or list(self._listening)
        for name in names:
            self._notify(f"Stopped listening to {self._listening.pop(name).source}. Nothing has changed.")
        return names

    def _names_in_use(self) -> set[str]:
        takes = (*list(self._listening.values()), *self._waiting)
        return {*map(name_key, self._presets.preset.source_names), *(name_key(take.source) for take in takes)}

    def _listen(self) -> None:
        now = self._mixer.clock
        for name, take in list(self._listening.items()):
            if now > take.heard_until and take.heard_s < _LONGEST_S:
                take.blocks.append(read_history(take.channel.state.history[DRY_BUS], take.heard_until, now)[1])
                take.heard_s = sum(map(len, take.blocks)) / self._mixer.samplerate
            take.heard_until = now
            if name not in self._parameters:
                del self._listening[name]
                self._notify(f"The source {take.source} has gone, so its capture was dropped.", "warning")
            elif name == LEARN_NOISE.name and take.heard_s >= _USUAL_S:
                self._submit(self._listening.pop(name))

    def _end(self, name: str) -> None:
        self._listen()
        if take := self._listening.pop(name, None):
            self._submit(take)

    def _submit(self, take: _CaptureTake) -> None:
        if take.heard_s < _SHORTEST_S:
            raise RtsepError(f"That was too short to learn {take.source}. Let it listen for about {_USUAL_S} s.")
        if max(np.abs(block).max(initial=0) for block in take.blocks) < _SILENT_PEAK:
            raise RtsepError(f"Nothing was heard of {take.source}. Check the input, and capture it again.")
        self._waiting.append(take)
        self._learner.submit(partial(self._learn, take))

    def _learn(self, take: _CaptureTake) -> None:
        source, audio = take.source, np.concatenate(take.blocks)
        self._notify(f"Learning {source} from {take.heard_s:.1f} s.", until=lambda: take not in self._waiting)
        try:
            while source in (preset := self._presets.preset).source_names or take.may_add:
                taught, gain = self._capture_learner.teach(preset, source, audio)
                inherit = partial(self._inherit, source, preset)
                if not gain.is_better or self._presets.adopt_capture(preset, taught, source, inherit):
                    break
            else:
                raise RtsepError(f"The preset no longer has the source {source}, so its capture was dropped.")
            self._outcome = CaptureOutcome(source, gain.describe()), self._presets.version.id
        finally:
            self._waiting.pop(0)
        if gain.is_better:
            keeping = "Undo (the u key) takes it back; a saved scene (w) keeps it."
            self._notify(f"Learned {source}. {gain.describe()} {keeping}")
        else:
            self._notify(f"Capturing {source} did not help. {gain.describe()}", "warning")

    def _inherit(self, source: str, preset: Preset) -> None:
        """A new source was part of the rest. A noise that was muted or routed away must not return by being learned."""
        rest = next((name for name in preset.source_names if stem_type(name) == REST), None)
        if not rest or source in preset.source_names:
            return
        store, routing = self._parameters, self._mixer.routing
        for old, new in ((channel.prefix + rest, channel.prefix + source) for channel in self._mixer.channels):
            for setting in _INHERITED:
                if f"{old}.{setting}" in store and f"{new}.{setting}" in store:
                    store.set(f"{new}.{setting}", store.get(f"{old}.{setting}"))
            if routing.outputs_of(old) and not routing.outputs_of(new):
                routing = replace(routing, sources={**routing.sources, new: routing.outputs_of(old)})
                self._mixer.route(routing)


def _check_space(preset: Preset) -> None:
    if len(preset.sources) >= MAX_SOURCES:
        raise RtsepError(f"The preset has {MAX_SOURCES} sources, the most there can be. Capture one of them instead.")
