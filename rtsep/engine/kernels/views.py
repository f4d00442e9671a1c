"""From band powers to what the dictionaries see: non-negative views of the spectrum, divided by the running level.

Stored dictionaries depend on these definitions and time constants, so changing one needs a new format version.
"""

from typing import Any, NamedTuple

import numpy as np

from rtsep.compiled.jit import inner, kernel
from rtsep.compiled.scalars import exp, f32, log
from rtsep.compiled.state import F32, I64, F32x2, F32x3, I64x2, loader
from rtsep.compiled.vectors import copy, fill, sum_of

# In the order of `rtsep.model.analysis.VIEWS`.
FRAME, RISE, FLOOR, RECENT, ONSET, MEAN, NOISE, NEIGHBOURS, FALL = range(9)
VIEW_COUNT = 9

FLOOR_S = 0.14
_LEVEL_S = 1.5
_MEAN_S = 1.0
_SMOOTH_S = 0.08
_NOISE_GROWTH_S = 2.0  # the noise view may rise by a factor of e, in magnitude, in this time
_LOUDEST_FRAME = f32(4)  # times the level, which jumps up to keep this so
# A burst is a sound far louder than any of late, that is soon over. It is then forgotten.
_BURST_FRAME, _BURST_LEVEL, _AFTER_BURST_FRAME = f32(5), f32(2), f32(3)  # times the usual level
_LONGEST_BURST_S, _AFTER_BURST_S, _SETTLED_S, _USUAL_S = 1.5, 0.03, 1.5, 20.0
BURST_FIGURES = 4
_USUAL, _LEVEL_BEFORE, _BURST_S, _CALM_S = range(BURST_FIGURES)
_QUIETEST_BAND = f32(1e-10)  # times the frame's power


class Views(NamedTuple):
    exponent: float  # on the magnitude
    hop_s: float
    lag: int  # frames back to which rises and falls are measured
    pools: I64x2  # (n, 2) the views that make up the features, and how many of its bands each feature is the mean of
    taken: I64  # (1,) frames so far
    level: F32  # (1,)
    past: F32x3  # (2, frames, bands) rings of the frame and the recent view, not normalised
    slow: F32x2  # (3, bands) smoothed frame, mean and noise, not normalised
    burst: F32  # (BURST_FIGURES,) the highest level of late, the level before the burst, its age and the calm since
    slow_before: F32x2  # `slow` before the burst
    views: F32x2  # (VIEW_COUNT, bands)
    cues: F32x2  # (VIEW_COUNT, bands) each view against the frame, from -1 to 1; row 0 is the constant 1
    features: F32  # (features,)


load_views = loader(Views)


