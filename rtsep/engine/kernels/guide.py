"""The guide's say in the masks. It stands between the stream and the NMF, which still runs on every frame.

For each output the first network gives an offset at each knot and, in each group of bands, how far to trust the NMF's
mask and a slope on each term. That correction holds for a step; the NMF's masks and the terms are new at every hop.
A refiner then corrects the result band by band.
"""

from typing import NamedTuple

import numpy as np

from rtsep.compiled.jit import inner
from rtsep.compiled.pointers import call
from rtsep.compiled.scalars import f32
from rtsep.compiled.simd import WIDTH, load, multiply_add, spread, store
from rtsep.compiled.state import F32, I64, Address, F32x2, FunctionAddress, loader
from rtsep.engine.kernels.guide_features import TERM_COUNT, extract_features, load_guide_features
from rtsep.engine.kernels.masks import softmax
from rtsep.engine.kernels.stream import load_stream

_FIRST_TRUST = f32(0.5)  # the power on the NMF's mask when the network says nothing
_FADE_STEPS = 4
_SURE, _CERTAIN = f32(0.9), f32(0.98)  # of the NMF's mask for what has been taught


class GuideState(NamedTuple):
    estimate: FunctionAddress  # the NMF's function and state
    estimator: Address
    step: FunctionAddress  # the network's
    network: Address
    refine: FunctionAddress  # the second network's, if there is one
    refiner: Address
    guide_features: Address
    correction: F32x2  # (outputs, numbers)
    defers: int  # whether it gives way where the dictionary of a taught sound, which it never heard, has no doubt
    used: I64  # the outputs that have a part
    rows: I64  # (parts,) where each part's output stands in `used`
    knob: F32  # (1,) how much the guide should count
    amount: F32  # (1,) how much it does; negative before the first frame
    masks: F32x2  # (used, bands)
    scratch: F32  # (bands,)


load_guiding = loader(GuideState)


def estimate(address: int, stream_address: int, iterations: int) -> None:
    s, stream = load_guiding(address), load_stream(stream_address)
    features = load_guide_features(s.guide_features)
    call(s.estimate, (s.estimator, stream_address, iterations))
    wanted = s.knob[0] if stream.allowed[0] > 1 else f32(0)  # the last thing to go under overload, before the sound
    stride = f32(features.steps_per_hop / _FADE_STEPS) if s.amount[0] >= 0 else f32(2)
    s.amount[0] = amount = min(max(wanted, s.amount[0] - stride), s.amount[0] + stride)
    if amount <= 0:
        return
    if extract_features(s.guide_features, stream.views, stream.masks):
        call(s.step, (s.network,))
    for row, output in enumerate(s.used):
        weigh(s.correction[output], features.knots, features.logs[output], features.terms, s.masks[row])
    softmax(s.masks, s.scratch)
    if s.refine:
        call(s.refine, (s.refiner, features.terms.ctypes.data, TERM_COUNT, s.masks.ctypes.data))
    say, taught = s.scratch, features.shares[-1]
    for b in range(len(say)):
        say[b] = amount * min(max((_CERTAIN - f32(s.defers) * taught[b]) / (_CERTAIN - _SURE), f32(0)), f32(1))
    for part in range(len(stream.masks)):
        # Parts that have one output between them share it as they share the NMF's masks.
        mask, guided, whole = stream.masks[part], s.masks[s.rows[part]], features.shares[features.outputs[part]]
        for b in range(len(mask)):
            mask[b] *= f32(1) - say[b] + say[b] * guided[b] / whole[b]


@inner
def weigh(correction: F32, knots: I64, logs: F32, terms: F32x2, weights: F32) -> None:
    """One output's correction, the logarithm of its NMF mask and the terms, to its (bands,) log weights."""
    for k in range(len(knots) - 1):
        for b in range(np.uint64(knots[k]), np.uint64(knots[k + 1])):
            weights[b] = correction[k]
    for group in range(len(weights) // WIDTH):
        at, slopes = group * WIDTH, correction[len(knots) - 1 + group * (TERM_COUNT + 1) :]
        total = multiply_add(load(logs, at), spread(_FIRST_TRUST + slopes[TERM_COUNT]), load(weights, at))
        for term in range(TERM_COUNT):
            total = multiply_add(load(terms[term], at), spread(slopes[term]), total)
        store(weights, at, total)
