"""What happens to a voice on a call: pauses, a telephone or a radio, an overdriven input, or a whisper."""

import numpy as np
from scipy import fft, ndimage, signal

from rtsep.learn.mixtures import RATE


def transmitted(voice: np.ndarray, noise: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Both at their former power, through a narrow channel. The noise comes from before the channel, or after it."""
    hz = np.fft.rfftfreq(len(voice), 1 / RATE) + 1
    low_hz, high_hz = rng.uniform(100, 520), rng.choice([rng.uniform(2400, 4000), 7000], p=(0.8, 0.2))
    order = 10 ** rng.uniform(0.5, 2.2)
    with np.errstate(over="ignore"):
        shape = 1 / (1 + (low_hz / hz) ** order + (hz / high_hz) ** (2 * order)) + 10 ** rng.uniform(-6, -2.5)
    voice = _scaled_as(fft.irfft(fft.rfft(voice) * shape, len(voice)), voice)
    if rng.random() < 0.4:  # the line's own hiss
        noise = noise * rng.random() + rng.standard_normal(len(noise)) * noise.std()
    if rng.random() < 0.2:  # a codec's error follows the speech
        noise = noise + np.abs(voice) * rng.standard_normal(len(noise)) * 10 ** rng.uniform(-2, -1)
    if rng.random() < 0.75:
        noise = _scaled_as(fft.irfft(fft.rfft(noise) * shape, len(noise)), noise)
    return np.array([voice, noise], np.float32)


def with_pauses(voice: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Readers never stop, but people on a call do. The pauses go between words, so that each word starts as it did."""
    block = RATE // 50
    blocks = voice[: len(voice) // block * block].reshape(-1, block).copy()
    power = ndimage.uniform_filter1d(np.mean(blocks**2, axis=1), 2)
    gaps = np.flatnonzero(power <= max(0.01 * power.mean(), power.min()))
    cuts = np.unique(rng.choice(gaps, rng.integers(1, 4)))
    blocks[cuts] *= np.linspace(0, 1, block)
    blocks[cuts - 1] *= np.linspace(1, 0, block)
    before, *phrases = np.split(blocks.ravel(), cuts * block)
    parts = [part for phrase in phrases for part in (np.zeros(round(rng.uniform(0.2, 1.3) * RATE), np.float32), phrase)]
    parts = [*parts, before] if rng.random() < 0.6 else [before, *parts]  # many start with the background alone
    return np.concatenate(parts)[: len(voice)]


def clipped(voice: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    ceiling = float(np.abs(voice).max() * rng.uniform(0.08, 0.6))
    return _scaled_as(voice.clip(-ceiling, ceiling), voice)


def whispered(voice: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Breath under the voice's formants, with little below the first of them."""
    hz, _, spectrum = signal.stft(voice, RATE, nperseg=512)
    formants = np.sqrt(ndimage.gaussian_filter1d(np.abs(spectrum) ** 2, 1.8, axis=0)) ** rng.uniform(0.8, 1)
    breath = signal.stft(rng.standard_normal(len(voice)), RATE, nperseg=512)[2]
    tilt = (hz / (hz + rng.uniform(500, 1500))) ** 2
    return _scaled_as(signal.istft(breath * formants * tilt[:, None], RATE, nperseg=512)[1][: len(voice)], voice)


def _scaled_as(audio: np.ndarray, model: np.ndarray) -> np.ndarray:
    return (audio * (model.std() / (audio.std() + 1e-12))).astype(np.float32)
