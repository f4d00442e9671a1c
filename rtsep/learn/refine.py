"""Refine a preset on a user's stems: first its dictionaries, then its guide."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from rtsep.errors import RtsepError
from rtsep.files.folders import cache_folder
from rtsep.learn.guide.adapting import trainer_for
from rtsep.learn.mixtures import MixtureRecipe, Recording, draw_clip
from rtsep.learn.stems import Pools, TrainingMaterial, read_pools, split_by_performer
from rtsep.learn.tuning import Schedule, Tuner
from rtsep.learn.uscm import learn_class
from rtsep.model.analysis import Analysis
from rtsep.model.preset import Credit, Dictionary, Preset

_NEW_ATOMS = 64
_VALIDATION_CLIPS = 32


class RefineProgress(NamedTuple):
    """How far the work on the "dictionaries" or the "guide" has come."""

    name: str
    step: int
    steps: int
    scores_db: Sequence[float]  # on held-out stems, starting with the one before any step


def refine(
    name: str,
    material: TrainingMaterial,
    start: Preset | None,
    schedule: Schedule,
    report: Callable[[RefineProgress], None],
    guide_steps: int | None = None,
) -> Preset:
    """Sources that `start` lacks are learned first. A run that was cut short resumes if nothing about it changed.

    Without `guide_steps`, a guide that `start` has gets as many steps as the dictionaries, and no new one is made.
    """
    if start and any(source.hierarchy for source in start.sources):
        raise RtsepError(f"'{start.name}' has hierarchical sources, which cannot be tuned. Start from 'stems'.")
    known = {source.name: source for source in start.sources if not source.adapts} if start else {}
    analysis, guide = (start.analysis, start.guide) if start else (Analysis(), None)
    guide_steps = schedule.steps * (guide is not None) if guide_steps is None else guide_steps
    if guide_steps and analysis != Analysis():
        raise RtsepError("A guide cannot work with that preset's dictionaries. Start from 'stems', or from no preset.")
    training, validation = split_by_performer(read_pools(material.stems, list(known)), schedule.seed)
    sources = [_first(source, pool, known.get(source), analysis) for source, pool in training.items()]
    if not guide_steps or all(source.parts for source in sources):
        sources, guide = [replace(source, parts=()) for source in sources], None
    preset = Preset(name, tuple(sources), f"Tuned on {material.title}", start.licence if start else "", guide=guide)

    identity = hashlib.sha256(repr((schedule, guide_steps, [stem.identity for stem in material.stems])).encode())
    for array in (*(source.atoms for source in sources), *(guide.weights.values() if guide else ())):
        identity.update(array.tobytes())
    checkpoint = cache_folder("tuning") / f"{identity.hexdigest()[:16]}.safetensors"
    if not any(source.parts for source in sources):  # which a guide tells apart, and the stems do not
        rng, plain = np.random.default_rng(schedule.seed), MixtureRecipe().for_validation()
        clips = [draw_clip(validation, plain, rng) for _ in range(min(_VALIDATION_CLIPS, 2 * schedule.steps))]
        draw = partial(draw_clip, training, MixtureRecipe())
        tuner = Tuner(sources, draw, schedule, validation=clips, checkpoint=checkpoint)

        def report_tuner() -> None:
            report(RefineProgress("dictionaries", tuner.step, schedule.steps, tuner.scores_db))

        report_tuner()
        preset = replace(preset, sources=tuple(tuner.run(report_tuner)))
    if not guide_steps:
        return preset
    checkpoint = checkpoint.with_stem(f"{checkpoint.stem}-guide")
    trainer = trainer_for(preset, training, validation, guide_steps, schedule.seed, checkpoint)

    def report_trainer() -> None:
        report(RefineProgress("guide", trainer.step, guide_steps, trainer.scores_db))

    report_trainer()
    credits = _credits(guide.credits if guide else (), training)
    return replace(preset, guide=replace(trainer.run(report_trainer), credits=credits))


def _first(name: str, pool: Sequence[Recording], known: Dictionary | None, analysis: Analysis) -> Dictionary:
    if known:
        return replace(known, credits=_credits(known.credits, {name: list(pool)}))
    return learn_class(name, [recording.example() for recording in pool], analysis=analysis, atoms=_NEW_ATOMS)


def _credits(before: Sequence[Credit], pools: Pools) -> tuple[Credit, ...]:
    return tuple(dict.fromkeys([*before, *(recording.credit for pool in pools.values() for recording in pool)]))
