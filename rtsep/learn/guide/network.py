"""The guide's network over a batch of segments, and its gradient. `rtsep.engine.kernels.network` is the live one."""

from collections.abc import Mapping

import numpy as np

from rtsep.learn.guide.products import MatrixProduct, correlate
from rtsep.learn.kernels.recurrent import advance, step_backward
from rtsep.model.guide import RECURRENT_LAYERS, WIDTH, shapes
from rtsep.model.preset import Floats

Weights = dict[str, Floats]


def first_weights(sources: int, rng: np.random.Generator) -> Weights:
    """The last layer starts at zero, so an untrained guide only softens the NMF's masks."""
    weights = {
        name: rng.standard_normal(shape, np.float32) * np.float32(0.7 / shape[0] ** 0.5 * (len(shape) == 2))
        for name, shape in shapes(sources).items()
    }
    weights["output"][:] = 0
    for layer in range(RECURRENT_LAYERS):
        weights[f"gates{layer}.bias"][WIDTH : 2 * WIDTH] = np.linspace(-1, 3, WIDTH)  # memories of 1 to 20 steps
    return weights


class NetworkPass:
    """(steps, batch, inputs) through the network, from (layers, batch, WIDTH) states."""

    def __init__(self, weights: Mapping[str, Floats], inputs: Floats, states: Floats) -> None:
        self._weights, self._inputs = weights, inputs
        first = MatrixProduct(weights["input"])(inputs)
        first += weights["input.bias"]
        self._carried = [np.maximum(first, 0, out=first)]
        self._layers = [self._recur(layer, state) for layer, state in enumerate(states)]
        self.states: Floats = np.stack([history[-1] for _, _, history in self._layers])
        # (steps, batch, outputs × CORRECTION_SIZE)
        self.correction = MatrixProduct(weights["output"])(self._carried[-1])
        self.correction += weights["output.bias"]

    def _recur(self, layer: int, state: Floats) -> tuple[Floats, Floats, Floats]:
        carried, bias = self._carried[-1], self._weights[f"gates{layer}.bias"]
        gates, recall = (
            MatrixProduct(self._weights[f"gates{layer}"])(carried),
            MatrixProduct(self._weights[f"memory{layer}"]),
        )
        kept, history = np.empty_like(carried), np.empty((len(carried) + 1, *state.shape), np.float32)
        history[0] = state
        for t in range(len(carried)):
            advance(gates[t], bias, recall(history[t]), history[t], history[t + 1], kept[t])
        self._carried.append(carried + history[1:])
        return gates, kept, history

    def gradients(self, by_correction: Floats) -> Weights:
        """This uses up the pass."""
        found = self._of_layer("output", self._carried[-1], by_correction)
        by_carried = MatrixProduct(self._weights["output"].T)(by_correction)
        for layer, (gates, kept, history) in reversed(list(enumerate(self._layers))):
            back = MatrixProduct(self._weights[f"memory{layer}"].T)
            by_state, by_recalled = np.zeros_like(history[0]), np.empty_like(gates)
            for t in reversed(range(len(gates))):
                by_state += by_carried[t]
                step_backward(gates[t], kept[t], history[t], by_state, by_recalled[t])
                by_state += back(by_recalled[t])
            found[f"memory{layer}"] = correlate(history[:-1], by_recalled)
            found |= self._of_layer(f"gates{layer}", self._carried[layer], gates)
            by_carried += MatrixProduct(self._weights[f"gates{layer}"].T)(gates)
        by_carried *= self._carried[0] > 0
        return found | self._of_layer("input", self._inputs, by_carried)

    @staticmethod
    def _of_layer(name: str, inputs: Floats, by_output: Floats) -> Weights:
        rows = by_output.reshape(-1, by_output.shape[-1])
        return {name: correlate(inputs, rows), f"{name}.bias": np.ones(len(rows), np.float32) @ rows}
