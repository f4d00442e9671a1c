"""Finding a track's beat grid, or that it has no steady beat.

The onsets' autocorrelation gives a rough tempo, and their spectrum over the whole track a fine one. Folded at that
period they show whether every part of the track agrees, and where the beat falls.
"""

from typing import Any

import numpy as np
import scipy.fft
import soxr
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from rtsep.tracks.grid import Grid

Curve = NDArray[np.float32]

_RATE, _WINDOW, _HOP, _FINE_HOP = 22050, 512, 128, 32
_FPS, _FINE_FPS = _RATE / _HOP, _RATE / _FINE_HOP
_LONGEST_S = 900  # of a track that is listened to
_SHORTEST_S = 3
_BAND_EDGES = np.unique(np.round(np.geomspace(1, _WINDOW // 2, 48)).astype(int))  # in bins
_BAND_HZ = _BAND_EDGES[:-1] * _RATE / _WINDOW
_SLOWEST_BPM, _FASTEST_BPM, _USUAL_BPM = 60, 200, 122
_PHASES = 48  # into which a beat is folded
_PART_BEATS = 8
_LIVELINESS = 0.1  # music with a beat has 0.3 or more
_HARMONICS = np.array([1, 2, 3, 4, 6, 8])  # of the beat, at which most rhythms have their power
_SALIENCE = 6.0  # how far those must stand out on average; speech and noise reach about 4 by chance
_EXACTNESS = 2.5  # likewise for the sharpest edges; music played by hand stays under 2
_AGREEMENT = 0.5  # the correlation with the rest of the track at which a part counts as on the grid
_STEADY_SHARE = 0.6
_DISSENT_SHARE = 0.25


class BeatFinder:
    def __init__(self, samplerate: int) -> None:
        self._resampler = soxr.ResampleStream(samplerate, _RATE, 1, quality="LQ")
        self._spare = np.zeros(_WINDOW // 2, np.float32)  # so that frame n is centred on sample n * _HOP
        self._window = np.hanning(_WINDOW).astype(np.float32)
        self._pooling = np.diff(np.arange(_WINDOW // 2 + 1).repeat(2)[:, None] < _BAND_EDGES).astype(np.float32)
        self._bands: list[Curve] = []
        self._edges: list[Curve] = []
        self._frames = 0

    def add(self, mono: Curve) -> None:
        if self._frames > _LONGEST_S * _FPS:
            return
        audio = np.concatenate([self._spare, self._resampler.resample_chunk(mono)])
        count = max((len(audio) - _WINDOW) // _HOP + 1, 0)
        self._spare = audio[count * _HOP :]
        if count:
            spectra = scipy.fft.rfft(sliding_window_view(audio, _WINDOW)[::_HOP] * self._window)
            self._bands.append(np.sqrt(np.square(spectra.view(np.float32)) @ self._pooling))
            slope = np.diff(audio[_WINDOW // 2 - 1 :][: count * _HOP + 1]).reshape(-1, _FINE_HOP)
            self._edges.append(np.sqrt(np.einsum("ij,ij->i", slope, slope)))
            self._frames += count

    def grid(self) -> Grid | None:
        if self._frames < _SHORTEST_S * _FPS:
            return None
        bands = np.concatenate(self._bands)
        level = float(bands.mean())
        if not 1e-5 < level < 1e12:
            return None
        bands /= level
        onsets = _above_trend(_rises(np.log(bands + 0.03)).mean(axis=1))
        if _liveliness(bands) < _LIVELINESS:
            return None
        edges, accents = np.concatenate(self._edges), _accents(bands)
        bpm, _ = _peak_bpm(onsets, _FPS, _rough_bpm(onsets), 0.015, _HARMONICS)
        if _salience(onsets, bpm) < _SALIENCE:
            return None
        exact_bpm = _exact_bpm(edges, bpm)
        bpm = exact_bpm or bpm
        if _steady_share(onsets, bpm) < _STEADY_SHARE / (2 if exact_bpm else 1):
            return None
        if _other_tempo_share(onsets, bpm) > _DISSENT_SHARE:
            return None
        bpm = _rounded(_natural_octave(onsets, accents, bpm), self._frames / _FPS)
        loud = bands.sum(axis=1)
        start_s = float(np.argmax(loud > 0.03 * np.percentile(loud, 99))) / _FPS
        beat_s = _sharpened(edges, bpm, _beat_s(accents, bpm, start_s))
        first_s = beat_s + np.ceil((start_s - 0.05 - beat_s) * bpm / 60) * 60 / bpm
        if first_s < 0:  # a beat that the start of the file only just cuts is still the first
            first_s = 0 if first_s > -0.01 else first_s + 60 / bpm
        return Grid(round(bpm, 4), round(float(first_s), 4))


def _rises(levels: Curve) -> Curve:
    """(frames, bands) growth from the frame before to the frame after."""
    rises = np.zeros_like(levels)
    rises[1:-1] = np.maximum(levels[2:] - levels[:-2], 0)
    return rises


def _above_trend(curve: Curve) -> Curve:
    width = round(_FPS / 2)
    above: Curve = np.maximum(curve - np.convolve(curve, np.full(width, 1 / width, np.float32), "same"), 0)
    return above


def _liveliness(bands: Curve) -> float:
    """How much the stronger onsets stand out over a tenth of a second. A held chord ripples regularly, but faster."""
    pooled = bands[: len(bands) // 16 * 16].reshape(-1, 16, bands.shape[1]).max(axis=1)
    return float(np.percentile(_rises(np.log(pooled + 0.3)).mean(axis=1), 97))


def _rough_bpm(onsets: Curve) -> float:
    size = scipy.fft.next_fast_len(2 * len(onsets), real=True)
    likeness = scipy.fft.irfft(np.abs(scipy.fft.rfft(onsets - onsets.mean(), size)) ** 2)[: len(onsets)]
    bpms = np.geomspace(_SLOWEST_BPM, _FASTEST_BPM, 3000)
    lags = np.outer([0.5, 1, 2, 4, 8, 16], 60 * _FPS / bpms)
    scores = np.array([0.5, 1, 1, 1, 1, 1]) @ np.interp(lags, np.arange(len(likeness)), likeness, right=0)
    return float(bpms[np.argmax(scores * np.exp(-0.5 * (np.log2(bpms / _USUAL_BPM) / 1.2) ** 2))])


def _peak_bpm(
    curve: Curve, per_s: float, near_bpm: float, reach: float, harmonics: NDArray[Any]
) -> tuple[float, float]:
    """The tempo at whose harmonics `curve` has the most power, and that power over the usual. `reach` is a ratio."""
    size = scipy.fft.next_fast_len(8 * len(curve), real=True)
    power = np.abs(scipy.fft.rfft(curve - curve.mean(), size)) ** 2
    step_bpm = 60 * per_s / size / harmonics.max() / 2
    bpms = np.arange((1 - reach) * near_bpm, (1 + reach) * near_bpm, step_bpm)
    scores = np.interp(np.outer(harmonics, bpms) / 60 / per_s * size, np.arange(len(power)), power).sum(axis=0)
    return float(bpms[np.argmax(scores)]), float(scores.max() / (np.median(scores) + 1e-20))


def _exact_bpm(edges: Curve, bpm: float) -> float | None:
    """Soft and hard sounds seem to begin at different times, which bends a tempo if the sounds change along a track.

    The sharpest edges do not, and they repeat to the sample in music made on a computer. None for other music.
    """
    levels = np.log(edges + 0.3 * edges.mean())
    rises = np.maximum(levels[2:] - levels[:-2], 0) ** 2
    reach = 0.15 / (len(edges) / _FINE_FPS)  # the seconds by which the last beat may move
    exact_bpm, height = _peak_bpm(rises, _FINE_FPS, bpm, reach, np.arange(30 * 60 // bpm, 150 * 60 / bpm, 0.5))
    return exact_bpm if height > _EXACTNESS else None


def _salience(onsets: Curve, bpm: float) -> float:
    """The power at the beat's harmonics over the mean power around each. A few sounds cannot make it high."""
    size = scipy.fft.next_fast_len(4 * len(onsets), real=True)
    power, beat = np.abs(scipy.fft.rfft(onsets - onsets.mean(), size)) ** 2, bpm / 60 / _FPS * size
    ratios = [
        power[round(h * beat)] / (power[round((h - 0.5) * beat) : round((h + 0.5) * beat)].mean() + 1e-20)
        for h in _HARMONICS
    ]
    return float(np.mean(ratios))


def _rounded(bpm: float, duration_s: float) -> float:
    """Most music is made at a whole tempo. That is taken if no beat moves by more than 2 ms for it."""
    whole = round(2 * bpm) / 2
    return whole if abs(whole - bpm) < min(0.004 * bpm / duration_s, 0.01) else bpm


def _folded(curve: Curve, beats_per_frame: float, phases: int, part_beats: int = 2**30) -> NDArray[np.float64]:
    """(parts, phases): the mean of `curve` at each phase of the beat, in each part of the track."""
    beats = np.arange(len(curve)) * beats_per_frame
    cells = (beats // part_beats).astype(int) * phases + np.round(beats * phases).astype(int) % phases
    size = (cells[-1] // phases + 1) * phases
    means: NDArray[np.float64] = np.bincount(cells, curve, size) / np.maximum(np.bincount(cells, minlength=size), 1)
    return means.reshape(-1, phases)


def _smoothed(profile: NDArray[np.float64]) -> NDArray[np.float64]:
    return profile + (np.roll(profile, 1, axis=-1) + np.roll(profile, -1, axis=-1)) / 2


def _steady_share(onsets: Curve, bpm: float) -> float:
    """How much of the track has its onsets where the other parts have theirs, or half a beat from there."""
    beats = len(onsets) / _FPS * bpm / 60
    parts = _smoothed(_folded(onsets, bpm / 60 / _FPS, _PHASES, int(np.clip(beats // 4, 2, _PART_BEATS))))
    parts = parts[:, : _PHASES // 2] + parts[:, _PHASES // 2 :]
    parts -= parts.mean(axis=1, keepdims=True)
    others, strengths = parts.sum(axis=0) - parts, np.linalg.norm(parts, axis=1)
    agreement = (parts * others).sum(axis=1) / (strengths * np.linalg.norm(others, axis=1) + 1e-12)
    return float(strengths[agreement > _AGREEMENT].sum() / (strengths.sum() + 1e-12))


def _other_tempo_share(onsets: Curve, bpm: float) -> float:
    """Of the parts that have a clear pulse, how many have one of another tempo."""
    width = round(8 * _FPS)
    parts = onsets[: len(onsets) // width * width].reshape(-1, width)
    if len(parts) < 2:
        return 0.0
    likeness = scipy.fft.irfft(np.abs(scipy.fft.rfft(parts - parts.mean(axis=1, keepdims=True), 2 * width)) ** 2)
    likeness /= likeness[:, :1] + 1e-20
    pulse = likeness[:, round(0.25 * _FPS) : round(3 * _FPS)].max(axis=1)
    lags = np.round(np.array([0.75, 1, 1.5, 2, 3, 4])[:, None] * 60 / bpm * _FPS + [-0.5, 0.5]).astype(int)
    clear, at_tempo = pulse > 0.35, np.sort(likeness[:, lags].max(axis=2), axis=1)[:, -2]
    return float((clear & (at_tempo < 0.3 * pulse)).sum() / max(clear.sum(), 1))


def _accents(bands: Curve) -> Curve:
    """Onsets as they mark the beat. Hi-hats often play between the beats, so the lower ranges count for more."""
    rises = _rises(np.sqrt(bands))
    weights = np.zeros(len(_BAND_HZ), np.float32)
    for low_hz, high_hz, weight in ((0, 150, 1.0), (150, 2500, 1.0), (2500, _RATE, 0.3)):
        inside = (low_hz <= _BAND_HZ) & (high_hz > _BAND_HZ)
        weights[inside] = weight / inside.sum()
    return rises @ weights


def _natural_octave(onsets: Curve, accents: Curve, bpm: float) -> float:
    """Halve a tempo whose every other beat is empty, and double one whose off-beats are just like its beats."""

    def off_beat_share(curve: Curve, bpm: float) -> float:
        profile = _smoothed(_folded(curve, bpm / 60 / _FPS, _PHASES)[0])
        profile = np.roll(profile, -np.argmax(profile)) - np.median(profile)
        return float(profile[_PHASES // 2 - 1 : _PHASES // 2 + 2].max() / (profile[0] + 1e-12))

    if bpm / 2 >= _SLOWEST_BPM - 10 and off_beat_share(onsets, bpm / 2) < 0.05:
        return bpm / 2
    return bpm * 2 if bpm * 2 <= _FASTEST_BPM + 1 and off_beat_share(accents, bpm) > (0.9 if bpm > 75 else 0.6) else bpm


def _beat_s(accents: Curve, bpm: float, start_s: float) -> float:
    """The time of some beat: the strongest accent, or the track's first sound if a fair accent falls there too.

    After silence that sound may be a pickup, so then it only chooses between the beat and the off-beat.
    """
    profile = _smoothed(_folded(accents, bpm / 60 / _FPS, _PHASES)[0])
    profile -= profile.min()
    phases, best = np.arange(_PHASES), int(np.argmax(profile))
    after_s = ((phases / _PHASES - start_s * bpm / 60 + 0.5) % 1 - 0.5) * 60 / bpm
    favoured = (after_s > -0.015) & (after_s < 0.035)
    favoured &= (profile >= np.roll(profile, 1)) & (profile >= np.roll(profile, -1))
    if start_s > 0.1:
        favoured &= np.abs((phases - best) % _PHASES - _PHASES // 2) <= 2
    return int(np.argmax(profile * (1 + favoured))) / _PHASES * 60 / bpm


def _sharpened(edges: Curve, bpm: float, beat_s: float) -> float:
    """The steepest rise of the waveform near `beat_s`, which a spectrum's window blurs by 10 ms."""
    period_s = 60 / bpm
    phases = int(period_s * _FINE_FPS)
    profile = _folded(edges, 1 / _FINE_FPS / period_s, phases)[0]
    rises = profile + np.roll(profile, -1) - np.roll(profile, 1) - np.roll(profile, 2)
    near = round(beat_s / period_s * phases) + np.arange(-20, 14)
    return float(near[np.argmax(rises[near % phases])] / phases * period_s)
