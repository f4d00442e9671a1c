"""The mixtures that the shipped guides are trained and validated on."""

from dataclasses import replace

import numpy as np
from scipy import fft, signal

from rtsep.learn.guide.taught_sounds import TaughtSounds
from rtsep.learn.guide.training_examples import EXAMPLE_S, LATENCIES_MS, TrainingMixture
from rtsep.learn.mixtures import RATE, MixtureRecipe, Treatment, draw_clip
from rtsep.learn.stems import Pools
from tools.presets.material import channels

DESK = MixtureRecipe(
    exceptions={
        "voice": Treatment(
            0, 0, 3, 3.5, reverb=0.18, compression=0.2, distortion=0.03, absent=0.04, gated=0.1, narrow=0.2
        ),
        "events": Treatment(
            -6, 7, 5, 5, compression=0.1, distortion=0.03, absent=0, layers=0.15, gated=0.35, narrow=0.1
        ),
        "steady": Treatment(-13, 8, 5, 6, compression=0.05, distortion=0, absent=0, layers=0.4, gated=0.2),
        "faint": Treatment(-32, 11, 5, 6, reverb=0, compression=0, distortion=0, absent=0),
    },
    seconds=EXAMPLE_S,
    together=0,
    narrow=0.3,
    latencies_ms=LATENCIES_MS,
)
BAND = MixtureRecipe(
    exceptions={
        "vocals": Treatment(
            0, 3.5, 4, reverb=0.55, compression=0.6, distortion=0.08, absent=0.08, layers=0.1, gated=0.3
        ),
        "drums": Treatment(-1, 3.5, 4, 5, reverb=0.35, compression=0.5, absent=0.06, layers=0.15, gated=0.05),
        "bass": Treatment(-1, 3.5, reverb=0.05, compression=0.5, distortion=0.2, absent=0.08, gated=0.05),
        "other": Treatment(0, 3.5, 4, reverb=0.35, compression=0.3, distortion=0.2, absent=0.04, layers=0.5, gated=0.1),
        "backing": Treatment(3, 3, 3, 3, reverb=0.1, compression=0.2, distortion=0.03, absent=0),
    },
    seconds=EXAMPLE_S,
    together=0.6,
    latencies_ms=LATENCIES_MS,
)
# The guide cannot hear rumble, so it must learn that nothing so low is a voice, whatever a talker's recording holds.
_ABOVE_RUMBLE = signal.butter(4, 50, "highpass", fs=RATE, output="sos")
_UNWANTED = 1.55  # whoever teaches a noise minds it more than any other
STEMS = ("vocals", "drums", "bass", "other")


def at_a_desk(
    pools: Pools, taught: TaughtSounds | None, rng: np.random.Generator, recipe: MixtureRecipe = DESK
) -> TrainingMixture:
    """A talker, with sounds that come and go, a steady noise, both or neither; or with a sound that was taught."""
    teach = taught is not None and rng.random() < 0.16
    chances = (0.1, 0.25, 0.03, 0.62) if teach else (0.38, 0.44, 0.15, 0.03)
    noises = (("events", "faint"), ("steady",), ("events", "steady"), ("faint",))[rng.choice(4, p=chances)]
    clip = draw_clip({name: pools[name.replace("faint", "steady")] for name in ("voice", *noises)}, recipe, rng)
    sources = [signal.sosfilt(_ABOVE_RUMBLE, clip.sources[0]).astype(np.float32), clip.sources[1:].sum(axis=0)]
    if rng.random() < 0.7:
        sources[0] = channels.with_pauses(sources[0], rng)
    if not teach and rng.random() < 0.12:
        return TrainingMixture(channels.transmitted(*sources, rng), (1, 0), clip.latency_ms)
    if rng.random() < 0.025:
        sources[0] = channels.whispered(sources[0], rng)
    if rng.random() < 0.04:
        sources[0] = channels.clipped(sources[0], rng)
    if rng.random() < 0.35:
        sources[1] += _rumble(len(sources[1]), rng) * np.float32(10 ** (rng.normal(-8, 7) / 20))
    if not teach:
        return TrainingMixture(np.stack(sources), (1, 0), clip.latency_ms)
    dictionary, sound = _taught(taught, -3, 6, rng)
    return TrainingMixture(np.stack([*sources, sound]), (1, 0, 0.2), clip.latency_ms, dictionary, _UNWANTED)


