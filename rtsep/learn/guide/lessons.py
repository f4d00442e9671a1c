"""From a mixture with known sources to all that training needs of it and that does not depend on the network."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtsep.engine.guide import new_hearing
from rtsep.engine.stream import Engine
from rtsep.engine.subsonic import audible
from rtsep.learn.guide.ranges import Ranges, ranges_for
from rtsep.learn.kernels.guided import hear_clip
from rtsep.learn.mixtures import RATE
from rtsep.model.engine_parameters import LATENCY
from rtsep.model.guide import Guide
from rtsep.model.preset import Dictionary, Floats, Preset

PASSAGE_STEPS = 216  # through which the gradient flows: 2.5 s
LESSON_S = 5.1  # holds two passages
LATENCIES_MS = (LATENCY.default,) * 12 + (12.0,) * 2 + (6.0,) * 2  # to draw from


class Exercise(NamedTuple):
    sources: Floats  # (sources, samples) at RATE, LESSON_S long: the guide's own, then the taught one
    weights: Sequence[float]  # how much each source's error counts
    latency_ms: float = LATENCY.default
    taught: Dictionary | None = None
    stress: float = 1.0  # a gain on the last source that the guide does not hear, so that its leaks count for more


class Passage(NamedTuple):
    """`counted` are the outputs whose error counts."""

    ranges: Ranges
    counted: NDArray[np.int64]
    weights: Floats  # (counted,)
    inputs: Floats  # (PASSAGE_STEPS, inputs)
    steps: NDArray[np.int64]  # (frames,) whose advice each frame follows
    terms: Floats  # (frames, terms, bands)
    logs: Floats  # (frames, outputs, bands)
    spectra: Floats  # (frames, 2 × low bins) of the mixture
    waveforms: Floats  # (counted, frames, low hop)
    low_energy: float  # of the mixture
    high_energy: Floats  # (frames, high bands)
    best: Floats  # (counted, frames, high bands) masks
    left: Floats  # (counted, frames) the error of those


Lesson = tuple[Passage, Passage]  # the second goes on from the first's states


class LessonMaker:
    """For a guide over these dictionaries. Use one on each thread."""

    def __init__(self, parts: Sequence[Dictionary]) -> None:
        self._parts, self._guide = tuple(parts), Guide(tuple(part.name for part in parts), {})
        self._engines: dict[float, Engine] = {}

    def __call__(self, exercise: Exercise) -> Lesson:
        ranges = ranges_for(exercise.latency_ms)
        framing, engine = ranges.framing, self._engine(exercise)
        sources = exercise.sources[:, : exercise.sources.shape[1] // framing.hop * framing.hop]
        sources = sources / np.float32(sources.sum(axis=0).std() + 1e-9)
        # The stream skips digital silence, so the guide must never be shown it.
        hiss = np.random.default_rng(0).standard_normal(sources.shape[1], np.float32) * np.float32(1e-5)
        power = framing.power(audible(framing, sources.sum(axis=0) + hiss)[:, None])

        hearing, frames = new_hearing(self._guide, engine.sources, framing), len(power)
        steps, inputs = np.empty(frames, np.int64), np.empty((frames, len(hearing.state.inputs)), np.float32)
        terms = np.empty((frames, *hearing.state.terms.shape), np.float32)
        logs = np.empty((frames, len(sources), framing.analysis.bands), np.float32)
        hear_clip(engine.state_address, hearing.address, power, steps, inputs, terms, logs)

        sources[-1] *= exercise.stress
        counted, weights = np.flatnonzero(exercise.weights), np.array(exercise.weights, np.float32)
        rest = np.vstack([sources[counted], sources[weights == 0].sum(axis=0)]) if 0 in weights else sources
        (spectra, waveforms), (energy, best, left) = ranges.low(rest), ranges.high(rest)

        def passage(first: int) -> Passage:
            span = slice(*np.searchsorted(steps, [first, first + PASSAGE_STEPS]))
            return Passage(
                ranges,
                counted,
                weights[counted] / weights.sum(),
                inputs[first : first + PASSAGE_STEPS].copy(),
                steps[span] - first,
                terms[span],
                logs[span],
                spectra[span],
                waveforms[: len(counted), span],
                float(np.sum(waveforms[:, span].sum(axis=0) ** 2)),
                energy[span],
                best[: len(counted), span],
                left[: len(counted), span],
            )

        return passage(0), passage(PASSAGE_STEPS)

    def _engine(self, exercise: Exercise) -> Engine:
        def new(*parts: Dictionary) -> Engine:
            return Engine(Preset("lesson", parts), samplerate=RATE, channels=1, latency_ms=exercise.latency_ms)

        if exercise.taught:
            return new(*self._parts, exercise.taught)
        if exercise.latency_ms not in self._engines:
            self._engines[exercise.latency_ms] = new(*self._parts)
        self._engines[exercise.latency_ms].reset()
        return self._engines[exercise.latency_ms]
