"""Random training mixtures: every clip is a new take, retuned, equalised, compressed and placed in a room."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import soxr
from scipy import fft

from rtsep.learn.examples import Example
from rtsep.model.engine_parameters import LATENCY
from rtsep.model.preset import Credit, Floats

RATE = 32000  # holds every band
_LEAD_S = 0.3  # made before a clip starts, so that reverberation is under way
_CUTOFFS_HZ = (4000, 8000, 8000, 8000, 8000, 11025)


@dataclass(frozen=True, eq=False)
class Recording:
    audio: Floats  # (samples,) at RATE, with unit power where it sounds
    credit: Credit
    performer: str = ""
    piece: str = ""  # recordings of one piece line up in time
    weight: float = 1.0  # how often it is drawn

    @classmethod
    def of(cls, example: Example, performer: str = "", piece: str = "", weight: float = 1.0) -> "Recording | None":
        """None if the example is silent."""
        audio = example.audio.mean(axis=1)
        if audio.var() < 0.1 * example.audio.var():  # the channels cancel
            audio = example.audio[:, 0]
        audio = soxr.resample(audio, example.samplerate, RATE)
        power = _block_power(audio, RATE // 20)
        if not power.any():
            return None
        sounding = power[power >= 0.01 * np.quantile(power[power > 0], 0.95)]
        return cls(audio / np.sqrt(sounding.mean()), example.credit, performer, piece, weight)

    def example(self) -> Example:
        return Example(self.audio[:, None], RATE, self.credit)


@dataclass(frozen=True)
class Treatment:
    """How far one source's recordings are varied. Effects and `absent` are probabilities."""

    level_db: float = 0.0
    spread_db: float = 3.0
    semitones: float = 3.0
    equaliser_db: float = 4.0
    reverb: float = 0.3
    compression: float = 0.4
    distortion: float = 0.1
    absent: float = 0.05
    layers: float = 0.0  # that a second recording plays along
    gated: float = 0.0  # that it starts, stops or pauses abruptly
    narrow: float = 0.0  # that it alone is cut off at 4 to 11 kHz


@dataclass(frozen=True)
class MixtureRecipe:
    treatment: Treatment = field(default_factory=Treatment)
    exceptions: Mapping[str, Treatment] = field(default_factory=dict)  # by source
    seconds: float = 3.0
    together: float = 0.4  # that sources are taken from one piece, in time with each other
    narrow: float = 0.05  # that the clip is cut off at 4 to 11 kHz, as a low sample rate does
    latencies_ms: tuple[float, ...] = (LATENCY.default,)

    def for_validation(self) -> "MixtureRecipe":
        """Longer clips in which every source plays, closer to how it was recorded."""

        def mild(treatment: Treatment) -> Treatment:
            return replace(
                treatment, absent=0, equaliser_db=2, semitones=1, spread_db=min(treatment.spread_db, 4) / 1.5
            )

        exceptions = {name: mild(treatment) for name, treatment in self.exceptions.items()}
        return MixtureRecipe(mild(self.treatment), exceptions, 5.0, self.together, self.narrow)


class Clip(NamedTuple):
    names: tuple[str, ...]
    sources: Floats  # (sources, samples) at RATE
    latency_ms: float = LATENCY.default


def draw_clip(pools: Mapping[str, Sequence[Recording]], recipe: MixtureRecipe, rng: np.random.Generator) -> Clip:
    length = fft.next_fast_len(round((recipe.seconds + _LEAD_S) * RATE), real=True)
    cutoff_hz = rng.choice(_CUTOFFS_HZ) if rng.random() < recipe.narrow else np.inf
    treatments = [recipe.exceptions.get(name, recipe.treatment) for name in pools]
    leader = _pick(list(pools.values())[rng.integers(len(pools))], rng)
    piece = leader.piece if rng.random() < recipe.together else ""
    shared_start = _loud_start(leader, length, rng)
    shared_shift = rng.uniform(-1, 1) * min(treatment.semitones for treatment in treatments)
    present = rng.random(len(pools)) >= [treatment.absent for treatment in treatments]
    present[rng.integers(len(pools))] |= not present.any()

    sources = np.zeros((len(pools), length), np.float32)
    for source, pool, treatment, plays in zip(sources, pools.values(), treatments, present, strict=True):
        layers = plays * (1 + (rng.random() < treatment.layers))
        for layer in range(layers):
            parts = [recording for recording in pool if piece and not layer and recording.piece == piece]
            recording = _pick(parts or pool, rng)
            start = shared_start if parts else _loud_start(recording, length, rng)
            shift = shared_shift if parts else rng.uniform(-1, 1) * treatment.semitones
            narrow = treatment.narrow and rng.random() < treatment.narrow
            own_cutoff_hz = min(cutoff_hz, rng.choice(_CUTOFFS_HZ)) if narrow else cutoff_hz
            take = _treat(_excerpt(recording.audio, start, length, shift), treatment, own_cutoff_hz, rng)
            source += take * 10 ** (rng.normal(0, treatment.spread_db / 2 * (layers - 1)) / 20) / layers**0.5
        source *= 10 ** (rng.normal(treatment.level_db, treatment.spread_db) / 20)
    sources = sources[:, -round(recipe.seconds * RATE) :]
    return Clip(tuple(pools), sources, float(rng.choice(recipe.latencies_ms)))


