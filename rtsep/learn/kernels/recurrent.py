"""One step of a batch of gated recurrent units, forwards and backwards.

States are (batch, width), and gates are three times as wide.
"""

from rtsep.compiled.jit import kernel
from rtsep.compiled.scalars import f32
from rtsep.compiled.state import F32, F32x2
from rtsep.engine.kernels.network import sigmoid, tanh


@kernel
def advance(gates: F32x2, bias: F32, recalled: F32x2, before: F32x2, after: F32x2, kept: F32x2) -> None:
    """`gates` come as products and leave as the gates' values. `kept` gets what the reset gate multiplied."""
    width = before.shape[1]
    for n in range(len(gates)):
        new, old, state, result, noted = gates[n], recalled[n], before[n], after[n], kept[n]
        for i in range(2 * width):
            new[i] = sigmoid(new[i] + old[i] + bias[i])
        reset, update, fresh, last, offset = new[:width], new[width:], new[2 * width :], old[2 * width :], bias[-width:]
        for i in range(width):
            fresh[i] = tanh(fresh[i] + offset[i] + reset[i] * last[i])
        for i in range(width):
            result[i] = fresh[i] + update[i] * (state[i] - fresh[i])
            noted[i] = last[i]


@kernel
def step_backward(gates: F32x2, kept: F32x2, before: F32x2, by_state: F32x2, by_recalled: F32x2) -> None:
    """`gates` leave as the gradient by their products, and `by_state` as what goes straight to the state before."""
    width = before.shape[1]
    for n in range(len(gates)):
        reset, update, fresh = gates[n, :width], gates[n, width:], gates[n, 2 * width :]
        by, state, last, by_old = by_state[n], before[n], kept[n], by_recalled[n]
        by_last = by_old[2 * width :]
        for i in range(width):
            z, candidate = update[i], fresh[i]
            update[i] = by[i] * (state[i] - candidate) * z * (f32(1) - z)
            fresh[i] = by[i] * (f32(1) - z) * (f32(1) - candidate * candidate)
            by[i] *= z
        for i in range(width):
            r = reset[i]
            by_last[i] = fresh[i] * r
            reset[i] = fresh[i] * last[i] * r * (f32(1) - r)
        both = gates[n]
        for i in range(2 * width):
            by_old[i] = both[i]
