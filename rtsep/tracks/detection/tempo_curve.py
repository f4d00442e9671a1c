"""A track's tempo from second to second, roughly: the path along which its onsets repeat best."""

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from rtsep.tracks.detection.onsets import FPS, Curve, Onsets, Times
from rtsep.tracks.detection.viterbi import best_path

BPMS = 58 * 1.008 ** np.arange(158)  # up to 203
#: The distances, in beats, at which the onsets are compared with themselves.
LAGS = np.array([1 / 4, 1 / 3, 1 / 2, 2 / 3, 3 / 4, 1, 3 / 2, 2, 3, 4, 6, 8])
#: For the flux, the accents and the kick's range. The last settles the tempo under a riff in threes or fives.
WEIGHTS = np.array(
    [
        [0.09, -0.05, 0.12, 0.01, 0.12, 0.26, 0.22, 0.22, 0.24, 0.31, 0.26, 0.21],
        [0.03, -0.09, 0.06, -0.01, 0.21, 0.12, 0.13, 0.10, 0.13, 0.22, 0.14, 0.16],
        [0.00, -0.11, 0.03, -0.08, 0.11, 0.12, 0.11, 0.15, 0.11, 0.24, 0.17, 0.17],
    ]
)
PRIOR = -0.5 * np.log2(BPMS / 122) ** 2

_FPS, _WINDOW_S = FPS / 2, 10
_DRIFT_COST = 0.015  # of one step in BPMS within a second
_CHANGE_COST = 4.0
_METER_COST = 10  # times that, for a change that is more likely another count of the same pulse
_METER_RATIOS = np.log([5 / 4, 4 / 3, 3 / 2, 2, 3])


def rough_beats(onsets: Onsets) -> tuple[Times, NDArray[np.float64]]:
    """Beats at the right distances but at any phase, which reach past both ends; and how well each second repeats."""
    likeness = np.tensordot(repeats(onsets), WEIGHTS, ([1, 2], [0, 1]))
    scores = likeness + PRIOR * np.maximum(likeness.max(axis=1, keepdims=True), 0.2) / 3
    distance = np.abs(np.subtract.outer(np.log(BPMS), np.log(BPMS)))
    is_meter = np.abs(distance[..., None] - _METER_RATIOS).min(axis=2) < 0.04
    drift = _DRIFT_COST * (distance / distance[0, 1]) ** 2
    path = best_path(scores, np.minimum(drift, _CHANGE_COST * np.where(is_meter, _METER_COST, 1)))
    beats = np.cumsum(np.pad(BPMS[path], (2, 3), "edge") / 60)
    beats_s = np.interp(np.arange(np.ceil(beats[0]), beats[-1]), beats, np.arange(len(beats)) - 1.5)
    return beats_s, likeness[np.arange(len(path)), path]


def repeats(onsets: Onsets) -> NDArray[np.float32]:
    """(seconds, 3, LAGS, BPMS) autocorrelations."""
    curves = (onsets.flux, onsets.accents, onsets.hits[:, 0])
    likeness = np.stack([_autocorrelation(curve) for curve in curves], axis=1)
    below, share = np.divmod(np.minimum(np.outer(LAGS, 60 * _FPS / BPMS), likeness.shape[2] - 2).astype(np.float32), 1)
    result: Curve = likeness[..., below.astype(int)] * (1 - share) + likeness[..., below.astype(int) + 1] * share
    return result


def _autocorrelation(curve: Curve) -> Curve:
    """(seconds, lags), around each second. It is 1 at no lag, but less where the track is quiet."""
    width = round(_WINDOW_S * _FPS)
    curve = np.convolve(curve, np.hanning(8).astype(np.float32), "same")[::2]
    curve -= np.convolve(np.pad(curve, 60, "reflect"), np.full(121, 1 / 121, np.float32), "valid")
    starts = np.round(np.arange(0, len(curve), _FPS)).astype(int).clip(0, len(curve) - 1)
    windows = sliding_window_view(np.pad(curve, width // 2), width)[starts]
    spectra = scipy.fft.rfft(windows * np.sqrt(np.hanning(width), dtype=np.float32), 1728)
    likeness: Curve = scipy.fft.irfft(spectra.real**2 + spectra.imag**2)[:, :width]
    likeness /= likeness[:, :1] + 0.1 * likeness[:, 0].mean() + 1e-20
    return likeness