def _pick(pool: Sequence[Recording], rng: np.random.Generator) -> Recording:
    weights = np.array([recording.weight for recording in pool])
    return pool[rng.choice(len(pool), p=weights / weights.sum())]


def _loud_start(recording: Recording, length: int, rng: np.random.Generator) -> int:
    """Stems have long silences, so try a few places."""
    for _ in range(6):
        start = int(rng.integers(max(len(recording.audio) - length, len(recording.audio) // 2, 1)))
        if np.mean(recording.audio[start : start + length : 16] ** 2) > 0.1:
            break
    return start


def _excerpt(audio: Floats, start: int, length: int, semitones: float) -> Floats:
    """Played faster or slower, as on tape, and looped if it is too short."""
    speed = 2 ** (semitones / 12)
    needed = round(length * speed) + 8
    part = audio[start : start + needed]
    if len(part) < needed:
        part = np.resize(np.roll(audio, -start), needed)
    return np.asarray(soxr.resample(part, RATE * speed, RATE, quality="QQ") if semitones else part)[:length]


def _treat(audio: Floats, treatment: Treatment, cutoff_hz: float, rng: np.random.Generator) -> Floats:
    power = float(np.mean(audio**2))
    if power < 1e-8:
        return audio
    if treatment.gated and rng.random() < treatment.gated:
        audio = _gate(audio, rng)
        power = float(np.mean(audio**2))
    if power > 1e-8 and rng.random() < treatment.compression:
        audio = _compress(audio, rng)
    hz = np.concatenate([[0], np.geomspace(30, RATE / 2, 12)])
    curve_db = treatment.equaliser_db * (rng.normal(0, 0.8, 13) + rng.normal(0, 1) * np.linspace(-1, 1, 13))
    if rng.random() < treatment.distortion:
        drive = 10 ** rng.uniform(-0.5, 0.9) / float(audio.std() + 1e-9)
        audio = np.asarray(np.tanh(audio * drive + 0.1) - math.tanh(0.1), np.float32)  # offset, for even harmonics
        curve_db -= rng.uniform(0, 12) * np.log2(np.maximum(hz / 4000, 1))  # the loudspeaker
    spectrum = fft.rfft(audio)
    bin_hz = np.fft.rfftfreq(len(audio), 1 / RATE)
    spectrum *= np.interp(bin_hz, hz, 10 ** (curve_db / 20)).astype(np.float32)
    spectrum[bin_hz > 0.97 * cutoff_hz] *= 1e-5
    if rng.random() < treatment.reverb:
        spectrum *= fft.rfft(_room(rng), len(audio))
    audio = fft.irfft(spectrum, len(audio))
    return np.asarray(audio * np.float32(np.sqrt(power / (np.mean(audio**2) + 1e-20))))


def _gate(audio: Floats, rng: np.random.Generator) -> Floats:
    """Up to four switches between playing and resting, each 2 to 60 ms long."""
    count, ramp = rng.integers(1, 5), round(RATE * 10 ** rng.uniform(-2.7, -1.2))
    edges = np.sort(rng.integers(len(audio), size=count))
    playing = (np.arange(count + 1) + (rng.random() < 0.3)) % 2
    points = np.maximum.accumulate(np.column_stack([edges, edges + ramp]).ravel())
    return audio * np.interp(np.arange(len(audio)), points, np.repeat(playing, 2)[1:-1]).astype(np.float32)


def _compress(audio: Floats, rng: np.random.Generator) -> Floats:
    block = RATE // 100
    power = _block_power(audio, block)
    release = rng.uniform(0.75, 0.95) ** np.arange(30)
    envelope = np.convolve(power, release / release.sum())[: len(power)]
    gain = np.maximum(envelope / (power.mean() * 10 ** rng.uniform(-1.3, 0)), 1) ** -rng.uniform(0.2, 0.45)
    return np.asarray(audio * np.interp(np.arange(len(audio)) / block, np.arange(len(gain)), gain).astype(np.float32))


def _room(rng: np.random.Generator) -> Floats:
    """An impulse response: the direct sound, then decaying noise."""
    decay = round(RATE * rng.uniform(0.15, 1.3))
    tail = rng.standard_normal(decay, np.float32) * np.exp(np.linspace(0, -6.9, decay, dtype=np.float32))
    tail[: round(RATE * rng.uniform(0.002, 0.03))] = 0
    tail *= 10 ** (rng.uniform(-20, -3) / 20) / np.linalg.norm(tail)
    tail[0] = 1
    return tail


def _block_power(audio: Floats, block: int) -> Floats:
    return np.asarray(np.mean(np.pad(audio, (0, -len(audio) % block or block)).reshape(-1, block) ** 2, axis=1))
