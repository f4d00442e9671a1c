"""The layers of the guide's networks over a batch, and their gradients."""

from collections.abc import Sequence

import numpy as np

from rtsep.learn.kernels.recurrent import advance, step_backward
from rtsep.model.preset import Floats

Weights = dict[str, Floats]
_ROWS_PER_UNIT = 4  # of the products with a recurrent layer's inputs that are made at once, and stay in the cache


def times(rows: Floats, matrix: Floats) -> Floats:
    """(..., inputs) to (..., outputs), as one product."""
    return (rows.reshape(-1, rows.shape[-1]) @ matrix).reshape(*rows.shape[:-1], -1)


def correlate(a: Floats, b: Floats) -> Floats:
    """(..., m) and (..., n) to the (m, n) sum of their outer products."""
    return a.reshape(-1, a.shape[-1]).T @ b.reshape(-1, b.shape[-1])


def column_sums(rows: Floats, width: int) -> Floats:
    flat = rows.reshape(-1, width)
    return np.ones(len(flat), np.float32) @ flat


def rectified(rows: Floats, bias: Floats) -> Floats:
    """Adds `bias`, which may span several rows, and clears what is negative, in place."""
    flat = rows.reshape(-1, len(bias))
    flat += bias
    return np.maximum(rows, 0, out=rows)


class RecurrentLayer:
    """Gated recurrent units whose states are added to their (steps, rows, width) inputs, from a (rows, width) state."""

    def __init__(self, weights: Sequence[Floats], inputs: Floats, state: Floats) -> None:
        """`weights` are the matrices on the inputs and on the state, and the bias."""
        (gates, memory, bias), (steps, rows, width) = weights, inputs.shape
        self._matrices, self._inputs = (gates, memory), inputs
        self._span = span = max(_ROWS_PER_UNIT * width // rows, 1)
        self._gates, self._kept = np.empty((steps, rows, 3 * width), np.float32), np.empty_like(inputs)
        self._history = history = np.empty((steps + 1, rows, width), np.float32)
        history[0] = state
        for t in range(steps):
            if t % span == 0:
                np.matmul(
                    inputs[t : t + span].reshape(-1, width), gates, out=self._gates[t : t + span].reshape(-1, 3 * width)
                )
            advance(self._gates[t], bias, history[t] @ memory, history[t], history[t + 1], self._kept[t])
        self.state: Floats = history[-1].copy()
        self.outputs: Floats = inputs + history[1:]

    def back(self, by: Floats) -> tuple[Floats, Floats, Floats]:
        """Turns `by` from the gradient by the outputs into that by the inputs. Returns those by the three weights."""
        (gates, memory), span = (np.ascontiguousarray(matrix.T) for matrix in self._matrices), self._span
        by_state, by_recalled = np.zeros_like(self.state), np.empty_like(self._gates[:span])
        by_gates, by_memory, by_bias = (
            np.zeros(shape, np.float32) for shape in (gates.T.shape, memory.T.shape, len(gates))
        )
        for t in reversed(range(len(by))):
            by_state += by[t]
            step_backward(self._gates[t], self._kept[t], self._history[t], by_state, by_recalled[t % span])
            by_state += by_recalled[t % span] @ memory
            if t % span == 0:
                done = self._gates[t : t + span]
                by_memory += correlate(self._history[t : t + len(done)], by_recalled[: len(done)])
                by_gates += correlate(self._inputs[t : t + span], done)
                by_bias += column_sums(done, len(gates))
                by[t : t + span] += times(done, gates)
        return by_gates, by_memory, by_bias
