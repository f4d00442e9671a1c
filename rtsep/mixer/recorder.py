"""Records the master and the stems from the mixer's history, on a thread of its own."""

import functools
import itertools
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from rtsep.compiled.worker import Worker
from rtsep.errors import RtsepError
from rtsep.files.audio import Audio
from rtsep.files.folders import user_folder
from rtsep.mixer.growing_wav import GrowingWav
from rtsep.mixer.mixer import Mixer
from rtsep.mixer.signal_history import read_history
from rtsep.model.mixer_parameters import RECORD_PARAMETERS
from rtsep.model.parameters import ParameterStore
from rtsep.notices import Notify

MASTER, STEMS = (parameter.name for parameter in RECORD_PARAMETERS)


@dataclass
class _RecordingTake:
    path: Path  # the master's file, or the stems' folder
    start: int  # by the mixer's clock, like the next
    written: int
    files: dict[Path, GrowingWav] = field(default_factory=dict)


class Recorder:
    """Each take gets a name of its own: a recording is never overwritten."""

    def __init__(self, mixer: Mixer, parameters: ParameterStore, notify: Notify) -> None:
        self._mixer, self._parameters, self._notify = mixer, parameters, notify
        self._takes: dict[str, _RecordingTake] = {}
        self._paths: dict[str, Path] = {}
        self.worker = Worker("recorder", notify, self._write_all, has_work=lambda: self._takes)
        for parameter in RECORD_PARAMETERS:
            parameters.add(parameter, functools.partial(self._switch, parameter.name))

    @property
    def seconds(self) -> float | None:
        starts = [take.start for take in list(self._takes.values())]
        return (self._mixer.clock - min(starts)) / self._mixer.samplerate if starts else None

    def set_destination(self, kind: str, path: Path) -> None:
        """A file for the MASTER or a folder for the STEMS, in place of a dated name in the user's folder."""
        if kind == MASTER and path.suffix.lower() != ".wav":
            raise RtsepError(f"Cannot record to {path}: give a name that ends in .wav, which survives a crash.")
        self._paths[kind] = path

    def start(self, kind: str) -> None:
        """Like turning the parameter `kind` on, but a failure is raised."""
        self.worker.call(lambda: self._begin(kind, self._mixer.clock))
        self._parameters.set(kind, 1)

    def close(self) -> None:
        for kind in (MASTER, STEMS):
            self._switch(kind, 0)
        self.worker.close(timeout_s=1.0)

    def _switch(self, kind: str, on: float) -> None:
        self.worker.submit(functools.partial(self._begin, kind, self._mixer.clock) if on else lambda: self._end(kind))

    def _begin(self, kind: str, clock: int) -> None:
        if kind in self._takes:
            return
        dated = time.strftime("%Y-%m-%d_%H-%M-%S") + (".wav" if kind == MASTER else "_stems")
        path = self._paths.get(kind) or user_folder("recordings") / dated
        self._takes[kind] = take = _RecordingTake(path, clock, clock)
        try:
            take.path = _unused(path.resolve())
            (take.path.parent if kind == MASTER else take.path).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise self._abandon(kind, error) from error
        self._write(kind)
        self._notify(f"Recording to {take.path}")

    def _end(self, kind: str) -> None:
        if kind in self._takes:
            self._write(kind)
            self._notify(f"Recorded {self._close(kind).path}")

    def _write_all(self) -> None:
        for kind in list(self._takes):
            self._write(kind)

    def _write(self, kind: str) -> None:
        take, now, samplerate = self._takes[kind], self._mixer.clock, self._mixer.samplerate
        start = take.written
        try:
            for path, history in self._signals(kind, take.path):
                if path not in take.files:
                    path.parent.mkdir(exist_ok=True)
                    take.files[path] = GrowingWav(path, samplerate, history.shape[1])
                start, audio = read_history(history, take.written, now)
                take.files[path].write(start - take.start, audio)
        except OSError as error:
            raise self._abandon(kind, error) from error
        if start > take.written:
            lost_s = (start - take.written) / samplerate
            self._notify(f"{lost_s:.1f} s of the recording are silent: record to a faster disk.", "warning")
        take.written = now

    def _signals(self, kind: str, path: Path) -> Iterator[tuple[Path, Audio]]:
        if kind == MASTER:
            yield path, self._mixer.state.master_history
            return
        if stage := self._mixer.stage:
            yield from ((path / f"{name}.wav", history) for name, history in stage.recordings())
            return
        for channel in self._mixer.channels:
            if not channel.deck or channel.deck.path:
                for source, bus in channel.bus_of.items():
                    yield path / f"{channel.prefix}{source}.wav", channel.state.history[bus]

    def _close(self, kind: str) -> _RecordingTake:
        take = self._takes.pop(kind)
        for file in take.files.values():
            file.close()
        return take

    def _abandon(self, kind: str, error: OSError) -> RtsepError:
        take = self._close(kind)
        self._parameters.set(kind, 0)
        kept = " What was recorded is kept." if any(file.frames for file in take.files.values()) else ""
        return RtsepError(
            f"Cannot record to {take.path}: {error.strerror or error}.{kept} Choose a writable disk with free space."
        )


def _unused(path: Path) -> Path:
    """`path` if it is free or an empty folder, and else the same with a number."""
    numbered = (path.with_stem(f"{path.stem}-{number}") for number in itertools.count(2))
    candidates = itertools.chain([path], numbered)
    return next(free for free in candidates if not free.exists() or (free.is_dir() and not any(free.iterdir())))
