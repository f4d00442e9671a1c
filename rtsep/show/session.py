"""The running set-up. Controllers, displays and the audio stream all attach to a Session."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from rtsep.compiled.worker import Worker
from rtsep.devices.audio_setup import AudioSetup
from rtsep.devices.callback import Callback
from rtsep.effects.rack import Rack
from rtsep.errors import RtsepError
from rtsep.files.audio import Audio
from rtsep.learn.source_choice import SourceChoice
from rtsep.mixer.format import Format
from rtsep.mixer.kernels.levels import MAX_FRAMES
from rtsep.mixer.mixer import Mixer
from rtsep.mixer.recorder import Recorder
from rtsep.mixer.routing import Routing
from rtsep.model.engine_parameters import LATENCY
from rtsep.model.parameters import ParameterStore
from rtsep.model.preset import Preset
from rtsep.model.stage import NamedMics
from rtsep.notices import Notices
from rtsep.show.housekeeping import Housekeeping
from rtsep.show.presets.capture import Capture
from rtsep.show.presets.running import Presets
from rtsep.show.recall import Recall
from rtsep.show.setup import Setup
from rtsep.show.stage.presets import StagePresets
from rtsep.show.status import Status, StreamStatus
from rtsep.show.status_reader import read_status
from rtsep.show.undo.history import Later, UndoHistory
from rtsep.show.undo.mixer_parts import chain_of, track_mixer


class Session:
    """Two decks or one live input, through the mixer. It needs no device: `process` renders from Python.

    `setup.sources` says where `preset` came from. Any thread may call the methods; use it in a `with` block.
    """

    def __init__(
        self,
        preset: Preset,
        *,
        samplerate: int,
        decks: bool = False,
        input_channels: int = 2,
        output_channels: int = 2,
        setup: Setup | None = None,
        device_frames: int = 512,
        live: bool = True,
    ) -> None:
        setup = setup or Setup()
        self.samplerate = samplerate
        self.parameters = ParameterStore()
        self._notices = Notices()
        self.notify, self.notices = self._notices.post, self._notices.after
        self.signalling_notices, self.lasting_notices = self._notices.signalling, self._notices.lasting
        self.connection = StreamStatus()
        self.quit = threading.Event()  # set it to end the performance
        self.restart_data: dict[str, Any] = {}  # plain data that survives a restart

        mics = len(preset.mics) if isinstance(preset, NamedMics) else 0
        if mics and decks:
            raise RtsepError("A stage of microphones has no decks. Leave out the tracks, or use `rtsep remix`.")
        format = Format(
            samplerate=samplerate,
            decks=decks,
            input_channels=0 if decks and not setup.audio.talkover else input_channels,
            output_channels=output_channels,
            engine_channels=2 if decks else mics or len(setup.routing.inputs) or min(input_channels, 2),
            latency_ms=setup.audio.latency or LATENCY.default,
            spatial=setup.audio.spatial is not False,
            buffer_frames=max(device_frames, MAX_FRAMES),
            live=live,
            mics=mics,
        )
        self.mixer = Mixer(self.parameters, format, setup.routing, self.notify)
        self.channels, self.decks, self.track_manager = self.mixer.channels, self.mixer.decks, self.mixer.track_manager
        self._jobs = Worker("session", self.notify)
        self.later: Later = self._jobs.submit
        self.history = UndoHistory(self.parameters, self.notify, self.later)
        self.presets = (StagePresets if mics else Presets)(self.mixer, self.notify, self.history, preset, setup.sources)
        track_mixer(self.history, self.mixer)
        self._recall = Recall(self.mixer, self.parameters, self.history, self.presets, setup.audio)
        self.callback = Callback(self.mixer)
        self._housekeeping = Housekeeping(self.mixer, self.callback, self.parameters, self.notify)
        self.recorder = Recorder(self.mixer, self.parameters, self.notify)
        self.capture = Capture(self.mixer, self.parameters, self.notify, self.presets, lambda: self.connection.silent)
        self.presets.declare(self.parameters, self.later)
        try:
            self.recall(replace(setup, sources=None))
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        self.mixer.reset_effects()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Only when no stream is running."""
        self.stop_threads()
        for rack in self.mixer.racks:
            rack.close()

    def stop_threads(self) -> None:
        """The part of `close` that is safe while the callback may still run. Recordings are finished."""
        self.recorder.close()
        self.capture.close()
        self.mixer.close_decks()
        self._housekeeping.worker.close()
        self._jobs.close()

    def process(self, block: Audio | int) -> Audio:
        """Render (frames, input channels), or with decks a number of frames. Unlike a device, it waits for the disk."""
        if isinstance(block, int):
            block = np.zeros((block, self.mixer.format.input_channels), np.float32)
        workers = (*(deck.worker for deck in self.decks), self.recorder.worker, self.capture.worker)
        pieces = []
        for start in range(0, len(block) or 1, self.samplerate):
            for worker in workers:
                worker.catch_up()
            pieces.append(self.mixer.process(block[start : start + self.samplerate]))
        return np.concatenate(pieces)

    @property
    def latency(self) -> int:
        """Frames from the input to the master, without the device."""
        return self.channels[0].latency + self.mixer.plugin_latency

    @property
    def preset(self) -> Preset:
        return self.presets.preset

    @property
    def preset_is_saved(self) -> bool:
        """False while a capture or a fresh result plays that no file holds yet."""
        return self.presets.is_saved

    @property
    def audio(self) -> AudioSetup:
        """What scenes save of the devices. Whoever changes them assigns it."""
        return self._recall.audio

    @audio.setter
    def audio(self, audio: AudioSetup) -> None:
        self._recall.audio = audio

    def status(self) -> Status:
        return read_status(self.mixer, self.callback, self.connection, self.presets, self.recorder, self.capture)

    def change_preset(self, preset: Preset, choice: SourceChoice | None = None) -> None:
        """Crossfade to `preset`. Scenes save `choice`; without one, the preset's name."""
        self.presets.change(preset, choice)

    def save_preset(self, name_or_path: str | Path) -> Path:
        """Save the running preset, with what was captured. Scenes refer to it from then on."""
        return self.presets.save(name_or_path)

    def route(self, routing: Routing) -> None:
        """Glide to another routing, within the channels that are open."""
        self._recall.route(routing)

    def add_effect(self, target: str, spec: str, title: str = "") -> str:
        """Put a plugin at the end of the chain of a source, a deck or the master. Returns its name, as vocals.fx1."""
        with self.editing_plugins(target, title or f"the adding of a plugin to {target}") as rack:
            return rack.add(self.mixer.proper_name(target), spec)

    def remove_effect(self, name: str) -> None:
        with self.editing_plugins(name, f"the removal of {name}") as rack:
            rack.remove(self.mixer.proper_name(name))

    @contextmanager
    def editing_plugins(self, source_or_insert: str, title: str) -> Iterator[Rack]:
        """What the block does to that chain of plugins is one step for Undo."""
        name = self.mixer.proper_name(source_or_insert)
        with self.history.step(title, under=chain_of(name)):
            yield self.mixer.rack_of(name)

    def effects(self) -> dict[str, str]:
        return self._recall.effects()

    def setup(self) -> Setup:
        return self._recall.read()

    def recall(self, setup: Setup, title: str | None = None) -> None:
        """Take on all of `setup` but its audio part. With a `title`, that can be undone."""
        self._recall.apply(setup, title)

    def silenced_by(self, setup: Setup) -> str:
        """The outputs that recalling `setup` would silence, in words."""
        return self._recall.silenced_by(setup)

    def maintain(self) -> None:
        """A thread does this often."""
        self._housekeeping.maintain()
