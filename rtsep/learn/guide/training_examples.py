"""From a mixture with known sources to all that training needs of it and that does not depend on the network."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtsep.engine.guide import new_guide_features
from rtsep.engine.stream import Engine
from rtsep.engine.subsonic import audible
from rtsep.learn.guide.ranges import Ranges, ranges_for
from rtsep.learn.kernels.guided import extract_clip_features
from rtsep.learn.mixtures import RATE
from rtsep.model.engine_parameters import LATENCY
from rtsep.model.guide import Guide
from rtsep.model.preset import Dictionary, Floats, Preset

SEGMENT_STEPS = 216  # through which the gradient flows: 2.5 s
EXAMPLE_S = 5.1  # holds two segments
LATENCIES_MS = (LATENCY.default,) * 14 + (12.0, 6.0)  # to draw from


class TrainingMixture(NamedTuple):
    sources: Floats  # (sources, samples) at RATE, EXAMPLE_S long: the guide's own, then the taught one
    weights: Sequence[float]  # how much each source's error counts
    latency_ms: float = LATENCY.default
    taught: Dictionary | None = None
    stress: float = 1.0  # a gain on the last source that the guide does not hear, so that its leaks count for more


class Segment(NamedTuple):
    """`counted` are the outputs whose error counts."""

    ranges: Ranges
    counted: NDArray[np.int64]
    weights: Floats  # (counted,)
    inputs: Floats  # (SEGMENT_STEPS, inputs)
    steps: NDArray[np.int64]  # (frames,) whose correction each frame follows
    terms: Floats  # (frames, terms, bands)
    logs: Floats  # (frames, outputs, bands)
    spectra: Floats  # (frames, 2 × low bins) of the mixture
    waveforms: Floats  # (counted, frames, low hop)
    low_energy: float  # of the mixture
    high_energy: Floats  # (frames, high bands)
    best: Floats  # (counted, frames, high bands) masks
    left: Floats  # (counted, frames) the error of those
    own_energy: Floats  # (counted, frames, high bands)


TrainingExample = tuple[Segment, Segment]  # the second goes on from the first's states


class TrainingExampleMaker:
    """For a guide over these dictionaries. Use one on each thread."""

    def __init__(self, parts: Sequence[Dictionary]) -> None:
        self._parts, self._guide = tuple(parts), Guide(tuple(part.name for part in parts), {})
        self._engines: dict[float, Engine] = {}

    def __call__(self, mixture: TrainingMixture) -> TrainingExample:
        ranges = ranges_for(mixture.latency_ms)
        framing, engine = ranges.framing, self._engine(mixture)
        sources = mixture.sources[:, : mixture.sources.shape[1] // framing.hop * framing.hop]
        sources = sources / np.float32(sources.sum(axis=0).std() + 1e-9)
        # The stream skips digital silence, so the guide must never be shown it.
        hiss = np.random.default_rng(0).standard_normal(sources.shape[1], np.float32) * np.float32(1e-5)
        power = framing.power(audible(framing, sources.sum(axis=0) + hiss)[:, None])

        guide_features, frames = new_guide_features(self._guide, engine.sources, framing), len(power)
        steps, inputs = np.empty(frames, np.int64), np.empty((frames, len(guide_features.state.inputs)), np.float32)
        terms = np.empty((frames, *guide_features.state.terms.shape), np.float32)
        logs = np.empty((frames, len(sources), framing.analysis.bands), np.float32)
        extract_clip_features(engine.state_address, guide_features.address, power, steps, inputs, terms, logs)

        sources[-1] *= mixture.stress
        counted, weights = np.flatnonzero(mixture.weights), np.array(mixture.weights, np.float32)
        rest = np.vstack([sources[counted], sources[weights == 0].sum(axis=0)]) if 0 in weights else sources
        (spectra, waveforms), (energy, best, left, own) = ranges.low(rest), ranges.high(rest)

        def segment(first: int) -> Segment:
            span = slice(*np.searchsorted(steps, [first, first + SEGMENT_STEPS]))
            return Segment(
                ranges,
                counted,
                weights[counted] / weights.sum(),
                inputs[first : first + SEGMENT_STEPS].copy(),
                steps[span] - first,
                terms[span],
                logs[span],
                spectra[span],
                waveforms[: len(counted), span],
                float(np.sum(waveforms[:, span].sum(axis=0) ** 2)),
                energy[span],
                best[: len(counted), span],
                left[: len(counted), span],
                own[: len(counted), span],
            )

        return segment(0), segment(SEGMENT_STEPS)

    def _engine(self, mixture: TrainingMixture) -> Engine:
        def new(*parts: Dictionary) -> Engine:
            return Engine(Preset("example", parts), samplerate=RATE, channels=1, latency_ms=mixture.latency_ms)

        if mixture.taught:
            return new(*self._parts, mixture.taught)
        if mixture.latency_ms not in self._engines:
            self._engines[mixture.latency_ms] = new(*self._parts)
        self._engines[mixture.latency_ms].reset()
        return self._engines[mixture.latency_ms]
