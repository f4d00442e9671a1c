"""Find how the preamps are set against each other.

While a sound dies away in a room it is about as loud everywhere. So the microphones are compared in the bands and
moments in which they have all just fallen, and are still above their own noise.
"""

from typing import NamedTuple

from rtsep.compiled.jit import inner
from rtsep.compiled.scalars import exp, f32, log
from rtsep.compiled.state import F32, I64, F32x2
from rtsep.compiled.vectors import fill

_DB = 0.2302585  # of power, as a natural logarithm
_FURTHEST = f32(24 * _DB)  # from the others' mean
_SMOOTHING_S = 0.02
_PEAK_FALL_PER_S, _FLOOR_RISE_PER_S = 40 * _DB, 6 * _DB
_MARGIN = f32(6 * _DB)  # under the peak, and over the floor
_STRONGEST_PULL = f32(8 * _DB)
_LEAST_EVIDENCE_S, _MOST_EVIDENCE_S = f32(0.02), f32(0.15)


class Preamps(NamedTuple):
    hop_s: float
    gains: F32  # (mics,) as factors on power
    logs: F32  # (mics,) their logarithms, with a mean of 0
    evidence: F32  # (mics,) seconds of decay heard, which slow the estimate
    weights: F32  # (bands,) with a sum of 1
    smooth: F32x2  # (mics, bands) power
    levels: F32x2  # (mics, bands) its logarithm, like the next two
    peaks: F32x2
    floors: F32x2
    decaying: F32x2  # (mics, bands) 0 or 1
    work: F32x2  # (2, bands)


@inner
def balance(s: Preamps, power: F32x2, predicted: F32x2, live: I64) -> None:
    """`power` is what the canceller left, and `predicted` what it took away."""
    mics, bands = power.shape
    weights, mean, heard = s.work[0], s.work[1], 0
    fill(weights, f32(0))
    fill(mean, f32(0))
    for mic in range(mics):
        _find_decays(s, mic, power[mic], predicted[mic], f32(live[mic]))
        level, decaying, offset = s.levels[mic], s.decaying[mic], s.logs[mic]
        heard += live[mic]
        for b in range(bands):
            weights[b] += decaying[b]
            mean[b] += decaying[b] * (level[b] - offset)
    for b in range(bands):  # a band counts for more, the more microphones decay in it
        mean[b] /= max(weights[b], f32(1))
        others = max(weights[b] - f32(1), f32(0)) / f32(max(heard - 1, 1))
        weights[b] = s.weights[b] * others * others
    centre = f32(0)
    for mic in range(mics):
        weight, pull, level, decaying, offset = f32(0), f32(0), s.levels[mic], s.decaying[mic], s.logs[mic]
        for b in range(bands):
            weight += weights[b] * decaying[b]
            pull += weights[b] * decaying[b] * min(max(level[b] - offset - mean[b], -_STRONGEST_PULL), _STRONGEST_PULL)
        s.evidence[mic] = min(s.evidence[mic] + weight * f32(s.hop_s), _MOST_EVIDENCE_S)
        s.logs[mic] += f32(s.hop_s) * pull / (s.evidence[mic] + _LEAST_EVIDENCE_S)
        centre += s.logs[mic] * f32(live[mic] / max(heard, 1))
    for mic in range(mics):
        s.logs[mic] = min(max(s.logs[mic] - centre * f32(live[mic]), -_FURTHEST), _FURTHEST)
        s.gains[mic] = exp(s.logs[mic])


@inner
def _find_decays(s: Preamps, mic: int, power: F32, predicted: F32, live: float) -> None:
    smooth, level, peak, floor, decaying = s.smooth[mic], s.levels[mic], s.peaks[mic], s.floors[mic], s.decaying[mic]
    share, fall, rise = f32(s.hop_s / _SMOOTHING_S), f32(s.hop_s * _PEAK_FALL_PER_S), f32(s.hop_s * _FLOOR_RISE_PER_S)
    for b in range(len(smooth)):
        smooth[b] += share * (power[b] + predicted[b] - smooth[b])
    for b in range(len(smooth)):
        level[b] = log(smooth[b] + f32(1e-20))
    for b in range(len(smooth)):
        peak[b], floor[b] = max(peak[b] - fall, level[b]), min(floor[b] + rise, level[b])
    for b in range(len(smooth)):
        decaying[b] = live if (level[b] < peak[b] - _MARGIN) & (level[b] > floor[b] + _MARGIN) else f32(0)