@inner
def update_views(address: int, power: F32x2) -> None:
    """Take one frame. `power` is (2, bands): through the analysis window, and through the short one."""
    s = load_views(address)
    count, depth, views = s.taken[0], s.past.shape[1], s.views
    s.taken[0] += 1
    quietest = _QUIETEST_BAND * sum_of(power[0]) + f32(1e-36)
    for window in range(2):
        now, source = s.past[window, count % depth], power[window]
        for b in range(len(now)):
            now[b] = exp(f32(s.exponent / 2) * log(source[b] + quietest))
    frame, recent = s.past[0, count % depth], s.past[1, count % depth]
    earlier = max(count - s.lag, 0) % depth
    last_frame, last_recent = s.past[0, earlier], s.past[1, earlier]
    for index, source in ((FRAME, frame), (RECENT, recent), (FLOOR, frame)):
        copy(views[index], source)
    for index, more, less in ((RISE, frame, last_frame), (FALL, last_frame, frame), (ONSET, recent, last_recent)):
        view = views[index]
        for b in range(len(view)):
            view[b] = max(more[b] - less[b], f32(0))
    _lower(views[FLOOR], s.past[0, : min(count + 1, depth)])
    _blur(frame, views[NEIGHBOURS])
    loudness = sum_of(frame)
    _forget_bursts(address, loudness, count)
    _track(address, frame, count)

    level = s.level[0] + _step(s.hop_s / _LEVEL_S, count) * (loudness - s.level[0])
    s.level[0] = level = max(level, loudness / _LOUDEST_FRAME)
    fill(s.cues[0], f32(1))
    for index in range(VIEW_COUNT):
        view, cue = views[index], s.cues[index]
        if index != FRAME:
            for b in range(len(view)):
                cue[b] = (view[b] - frame[b]) / (view[b] + frame[b])
        for b in range(len(view)):
            view[b] /= level
    done = 0
    for row in range(len(s.pools)):
        view, pool = views[s.pools[row, 0]], s.pools[row, 1]
        _pool(view, pool, s.features[done : done + len(view) // pool])
        done += len(view) // pool


@inner
def _forget_bursts(address: int, loudness: Any, count: int) -> None:
    """After a burst, put the slow measures back as they were. They would take many seconds to sink by themselves."""
    s = load_views(address)
    burst, usual, hop_s = s.burst, s.burst[_USUAL], f32(s.hop_s)
    if burst[_BURST_S] == 0:
        burst[_USUAL] = usual = max(s.level[0], usual * f32(1 - s.hop_s / _USUAL_S))
        if loudness > _BURST_FRAME * usual and count * s.hop_s > _SETTLED_S:
            burst[_LEVEL_BEFORE], burst[_BURST_S], burst[_CALM_S] = s.level[0], hop_s, 0
            for row in range(len(s.slow)):
                copy(s.slow_before[row], s.slow[row])
        return
    burst[_BURST_S] += hop_s
    burst[_CALM_S] = burst[_CALM_S] + hop_s if loudness < _AFTER_BURST_FRAME * usual else f32(0)
    over = burst[_CALM_S] >= _AFTER_BURST_S
    if over and s.level[0] > _BURST_LEVEL * usual:
        s.level[0] = burst[_LEVEL_BEFORE]
        for row in range(len(s.slow)):
            copy(s.slow[row], s.slow_before[row])
    if over or burst[_BURST_S] > _LONGEST_BURST_S:
        burst[_BURST_S] = 0


@inner
def _pool(view: F32, pool: int, means: F32) -> None:
    if pool == 1:
        copy(means, view)
        return
    fill(means, f32(0))
    for offset in range(pool):
        for f in range(len(means)):
            means[f] += view[np.uint64(f * pool + offset)] / f32(pool)


@inner
def _step(share: float, count: int) -> Any:
    """A running mean's step, raised at the start so that the mean does not begin at zero."""
    return f32(max(share, 1 / (count + 1)))


@inner
def _lower(floor: F32, frames: F32x2) -> None:
    for index in range(len(frames)):
        frame = frames[index]
        for b in range(len(floor)):
            floor[b] = min(floor[b], frame[b])


@inner
def _blur(frame: F32, blurred: F32) -> None:
    """The mean of the bands two and three away on either side, which a partial's own peak does not reach."""
    copy(blurred, frame)
    inside, a, b, c, d = blurred[3:-3], frame[:-6], frame[1:-5], frame[5:-1], frame[6:]
    for i in range(len(inside)):
        inside[i] = f32(0.25) * (a[i] + b[i] + c[i] + d[i])


@inner
def _track(address: int, frame: F32, count: int) -> None:
    s = load_views(address)
    smooth, mean, noise = s.slow[0], s.slow[1], s.slow[2]
    smooth_step, mean_step = _step(s.hop_s / _SMOOTH_S, count), _step(s.hop_s / _MEAN_S, count)
    growth = f32(1 + s.exponent * s.hop_s / _NOISE_GROWTH_S)
    settling = count * s.hop_s < 2 * _SMOOTH_S  # the window is still filling
    for b in range(len(frame)):
        smooth[b] += smooth_step * (frame[b] - smooth[b])
        mean[b] += mean_step * (frame[b] - mean[b])
        # The pull towards the mean brings it back soon after a near-silence.
        noise[b] = smooth[b] if settling else min(smooth[b], noise[b] * growth + f32(0.02 * s.hop_s) * mean[b])
    copy(s.views[MEAN], mean)
    copy(s.views[NOISE], noise)


@kernel
def view_clip(address: int, power: F32x3, features: F32x2, cues: F32x3, level: F32) -> None:
    """(frames, 2, bands) powers to (frames, features), (frames, VIEW_COUNT, bands) and (frames,)."""
    s = load_views(address)
    for t in range(len(power)):
        update_views(address, power[t])
        copy(features[t], s.features)
        for index in range(VIEW_COUNT):
            copy(cues[t, index], s.cues[index])
        level[t] = s.level[0]
