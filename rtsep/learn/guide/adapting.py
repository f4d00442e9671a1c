"""Train a guide on a user's stems, from a preset's own guide or from nothing."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from rtsep.learn.guide import loss
from rtsep.learn.guide.taught_sounds import TaughtSounds
from rtsep.learn.guide.training import Trainer
from rtsep.learn.guide.training_examples import EXAMPLE_S, LATENCIES_MS, TrainingMixture
from rtsep.learn.mixtures import MixtureRecipe, Treatment, draw_clip
from rtsep.learn.stems import Pools
from rtsep.learn.tuning import Schedule
from rtsep.model.guide import CORRECTION_SIZE, FIRST_MASK_INPUT, GROUP_BANDS, INPUTS_PER_MASK, TERMS, Guide, has_refiner
from rtsep.model.preset import Preset

_RECIPE = MixtureRecipe(Treatment(gated=0.15), seconds=EXAMPLE_S, together=0.6, latencies_ms=LATENCIES_MS)
_VALIDATION_CLIPS = 32
_TAUGHT_SHARE = 0.15  # of training mixtures, so that the guide can still be taught a source afterwards
_RATE_ANEW, _RATE_ADAPTING = 0.0015, 0.0005
_SILENT_MASK_INPUT = -0.5


def trainer_for(preset: Preset, training: Pools, validation: Pools, steps: int, seed: int, checkpoint: Path) -> Trainer:
    """The pools are named after the preset's sources."""
    names, rng = [part.name for part in preset.parts], np.random.default_rng(seed)
    taught = TaughtSounds([[recording] for recording in training[preset.source_names[-1]]], preset.parts, count=60)
    plain = MixtureRecipe(_RECIPE.for_validation().treatment, seconds=EXAMPLE_S, together=1)
    return Trainer(
        preset.parts,
        partial(_training_mixture, preset, training, _RECIPE, taught),
        loss.SPEECH if names[0].casefold() in ("voice", "speech") else loss.MUSIC,
        Schedule(steps, min(16, 4 * steps), _RATE_ADAPTING if preset.guide else _RATE_ANEW, seed),
        start=preset.guide and with_outputs(preset.guide, names),
        validation=[
            _training_mixture(preset, validation, plain, None, rng) for _ in range(min(_VALIDATION_CLIPS, 4 * steps))
        ],
        checkpoint=checkpoint,
    )


def _training_mixture(
    preset: Preset, pools: Pools, recipe: MixtureRecipe, taught: TaughtSounds | None, rng: np.random.Generator
) -> TrainingMixture:
    """Stems do not say how a source divides into its parts, so only the other sources' errors count."""
    clip = draw_clip({name: pools[name] for name in preset.source_names}, recipe, rng)
    counts = np.array([len(source.parts) or 1 for source in preset.sources])
    sources = np.zeros((counts.sum(), clip.sources.shape[1]), np.float32)
    sources[np.cumsum(counts) - 1] = clip.sources
    weights = np.repeat(1.0 * (counts == 1), counts).tolist()
    if taught and rng.random() < _TAUGHT_SHARE and (found := taught.draw(rng)):
        return TrainingMixture(np.vstack([sources, found[1]]), [*weights, 0.3], clip.latency_ms, found[0])
    return TrainingMixture(sources, weights, clip.latency_ms)


def with_outputs(guide: Guide, names: Sequence[str]) -> Guide:
    """The same guide for other sources. It knows nothing yet of those that are new."""
    taught, weights = len(guide.sources), dict(guide.weights)
    chosen = np.array([*guide.outputs_of(names), taught])
    known = (chosen < taught) | (np.arange(len(chosen)) == len(names))
    end = FIRST_MASK_INPUT + INPUTS_PER_MASK * (taught + 1)
    sound, masks, singles = np.split(weights["input"], [FIRST_MASK_INPUT, end])
    masks = masks.reshape(taught + 1, INPUTS_PER_MASK, -1)
    weights["input"] = np.vstack([sound, *(masks[chosen] * known[:, None, None]), singles])
    dropped = np.delete(masks, chosen, axis=0).sum(axis=(0, 1))
    weights["input.bias"] = weights["input.bias"] + np.float32(_SILENT_MASK_INPUT) * dropped
    for name in ("output", "output.bias"):
        rows = weights[name].shape[:-1]
        weights[name] = (weights[name].reshape(*rows, -1, CORRECTION_SIZE)[..., chosen, :] * known[:, None]).reshape(
            *rows, -1
        )
    if has_refiner(weights):
        sound, masks = np.split(weights["patches"], [TERMS * GROUP_BANDS])
        masks = masks.reshape(taught + 1, GROUP_BANDS, -1)
        weights["patches"] = np.vstack([sound, *(masks[chosen] * known[:, None, None])])
        corrections = weights["corrections"].reshape(-1, taught + 1, GROUP_BANDS)[:, chosen] * known[:, None]
        weights["corrections"] = corrections.reshape(len(corrections), -1)
    return Guide(tuple(names), weights, guide.credits, guide.defers)
