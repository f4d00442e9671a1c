"""Which of a groove's strokes is the beat, and which the off-beat."""

import numpy as np

from rtsep.tracks.detection.beat_tracker import STEPS, Table, beat_table, covering, groove_fit, times_of
from rtsep.tracks.detection.harmony import Harmony
from rtsep.tracks.detection.onsets import Onsets, Times, at_times, within_beats
from rtsep.tracks.detection.viterbi import best_path

#: Where in the beat the evidence is read, in steps.
PLACES = np.array([0, 12, 16, 24, 32, 36])
#: At each of PLACES: for the flux, the hits in four ranges, the changes of chord and of bass, and how much the hits
#: differ from those of the next beat but not from those of the one after, as a kick's and a snare's do.
WEIGHTS = np.array(
    [
        [0.76, -0.64, -0.53, 0.85, 0.23, -0.22],
        [1.12, -0.6, 0.2, -0.51, -0.61, -0.19],
        [0.72, -0.69, -0.37, -0.36, 0.04, -0.08],
        [0.87, -0.67, -0.43, -0.32, 0.0, -0.17],
        [1.18, -0.38, -0.6, 0.21, 0.3, -0.47],
        [0.25, -0.09, -0.22, -0.15, -0.06, 0.01],
        [0.35, 0.15, -0.1, -0.33, -0.23, -0.25],
        [0.45, -0.36, 0.26, -0.32, -0.4, 0.3],
        [0.52, -0.18, 0.3, -0.11, 0.32, -0.02],
        [0.11, -0.19, 0.06, -0.14, -0.05, -0.05],
        [0.14, 0.25, -0.0, -0.09, 0.11, -0.07],
    ]
)

_HALF = STEPS // 2
_PART_BEATS, _LONG_BREAK_BEATS = 16, 32
#: How much it says that the first sound falls on a stroke. Dance music that stresses the off-beat needs this.
_FIRST_SOUND = 1.5
_TURN_COST, _TURN_COST_IN_A_BREAK = 400.0, 25.0


def on_the_beat(onsets: Onsets, harmony: Harmony, beats_s: Times, *, steady: bool) -> Times:
    """The beats moved to the start of the groove. Unless they are `steady`, that is decided anew after each break."""
    table, phases = evidence(onsets, harmony, beats_s), np.arange(STEPS)
    scores = np.einsum("bcps,cp->bs", table[:, :, (phases + PLACES[:, None]) % STEPS], WEIGHTS)
    if steady:
        totals = scores.mean(axis=0)
    else:
        parts = np.add.reduceat(scores, np.arange(0, len(scores), _PART_BEATS))
        totals = (np.maximum(parts, np.roll(parts, _HALF, axis=1)).sum(axis=0) + parts.sum(axis=0)) / (2 * len(scores))
    totals = np.where(is_stroke(table), totals, -np.inf)
    first_sound = _FIRST_SOUND * _at_the_first_sound(onsets, beats_s, int(np.argmax(totals)))
    phase = int(np.argmax(totals + first_sound))
    numbers = np.arange(len(scores)) + phase / STEPS
    if not steady:
        doubt = _doubt(onsets, beats_s)
        scores += np.outer(1 - np.maximum.accumulate(doubt**2), first_sound)  # for as long as the count is sure
        costs = _TURN_COST * (_TURN_COST_IN_A_BREAK / _TURN_COST) ** doubt
        numbers += best_path(scores[:, [phase, (phase + _HALF) % STEPS]], 1 - np.eye(2), costs) / 2
    return covering(times_of(beats_s, numbers), onsets.duration_s)


def evidence(onsets: Onsets, harmony: Harmony, beats_s: Times) -> Table:
    """(beats - 1, 11, STEPS), in the order of WEIGHTS."""
    times_s, period_s = within_beats(beats_s, STEPS), float(np.median(np.diff(beats_s)))
    strokes = np.stack([at_times(curve, times_s) for curve in (onsets.flux, *onsets.hits.T)], axis=1)
    strokes = np.sum([(1 - abs(step) / 3) * np.roll(strokes, step, axis=2) for step in range(-2, 3)], axis=0)
    strokes -= strokes.mean(axis=2, keepdims=True)
    spread = strokes.std(axis=2, keepdims=True)
    coarse = harmony.changes(times_s[:, ::4], period_s).reshape(-1, 2)
    changes = np.stack([np.interp(times_s, times_s[:, ::4].ravel(), curve) for curve in coarse.T], axis=1)
    changes -= changes.mean(axis=2, keepdims=True)
    strokes /= spread + spread.mean(axis=0) + 0.2 * spread.mean() + 1e-12
    backbeat = np.abs(strokes - np.roll(strokes, 1, axis=0)) - np.abs(strokes - np.roll(strokes, 2, axis=0))
    return np.concatenate([strokes, 10 * changes, 2 * backbeat[:, 1:]], axis=1)


def is_stroke(table: Table) -> np.ndarray:
    """For each step, whether the groove has a peak there."""
    profile = table[:, :5].mean(axis=(0, 1)) + table[:, 0].mean(axis=0) / 2
    return np.asarray(profile >= np.max([np.roll(profile, step) for step in range(-3, 4)], axis=0))


def _at_the_first_sound(onsets: Onsets, beats_s: Times, best: int) -> Table:
    """1 at its phase. After silence that sound may be a pickup, so then it only speaks for the beat or the off-beat."""
    phases = np.arange(STEPS)
    first = np.interp(onsets.start_s, beats_s, np.arange(len(beats_s)))
    after_s = ((phases / STEPS - first + 0.5) % 1 - 0.5) * np.median(np.diff(beats_s))
    favoured = (after_s > -0.015) & (after_s < 0.028)
    if onsets.start_s > 0.1:
        favoured &= np.abs((phases - best + 2) % _HALF - 2) <= 2
    return np.asarray(favoured * 1.0)


def _doubt(onsets: Onsets, beats_s: Times) -> Table:
    """From 0 to 1, whether the tracker may have slipped to the off-beat: after a stumble, or a long break."""
    periods = np.log(np.diff(beats_s))
    stumbles = np.abs(periods - np.convolve(np.pad(periods, 8, "edge"), np.full(17, 1 / 17), "valid")) > 0.02
    is_lost = groove_fit(beat_table(onsets, beats_s)) < 0.3
    lost_beats = np.convolve(np.pad(is_lost, (_LONG_BREAK_BEATS - 1, 0)), np.ones(_LONG_BREAK_BEATS), "valid")
    return np.asarray(np.maximum(stumbles, is_lost * lost_beats / _LONG_BREAK_BEATS))
