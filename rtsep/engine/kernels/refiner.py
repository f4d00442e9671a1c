"""The guide's second network. It works on groups of neighbouring bands, which all share its weights.

Each layer lets the groups exchange a summary, and then steps gated recurrent units in every group. It runs at every
hop. When hops are shorter than a step it keeps several states and takes them in turn, so that each moves a step at a
time, as in training.
"""

from typing import NamedTuple

import numpy as np

from rtsep.compiled.jit import inlined, inner
from rtsep.compiled.pointers import floats_at
from rtsep.compiled.scalars import exp, f32
from rtsep.compiled.simd import WIDTH, add, load, multiply_add, spread, store, subtract
from rtsep.compiled.state import F32, I64, F32x2, F32x3, loader
from rtsep.compiled.vectors import copy
from rtsep.engine.kernels.activations import sigmoid_of, tanh_of
from rtsep.engine.kernels.masks import normalise
from rtsep.engine.kernels.network import add_matrix_product

GROUP_BANDS = 12  # `rtsep.model.guide` has the same; as a constant here, it lets the copies be unrolled
_MOST_CORRECTION = f32(20)


class Refiner(NamedTuple):
    per_word: int  # of `dense`
    dense: F32  # the matrices that span the groups, in the order of use, laid out as the first network's are
    shared: F32  # the groups' matrices in the order of use, each as (outputs / WIDTH, inputs, WIDTH)
    patch_bias: F32  # (groups × width,)
    exchange_biases: F32x2  # (layers, groups × summary)
    gate_biases: F32x2  # (layers, 3 × width)
    head_bias: F32
    context: F32  # the first network's last hidden layer
    used: I64  # the output that each mask belongs to
    turn: I64  # (1,) which of `states` is next
    states: F32x3  # (turns, layers, groups × width)
    patches: F32x2  # (groups, inputs)
    hidden: F32x2  # (groups, width)
    summaries: F32x3  # (2, groups, summary) before and after the exchange
    gates: F32x3  # (2, groups, 3 × width) from `hidden`, and from the state
    head: F32x2  # (groups, head width)
    corrections: F32x2  # (groups, outputs × GROUP_BANDS or more)
    scratch: F32  # (bands,)


load_refiner = loader(Refiner)


def refine(address: int, terms_address: int, term_count: int, masks_address: int) -> None:
    """Correct the (used, bands) masks in place, given the frame's (term_count, bands) terms."""
    s = load_refiner(address)
    masks = floats_at(masks_address, (len(s.used), len(s.scratch)))
    lay_out_patches(floats_at(terms_address, (term_count, len(s.scratch))), masks, s.used, s.patches)
    run_layers(address)
    correct(s.corrections, s.used, masks, s.scratch)


@inner
def run_layers(address: int) -> None:
    """From `patches` and `context` to `corrections`."""
    s = load_refiner(address)
    states, hidden, summaries, exchanged = s.states[s.turn[0]], s.hidden, s.summaries[0], s.summaries[1]
    all_hidden, head = floats_at(hidden.ctypes.data, (hidden.size,)), floats_at(s.head.ctypes.data, (s.head.size,))
    both = floats_at(s.summaries.ctypes.data, (2, summaries.size))
    all_summaries, all_exchanged = both[0], both[1]
    s.turn[0] = (s.turn[0] + 1) % len(s.states)
    copy(all_hidden, s.patch_bias)
    at, dense_at = _multiply(s.shared, 0, s.patches, hidden, True), 0
    _rectify(all_hidden)
    for layer in range(len(states)):
        at = _multiply(s.shared, at, hidden, summaries, False)
        copy(all_exchanged, s.exchange_biases[layer])
        if layer == 0:
            dense_at = add_matrix_product(s.dense, s.per_word, dense_at, s.context, all_exchanged)
        dense_at = add_matrix_product(s.dense, s.per_word, dense_at, all_summaries, all_exchanged)
        _rectify(all_exchanged)
        at = _multiply(s.shared, at, exchanged, hidden, True)
        state = floats_at(states[layer].ctypes.data, hidden.shape)
        at = _multiply(s.shared, at, hidden, s.gates[0], False)
        at = _multiply(s.shared, at, state, s.gates[1], False)
        for group in range(len(hidden)):
            _step_units(s.gates[0, group], s.gates[1, group], s.gate_biases[layer], state[group], hidden[group])
    for group in range(len(hidden)):
        copy(s.head[group], s.head_bias)
    at = _multiply(s.shared, at, hidden, s.head, True)
    _rectify(head)
    _multiply(s.shared, at, s.head, s.corrections, False)


