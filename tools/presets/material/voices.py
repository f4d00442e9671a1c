"""More voices than the corpus has: read speech turned into song, and 16 kHz speech given a top octave."""

import numpy as np
import pyworld
import soxr
from scipy import ndimage, signal

RATE = 32000
SPEECH_RATE = 16000
FRAME_S = 0.01
_C_SEMITONES = 12 * np.log2(440) - 9  # above 1 Hz
SCALES = ([0, 2, 4, 5, 7, 9, 11], [0, 3, 5, 7, 10], [0, 2, 3, 5, 7, 8, 10])


def widen(speech: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """16 kHz speech at RATE, with noise above 8 kHz that follows the band just below, as sibilants do."""
    wide = soxr.resample(speech, SPEECH_RATE, RATE)
    hz, _, spectrum = signal.stft(wide, RATE, nperseg=256)
    envelope = np.sqrt(np.mean(np.abs(spectrum[(hz > 5500) & (hz < 7400)]) ** 2, axis=0))
    noise = signal.stft(rng.standard_normal(len(wide)), RATE, nperseg=256)[2]
    top = hz >= 7600
    spectrum[top] += _top_octave(hz[top], rng)[:, None] * envelope * noise[top] / np.std(noise)
    return signal.istft(spectrum, RATE, nperseg=256)[1][: len(wide)]


def without_hiss(speech: np.ndarray) -> np.ndarray:
    """Speech at RATE with its own steady background 20 dB down, or a guide would learn to leave that much noise."""
    spectrum = signal.stft(speech, RATE, nperseg=1024, noverlap=768)[2]
    power = ndimage.uniform_filter(np.abs(spectrum) ** 2, (3, 3)) + 1e-20
    loudness = np.log(power[:230]).mean(axis=0)
    background = power[:, loudness <= np.quantile(loudness, 0.08)].mean(axis=1, keepdims=True)
    gain = ndimage.uniform_filter(np.maximum(1 - 2 * background / power, 0.1), (3, 3))
    return signal.istft(spectrum * gain, RATE, nperseg=1024, noverlap=768)[1][: len(speech)]


def sing(
    speech: np.ndarray, rng: np.random.Generator, seconds: float = 14.0, key: tuple[int, list[int]] | None = None
) -> np.ndarray:
    """16 kHz speech as a song at RATE: the WORLD vocoder holds its vowels and gives them a melody.

    `key` is the semitones of its root above C, and its scale.
    """
    speech = np.ascontiguousarray(speech, np.float64)
    pitch, times = pyworld.dio(speech, SPEECH_RATE, frame_period=FRAME_S * 1000, allowed_range=0.2)
    pitch = pyworld.stonemask(speech, pitch, times, SPEECH_RATE)
    envelope = pyworld.cheaptrick(speech, pitch, times, SPEECH_RATE)
    breath = pyworld.d4c(speech, pitch, times, SPEECH_RATE, threshold=0.5)
    voiced = pitch > 0
    loudness = ndimage.gaussian_filter1d(np.log(envelope[:, 15:200].sum(axis=1)), 1.5)
    syllable = np.cumsum(np.isin(np.arange(len(pitch)), signal.find_peaks(-loudness, prominence=0.6)[0]))

    # Each syllable is stretched most where it is loudest, so consonants keep their length.
    hold = rng.uniform(0.5, 3.0) * rng.lognormal(0, 0.8, syllable[-1] + 1)
    peak = ndimage.maximum(loudness, syllable, np.arange(syllable[-1] + 1))
    stretch = 1 + voiced * hold[syllable] * np.exp(loudness - peak[syllable])
    position = np.interp(np.arange(min(stretch.sum(), seconds / FRAME_S)), np.cumsum(stretch), np.arange(len(pitch)))
    nearest = np.round(position).astype(int)

    spoken = 12 * np.log2(np.interp(position, np.flatnonzero(voiced), pitch[voiced]))
    inflection = np.clip(spoken - ndimage.gaussian_filter1d(spoken, 20), -3, 3)
    root = np.median(spoken) + rng.uniform(3, 15)
    if key:
        root += (_C_SEMITONES + key[0] - root + 8) % 12 - 8
    semitones = root + _melody(syllable[nearest], rng, key[1] if key else SCALES[rng.integers(len(SCALES))])
    semitones += rng.uniform(0.2, 0.8) * inflection

    hz = np.linspace(0, RATE / 2, 2 * envelope.shape[1] - 1)
    envelope = _between_rows(np.log(envelope), position)
    edge = np.searchsorted(hz, 7400)
    top = envelope[:, edge - 120 : edge].mean(axis=1, keepdims=True) + 2 * np.log(_top_octave(hz[edge:], rng))
    envelope = np.exp(np.hstack([envelope[:, :edge], top]))
    # Singers push harder than readers: less fundamental, more presence, and a steadier level.
    envelope *= (hz / (hz + rng.uniform(100, 900)) + 0.02) ** 2 * (1 + rng.uniform(0, 5) * _bump(hz, 3000, 1200))
    power = envelope.sum(axis=1, keepdims=True)
    envelope *= (power / power.max() + 3e-3) ** -rng.uniform(0.2, 0.6)
    breath = np.pad(_between_rows(breath, position), ((0, 0), (0, len(hz) - breath.shape[1])), mode="edge")
    sung_pitch = np.minimum(2 ** (semitones / 12), 900) * voiced[nearest]
    return pyworld.synthesize(sung_pitch, envelope, breath ** rng.uniform(0.8, 1.6), RATE, FRAME_S * 1000)


def _melody(syllable: np.ndarray, rng: np.random.Generator, degrees: list[int]) -> np.ndarray:
    """Semitones for each frame: a walk on a scale, with glides, vibrato and wobble."""
    scale = np.array(degrees)
    steps = np.round(signal.lfilter([1], [1, -0.8], rng.normal(0, 1.2, syllable[-1] + 1))).astype(int)
    notes = 12.0 * (steps // len(scale)) + scale[steps % len(scale)]
    time_s = np.arange(len(syllable)) * FRAME_S
    age_s = time_s - time_s[np.searchsorted(syllable, syllable)]
    scoop = rng.exponential(0.8, len(notes))[syllable] * np.exp(-age_s / 0.07)
    vibrato = rng.exponential(0.3) * np.minimum(age_s / 0.4, 1) * np.sin(2 * np.pi * rng.uniform(4.5, 6.8) * time_s)
    wobble = sum(ndimage.gaussian_filter1d(rng.normal(0, size, len(time_s)), span) for size, span in ((0.2, 1), (1, 8)))
    return ndimage.gaussian_filter1d(notes[syllable] - scoop, rng.uniform(1.5, 4)) + vibrato + wobble


def _top_octave(hz: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return 10 ** ((rng.uniform(-4, 3) - rng.uniform(0.8, 3) * (hz - hz[0]) / 1000) / 20)


def _bump(hz: np.ndarray, centre_hz: float, width_hz: float) -> np.ndarray:
    return np.exp(-0.5 * ((hz - centre_hz) / width_hz) ** 2)


def _between_rows(rows: np.ndarray, position: np.ndarray) -> np.ndarray:
    below = np.minimum(position.astype(int), len(rows) - 2)
    share = (position - below)[:, None]
    return (1 - share) * rows[below] + share * rows[below + 1]
