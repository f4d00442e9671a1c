"""`rtsep.Separator`: a stream in, each of its sources out."""

import os
import threading
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from numpy.typing import ArrayLike

from rtsep.api.arguments import float_block, kind_of, name_or_path, number_array, text, whole_number
from rtsep.api.sources import Sources, choose_preset
from rtsep.engine.stage.stream import StageEngine
from rtsep.engine.stream import Engine
from rtsep.errors import RtsepError
from rtsep.model.engine_parameters import ENGINE_PARAMETERS, LATENCY
from rtsep.model.library import save_preset
from rtsep.model.preset import Floats
from rtsep.model.stage import name_mics


class Separator:
    """Splits a stream of audio into its sources, exactly as the live engine does.

    `preset` is the name of a preset or the path of its file; with no `sources` either, it is "stems". `sources` adds to
    it, or without a preset stands alone. It maps each name to a class, a file, a folder, or an array at `samplerate`.
    `latency_ms` is the most that the delay may be, from 2 to 93. `spatial` uses the sources' positions when there are
    two channels.

    `mics` names 2 to 16 microphones, which are then both the channels and the sources: each comes out in mono, without
    the other players, after 6 ms or less. The preset is then "panel" or "band".
    """

    def __init__(
        self,
        preset: str | os.PathLike[str] | None = None,
        *,
        samplerate: int = 48000,
        channels: int = 2,
        latency_ms: float = LATENCY.default,
        spatial: bool = True,
        sources: Sources | None = None,
        mics: Sequence[str] | None = None,
    ) -> None:
        samplerate, channels = whole_number("samplerate", samplerate), whole_number("channels", channels)
        self._engine: Engine | StageEngine
        if mics is None:
            model = choose_preset(preset, sources, samplerate)
            self._engine = Engine(
                model, samplerate=samplerate, channels=channels, latency_ms=latency_ms, spatial=spatial
            )
        else:
            named = name_mics(_names(mics), None if preset is None else name_or_path("preset", preset))
            if sources or channels not in (2, len(named.mics)):
                raise RtsepError(
                    "With mics, each microphone is a channel and a source. Leave out channels and sources."
                )
            self._engine = StageEngine(named.stage, named.mics, samplerate=samplerate, latency_ms=latency_ms)
        self._in_use = threading.Lock()  # two threads in one engine would write outside its arrays

    @property
    def sources(self) -> tuple[str, ...]:
        return self._engine.sources

    @property
    def latency(self) -> int:
        """In samples: the sources sum to the input delayed by exactly this."""
        return self._engine.latency

    def process(self, block: ArrayLike) -> Floats:
        """(frames, channels), for any number of frames, to float32 (sources, frames, channels); with mics, 1."""
        is_stage = isinstance(self._engine, StageEngine)
        samples = number_array("The block", block) if is_stage else float_block(block, self._engine.channels)
        with self._in_use:
            return self._engine.process(samples)

    def set(self, name: str, value: float) -> None:
        """Set sparsity, SOURCE.sparsity, step_size, block_size, iterations or isolation, at any time.

        With mics there are also reduction, MIC.reduction and MIC.group.
        """
        self._engine.parameters.set(text("The parameter's name", name), value)

    def get(self, name: str) -> float:
        return self._engine.parameters.get(text("The parameter's name", name))

    def reset(self) -> None:
        """Forget the audio so far. Parameters keep their values."""
        with self._in_use:
            self._engine.reset()

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the sources and the parameters as a preset: to a path that ends in .rtsep, or under a plain name."""
        if isinstance(self._engine, StageEngine):
            raise RtsepError("Microphones have no dictionaries to save. Keep their names, and make the Separator anew.")
        destination, preset, store = name_or_path("path", path), self._engine.preset, self._engine.parameters
        names = (parameter.name for parameter in ENGINE_PARAMETERS if parameter.name in store)
        changed = {name: store.get(name) for name in names if store.get(name) != store[name].default}
        saved = replace(preset, name=Path(destination).stem, defaults={**preset.defaults, **changed})
        return save_preset(saved, destination)


def _names(mics: object) -> str | list[str]:
    if not isinstance(mics, str | list | tuple):
        raise RtsepError(f'mics is {kind_of(mics)}. Give a list of names, as in mics=["anna", "ben"].')
    return mics if isinstance(mics, str) else [text("A microphone's name", name) for name in mics]
