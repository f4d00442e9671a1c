"""How the training and validation mixtures of each shipped preset are made."""

from dataclasses import replace

import numpy as np

from rtsep.learn.mixtures import Clip, MixtureRecipe, Treatment, draw_clip
from rtsep.learn.stems import Pools

MUSIC = MixtureRecipe(
    exceptions={
        "vocals": Treatment(reverb=0.55, compression=0.6, distortion=0.08, absent=0.08, layers=0.1),
        "drums": Treatment(-1, semitones=4, equaliser_db=5, reverb=0.35, compression=0.5, absent=0.04, layers=0.15),
        "bass": Treatment(-1, reverb=0.05, compression=0.5, distortion=0.2, absent=0.06),
        "other": Treatment(semitones=4, reverb=0.35, compression=0.3, distortion=0.2, absent=0.04, layers=0.45),
    },
    seconds=2.0,
    latencies_ms=(23.3,) * 9 + (12.0,),
)
VOICE = MixtureRecipe(
    exceptions={
        "voice": Treatment(0, 0, 2.5, 3.5, reverb=0.15, compression=0.2, distortion=0.02, absent=0.03),
        "noise": Treatment(-7, 7, 5, 6, compression=0.1, distortion=0.03, absent=0.02, layers=0.4),
    },
    seconds=2.5,
    together=0,
    narrow=0.5,
    latencies_ms=(23.3,) * 3 + (12.0,),
)
SOUNDS = MixtureRecipe(
    Treatment(semitones=4, reverb=0.25, compression=0.2, distortion=0.05, absent=0.02),
    seconds=2.0,
    together=0,
    narrow=0.1,
)


def validation_clips(pools: Pools, recipe: MixtureRecipe, count: int = 48) -> list[Clip]:
    rng = np.random.default_rng(1)
    return [draw_clip(pools, recipe.for_validation(), rng) for _ in range(count)]


def music_validation(pools: Pools) -> list[Clip]:
    """Mostly real singers: doing well on resynthesised speech proves little."""
    singers = [replace(r, weight=r.weight * (0.15 if r.performer.startswith("libri") else 1)) for r in pools["vocals"]]
    return validation_clips(pools | {"vocals": singers}, MUSIC)


def untuned(name: str) -> str:
    return f"untuned {name}"


def draw_classes(pools: Pools, rng: np.random.Generator) -> Clip:
    """Two classes, or now and then three. Those with more recordings have more to learn, and come up more often."""
    weights = np.array([min(len(pool), 48) for pool in pools.values()])
    names = rng.choice(list(pools), 2 + (rng.random() < 0.1), replace=False, p=weights / weights.sum())
    clip = draw_clip({str(name): pools[name] for name in names}, SOUNDS, rng)
    return clip._replace(names=(*clip.names[:-1], untuned(clip.names[-1]))) if rng.random() < 0.2 else clip


def class_validation(pools: Pools) -> list[Clip]:
    rng, names = np.random.default_rng(1), [name for name, pool in pools.items() if pool]
    pairs = (rng.choice(names, 2, replace=False) for _ in range(96))
    return [draw_clip({str(name): pools[name] for name in pair}, SOUNDS.for_validation(), rng) for pair in pairs]
