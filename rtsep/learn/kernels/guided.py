"""The guide's work on a whole clip, by the live kernels, and the way back from its masks to its correction."""

import numpy as np

from rtsep.compiled.jit import inner, kernel
from rtsep.compiled.pointers import call
from rtsep.compiled.scalars import f32
from rtsep.compiled.simd import WIDTH, load, multiply, total
from rtsep.compiled.state import F32, I64, F32x2, F32x3
from rtsep.compiled.vectors import add_product, copy, fill
from rtsep.engine.kernels.guide import weigh
from rtsep.engine.kernels.guide_features import TERM_COUNT, extract_features, load_guide_features
from rtsep.engine.kernels.masks import softmax
from rtsep.engine.kernels.stream import ITERATIONS, load_stream
from rtsep.engine.kernels.views import update_views


@kernel
def extract_clip_features(
    stream: int, guide_features: int, power: F32x3, steps: I64, inputs: F32x2, terms: F32x3, logs: F32x3
) -> None:
    """Run an unguided stream's NMF on (frames, 2, bands) powers. Note each frame's step, and each step's inputs."""
    s, features, step = load_stream(stream), load_guide_features(guide_features), -1
    for t in range(len(power)):
        update_views(s.views, power[t])
        call(s.estimate, (s.estimator, stream, int(s.settings[ITERATIONS])))
        if extract_features(guide_features, s.views, s.masks):
            step += 1
            copy(inputs[step], features.inputs)
        steps[t] = step
        for term in range(TERM_COUNT):
            copy(terms[t, term], features.terms[term])
        for output in range(logs.shape[1]):
            copy(logs[t, output], features.logs[output])


@kernel
def apply_corrections(
    correction: F32x3, steps: I64, knots: I64, terms: F32x3, logs: F32x3, masks: F32x3, scratch: F32
) -> None:
    """(steps, outputs, numbers) correction to (frames, outputs, bands) masks."""
    for t in range(len(masks)):
        for output in range(masks.shape[1]):
            weigh(correction[steps[t], output], knots, logs[t, output], terms[t], masks[t, output])
        softmax(masks[t], scratch)


@kernel
def back_to_correction(
    by_correction: F32x3, steps: I64, knots: I64, terms: F32x3, logs: F32x3, masks: F32x3, by_mask: F32x3, mean: F32
) -> None:
    """Add the gradient to `by_correction`. This uses up `by_mask`."""
    for t in range(len(masks)):
        back_to_logs(masks[t], by_mask[t], mean)
        for output in range(masks.shape[1]):
            by, result = by_mask[t, output], by_correction[steps[t], output]
            for k in range(len(knots) - 1):
                for b in range(np.uint64(knots[k]), np.uint64(knots[k + 1])):
                    result[k] += by[b]
            for group in range(len(by) // WIDTH):
                at, slopes = group * WIDTH, result[len(knots) - 1 + group * (TERM_COUNT + 1) :]
                for term in range(TERM_COUNT):
                    slopes[term] += total(multiply(load(by, at), load(terms[t, term], at)))
                slopes[TERM_COUNT] += total(multiply(load(by, at), load(logs[t, output], at)))


@inner
def back_to_logs(masks: F32x2, by_mask: F32x2, mean: F32) -> None:
    """Turn a gradient by (outputs, bands) masks, which sum to 1, into that by their log weights."""
    fill(mean, f32(0))
    for output in range(len(masks)):
        add_product(mean, masks[output], by_mask[output])
    for output in range(len(masks)):
        by, mask = by_mask[output], masks[output]
        for b in range(len(by)):
            by[b] = mask[b] * (by[b] - mean[b])


@kernel
def filter_bins(masks: F32x3, output: int, band: I64, share: F32, spectra: F32x2, result: F32x2) -> None:
    """One output's masks on (frames, 2 × bins) spectra. Each bin lies `share` of the way from `band` to the next."""
    for t in range(len(masks)):
        mask, spectrum, filtered = masks[t, output], spectra[t], result[t]
        for f in range(len(band)):
            b = np.uint64(band[f])
            gain = mask[b] + share[f] * (mask[b + np.uint64(1)] - mask[b])
            filtered[2 * f], filtered[2 * f + 1] = gain * spectrum[2 * f], gain * spectrum[2 * f + 1]


@kernel
def back_to_masks(by_mask: F32x3, output: int, band: I64, share: F32, spectra: F32x2, by_result: F32x2) -> None:
    """The transpose of `filter_bins`, added to `by_mask`."""
    for t in range(len(by_mask)):
        result, spectrum, by = by_mask[t, output], spectra[t], by_result[t]
        for f in range(len(band)):
            b, by_gain = np.uint64(band[f]), by[2 * f] * spectrum[2 * f] + by[2 * f + 1] * spectrum[2 * f + 1]
            result[b] += by_gain - share[f] * by_gain
            result[b + np.uint64(1)] += share[f] * by_gain
