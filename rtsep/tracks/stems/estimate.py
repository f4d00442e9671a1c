"""Standing in for the stretches of stems that cannot be read."""

import threading
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from rtsep.errors import RtsepError
from rtsep.files.audio import Audio
from rtsep.tracks.stem_types import REST, find_source, stem_type

if TYPE_CHECKING:
    from rtsep.engine.stream import Engine

_PRESET = "stems"
_LIVE_WAIT_S = 0.5  # for the engine, which may have to be compiled. A deck reads only a few seconds ahead.


class StemEstimator:
    """`live` means that the sound must not wait. Until the engine is ready, a lost stem is then silent."""

    def __init__(self, names: Sequence[str], samplerate: int, channels: int, *, live: bool) -> None:
        self._names, self._samplerate, self._channels, self._live = names, samplerate, channels, live
        self._engine: Engine | None = None
        self._starter: threading.Thread | None = None
        self._before = np.zeros((0, channels), np.float32)
        self._next_frame = -1

    def estimate(self, lost: Sequence[int], rest: Audio, start: int) -> list[Audio]:
        """The stems at the indices `lost`, from `rest`: the track less all the other stems, from frame `start` on."""
        if len(lost) == 1 and REST in map(stem_type, self._names):  # the set is complete, so this is what is missing
            return [rest]
        if not (engine := self._ready_engine()):
            return [np.zeros_like(rest) for _ in lost]
        before = self._before if start == self._next_frame else rest[: self._samplerate]  # to settle on
        self._before, self._next_frame = np.concatenate([before, rest])[-self._samplerate :], start + len(rest)
        engine.reset()
        heard = np.pad(np.concatenate([before, rest]), ((0, engine.latency), (0, 0)), "symmetric")
        parts = dict(zip(engine.sources, engine.process(heard)[:, len(before) + engine.latency :], strict=True))
        places = [None if stem_type(name) == REST else find_source(name, engine.sources) for name in self._names]
        stems = [parts.pop(places[index] or "", np.zeros_like(rest)) for index in lost]
        if others := [place for place, index in enumerate(lost) if stem_type(self._names[index]) == REST]:
            stems[others[0]] = rest - np.sum(stems, axis=0)
        return stems

    def _ready_engine(self) -> "Engine | None":
        if not self._starter:
            self._starter = threading.Thread(target=self._start_engine, name="stem estimate", daemon=True)
            self._starter.start()
        self._starter.join(_LIVE_WAIT_S if self._live else None)
        return self._engine

    def _start_engine(self) -> None:
        from rtsep.engine.stream import Engine
        from rtsep.model.library import load_shipped_preset

        with suppress(RtsepError):
            self._engine = Engine(load_shipped_preset(_PRESET), samplerate=self._samplerate, channels=self._channels)
