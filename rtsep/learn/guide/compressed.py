"""The error between spectra that are compressed as the ear does. Unlike the waveform's error, it minds quiet places.

Bands count about as the ear spaces them, a missing sound counts for more than an added one, and the worst moments count
most: each function gives the root mean square of its frames' errors, for a mixture of unit power.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from rtsep.learn.guide.ranges import THINNING, Ranges
from rtsep.learn.mixtures import RATE
from rtsep.model.preset import Floats

POWER = 0.3  # on the magnitude
_PHASE_SHARE = 0.3
_INAUDIBLE = np.float32(1e-6)  # power density, where white noise of unit power has 1
_HOP = 128  # 16 ms at the low range's rate
_WINDOW = np.sin(np.pi * np.arange(2 * _HOP) / (2 * _HOP)).astype(np.float32) ** 2
_WINDOW *= THINNING**0.5 / np.linalg.norm(_WINDOW)
_MISSING_WEIGHT = np.float32(1.6)
_HZ, _WEIGHTS = (0, 60, 150, 700, 1500, 4000, 8000, 9000, 16000), (0.5, 1, 1.8, 1.4, 1, 0.6, 0.35, 0.15, 0.05)
_LOW_WEIGHTS = np.interp(np.linspace(0, RATE / THINNING / 2, _HOP + 1), _HZ, np.divide(_WEIGHTS, _HOP)).astype(
    np.float32
)


def low_error(estimate: Floats, truth: Floats) -> tuple[float, Floats]:
    """Of two (samples,) waveforms of the low range, and its gradient by the first."""
    found, wanted = (fft.rfft(sliding_window_view(x, 2 * _HOP)[::_HOP] * _WINDOW) for x in (estimate, truth))
    power, true_power = (x.real**2 + x.imag**2 + _INAUDIBLE for x in (found, wanted))
    scale, true_scale = (np.exp(np.log(x) * np.float32((POWER - 1) / 2)) for x in (power, true_power))
    size = scale * np.sqrt(power)
    apart, offset = size - true_scale * np.sqrt(true_power), found * scale - wanted * true_scale
    weighted = (1 - _PHASE_SHARE) * _leaning(apart)
    error, by_bin = _pooled(weighted * apart + _PHASE_SHARE * (offset.real**2 + offset.imag**2), _LOW_WEIGHTS)
    along = offset.real * found.real + offset.imag * found.imag
    outwards = (POWER * weighted * size + _PHASE_SHARE * (POWER - 1) * along * scale) / power
    by_found = (found * outwards + offset * (_PHASE_SHARE * scale)) * by_bin
    by_found[:, [0, -1]] *= 2  # these bins have no mirror image
    by_frames = fft.irfft(by_found, overwrite_x=True) * (_WINDOW * (2 * _HOP))
    by = np.zeros_like(estimate)
    by[: by_frames.size // 2] = by_frames[:, :_HOP].ravel()
    by[_HOP : _HOP + by_frames.size // 2] += by_frames[:, _HOP:].ravel()
    return error, by


def high_error(ranges: Ranges, masks: Floats, energy: Floats, true_energy: Floats) -> tuple[float, Floats]:
    """Of (frames, high bands) masks on the mixture's energy, and its gradient by them."""
    density = 1 / (ranges.high_widths * np.float32(ranges.framing.hop) + np.float32(1e-9))
    weights = (np.interp(ranges.high_hz, _HZ, _WEIGHTS) * ranges.high_widths * THINNING).astype(np.float32)
    passed = masks * energy * density
    power = masks * passed + _INAUDIBLE
    size, true_size = (np.exp(np.log(x) * np.float32(POWER / 2)) for x in (power, true_energy * density + _INAUDIBLE))
    weighted = _leaning(size - true_size)
    error, by_band = _pooled(weighted * (size - true_size), weights)
    return error, 2 * POWER * by_band * weighted * size / power * passed


def _leaning(excess: Floats) -> Floats:
    return np.asarray(np.minimum(excess, _MISSING_WEIGHT * excess))


def _pooled(errors: Floats, weights: Floats) -> tuple[float, Floats]:
    """(frames, bands) errors to one, and its gradient by them."""
    by_frame = errors @ weights
    error = float(np.sqrt(np.mean(by_frame**2)))
    return error, np.outer(by_frame / np.float32(len(errors) * error + 1e-20), weights)
