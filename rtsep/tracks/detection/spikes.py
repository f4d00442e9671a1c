"""Telling clicks and bursts from the music, so that no measure of a whole track is ruled by a moment of it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_STEP_S = 0.1
_SPIKES_S, _SPIKES_SHARE = 2.0, 0.02  # together they last no longer than the greater of these
_MOST_SHARE = 0.2  # of a short sound
_SPIKE_PEAK = 3  # times the usual peak


def spike_ceiling(levels: NDArray[Any], per_s: float, headroom: float) -> float:
    """`headroom` times the level that the track reaches again and again. Digital silence does not count."""
    peaks = np.maximum.reduceat(levels, np.arange(0, len(levels), max(round(_STEP_S * per_s), 1)))
    peaks = np.sort(peaks[peaks > 0])
    spikes = min(max(_SPIKES_S / _STEP_S, _SPIKES_SHARE * len(peaks)), _MOST_SHARE * len(peaks))
    return headroom * float(peaks[-1 - int(spikes)]) if len(peaks) else 0.0


def peak_without_spikes(peaks: NDArray[Any], per_s: float) -> float:
    return float(peaks[peaks <= spike_ceiling(peaks, per_s, _SPIKE_PEAK)].max(initial=0))
