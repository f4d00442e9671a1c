"""Backgrounds that the corpus lacks: rumble, hiss, hum, knocks and the babble of a crowd."""

import numpy as np
from scipy import ndimage, signal

from tools.presets.material.voices import RATE

FRAMES = 10 * RATE


def coloured(rng: np.random.Generator) -> np.ndarray:
    """Noise with a random slope and resonances and a wandering level, sometimes with a motor's hum."""
    octaves = np.log2(np.fft.rfftfreq(FRAMES, 1 / RATE) + rng.uniform(10, 150))
    ripple_db = np.interp(octaves, np.linspace(3, 14, 20), rng.normal(0, 3.5, 20))
    shape = 10 ** ((ripple_db - rng.uniform(0, 10) * octaves) / 20)
    noise = np.fft.irfft(np.fft.rfft(rng.standard_normal(FRAMES)) * shape)
    noise /= noise.std()
    if rng.random() < 0.3:
        phase = 2 * np.pi * np.cumsum(rng.uniform(25, 130) * (1 + 0.01 * _wander(rng))) / RATE
        noise += sum(rng.exponential(1 / n) * np.sin(n * phase + rng.uniform(0, 7)) for n in range(1, 12))
    return noise * 10 ** (rng.uniform(0, 3) * _wander(rng) / 20)


def street(rng: np.random.Generator) -> np.ndarray:
    """A few noises that swell and fade each at its own pace, as traffic, engines and draughts do."""
    hz, result = np.fft.rfftfreq(FRAMES, 1 / RATE) + 1, np.zeros(FRAMES)
    for layer in range(rng.integers(2, 6)):
        peak_hz = 10 ** rng.uniform(1.3, 3.2 if layer else 2.2)
        shape = 1 / ((peak_hz / hz) ** rng.uniform(0.5, 2) + (hz / peak_hz) ** rng.uniform(0.7, 2.2))
        noise = np.fft.irfft(np.fft.rfft(rng.standard_normal(FRAMES)) * shape)
        level_db = rng.uniform(0, 6) * _wander(rng) - rng.uniform(0, 30) * (layer > 0)
        result += noise / noise.std() * 10 ** (level_db / 20)
    return result


def babble(speeches: list[np.ndarray], rng: np.random.Generator) -> np.ndarray:
    """A handful to a roomful of the given speakers, heard from afar."""
    crowd = np.zeros(FRAMES)
    for index in rng.integers(len(speeches), size=rng.integers(5, 25)):
        speech = np.roll(speeches[index], rng.integers(FRAMES))
        crowd += np.resize(speech / speech.std(), FRAMES) * rng.lognormal(0, 0.4)
    room = rng.standard_normal(RATE) * 1e-3 ** (np.arange(RATE) / RATE / rng.uniform(0.4, 1.5))
    return signal.oaconvolve(crowd, room)[:FRAMES]


def buzz(rng: np.random.Generator) -> np.ndarray:
    """A motor, a transformer or a beeper: harmonics under a random envelope, steady or nearly so."""
    pitch_hz = 10 ** rng.uniform(1.6, 2.5 if rng.random() < 0.75 else 3.4)
    phase = 2 * np.pi * np.cumsum(pitch_hz * (1 + rng.choice([0, 0.002, 0.01]) * _wander(rng))) / RATE
    numbers = np.arange(1, min(int(12000 / pitch_hz), rng.integers(4, 120)) + 1)
    levels = numbers ** -rng.uniform(0.2, 1.8) * rng.lognormal(0, rng.uniform(0, 1), len(numbers))
    levels[1::2] *= rng.choice([1, 1, 0.1])
    cycle = np.linspace(0, 2 * np.pi, 4096, endpoint=False)
    shape = levels @ np.sin(numbers[:, None] * cycle + rng.uniform(0, 7, (len(numbers), 1)))
    tone = np.interp(phase, cycle, shape, period=2 * np.pi)
    if pitch_hz > 400:
        tone *= ndimage.uniform_filter1d((np.arange(FRAMES) / RATE * rng.uniform(0.5, 5) % 1 < 0.6) * 1.0, 100)
    return tone / tone.std() + rng.standard_normal(FRAMES) * 10 ** rng.uniform(-3, -0.7)


def knocks(rng: np.random.Generator) -> np.ndarray:
    """Keys, cups and taps on a desk: a few small struck objects, each with its own ringing modes."""
    time_s, result = np.arange(RATE // 4) / RATE, np.zeros(FRAMES)
    decay_s, centre_hz = 10 ** rng.uniform(-2.6, -1.4), 10 ** rng.uniform(2.3, 3.7)
    for _ in range(rng.integers(2, 7)):
        modes_hz = np.minimum(centre_hz * rng.lognormal(0, 0.9, (30, 1)), 15000)
        signalling = np.sin(2 * np.pi * modes_hz * time_s) * np.exp(-time_s / decay_s / rng.lognormal(0, 0.6, (30, 1)))
        strike = rng.normal(0, 1, 30) @ signalling + rng.normal(0, 2, len(time_s)) * np.exp(-time_s / 0.002)
        hits, count = np.zeros(FRAMES), rng.integers(4, 30)
        hits[rng.integers(FRAMES, size=count)] = rng.lognormal(0, 0.5, count)
        result += signal.oaconvolve(hits, strike)[:FRAMES]
    return result


def _wander(rng: np.random.Generator) -> np.ndarray:
    knots = ndimage.gaussian_filter1d(rng.standard_normal(200), rng.uniform(1, 12))
    return np.interp(np.linspace(0, 199, FRAMES), np.arange(200), knots / knots.std())
