"""The live updates run over a clip with every step kept, and the gradient back through them. For tuning.

It covers what a tuned dictionary is tuned with: Kullback-Leibler, component sparsity, unit strength and M = 1.
"""

from typing import NamedTuple

from rtsep.compiled.jit import inner, kernel
from rtsep.compiled.scalars import f32, log
from rtsep.compiled.state import F32, F32x2, F32x3, loader
from rtsep.compiled.vectors import add_product, add_scaled, copy, dot, fill, sum_of
from rtsep.engine.kernels.masks import MEMORY, POWER, load_masks, update_masks
from rtsep.engine.kernels.passes import weighted_pass
from rtsep.engine.kernels.updates import LEAST_ACTIVATION, MOST_ACTIVATION, begin_frame, end_frame, load_updates, sweep
from rtsep.engine.kernels.views import VIEW_COUNT


class UpdateTrace(NamedTuple):
    """The way back overwrites `inverse`, `numerators` and `spectra` with factors of the dictionaries' gradients."""

    features: F32x2  # (frames, features)
    cues: F32x3  # (frames, VIEW_COUNT, bands)
    inputs: F32x3  # (frames, stages, atoms) activations before each update
    outputs: F32x2  # (frames, atoms) and after the last
    running: F32x2  # (frames, atoms) usage before the frame
    steps: F32x2  # (frames, atoms)
    inverse: F32x3  # (frames, stages, features) 1 / Wh; then v / Wh
    numerators: F32x3  # (frames, stages, atoms); then their gradient
    model_gradient: F32x3  # (frames, stages, features)
    spectra: F32x3  # (frames, sources, bands); then their gradient
    masks: F32x3  # (frames, sources, bands)


class Gradients(NamedTuple):
    """Of the loss by the field of the same name in `Updates` or `Masks`. The last four are carried back in time."""

    keep: F32
    start: F32
    rate: F32
    cost: F32x2
    weight: F32x2
    support: F32x2
    exponent: F32x2
    slopes: F32x3
    h: F32
    running: F32
    step: F32
    scratch: F32x2  # (2, atoms)


load_trace = loader(UpdateTrace)
load_gradients = loader(Gradients)


@kernel
def forward(updates: int, masks: int, trace: int, step_size: float) -> None:
    s, m, record = load_updates(updates), load_masks(masks), load_trace(trace)
    h = s.activations[0]
    for t in range(len(record.features)):
        begin_frame(updates, record.features[t], f32(step_size))
        copy(record.running[t], s.running)
        copy(record.steps[t], s.work.step)
        for stage in range(len(s.exponent)):
            copy(record.inputs[t, stage], h)
            sweep(updates, stage, 1, 0)
            copy(record.inverse[t, stage], s.work.inverse)
            copy(record.numerators[t, stage], s.work.numerator)
        end_frame(updates, 1)
        copy(record.outputs[t], h)
        update_masks(masks, h, record.cues[t])
        for j in range(len(m.masks)):
            copy(record.spectra[t, j], m.spectra[j])
            copy(record.masks[t, j], m.masks[j])


@kernel
def backward(updates: int, masks: int, trace: int, gradients: int, step_size: float, by_mask: F32x3) -> None:
    """`by_mask` is the loss's gradient by the masks, (frames, sources, bands). It is overwritten."""
    s, record, g = load_updates(updates), load_trace(trace), load_gradients(gradients)
    decay = log(f32(1 - step_size))
    for t in range(len(record.features) - 1, -1, -1):
        _back_through_masks(masks, trace, gradients, t, by_mask)
        step, running, h = record.steps[t], record.running[t], record.outputs[t]
        for k in range(len(h)):
            g.step[k] = g.running[k] * (h[k] - running[k])
            g.h[k] += g.running[k] * step[k]
            g.running[k] *= f32(1) - step[k]
        for stage in range(len(s.exponent) - 1, -1, -1):
            _back_through_update(updates, trace, gradients, t, stage)
        least_step = f32(1.0001 / (t + 1))
        add_scaled(g.start, g.h, sum_of(record.features[t]))
        if t:
            add_product(g.keep, g.h, record.outputs[t - 1])
        for k in range(len(h)):
            g.rate[k] -= g.step[k] * (f32(1) - step[k]) * decay if step[k] > least_step else f32(0)
            g.h[k] *= s.keep[k]


