"""The error between spectra that are compressed as the ear does. Unlike the waveform's error, it minds quiet places.

Each function gives the mean over time, weighted by bandwidth in units of 4 kHz, for a mixture of unit power.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from rtsep.learn.guide.ranges import THINNING, Ranges
from rtsep.model.preset import Floats

POWER = 0.3  # on the magnitude
_PHASE_SHARE = 0.3
_INAUDIBLE = np.float32(1e-6)  # power density, where white noise of unit power has 1
_HOP = 128  # 16 ms at the low range's rate
_WINDOW = np.sin(np.pi * np.arange(2 * _HOP) / (2 * _HOP)).astype(np.float32) ** 2
_WINDOW *= THINNING**0.5 / np.linalg.norm(_WINDOW)
_TREBLE_HZ, _TREBLE_WEIGHTS = (4000, 8000, 9000, 16000), (0.7, 0.4, 0.15, 0.05)


def low_error(estimate: Floats, truth: Floats) -> tuple[float, Floats]:
    """Of two (samples,) waveforms of the low range, and its gradient by the first."""
    found, wanted = (fft.rfft(sliding_window_view(x, 2 * _HOP)[::_HOP] * _WINDOW) for x in (estimate, truth))
    power, true_power = (x.real**2 + x.imag**2 + _INAUDIBLE for x in (found, wanted))
    scale, true_scale = (np.exp(np.log(x) * np.float32((POWER - 1) / 2)) for x in (power, true_power))
    size = scale * np.sqrt(power)
    apart, offset = size - true_scale * np.sqrt(true_power), found * scale - wanted * true_scale
    error = (1 - _PHASE_SHARE) * np.vdot(apart, apart) + _PHASE_SHARE * np.vdot(offset, offset).real
    along = offset.real * found.real + offset.imag * found.imag
    outwards = ((1 - _PHASE_SHARE) * POWER * apart * size + _PHASE_SHARE * (POWER - 1) * along * scale) / power
    by_found = found * outwards + offset * (_PHASE_SHARE * scale)
    by_found[:, [0, -1]] *= 2  # these bins have no mirror image
    by_frames = fft.irfft(by_found, overwrite_x=True) * (_WINDOW * np.float32(2 * _HOP / power.size))
    by = np.zeros_like(estimate)
    by[: by_frames.size // 2] = by_frames[:, :_HOP].ravel()
    by[_HOP : _HOP + by_frames.size // 2] += by_frames[:, _HOP:].ravel()
    return float(error) / power.size, by


def high_error(ranges: Ranges, masks: Floats, energy: Floats, true_energy: Floats) -> tuple[float, Floats]:
    """Of (frames, high bands) masks on the mixture's energy, and its gradient by them."""
    density = 1 / (ranges.high_widths * np.float32(ranges.framing.hop) + np.float32(1e-9))
    weights = np.interp(ranges.high_hz, _TREBLE_HZ, _TREBLE_WEIGHTS) * ranges.high_widths * THINNING / len(masks)
    heard = masks * energy * density
    power = masks * heard + _INAUDIBLE
    size, true_size = (np.exp(np.log(x) * np.float32(POWER / 2)) for x in (power, true_energy * density + _INAUDIBLE))
    weighted = (size - true_size) * weights.astype(np.float32)
    return float(np.vdot(weighted, size - true_size)), 2 * POWER * weighted * size / power * heard
