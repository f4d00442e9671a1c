"""The guide's features of a frame: the network's inputs, and the terms that its correction weighs in each band.

Stored guides depend on these definitions, so changing one needs a new format version.
"""

from typing import Any, NamedTuple

import numpy as np

from rtsep.compiled.jit import inner
from rtsep.compiled.scalars import f32, log
from rtsep.compiled.state import F32, F64, I64, F32x2, loader
from rtsep.compiled.vectors import add_scaled, copy, fill
from rtsep.engine.kernels.views import FALL, FLOOR, FRAME, MEAN, NEIGHBOURS, NOISE, RECENT, RISE, load_views

TERM_COUNT = 7
_LEVEL, _OVER_NEIGHBOURS, _OVER_RECENT, _OVER_NOISE, _OVER_FLOOR, _OVER_MEAN, _OVER_LAST = range(TERM_COUNT)
_FAINTEST = f32(1e-3)  # of the mean band's magnitude
_LEAST_SHARE = f32(1e-4)


class GuideFeatures(NamedTuple):
    steps_per_hop: float  # the network runs once a step, however short the hops are
    knots: I64  # (knots + 1,) their first bands
    outputs: I64  # (parts,) the output that each part of the NMF belongs to
    due: F64  # (1,) steps until the network runs again
    shares: F32x2  # (outputs, bands) the NMF's masks
    logs: F32x2  # (outputs, bands) their logarithms
    terms: F32x2  # (TERM_COUNT, bands)
    before: F32  # (knots + 1,) the levels at the last step, then the running level's logarithm
    scratch: F32  # (knots,)
    inputs: F32


load_guide_features = loader(GuideFeatures)


@inner
def extract_features(address: int, views_address: int, masks: F32x2) -> bool:
    """Take one frame, with the NMF's (parts, bands) masks. True if a step begins, and `inputs` are new."""
    s, views = load_guide_features(address), load_views(views_address)
    _measure_terms(views.views, s.terms)
    for output in range(len(s.shares)):
        fill(s.shares[output], f32(0))
    for part in range(len(masks)):
        add_scaled(s.shares[s.outputs[part]], masks[part], f32(1))
    for output in range(len(s.shares)):
        share, logs = s.shares[output], s.logs[output]
        for b in range(len(share)):
            logs[b] = log(share[b] + _LEAST_SHARE)
    step = s.due[0] < s.steps_per_hop / 2
    s.due[0] += step - s.steps_per_hop
    if step:
        _measure_inputs(address, log(views.level[0]))
    return bool(step)


@inner
def _measure_terms(views: F32x2, terms: F32x2) -> None:
    frame, level, last = views[FRAME], terms[_LEVEL], terms[_OVER_LAST]
    bands = f32(len(frame))
    for b in range(len(frame)):
        level[b] = log(frame[b] * bands + _FAINTEST)
        last[b] = max(frame[b] - views[RISE, b] + views[FALL, b], f32(0))
    for term, view in enumerate((FRAME, NEIGHBOURS, RECENT, NOISE, FLOOR, MEAN, FRAME)):
        if term != _LEVEL:
            result, other = terms[term], last if term == _OVER_LAST else views[view]
            for b in range(len(frame)):
                result[b] = f32(0.7) * (level[b] - log(other[b] * bands + _FAINTEST))
    for b in range(len(frame)):
        level[b] = f32(0.5) * level[b] + f32(0.5)


@inner
def _measure_inputs(address: int, log_level: Any) -> None:
    """The level at each knot. At each pair of knots its change, two terms and each mask. Then a few single numbers."""
    s = load_guide_features(address)
    knots, fine, inputs = len(s.scratch), s.scratch, s.inputs
    pairs = knots // 2
    _pool(s.terms[_LEVEL], s.knots, inputs[:knots])
    for k in range(knots):
        fine[k] = inputs[k] - s.before[k]
    copy(s.before, inputs[:knots])
    for row in range(3 + len(s.shares)):
        if row:
            values = s.shares[row - 3] if row >= 3 else s.terms[_OVER_RECENT if row == 1 else _OVER_NOISE]
            _pool(values, s.knots, fine)
        result = inputs[knots + row * pairs :]
        for k in range(pairs):
            both = fine[2 * k] + fine[2 * k + 1]
            result[k] = np.sqrt(f32(2) * both) - f32(0.5) if row >= 3 else both * f32(0.5 if row == 2 else 1)
    singles = inputs[knots + (3 + len(s.shares)) * pairs :]
    singles[0] = min(max(f32(4) * (log_level - s.before[knots]), f32(-3)), f32(3))
    singles[1] = f32(2 * max(1 - s.steps_per_hop, 0))
    singles[2] = f32(2 if s.shares[-1, 0] > 0 else 0)  # whether anything has been taught
    s.before[knots] = log_level


@inner
def _pool(values: F32, knots: I64, means: F32) -> None:
    for k in range(len(means)):
        total = f32(0)
        for b in range(np.uint64(knots[k]), np.uint64(knots[k + 1])):
            total += values[b]
        means[k] = total / f32(knots[k + 1] - knots[k])
