"""The two ways from a frame to its masks: flat dictionaries, and hierarchical sources."""

from typing import Any, Protocol

import numpy as np

from rtsep.compiled.jit import c_address
from rtsep.compiled.state import Pinned, zeros
from rtsep.engine.framing import Framing
from rtsep.engine.inference import Inference
from rtsep.engine.kernels import estimator, hierarchy
from rtsep.engine.kernels.factors import FactorState, SharedFactor
from rtsep.model.engine_parameters import BLOCK_SIZE
from rtsep.model.hierarchy import Factors, Hierarchy
from rtsep.model.preset import Dictionary, Floats, Preset

_SIGNATURE = "void(int64, int64, int64)"
_DEPTH = int(BLOCK_SIZE.maximum)


class Estimator(Protocol):
    addresses: tuple[int, int]  # of the compiled function and its state
    strength: Floats  # (parts,) scales λ
    parts: list[Pinned[Any]]

    def activations(self) -> list[Floats]: ...


def new_estimator(preset: Preset, framing: Framing) -> Estimator:
    return _Hierarchical(preset, framing) if any(s.hierarchy for s in preset.sources) else _Flat(preset, framing)


class _Flat:
    def __init__(self, preset: Preset, framing: Framing) -> None:
        self._inference = inference = Inference(
            preset.parts,
            preset.method,
            depth=_DEPTH,
            hops_per_step=framing.hops_per_step,
            nyquist_hz=framing.samplerate / 2,
            share=True,
        )
        state = Pinned(
            estimator.EstimatorState(inference.updates.address, inference.masks.address, framing.hops_per_step)
        )
        self.addresses = (c_address(estimator.estimate, _SIGNATURE), state.address)
        self.strength = inference.updates.state.strength
        self.parts: list[Pinned[Any]] = [state, inference.updates, inference.masks]

    def activations(self) -> list[Floats]:
        state = self._inference.updates.state
        newest = state.activations[(state.taken[0] - 1) % _DEPTH]
        return [newest[span].copy() for span in self._inference.spans]


class _Hierarchical:
    def __init__(self, preset: Preset, framing: Framing) -> None:
        sources, bands = len(preset.parts), preset.analysis.bands
        models = [source.hierarchy or _as_hierarchy(source) for source in preset.parts]
        self._halves = [(_new_part(model.excitation), _new_part(model.filter)) for model in models]
        self.strength: Floats = np.ones(sources, np.float32)
        state = Pinned(
            hierarchy.HierarchyState(
                hops_per_step=framing.hops_per_step,
                parts=np.array([[part.address for part in pair] for pair in self._halves], np.int64),
                strength=self.strength,
                taken=np.zeros(1, np.int64),
                frames=zeros(_DEPTH, 4, bands),
                shares=zeros(sources, bands),
                total=zeros(bands),
                misfit=zeros(bands),
            )
        )
        self.addresses = (c_address(hierarchy.estimate, _SIGNATURE), state.address)
        self.parts: list[Pinned[Any]] = [state, *(part for pair in self._halves for part in pair)]

    def activations(self) -> list[Floats]:
        return [excitation.state.levels.copy() for excitation, _ in self._halves]


def _as_hierarchy(source: Dictionary) -> Hierarchy:
    """A flat dictionary is an excitation under a filter that does nothing."""
    spectra = source.atoms[:, : source.analysis.bands]
    adapting = ("weights", "patterns") if source.adapts else ("weights",)
    return Hierarchy(Factors.of_spectra(spectra, *adapting), Factors.of_spectra(np.ones_like(spectra[:1])))


def _new_part(factors: Factors) -> Pinned[FactorState]:
    def slow(name: str, values: Floats) -> SharedFactor:
        flat = values.flatten()
        return SharedFactor(int(name in factors.adapting), flat.copy(), flat, zeros(2, len(flat)), zeros(2, len(flat)))

    spectra = factors.envelopes @ factors.patterns
    count, bands = spectra.shape
    return Pinned(
        FactorState(
            patterns=slow("patterns", factors.patterns),
            envelopes=slow("envelopes", factors.envelopes[factors.envelopes > 0]),
            links=np.ascontiguousarray(np.argwhere(factors.envelopes > 0)),
            shape=slow("shape", factors.shape),
            weights_adapt=int("weights" in factors.adapting),
            weights=zeros(_DEPTH + len(factors.shape), count),
            spectra=spectra,
            levels=zeros(count),
            power=zeros(bands),
            by_level=zeros(2, _DEPTH, count),
            by_spectrum=zeros(2, count, bands),
            usage=zeros(count),
            scratch=zeros(2, bands),
        )
    )
