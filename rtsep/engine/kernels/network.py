"""One step of the guide's network: a rectified layer, gated recurrent units that each add to it, and a linear layer.

The time goes in fetching the weights, so they lie in the order in which they are used, and several share a word.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import types

from rtsep.compiled.intrinsics import primitive
from rtsep.compiled.jit import inlined, inner
from rtsep.compiled.scalars import exp, f32
from rtsep.compiled.simd import SIMD, VECTOR, WIDTH, WORDS, load, multiply_add, pick, spread, store
from rtsep.compiled.state import F32, F32x2, loader
from rtsep.compiled.vectors import copy, fill

PANEL = 4 * WIDTH  # outputs that are worked out together


class Network(NamedTuple):
    per_word: int  # one float32, or four bytes for neighbouring inputs, the first at the top
    weights: F32  # every matrix in turn, each as (panels, inputs / per_word, PANEL) and, if in bytes, a row of scales
    input_bias: F32
    gate_biases: F32x2  # (layers, 3 × width)
    output_bias: F32
    inputs: F32
    carried: F32  # (width,) the first layer's result, plus the states so far
    states: F32x2  # (layers, width)
    gates: F32x2  # (2, 3 × width) from `carried`, and from the state
    correction: F32


load_network = loader(Network)


def step(address: int) -> None:
    s = load_network(address)
    carried, width = s.carried, len(s.carried)
    copy(carried, s.input_bias)
    at = add_matrix_product(s.weights, s.per_word, 0, s.inputs, carried)
    for i in range(width):
        carried[i] = max(carried[i], f32(0))
    for layer in range(len(s.states)):
        state, new, old = s.states[layer], s.gates[0], s.gates[1]
        copy(new, s.gate_biases[layer])
        fill(old, f32(0))
        at = add_matrix_product(s.weights, s.per_word, at, carried, new)
        at = add_matrix_product(s.weights, s.per_word, at, state, old)
        for i in range(2 * width):
            new[i] = sigmoid(new[i] + old[i])
        reset, update, fresh, recalled = new[:width], new[width:], new[2 * width :], old[2 * width :]
        for i in range(width):
            fresh[i] = tanh(fresh[i] + reset[i] * recalled[i])
        for i in range(width):
            state[i] = fresh[i] + update[i] * (state[i] - fresh[i])
            carried[i] += state[i]
    copy(s.correction, s.output_bias)
    add_matrix_product(s.weights, s.per_word, at, carried, s.correction)


@inlined
def sigmoid(x: Any) -> Any:
    return f32(1) / (f32(1) + exp(-x))


@inlined
def tanh(x: Any) -> Any:
    return f32(2) * sigmoid(f32(2) * x) - f32(1)


@inner
def add_matrix_product(weights: F32, per_word: int, at: int, x: F32, result: F32) -> int:
    """Add x times the matrix that starts at word `at`, and return where the next one starts.

    A whole word stands for its top number, which was rounded with the lower ones already in place.
    """
    rows, zero = len(x) // per_word, spread(f32(0))
    for first in range(0, len(result), PANEL):
        sums = _load_panel(result, first)
        if per_word == 4:
            counts = zero, zero, zero, zero
            for i in range(rows):
                w = _load_panel(weights, at + i * PANEL)
                for byte in range(4):
                    numbers = _whole(w[0], byte), _whole(w[1], byte), _whole(w[2], byte), _whole(w[3], byte)
                    counts = _add_scaled(counts, numbers, spread(x[np.uint64(4 * i + byte)]))
            w = _load_panel(weights, at + rows * PANEL)
            sums = (
                multiply_add(counts[0], w[0], sums[0]),
                multiply_add(counts[1], w[1], sums[1]),
                multiply_add(counts[2], w[2], sums[2]),
                multiply_add(counts[3], w[3], sums[3]),
            )
            at += PANEL
        else:
            for i in range(rows):
                sums = _add_scaled(sums, _load_panel(weights, at + i * PANEL), spread(x[i]))
        _store_panel(result, first, sums)
        at += rows * PANEL
    return at


@primitive(SIMD(SIMD, types.int32))
def _whole(builder: Any, words: Any, skipped_bytes: Any) -> Any:
    """Each word without its top bytes, read as a whole number."""
    bits = builder.insert_element(WORDS(None), builder.mul(skipped_bytes, skipped_bytes.type(8)), skipped_bytes.type(0))
    return builder.sitofp(builder.shl(builder.bitcast(words, WORDS), pick(builder, bits, bits, [0] * WIDTH)), VECTOR)


@inlined
def _load_panel(data: F32, at: int) -> Any:
    return load(data, at), load(data, at + WIDTH), load(data, at + 2 * WIDTH), load(data, at + 3 * WIDTH)


@inlined
def _store_panel(data: F32, at: int, panel: Any) -> None:
    store(data, at, panel[0])
    store(data, at + WIDTH, panel[1])
    store(data, at + 2 * WIDTH, panel[2])
    store(data, at + 3 * WIDTH, panel[3])


@inlined
def _add_scaled(sums: Any, w: Any, x: Any) -> Any:
    a, b, c, d = sums
    return multiply_add(w[0], x, a), multiply_add(w[1], x, b), multiply_add(w[2], x, c), multiply_add(w[3], x, d)
