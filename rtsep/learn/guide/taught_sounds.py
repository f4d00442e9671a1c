"""Sounds that a guide is taught in training, as a user would teach them: some seconds heard alone, then more."""

import functools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rtsep.learn.examples import Example
from rtsep.learn.guide.training_examples import EXAMPLE_S
from rtsep.learn.mixtures import RATE, MixtureRecipe, Recording, Treatment, draw_clip
from rtsep.learn.nmf import factorise
from rtsep.learn.teaching import as_rival
from rtsep.learn.uscm import ATOMS_PER_EXAMPLE, sounding_frames
from rtsep.model.preset import Credit, Dictionary, Floats

_HEARD_S = 4.0
_ATTEMPTS = 20
_FRAMES, _ITERATIONS = 200, 25  # rougher than a user's, for speed
_VARIED = Treatment(spread_db=0, semitones=4, equaliser_db=5, reverb=0.3, compression=0.1, distortion=0.03, absent=0)
_ALIKE = Treatment(spread_db=0, semitones=1, equaliser_db=2, reverb=0.15, compression=0, distortion=0, absent=0)


class TaughtSounds:
    """`count` sounds, each made when first drawn. Each is of one kind; `ready` has dictionaries for some kinds."""

    def __init__(
        self,
        kinds: Sequence[Sequence[Recording]],
        parts: Sequence[Dictionary],
        ready: Sequence[Dictionary | None] = (),
        count: int = 600,
    ) -> None:
        self._kinds, self._parts, self._ready, self._count = kinds, parts, ready, count
        self._sound = functools.cache(self._make)

    def draw(self, rng: np.random.Generator) -> tuple[Dictionary, Floats] | None:
        """What was learned, and EXAMPLE_S more of the sound at unit power. None if the recordings are too quiet."""
        first = int(rng.integers(self._count))
        for attempt in range(_ATTEMPTS):
            if found := self._sound(first + attempt * (self._count + 1)):
                return found[0], np.roll(found[1], rng.integers(len(found[1])))
        return None

    def _make(self, number: int) -> tuple[Dictionary, Floats] | None:
        rng, index = np.random.default_rng([number, 2]), number % len(self._kinds)
        kind, ready = self._kinds[index], self._ready[index] if self._ready else None
        if ready and rng.random() < 0.25:
            return replace(ready, name="taught"), _play(kind, _ALIKE, EXAMPLE_S, rng)
        first, second = (kind[i] for i in rng.integers(len(kind), size=2))
        if len(first.audio) > (_HEARD_S + EXAMPLE_S) * RATE:
            heard, later = np.split(_play([first], _VARIED, _HEARD_S + EXAMPLE_S, rng), [round(_HEARD_S * RATE)])
        else:  # two halves of one recording, or two recordings, under one treatment
            halves = np.array_split(first.audio, 2) if rng.random() < 0.6 else (first.audio, second.audio)
            seed = rng.integers(2**32)
            heard, later = (
                _play(
                    [replace(first, audio=np.resize(half, 7 * RATE))], _VARIED, EXAMPLE_S, np.random.default_rng(seed)
                )
                for half in halves
            )
        analysis = self._parts[0].analysis
        frames = sounding_frames(Example(heard[:, None], RATE, Credit("")), analysis)
        if len(frames) < 8 or later.std() < 0.03:
            return None
        frames = frames[rng.permutation(len(frames))[:_FRAMES]]
        atoms = factorise(frames, min(ATOMS_PER_EXAMPLE, len(frames)), "kl", _ITERATIONS)[1]
        return as_rival(Dictionary("taught", analysis, atoms, (len(atoms),)), self._parts), later


def _play(pool: Sequence[Recording], treatment: Treatment, seconds: float, rng: np.random.Generator) -> Floats:
    return np.asarray(draw_clip({"": pool}, MixtureRecipe(treatment, seconds=seconds, narrow=0), rng).sources[0])