def on_a_record(
    pools: Pools, taught: TaughtSounds | None, rng: np.random.Generator, recipe: MixtureRecipe = BAND
) -> TrainingMixture:
    """Four parts, or one alone, or a singer over produced music whose parts are not known."""
    names, weights = STEMS, [2, 1, 1, 1]
    if (kind := rng.random()) < 0.24:
        names, weights = ("vocals", "backing"), [1, 0, 0, 0]
    elif kind < 0.31:
        names = (str(rng.choice(STEMS, p=(0.45, 0.08, 0.07, 0.4))),)
    elif kind < 0.36:
        names = ("vocals", "other")
    clip = draw_clip({name: pools[name] for name in names}, recipe, rng)
    sources = np.zeros((4, clip.sources.shape[1]), np.float32)
    sources[[STEMS.index(name.replace("backing", "other")) for name in names]] = clip.sources
    if len(names) == 1:  # the room that it was played in
        sources[3] += rng.standard_normal(sources.shape[1], np.float32) * np.float32(10 ** rng.uniform(-4, -2))
    if taught is None or rng.random() > 0.12:
        return TrainingMixture(sources, weights, clip.latency_ms)
    dictionary, sound = _taught(taught, 0, 3, rng)
    return TrainingMixture(np.vstack([sources, sound]), [*weights, 0.5], clip.latency_ms, dictionary)


def desk_validation(pools: Pools, count: int = 64) -> list[TrainingMixture]:
    rng = np.random.default_rng(1)
    return [at_a_desk(pools, None, rng, _for_validation(DESK, "voice")) for _ in range(count)]


def record_validation(pools: Pools, count: int = 80) -> list[TrainingMixture]:
    """Real singers only: doing well on resynthesised speech proves little."""
    rng, recipe, found = np.random.default_rng(1), _for_validation(BAND, *STEMS), []
    pools = pools | {"vocals": [r for r in pools["vocals"] if not r.performer.startswith("libri")]}
    while len(found) < count:
        mixture = on_a_record(pools, None, rng, recipe)
        if mixture.sources.std(axis=1)[np.flatnonzero(mixture.weights)].min() > 0.1:
            found.append(mixture)
    return found


def _for_validation(recipe: MixtureRecipe, *whole: str) -> MixtureRecipe:
    """The sources in `whole` play throughout, close to how they were recorded."""
    mild = {n: replace(recipe.exceptions[n], absent=0, gated=0, semitones=1, equaliser_db=2) for n in whole}
    return replace(recipe, exceptions={**recipe.exceptions, **mild}, latencies_ms=LATENCIES_MS[:1])


def _rumble(length: int, rng: np.random.Generator) -> np.ndarray:
    """At unit power, as from a vehicle's floor or a draught."""
    hz = np.arange(1, round(200 * EXAMPLE_S)) / EXAMPLE_S
    shape = (hz > 2) / (1 + (hz / rng.uniform(5, 35)) ** rng.uniform(1.5, 4))
    rumble = fft.irfft((rng.standard_normal(2 * len(hz)).view(complex) * shape).astype(np.complex64), length)
    return rumble / rumble.std()


def _taught(taught: TaughtSounds, level_db: float, spread_db: float, rng: np.random.Generator):
    """It rests in some mixtures, and starts late in others: a taught sound must cost nothing while it is silent."""
    dictionary, sound = taught.draw(rng)
    sound = sound * np.float32(10 ** (rng.normal(level_db, spread_db) / 20) * (rng.random() > 0.15))
    if rng.random() < 0.3:
        sound[: rng.integers(len(sound))] = 0
    return dictionary, sound
