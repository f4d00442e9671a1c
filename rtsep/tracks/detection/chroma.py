"""Which notes sound in a track, from moment to moment: what its key and its changes of chord are read from."""

import numpy as np
import scipy.fft
import soxr
from numpy.lib.stride_tricks import sliding_window_view

from rtsep.tracks.detection.onsets import RATE, Curve

_RATE, _WINDOW, _HOP = RATE / 5, 1536, 384
FPS = _RATE / _HOP
_LOWEST_NOTE, OCTAVES = 24, 6  # from C1, as a MIDI number
_STEPS = 3  # in a semitone, so that a band that is not tuned to 440 Hz is still heard
_FLOOR_BINS = 15


class NoteMeter:
    """Takes mono audio at RATE, a block at a time."""

    def __init__(self) -> None:
        self._resampler = soxr.ResampleStream(RATE, _RATE, 1, quality="MQ")
        self._spare = np.zeros(_WINDOW // 2, np.float32)
        self._window = np.hanning(_WINDOW).astype(np.float32)
        self._notes: list[Curve] = []

    def add(self, mono: Curve) -> None:
        """Only a spectrum's peaks count, at their exact frequencies and by how far they stand above drums and noise."""
        audio = np.concatenate([self._spare, self._resampler.resample_chunk(mono)])
        count = max((len(audio) - _WINDOW) // _HOP + 1, 0)
        self._spare = audio[count * _HOP :]
        if not count:
            return
        spectra = np.abs(scipy.fft.rfft(sliding_window_view(audio, _WINDOW)[::_HOP] * self._window)) + 1e-12
        levels = np.log(spectra)
        sums = np.cumsum(np.pad(levels, ((0, 0), (_FLOOR_BINS // 2 + 1, _FLOOR_BINS // 2)), "edge"), axis=1)
        heights = spectra - 2 * np.exp((sums[:, _FLOOR_BINS:] - sums[:, :-_FLOOR_BINS]) / _FLOOR_BINS)
        rise, fall = levels[:, 1:-1] - levels[:, :-2], levels[:, 1:-1] - levels[:, 2:]
        frame, below = peaks = np.nonzero((rise > 0) & (fall > 0) & (heights[:, 1:-1] > 0))
        hz = (below + 1 + (rise[peaks] - fall[peaks]) / (rise[peaks] + fall[peaks]) / 2) * _RATE / _WINDOW
        step = np.round(_STEPS * (69 - _LOWEST_NOTE + 12 * np.log2(hz / 440))).astype(int) + _STEPS // 2
        size = 12 * OCTAVES * _STEPS
        inside = (step >= 0) & (step < size)
        notes = np.bincount((frame * size + step)[inside], heights[frame, below + 1][inside], count * size)
        self._notes.append(notes.reshape(count, size).astype(np.float32))

    def notes(self) -> Curve:
        """(frames, OCTAVES, 12) strengths, from C. Loud frames count alike, so that a spike weighs no more."""
        if not self._notes:
            return np.zeros((1, OCTAVES, 12), np.float32)
        steps = np.sqrt(np.concatenate(self._notes))
        totals = steps.sum(axis=1, keepdims=True)
        steps /= totals + 0.3 * np.median(totals) + 1e-9
        tuning = int(np.argmax(steps.reshape(-1, _STEPS).sum(axis=0) * [1, 1.05, 1]))
        around = np.pad(steps, ((0, 0), (1, 1)))
        notes: Curve = steps + (around[:, 2:] + around[:, :-2]) / 3
        return notes[:, tuning::_STEPS].reshape(-1, OCTAVES, 12)