@inlined
def _step_units(new: F32, old: F32, bias: F32, state: F32, hidden: F32) -> None:
    width = len(state)
    for at in range(0, 2 * width, WIDTH):
        store(new, at, sigmoid_of(add(add(load(new, at), load(old, at)), load(bias, at))))
    for at in range(0, width, WIDTH):
        last = 2 * width + at
        fresh = tanh_of(multiply_add(load(new, at), load(old, last), add(load(new, last), load(bias, last))))
        value = multiply_add(load(new, width + at), subtract(load(state, at), fresh), fresh)
        store(state, at, value)
        store(hidden, at, add(load(hidden, at), value))


@inner
def _multiply(weights: F32, at: int, rows: F32x2, result: F32x2, adding: bool) -> int:
    """`rows` times the matrix that starts at `at`, four rows at a time. Returns where the next matrix starts."""
    inputs = rows.shape[1]
    for column in range(0, result.shape[1], WIDTH):
        for row in range(0, len(rows), 4):
            w, x, y, z = rows[row], rows[row + 1], rows[row + 2], rows[row + 3]
            a = b = c = d = spread(f32(0))
            if adding:
                a, b = load(result[row], column), load(result[row + 1], column)
                c, d = load(result[row + 2], column), load(result[row + 3], column)
            for i in range(inputs):
                weight, k = load(weights, at + i * WIDTH), np.uint64(i)
                a, b = multiply_add(weight, spread(w[k]), a), multiply_add(weight, spread(x[k]), b)
                c, d = multiply_add(weight, spread(y[k]), c), multiply_add(weight, spread(z[k]), d)
            store(result[row], column, a)
            store(result[row + 1], column, b)
            store(result[row + 2], column, c)
            store(result[row + 3], column, d)
        at += inputs * WIDTH
    return at


@inner
def _rectify(values: F32) -> None:
    for i in range(len(values)):
        values[i] = max(values[i], f32(0))


@inner
def lay_out_patches(terms: F32x2, masks: F32x2, used: I64, patches: F32x2) -> None:
    """A mask goes in as twice its fourth root, which keeps small ones apart. An unused output's place stays at zero."""
    for term in range(len(terms)):
        to_groups(terms[term], term, patches)
    for row, output in enumerate(used):
        first = (len(terms) + output) * GROUP_BANDS
        for group in range(len(patches)):
            for i in range(GROUP_BANDS):
                mask = masks[row, np.uint64(group * GROUP_BANDS + i)]
                patches[group, np.uint64(first + i)] = f32(2) * np.sqrt(np.sqrt(mask))


@inner
def correct(corrections: F32x2, used: I64, masks: F32x2, scratch: F32) -> None:
    """Add the corrections to the masks' logarithms, and make the masks sum to 1 again."""
    for row, output in enumerate(used):
        mask = masks[row]
        to_bands(corrections, output, scratch)
        for b in range(len(mask)):
            mask[b] *= exp(min(max(scratch[b], -_MOST_CORRECTION), _MOST_CORRECTION))
    normalise(masks, scratch)


@inner
def to_groups(bands: F32, place: int, groups: F32x2) -> None:
    for group in range(len(groups)):
        for i in range(GROUP_BANDS):
            groups[group, np.uint64(place * GROUP_BANDS + i)] = bands[np.uint64(group * GROUP_BANDS + i)]


@inner
def to_bands(groups: F32x2, place: int, bands: F32) -> None:
    for group in range(len(groups)):
        for i in range(GROUP_BANDS):
            bands[np.uint64(group * GROUP_BANDS + i)] = groups[group, np.uint64(place * GROUP_BANDS + i)]
