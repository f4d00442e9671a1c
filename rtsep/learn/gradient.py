"""How far the live engine's output is from a clip's true sources, and the gradient of that by every tuned value."""

import functools
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

from rtsep.compiled.state import Pinned
from rtsep.engine.framing import ClipFeatures, Framing, squared
from rtsep.engine.inference import Inference
from rtsep.learn.kernels.unrolled import Gradients, UpdateTrace, backward, forward
from rtsep.learn.mixtures import RATE, Clip
from rtsep.model.analysis import Analysis
from rtsep.model.engine_parameters import STEP_SIZE
from rtsep.model.preset import Dictionary, Floats

Arrays = dict[str, Floats]  # "atoms", and the fields of `Tuning`

_TREBLE_SHARE = 0.15  # of the loss is taken on the differenced signal, or the top octaves would count for nothing

_framing = functools.cache(Framing)


class EngineRun:
    """The engine's work on one clip, with every step kept."""

    def __init__(self, sources: Sequence[Dictionary], clip: Clip) -> None:
        analysis: Analysis = sources[0].analysis
        self._framing = framing = _framing(analysis, RATE, clip.latency_ms)
        mixture = clip.sources.sum(axis=0)
        spectra = framing.spectra(framing.frames(mixture))
        self._spectrum = spectra[:, 0]
        self._inference = inference = Inference(sources, hops_per_step=framing.hops_per_step)
        self._trace = _new_trace(inference, framing.clip_features(framing.gather(squared(spectra))))
        forward(inference.updates.address, inference.masks.address, self._trace.address, STEP_SIZE.default)
        self.masks = self._trace.state.masks  # (frames, sources, bands)

        others = _synthesise(framing, self._spectrum, self.masks[:, :-1])[:, : len(mixture)]
        self.truth = clip.sources[:, : others.shape[1]]
        self.estimates = np.vstack([others, mixture[: others.shape[1]] - others.sum(axis=0)])  # (sources, samples)

    def sdr_db(self) -> Floats:
        """(sources,) signal-to-distortion ratios."""
        signal, distortion = (np.sum(x**2, axis=1) + 1e-9 for x in (self.truth, self.truth - self.estimates))
        return np.asarray(10 * np.log10(signal / distortion + 0.01))  # the floor limits what a silent source can cost

    def loss(self) -> tuple[float, Floats]:
        """The mean log error of the sources, in nepers of power, and its gradient by the estimates."""
        error, mixture = self.estimates - self.truth, self.truth.sum(axis=0)
        full, gradient = _log_error(error, mixture)
        treble, by_difference = _log_error(np.diff(error), np.diff(mixture))
        gradient *= 1 - _TREBLE_SHARE
        gradient[:, 1:] += _TREBLE_SHARE * by_difference
        gradient[:, :-1] -= _TREBLE_SHARE * by_difference
        return (1 - _TREBLE_SHARE) * full + _TREBLE_SHARE * treble, gradient

    def gradients(self, by_estimate: Floats) -> list[Arrays]:
        """One set for each source. This uses up the run."""
        inference, trace = self._inference, self._trace.state
        by_mask = np.zeros_like(self.masks)
        by_mask[:, :-1] = _back_through_synthesis(self._framing, self._spectrum, by_estimate[:-1] - by_estimate[-1])
        pinned = _new_gradients(inference)
        addresses = (inference.updates.address, inference.masks.address, self._trace.address, pinned.address)
        backward(*addresses, STEP_SIZE.default, by_mask)
        g = pinned.state
        by_atoms = _rows(trace.numerators).T @ _rows(trace.inverse) + _rows(trace.inputs).T @ _rows(
            trace.model_gradient
        )
        return [
            {
                "atoms": by_atoms[span],
                "synthesis": trace.outputs[:, span].T @ trace.spectra[:, j],
                "slopes": g.slopes[j],
                "support": g.support[:, j : j + 1],
                "rate": g.rate[span] / np.float32(self._framing.hops_per_step),
            }
            | {name: getattr(g, name)[..., span] for name in ("keep", "start", "cost", "weight", "exponent")}
            for j, span in enumerate(inference.spans)
        ]


def _log_error(error: Floats, mixture: Floats) -> tuple[float, Floats]:
    # The floor stops a source that is silent, or already clean, from taking all the attention.
    floor = 1e-3 * len(error) ** 2 * float(mixture @ mixture) + 1e-12
    energy = np.einsum("jn,jn->j", error, error) + floor
    return float(np.log(energy / floor).mean()), error * (2 / len(error) / energy)[:, None]


def _synthesise(framing: Framing, spectrum: NDArray[np.complex64], masks: Floats) -> Floats:
    """(frames, bins) under (frames, sources, bands) masks to (sources, samples), aligned with the input."""
    frames, sources, _ = masks.shape
    overlap = framing.latency // framing.hop
    signals = fft.irfft(framing.scatter(masks) * spectrum[:, None], framing.size, overwrite_x=True)
    parts = (signals[..., -framing.latency :] * framing.synthesis).reshape(frames, sources, overlap, framing.hop)
    hops: Floats = np.sum([parts[i : frames - overlap + 1 + i, :, overlap - 1 - i] for i in range(overlap)], axis=0)
    return hops.swapaxes(0, 1).reshape(sources, -1)


def _back_through_synthesis(framing: Framing, spectrum: NDArray[np.complex64], by_output: Floats) -> Floats:
    """The transpose of `_synthesise`: (sources, samples) to (frames, sources, bands)."""
    frames, before = len(spectrum), framing.latency - framing.hop
    padded = np.pad(by_output, ((0, 0), (before, frames * framing.hop - by_output.shape[1])))
    signals = np.zeros((frames, len(by_output), framing.size), np.float32)
    windows = sliding_window_view(padded, framing.latency, axis=1)[:, :: framing.hop]
    np.multiply(
        windows.swapaxes(0, 1), framing.synthesis * np.float32(2 / framing.size), out=signals[..., -framing.latency :]
    )
    product = fft.rfft(signals, overwrite_x=True)
    product *= spectrum.conj()[:, None]
    product[..., 0] /= 2  # the only bin in a band that has no mirror image
    return framing.gather(product.real)


def _rows(array: Floats) -> Floats:
    return array.reshape(-1, array.shape[-1])


def _new_trace(inference: Inference, seen: ClipFeatures) -> Pinned[UpdateTrace]:
    stages, atoms = inference.updates.state.exponent.shape
    frames, features = seen.features.shape

    def per_frame(*shape: int) -> Floats:
        return np.empty((frames, *shape), np.float32)

    return Pinned(
        UpdateTrace(
            features=seen.features,
            cues=seen.cues,
            inputs=per_frame(stages, atoms),
            outputs=per_frame(atoms),
            running=per_frame(atoms),
            steps=per_frame(atoms),
            inverse=per_frame(stages, features),
            numerators=per_frame(stages, atoms),
            model_gradient=per_frame(stages, features),
            spectra=per_frame(*inference.masks.state.masks.shape),
            masks=per_frame(*inference.masks.state.masks.shape),
        )
    )


def _new_gradients(inference: Inference) -> Pinned[Gradients]:
    state = inference.updates.state
    tuned = {name: np.zeros_like(getattr(state, name)) for name in Gradients._fields[:7]}
    carried = np.zeros((5, len(state.keep)), np.float32)
    slopes = np.zeros_like(inference.masks.state.slopes)
    return Pinned(
        Gradients(**tuned, slopes=slopes, h=carried[0], running=carried[1], step=carried[2], scratch=carried[3:])
    )
