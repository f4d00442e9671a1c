"""The engine: one preset at one sample rate, as compiled state that Python and the audio callback both drive."""

from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from rtsep.engine.estimators import new_estimator
from rtsep.engine.filterbank import FilterBank
from rtsep.engine.framing import Framing
from rtsep.engine.guide import GuidedEstimator
from rtsep.engine.kernels import stream
from rtsep.engine.snapshot import StateSnapshot
from rtsep.model import engine_parameters as table
from rtsep.model.parameters import ParameterStore
from rtsep.model.preset import Floats, Preset

_SOFTENING = 0.45  # a guide is too sure of itself for a band whose players each have a place


def penalty_strength(sparsity: float) -> float:
    """The knob as a factor on each dictionary's own λ: none at 0, its own at 0.5, four times that at 1."""
    return float((9**sparsity - 1) / 2)


def sharpness(isolation: float) -> float:
    """The knob as the power to which masks are raised, from 1/3 through 1 to 3."""
    return float(9 ** (isolation - 0.5))


class Engine:
    """`function_address` is a C function, void (state, input, output, frames, source_stride, max_iterations)."""

    def __init__(
        self,
        preset: Preset,
        *,
        samplerate: int,
        channels: int,
        latency_ms: float = table.LATENCY.default,
        spatial: bool = True,
    ) -> None:
        self.preset, self.sources = preset, preset.source_names
        self.samplerate, self.channels, self.band_hz = samplerate, channels, preset.analysis.band_hz
        self.framing = framing = Framing(preset.analysis, samplerate, latency_ms)
        self.hop, self.latency = framing.hop, framing.latency

        self._estimator = estimator = new_estimator(preset, framing)
        names = [part.name for part in preset.parts]
        guided = GuidedEstimator(preset.guide, names, framing, estimator.addresses) if preset.guide else None
        self._guide_knob = guided.knob if guided else np.ones(1, np.float32)
        self.bank = bank = FilterBank(
            framing,
            len(self.sources),
            channels,
            spatial=spatial,
            estimator=(guided or estimator).addresses,
            estimator_parts=estimator.parts + (guided.parts if guided else []),
            parts=[len(source.parts) or 1 for source in preset.sources],
            clear_subsonics=guided is not None,  # presets from before guides sound as they always did
            spot_mono=guided is not None,
            softening=_SOFTENING if preset.guide and preset.guide.defers else 0.0,
        )
        self._spans = [slice(first, end) for first, end in pairwise(bank.stream.state.bounds)]
        self.function_address, self.state_address = bank.function_address, bank.stream.address
        self.parts = bank.parts  # all the state that the function reaches

        self.parameters = ParameterStore()
        self._declare_parameters()
        knobs = (self.bank.stream.state.settings, estimator.strength, self._guide_knob)
        self._at_rest = StateSnapshot(bank.parts, knobs)

    def process(self, block: ArrayLike) -> Floats:
        """(frames, channels) to (sources, frames, channels), delayed by `latency`."""
        return self.bank.process(block)

    def reset(self) -> None:
        """Forget the audio so far, and keep the parameters. Not while the audio thread is using this engine."""
        self._at_rest.restore()

    def source_spectra(self) -> Floats:
        """(sources, bands) magnitudes of the newest frame, for display."""
        state = self.bank.stream.state
        masks = np.add.reduceat(state.masks, state.bounds[:-1])
        return np.asarray(np.sqrt(np.maximum(state.power[0], 0) / (self.framing.size * self.channels)) * masks)

    def activations(self) -> list[Floats]:
        """Each source's newest activations, for display."""
        by_part = self._estimator.activations()
        return [np.concatenate(by_part[span]) for span in self._spans]

    def _declare_parameters(self) -> None:
        # No setter refers to the engine. In a cycle, its megabytes would wait for a rare full garbage collection.
        settings, strength = self.bank.stream.state.settings, self._estimator.strength
        spans, sources, store = self._spans, self.sources, self.parameters

        def set_strength(index: int, sparsity: float) -> None:
            strength[spans[index]] = penalty_strength(sparsity)

        def set_every_strength(sparsity: float) -> None:
            for name in sources:
                store.set(f"{name}.sparsity", sparsity)

        for index, name in enumerate(self.sources):
            self.parameters.add(table.SOURCE_SPARSITY.under(name), partial(set_strength, index))
        for parameter, apply in (
            (table.SPARSITY, set_every_strength),
            (table.STEP_SIZE, partial(settings.put, stream.STEP_SIZE)),
            (table.BLOCK_SIZE, partial(settings.put, stream.BLOCK_SIZE)),
            (table.ITERATIONS, partial(settings.put, stream.ITERATIONS)),
            (table.PER_FREQUENCY, partial(settings.put, stream.PER_FREQUENCY)),
            (table.GUIDE, partial(self._guide_knob.put, 0)),
            (table.ISOLATION, lambda isolation: settings.put(stream.SHARPNESS, sharpness(isolation))),
        ):
            default = self.preset.defaults.get(parameter.name, parameter.default)
            self.parameters.add(replace(parameter, default=default), apply)