@inner
def _back_through_masks(masks: int, trace: int, gradients: int, t: int, by_mask: F32x3) -> None:
    m, record, g = load_masks(masks), load_trace(trace), load_gradients(gradients)
    mean = m.scratch
    fill(mean, f32(0))
    for j in range(len(m.masks)):
        add_product(mean, by_mask[t, j], record.masks[t, j])
    for j in range(len(m.masks)):
        by_log, mask, spectrum = by_mask[t, j], record.masks[t, j], record.spectra[t, j]
        by_power, power = g.slopes[j, POWER], m.slopes[j, POWER]
        for b in range(len(mean)):
            by_log[b] = mask[b] * (by_log[b] - mean[b])
        for b in range(len(mean)):
            by_power[b] += by_log[b] * log(spectrum[b])
            spectrum[b] = by_log[b] * power[b] / spectrum[b]
        for index in range(VIEW_COUNT):
            add_product(g.slopes[j, index], by_log, record.cues[t, index])
        if t:
            add_product(g.slopes[j, MEMORY], by_log, record.masks[t - 1, j])
            add_product(by_mask[t - 1, j], by_log, m.slopes[j, MEMORY])
        for k in range(m.sources[j], m.sources[j + 1]):
            g.h[k] += dot(m.synthesis[k], spectrum)


@inner
def _back_through_update(updates: int, trace: int, gradients: int, t: int, stage: int) -> None:
    s, record, g = load_updates(updates), load_trace(trace), load_gradients(gradients)
    before, step, running = record.inputs[t, stage], record.steps[t], record.running[t]
    after = record.outputs[t] if stage == len(s.exponent) - 1 else record.inputs[t, stage + 1]
    numerator, usage, by_usage = record.numerators[t, stage], g.scratch[0], g.scratch[1]
    for k in range(len(before)):
        usage[k] = (f32(1) - step[k]) * running[k] + step[k] * before[k]
    for k in range(len(before)):  # g.h becomes the gradient by the logarithm of the update's result
        g.h[k] = g.h[k] * after[k] if LEAST_ACTIVATION < after[k] < MOST_ACTIVATION else f32(0)
    for j in range(len(s.strength)):
        span = slice(s.sources[j], s.sources[j + 1])
        epsilon, weight, cost, exponent = (
            s.epsilon[span],
            s.weight[stage, span],
            s.cost[stage, span],
            s.exponent[stage, span],
        )
        by_weight, by_cost, by_exponent = g.weight[stage, span], g.cost[stage, span], g.exponent[stage, span]
        by_log, used, by_used, top = g.h[span], usage[span], by_usage[span], numerator[span]
        inverse_total = f32(1) / (epsilon[0] + sum_of(used))
        boost = s.support[stage, j] * inverse_total
        for k in range(len(top)):
            inverse_use = f32(1) / (epsilon[k] + used[k])
            above, below = top[k] + boost + LEAST_ACTIVATION, cost[k] + weight[k] * inverse_use
            by_below = -by_log[k] * exponent[k] / below
            by_exponent[k] += by_log[k] * log(above / below)
            by_cost[k] += by_below
            by_weight[k] += by_below * inverse_use
            by_used[k] = -by_below * weight[k] * inverse_use * inverse_use
            top[k] = by_log[k] * exponent[k] / above
        by_boost = sum_of(top)
        g.support[stage, j] += by_boost * inverse_total
        for k in range(len(top)):
            by_used[k] -= by_boost * boost * inverse_total
    for k in range(len(before)):
        g.h[k] = g.h[k] / before[k] + by_usage[k] * step[k]
    for k in range(len(before)):
        g.running[k] += by_usage[k] * (f32(1) - step[k])
        g.step[k] += by_usage[k] * (before[k] - running[k])
    v, inverse, by_model = record.features[t], record.inverse[t, stage], record.model_gradient[t, stage]
    for f in range(len(v)):
        by_model[f] = -v[f] * inverse[f] * inverse[f]
        inverse[f] *= v[f]
    weighted_pass(s.atoms, numerator, by_model, g.h)
