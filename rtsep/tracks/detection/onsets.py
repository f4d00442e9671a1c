"""Where a track's sounds begin, in bands and to the millisecond. Its tempo, beats and bars are read from that."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from rtsep.tracks.detection.spikes import spike_ceiling

Curve = NDArray[np.float32]
Times = NDArray[np.float64]

RATE, _WINDOW, _HOP, _FINE_HOP = 22050, 512, 128, 32
#: Frames in a second, of the bands and of the edges.
FPS, FINE_FPS = RATE / _HOP, RATE / _FINE_HOP

_BAND_EDGES = np.unique(np.round(np.geomspace(1, _WINDOW // 2, 48)).astype(int))  # in bins
_BAND_HZ = _BAND_EDGES[:-1] * RATE / _WINDOW
#: (bands, 4) averages over the ranges of the kick, the snare's body, voices and chords, and the cymbals.
RANGES = np.diff(_BAND_HZ[:, None] < [0, 120, 500, 2500, RATE]).astype(np.float32)
RANGES /= RANGES.sum(axis=0)


@dataclass(frozen=True)
class Onsets:
    bands: Curve  # (frames, bands) amplitudes, whose mean is 1
    edges: Curve  # the waveform's steepness, at FINE_FPS

    @property
    def duration_s(self) -> float:
        return len(self.bands) / FPS

    @cached_property
    def flux(self) -> Curve:
        """How many bands rise, whether loud or soft."""
        return _above_trend(_rises(np.log(self.bands + 0.03)).mean(axis=1))

    @cached_property
    def hits(self) -> Curve:
        """(frames, 4): the rises in each of RANGES, with the loud ones counting for more."""
        hits: Curve = _rises(np.sqrt(self.bands)) @ RANGES
        return hits

    @cached_property
    def accents(self) -> Curve:
        """Hi-hats often play between the beats, so the lower ranges count for more."""
        return _above_trend(self.hits @ np.array([1, 0.5, 0.5, 0.3], np.float32))

    @cached_property
    def start_s(self) -> float:
        """Of the first sound."""
        loud = self.bands.sum(axis=1)
        return float(np.argmax(loud > 0.03 * np.percentile(loud, 99))) / FPS

    def liveliness(self) -> float:
        """How much the stronger onsets stand out over a tenth of a second. A held chord ripples, but faster."""
        pooled = self.bands[: len(self.bands) // 16 * 16].reshape(-1, 16, self.bands.shape[1]).max(axis=1)
        return float(np.percentile(_rises(np.log(pooled + 0.3)).mean(axis=1), 97))


class OnsetMeter:
    """Takes mono audio at RATE, a block at a time."""

    def __init__(self) -> None:
        self._spare = np.zeros(_WINDOW // 2, np.float32)  # so that frame n is centred on sample n * _HOP
        self._window = np.hanning(_WINDOW).astype(np.float32)
        self._pooling = np.diff(np.arange(_WINDOW // 2 + 1).repeat(2)[:, None] < _BAND_EDGES).astype(np.float32)
        self._bands: list[Curve] = []
        self._edges: list[Curve] = []

    def add(self, mono: Curve) -> None:
        audio = np.concatenate([self._spare, mono])
        count = max((len(audio) - _WINDOW) // _HOP + 1, 0)
        self._spare = audio[count * _HOP :]
        if count:
            spectra = scipy.fft.rfft(sliding_window_view(audio, _WINDOW)[::_HOP] * self._window)
            self._bands.append(np.sqrt(np.square(spectra.view(np.float32)) @ self._pooling))
            slope = np.diff(audio[_WINDOW // 2 - 1 :][: count * _HOP + 1]).reshape(-1, _FINE_HOP)
            self._edges.append(np.sqrt(np.einsum("ij,ij->i", slope, slope)))

    def onsets(self) -> Onsets | None:
        """None for silence. Spikes are turned down to the level of the music."""
        if not self._bands:
            return None
        bands, edges = np.concatenate(self._bands), np.concatenate(self._edges)
        loud = bands.sum(axis=1)
        bands *= np.minimum(spike_ceiling(loud, FPS, 1.5) / (loud + 1e-20), 1)[:, None]
        level = float(bands.mean())
        return Onsets(bands / level, np.minimum(edges, spike_ceiling(edges, FINE_FPS, 1.5))) if level > 1e-5 else None


def at_times(curve: Curve, times_s: Times, per_s: float = FPS) -> NDArray[np.float64]:
    """The curve between its frames, in the shape of `times_s`. It is 0 outside the track."""
    values: NDArray[np.float64] = np.interp(times_s * per_s, np.arange(len(curve)), curve, 0, 0)
    return values


def within_beats(beats_s: Times, steps: int) -> Times:
    """(beats - 1, steps): the times that divide each beat evenly."""
    return beats_s[:-1, None] + np.outer(np.diff(beats_s), np.arange(steps) / steps)


def _rises(levels: Curve) -> Curve:
    """(frames, bands) growth from the frame before to the frame after."""
    rises = np.zeros_like(levels)
    rises[1:-1] = np.maximum(levels[2:] - levels[:-2], 0)
    return rises


def _above_trend(curve: Curve) -> Curve:
    width = round(FPS / 2)
    above: Curve = np.maximum(curve - np.convolve(curve, np.full(width, 1 / width, np.float32), "same"), 0)
    return above
