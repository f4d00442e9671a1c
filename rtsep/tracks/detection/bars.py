"""Counting beats into bars, and bars into phrases."""

import numpy as np

from rtsep.tracks.detection.beat_tracker import Table
from rtsep.tracks.detection.harmony import Harmony
from rtsep.tracks.detection.onsets import FPS, RANGES, Onsets, Times, at_times, within_beats
from rtsep.tracks.detection.viterbi import best_path
from rtsep.tracks.grid import PHRASE_BARS

#: (signs, 4): what each of `signs` says for a beat being the first, second, third or fourth of its bar.
WEIGHTS = np.array(
    [
        [0.09, -0.05, -0.01, -0.03],
        [-0.02, 0.04, -0.07, 0.05],
        [-0.02, -0.01, 0.01, 0.03],
        [-0.06, 0.0, 0.01, 0.04],
        [-0.02, 0.01, 0.09, -0.07],
        [-0.05, 0.0, 0.01, 0.04],
        [-0.04, 0.02, 0.01, 0.01],
        [-0.05, -0.02, 0.09, -0.02],
        [0.03, -0.14, 0.07, 0.04],
        [-0.07, 0.04, 0.02, 0.01],
        [0.02, -0.02, 0.06, -0.07],
        [-0.01, -0.02, -0.02, 0.04],
        [0.18, -0.12, -0.04, -0.02],
        [0.1, -0.08, -0.06, 0.04],
        [0.13, 0.03, -0.08, -0.08],
        [0.12, 0.01, -0.11, -0.01],
        [0.08, -0.02, 0.03, -0.09],
        [0.03, -0.03, 0.0, -0.01],
        [0.09, -0.03, -0.07, 0.01],
        [0.01, 0.06, -0.07, 0.0],
        [0.03, -0.04, 0.05, -0.04],
        [0.03, -0.01, -0.01, -0.0],
        [0.06, -0.03, -0.05, 0.02],
        [0.06, -0.04, 0.02, -0.04],
    ]
)

_ODD_BAR_COST = 25.0
_THREE_TIME_MARGIN = 0.06  # by which the beats must repeat better in threes than in fours
_FIRST_SOUND = 4.0  # how much it says that the track's first sound falls on this beat
_ODD_PHRASE_COST, _HALF_PHRASE_COST = 6.0, 3.0


def find_bars(onsets: Onsets, harmony: Harmony, beats_s: Times) -> tuple[int, list[int], list[int]]:
    """The beats in a bar; and the indices from which bars, and phrases, are counted afresh."""
    table = signs(onsets, harmony, beats_s)
    meter = 3 if _repeats(table, (3, 6, 9)) > _repeats(table, (4, 8)) + _THREE_TIME_MARGIN else 4
    scores = table @ WEIGHTS
    if meter == 3:
        scores = np.stack([scores[:, 0], scores[:, 1], (scores[:, 1] + scores[:, 3]) / 2], axis=1)
    first = int(np.argmin(np.abs(beats_s[:-1] - onsets.start_s)))
    scores[first, 0] += _FIRST_SOUND * (abs(beats_s[first] - onsets.start_s) < 0.06)
    places = _counted(scores, np.full(meter, _ODD_BAR_COST))
    bars = np.flatnonzero(places == 0)
    if len(bars) < 2:
        return meter, [int(bars[0]) if len(bars) else first], []
    scores = np.zeros((len(bars), PHRASE_BARS))
    scores[:, 0] = _novelty(_levels(onsets, beats_s), bars, 4 * meter)
    scores[:, PHRASE_BARS // 2] = scores[:, 0] / 2
    scores[np.argmin(np.abs(bars - first)), 0] += 2
    costs = np.where(np.arange(PHRASE_BARS) == PHRASE_BARS // 2 - 1, _HALF_PHRASE_COST, _ODD_PHRASE_COST)
    phrases = np.flatnonzero(_counted(scores, costs) == 0)
    return meter, _restarts(bars, meter), [int(bars[bar]) for bar in _restarts(phrases, PHRASE_BARS)]


def signs(onsets: Onsets, harmony: Harmony, beats_s: Times) -> Table:
    """(beats - 1, 24): what is struck on each beat and after it, and what changes there. All are standard scores."""
    starts_s, period_s, beats = beats_s[:-1], float(np.median(np.diff(beats_s))), np.arange(len(beats_s) - 1)
    times_s = within_beats(beats_s, 32) - period_s / 8
    hits = np.stack([at_times(curve, times_s).reshape(-1, 4, 8).max(axis=2) for curve in onsets.hits.T], axis=1)
    levels = _levels(onsets, beats_s)
    ranges = levels @ RANGES
    columns = np.column_stack(
        [
            hits[..., 0],
            hits[..., 1:].sum(axis=2),
            np.diff(ranges, axis=0, prepend=ranges[:1]),
            *(harmony.changes(starts_s, span * period_s) for span in (1, 2, 4)),
            *(_novelty(levels, beats, span) for span in (1, 2, 4, 8)),
            hits[:, 0, 0] * hits[:, 2, 0],
            hits[:, 0, 0] / (hits[:, 1:, 0].sum(axis=1) + hits[:, 0, 0].mean() + 1e-9),
        ]
    )
    width = np.hanning(11)[1:-1] / 5
    columns -= np.apply_along_axis(np.convolve, 0, np.pad(columns, ((4, 4), (0, 0)), "reflect"), width, "valid")
    spread = np.sqrt(np.mean(columns**2, axis=0))
    return np.asarray(np.clip(columns / (spread + 0.01), -3, 3))


def _levels(onsets: Onsets, beats_s: Times) -> Table:
    """(beats - 1, bands)"""
    frames = np.clip(np.round(beats_s * FPS - 2).astype(int), 0, len(onsets.bands) - 1)
    sums = np.add.reduceat(onsets.bands, frames)[:-1]
    return np.asarray(np.log(sums / np.maximum(np.diff(frames), 1)[:, None] + 0.03), np.float64)


def _novelty(levels: Table, beats: np.ndarray, span: int) -> Table:
    """How unlike the `span` beats before and after each of these sound, as a standard score."""
    sums = np.cumsum(np.pad(levels, ((span + 1, span), (0, 0)), "reflect"), axis=0)
    change = np.linalg.norm(sums[beats + 2 * span] - 2 * sums[beats + span] + sums[beats], axis=1) / span
    return np.asarray((change - change.mean()) / (change.std() + 0.05))


def _repeats(table: Table, lags: tuple[int, ...]) -> float:
    return float(np.mean([np.sum(table[lag:] * table[:-lag]) / max(table[lag:].size, 1) for lag in lags]))


def _counted(scores: Table, early_costs: Table) -> np.ndarray:
    """Each row's place in a count that goes round. Going back to 0 early, from each place, costs so much."""
    places = np.arange(scores.shape[1])
    costs = np.full((len(places), len(places)), 1e6)
    costs[0] = early_costs
    costs[(places + 1) % len(places), places] = 0
    return best_path(scores, costs)


def _restarts(starts: np.ndarray, length: int) -> list[int]:
    """The first, and those that do not come `length` after the one before."""
    return [int(start) for start in starts[np.diff(starts, prepend=-2 * length) != length]]
