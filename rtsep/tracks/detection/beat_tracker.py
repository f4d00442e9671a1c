"""Following the beats of a track whose tempo wanders.

The onsets are laid out beat under beat. Their average is the song's groove, and each beat is then moved to where the
groove fits it best, as far as its neighbours allow. A fill or a syncopation therefore does not pull the beats along.
"""

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from rtsep.tracks.detection.onsets import Onsets, Times, at_times, within_beats
from rtsep.tracks.detection.smoothing import smooth_beats
from rtsep.tracks.detection.viterbi import best_path

Table = NDArray[np.float64]

STEPS = 48  # into which a beat is divided

_SHIFT_COSTS = (0.1, 0.12, 0.15)  # of one step from a beat to the next, in each round
_LEAP_COST = 7.0  # of any distance, as after a pause or at an edit
_PART_BEATS = 8


def track_beats(onsets: Onsets, rough_s: Times) -> Times:
    """Beats that keep their place in the groove, which need not be its start. After a break they may be half off."""
    beats_s, steps = rough_s, np.arange(STEPS)
    distance = np.abs(_around(np.subtract.outer(steps, steps)))
    for turn, cost in enumerate(_SHIFT_COSTS):
        table = beat_table(onsets, beats_s)
        fits = _fits(table, _groove(table) if turn else _first_groove(table))
        path = best_path(fits, np.minimum(cost * distance**2, _LEAP_COST))
        shifts, weights = _peaks_near(fits, path)
        numbers = np.arange(len(path)) + (_around(path[0]) + np.cumsum(_around(np.diff(path, prepend=path[0])))) / STEPS
        moved_s = times_of(beats_s, numbers + shifts / STEPS)
        beats_s = covering(smooth_beats(moved_s, weights), onsets.duration_s)
    return beats_s


def beat_table(onsets: Onsets, beats_s: Times) -> Table:
    """(beats - 1, 2, STEPS): the flux and the accents in each beat, about their means. A beat's norm is near 1."""
    times_s = within_beats(beats_s, 2 * STEPS)
    table = np.stack([at_times(curve, times_s) for curve in (onsets.flux, onsets.accents)], axis=1)
    table = table[..., ::2] + (table[..., 1::2] + np.roll(table, 1, axis=2)[..., ::2]) / 2
    table -= table.mean(axis=2, keepdims=True)
    norms = np.linalg.norm(table, axis=2, keepdims=True)
    scaled: Table = table / (0.5 * norms + 0.5 * norms.mean(axis=0) + 1e-12) / np.sqrt(2)
    return scaled


def groove_fit(table: Table) -> Table:
    """For each beat, the correlation of the beats around it with the groove."""
    groove, kernel = _groove(table), np.ones(min(_PART_BEATS, len(table)))
    parts = np.apply_along_axis(np.convolve, 0, table.reshape(len(table), -1), kernel, "same")
    fit: Table = parts @ groove.ravel() / ((np.linalg.norm(parts, axis=1) + 0.5) * np.linalg.norm(groove) + 1e-12)
    return fit


def times_of(beats_s: Times, numbers: NDArray[np.floating]) -> Times:
    """Of any beats, whole or not. Past either end the tempo stays as it is there."""
    below = np.clip(np.floor(numbers).astype(int), 0, len(beats_s) - 2)
    times_s: Times = beats_s[below] + (numbers - below) * (beats_s[below + 1] - beats_s[below])
    return times_s


def covering(beats_s: Times, duration_s: float) -> Times:
    """Cut or extended, so that just one beat lies beyond each end of the track."""
    beats_s = times_of(beats_s, np.arange(-16.0, len(beats_s) + 16))
    first, last = np.searchsorted(beats_s, [0, duration_s])
    return beats_s[max(first - 1, 0) : last + 1]


def _around(steps: NDArray[np.intp]) -> NDArray[np.intp]:
    return (steps + STEPS // 2) % STEPS - STEPS // 2


def _groove(table: Table) -> Table:
    """The same in both halves of the beat, so that a passage with strong off-beats does not turn the beat round."""
    groove: Table = table.mean(axis=0) + np.roll(table.mean(axis=0), STEPS // 2, axis=1)
    return groove + 0.6 * np.roll(groove, STEPS // 4, axis=1) * (_sixteenths(groove) > 0)


def _sixteenths(groove: Table) -> float:
    """How much more the groove divides the beat in four than in three."""
    strengths = np.abs(scipy.fft.rfft(groove)).sum(axis=0)
    return float(strengths[4] + strengths[8] - 1.5 * strengths[6])


def _first_groove(table: Table) -> Table:
    """While the beats still drift: the average of short stretches, each turned to fit the most typical one."""
    width = min(12, len(table))
    sums = np.cumsum(np.concatenate([table[:1] * 0, table]), axis=0)
    parts = (sums[width:] - sums[:-width])[:: max(width // 3, 1)]
    spectra = scipy.fft.rfft(parts)
    likeness = scipy.fft.irfft(np.einsum("ick,jck->ijk", spectra[:: len(parts) // 16 + 1], spectra.conj()))
    best = np.argmax(
        likeness.max(axis=2).sum(axis=1) / np.linalg.norm(parts[:: len(parts) // 16 + 1] + 1e-9, axis=(1, 2))
    )
    turns = likeness[best].argmax(axis=1)
    return _groove(np.array([np.roll(part, turn, axis=1) for part, turn in zip(parts, turns, strict=True)]))


def _fits(table: Table, groove: Table) -> Table:
    """(beats, STEPS): how well the groove fits each beat, were that to start so many steps later."""
    groove = groove / (np.linalg.norm(groove) + 1e-12)
    fits: Table = scipy.fft.irfft((scipy.fft.rfft(table) * scipy.fft.rfft(groove).conj()).sum(axis=1))
    return fits


def _peaks_near(fits: Table, path: NDArray[np.intp]) -> tuple[Table, Table]:
    """How many steps from the path each beat's best fit lies, and how much that says."""
    near = np.take_along_axis(fits, (path[:, None] + np.arange(-3, 4)) % STEPS, axis=1)
    best = near[:, 1:-1].argmax(axis=1)
    before, peak, after = np.take_along_axis(near, best[:, None] + np.arange(3), axis=1).T
    is_peak = (peak > before) & (peak > after)
    shifts = is_peak * (best - 2 + (after - before) / (2 * np.maximum(2 * peak - before - after, 1e-9)))
    return shifts, is_peak * np.maximum(peak, 0) ** 2 + 0.02
