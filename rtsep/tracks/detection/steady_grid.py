"""One exact tempo for a whole track, where that fits its beats."""

from typing import Any

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from rtsep.tracks.detection.beat_tracker import beat_table, groove_fit
from rtsep.tracks.detection.onsets import FINE_FPS, FPS, Curve, Onsets, Times

_HARMONICS = np.array([1, 2, 3, 4, 6, 8])  # of the beat, at which most rhythms have their power
_EXACTNESS = 2.5  # how far the sharpest edges' harmonics stand out; music played by hand stays under 2
_ON_THE_GRID_S, _ON_THE_GRID_IF_EXACT_S = 0.02, 0.035  # soft sounds seem to begin late
_CLEAR_FIT, _BETTER_FIT = 0.45, 0.1
_MOST_OFF, _MOST_OFF_IF_EXACT = 0.02, 0.1  # shares of the beats


def steady_beats(onsets: Onsets, tracked_s: Times) -> Times | None:
    """Evenly spaced beats in place of the tracked ones, unless a clear pulse leaves them somewhere."""
    periods_s = np.diff(tracked_s)
    usual_s = periods_s[np.abs(periods_s / np.quantile(periods_s, 0.5, method="lower") - 1) < 0.03].mean()
    bpm, _ = _peak_bpm(onsets.flux, FPS, 60 / usual_s, 0.015, _HARMONICS)
    exact_bpm = _exact_bpm(onsets.edges, bpm)
    period_s = 60 / _rounded(exact_bpm or bpm, onsets.duration_s)
    fit, starts_s = groove_fit(beat_table(onsets, tracked_s)), tracked_s[:-1]
    turns = np.exp(4j * np.pi * starts_s / period_s)  # twice round in a beat, since the off-beat will do as well
    usual = np.sum(turns * np.maximum(fit, 0) ** 2)
    first_s = (np.angle(usual) / (4 * np.pi) - 1) * period_s
    even_s: Times = first_s + period_s * np.arange(int((onsets.duration_s - first_s) / period_s) + 2)
    even_fit = np.interp(starts_s, even_s[:-1], groove_fit(beat_table(onsets, even_s)))
    off_s = np.abs(np.angle(turns * usual.conjugate())) / (4 * np.pi) * period_s
    is_off = off_s > (_ON_THE_GRID_IF_EXACT_S if exact_bpm else _ON_THE_GRID_S)
    share_off = np.mean(is_off & (fit > _CLEAR_FIT) & (fit > even_fit + _BETTER_FIT))
    is_worse = even_fit.mean() < (0.6 if exact_bpm else 0.85) * fit.mean()
    return None if is_worse or share_off > (_MOST_OFF_IF_EXACT if exact_bpm else _MOST_OFF) else even_s


def salience(onsets: Onsets, bpm: float) -> float:
    """The power at the beat's harmonics over the mean power around each. A few sounds cannot make it high."""
    flux = onsets.flux
    size = scipy.fft.next_fast_len(4 * len(flux), real=True)
    power, beat = np.abs(scipy.fft.rfft(flux - flux.mean(), size)) ** 2, bpm / 60 / FPS * size
    ratios = [
        power[round(h * beat)] / (power[round((h - 0.5) * beat) : round((h + 0.5) * beat)].mean() + 1e-20)
        for h in _HARMONICS
    ]
    return float(np.mean(ratios))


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
    reach = 0.15 / (len(edges) / FINE_FPS)  # the seconds by which the last beat may move
    exact_bpm, height = _peak_bpm(rises, FINE_FPS, bpm, reach, np.arange(30 * 60 // bpm, 150 * 60 / bpm, 0.5))
    return exact_bpm if height > _EXACTNESS else None


def _rounded(bpm: float, duration_s: float) -> float:
    """Most music is made at a whole tempo. That is taken if no beat moves by more than 2 ms for it."""
    whole = round(2 * bpm) / 2
    return whole if abs(whole - bpm) < min(0.004 * bpm / duration_s, 0.01) else bpm
