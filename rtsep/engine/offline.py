"""Separate a whole recording with everything in it known in advance."""

from collections.abc import Mapping

import numpy as np

from rtsep.compiled.state import zeros
from rtsep.engine.filterbank import FilterBank
from rtsep.engine.framing import Framing
from rtsep.engine.inference import Inference
from rtsep.engine.kernels.masks import mask_clip
from rtsep.engine.kernels.updates import solve_block
from rtsep.engine.stream import Engine, penalty_strength
from rtsep.model.engine_parameters import LATENCY
from rtsep.model.parameters import ParameterStore
from rtsep.model.preset import Floats, Preset

SWEEPS_PER_ITERATION = 25  # so that the default of 4 iterations gives the paper's 100


def separate_whole(
    preset: Preset,
    audio: Floats,
    samplerate: int,
    *,
    latency_ms: float = LATENCY.default,
    spatial: bool = True,
    settings: Mapping[str, float | str] | None = None,
) -> Floats:
    """(frames, channels) to (sources, frames, channels), aligned.

    Plain dictionaries get the paper's algorithm on all frames at once. Tuned and hierarchical ones are online by
    nature, so they hear the recording once to settle their running statistics, and separate it on a second pass.
    """
    engine = Engine(preset, samplerate=samplerate, channels=audio.shape[1], latency_ms=latency_ms, spatial=spatial)
    for name, value in (settings or {}).items():
        engine.parameters.set(name, value)
    padded = np.pad(audio.astype(np.float32, copy=False), ((0, engine.latency), (0, 0)))
    if any(source.tuning or source.hierarchy for source in preset.sources):
        for start in range(0, len(padded), samplerate):
            engine.process(padded[start : start + samplerate])
        return engine.process(padded)[:, engine.latency :]

    framing = engine.framing
    masks = _solve(preset, framing, padded, engine.parameters)
    bank = FilterBank(framing, len(preset.sources), audio.shape[1], spatial=spatial)
    bank.stream.state.settings[:] = engine.bank.stream.state.settings
    output = np.empty((len(preset.sources), *padded.shape), np.float32)
    for start, frame_masks in zip(range(0, len(padded), framing.hop), masks, strict=True):
        bank.stream.state.masks[:] = frame_masks
        output[:, start : start + framing.hop] = bank.process(padded[start : start + framing.hop])
    return output[:, engine.latency :]


def _solve(preset: Preset, framing: Framing, audio: Floats, parameters: ParameterStore) -> Floats:
    """(frames, sources, bands) masks."""
    seen = framing.clip_features(framing.power(audio))
    inference = Inference(preset.sources, preset.method, depth=len(seen.level), nyquist_hz=framing.samplerate / 2)
    state, atoms = inference.updates.state, inference.spans[-1].stop
    state.strength[:] = [penalty_strength(parameters.get(f"{name}.sparsity")) for name in preset.source_names]
    state.features[:] = seen.features * (seen.level / seen.level.mean())[:, None]  # one level for the whole file
    start = np.random.default_rng(0).uniform(0.5, 1.5, (len(seen.level), atoms))
    state.activations[:, :atoms] = start * state.features.sum(axis=1, keepdims=True) / atoms + 1e-12
    np.minimum(state.exponent, 1, out=state.exponent)  # bolder steps are for a few iterations; they do not settle
    solve_block(inference.updates.address, SWEEPS_PER_ITERATION * int(parameters.get("iterations")))

    inference.masks.state.synthesis[state.background.first :] = state.background.spectra[:, : preset.analysis.bands]
    masks = zeros(len(seen.level), len(preset.sources), preset.analysis.bands)
    mask_clip(inference.masks.address, state.activations, seen.cues, masks)
    return masks
