"""A model of this very band, from a few seconds of each source alone."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from rtsep.engine.constants import borrowed_tuning
from rtsep.learn.examples import Example
from rtsep.learn.uscm import Progress, learn_class, learn_single
from rtsep.model.library import load_shipped_preset
from rtsep.model.preset import Dictionary, Preset, combine, join

# As much as fits in a few seconds.
_OWN_ATOMS = 24
_OWN_ATOMS_ALONE = 48  # with no shipped atoms beside them
_STEPS, _BATCH, _CLIP_S = 40, 4, 1.0
_BALANCE_DB = 8.0


def learn_band(
    name: str,
    examples: Mapping[str, Sequence[Example]],
    *,
    start: Preset | None = None,
    progress: Progress | None = None,
    notify: Callable[[str], None] = lambda _: None,
) -> Preset:
    """Each source's own atoms join those of its namesake in `start`, and all are tuned on mixtures of the examples.

    `start` is a tuned preset, by default `stems`.
    """
    from rtsep.learn.mixtures import MixtureRecipe, Recording, Treatment, draw_clip  # these import SciPy, which is slow
    from rtsep.learn.tuning import Schedule, Tuner

    if len(examples) == 1:
        return combine(name, [replace(learn_class(*next(iter(examples.items())), progress=progress), taught=True)])
    shipped = {source.name.casefold(): source for source in (start or load_shipped_preset("stems")).sources}
    sources, pools = {}, {}
    for source, takes in examples.items():
        if source.casefold() in shipped and not any(np.any(take.audio) for take in takes):
            notify(f"The examples of '{source}' are silent, so it keeps its ready-made model.")
            sources[source] = replace(shipped[source.casefold()], name=source)
        else:
            sources[source] = replace(_first_guess(source, takes, shipped), taught=True)
            pools[source] = [recording for take in takes if (recording := Recording.of(take, piece="soundcheck"))]
    untuned = combine(name, list(sources.values()))  # finds too many sources before the long part
    if len(pools) < 2:
        return untuned

    # The performance will sound much like the soundcheck, so vary it only a little.
    gentle = Treatment(semitones=1, equaliser_db=1, reverb=0, compression=0, distortion=0, absent=0.03)
    levels = {source: replace(gentle, level_db=db) for source, db in _balance_db(examples, list(pools)).items()}
    draw = partial(draw_clip, pools, MixtureRecipe(gentle, levels, seconds=_CLIP_S, together=0.4, narrow=0))
    tuner = Tuner([sources[source] for source in pools], draw, Schedule(_STEPS, _BATCH, learning_rate=0.03))
    tuned = tuner.run(lambda: progress(tuner.step / _STEPS) if progress else None)
    return combine(name, list((sources | {source.name: source for source in tuned}).values()))


def _balance_db(examples: Mapping[str, Sequence[Example]], names: Sequence[str]) -> dict[str, float]:
    """How loud each source was against the others, within limits, since the faders may have moved."""
    levels = 10 * np.log10(
        [np.mean([np.mean(take.audio**2) for take in examples[name] if take.audio.size]) for name in names]
    )
    return dict(zip(names, np.clip(levels - np.median(levels), -_BALANCE_DB, _BALANCE_DB).tolist(), strict=True))


def _first_guess(name: str, examples: Sequence[Example], shipped: Mapping[str, Dictionary]) -> Dictionary:
    namesake = shipped.get(name.casefold())
    analysis = next(iter(shipped.values())).analysis
    own = learn_single(name, examples, analysis=analysis, atoms=_OWN_ATOMS if namesake else _OWN_ATOMS_ALONE)
    own = replace(own, tuning=borrowed_tuning(own, [namesake] if namesake else list(shipped.values())))
    return join(name, [own, namesake]) if namesake else own
