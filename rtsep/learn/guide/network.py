"""The guide's first network over a batch, and its gradient. `rtsep.engine.kernels.network` is the live one."""

from collections.abc import Mapping

import numpy as np

from rtsep.learn.guide.layers import RecurrentLayer, Weights, column_sums, correlate, rectified, times
from rtsep.model.guide import RECURRENT_LAYERS, WIDTH, shapes
from rtsep.model.preset import Floats


def random_weights(wanted: Mapping[str, tuple[int, ...]], last: str, rng: np.random.Generator) -> Weights:
    """The `last` layer starts at zero, so that an untrained network changes nothing."""
    weights = {
        name: rng.standard_normal(shape, np.float32) * np.float32(0.7 / shape[0] ** 0.5 * (len(shape) == 2))
        for name, shape in wanted.items()
    }
    weights[last][:] = 0
    for name, bias in weights.items():
        if "gates" in name and bias.ndim == 1:
            bias.reshape(3, -1)[1] = np.linspace(-1, 3, len(bias) // 3)  # memories of 1 to 20 steps
    return weights


def first_weights(sources: int, rng: np.random.Generator) -> Weights:
    return random_weights(shapes(sources), "output", rng)


class NetworkPass:
    """(steps, batch, inputs) through the network, from (layers, batch, WIDTH) states."""

    def __init__(self, weights: Mapping[str, Floats], inputs: Floats, states: Floats) -> None:
        self._weights, self._inputs = weights, inputs
        self._first = carried = rectified(times(inputs, weights["input"]), weights["input.bias"])
        self._layers = []
        for layer in range(RECURRENT_LAYERS):
            self._layers.append(RecurrentLayer([weights[name] for name in _recurrent(layer)], carried, states[layer]))
            carried = self._layers[-1].outputs
        self.states: Floats = np.stack([layer.state for layer in self._layers])
        self.context = carried  # (steps, batch, WIDTH)
        self.correction = times(carried, weights["output"])  # (steps, batch, outputs × CORRECTION_SIZE)
        self.correction += weights["output.bias"]

    def gradients(self, by_correction: Floats, by_context: Floats | float = 0) -> Weights:
        """This uses up the pass."""
        found = {
            "output": correlate(self.context, by_correction),
            "output.bias": column_sums(by_correction, by_correction.shape[2]),
        }
        by = times(by_correction, self._weights["output"].T)
        by += by_context
        for layer in reversed(range(RECURRENT_LAYERS)):
            found |= zip(_recurrent(layer), self._layers[layer].back(by), strict=True)
        by *= self._first > 0
        return found | {"input": correlate(self._inputs, by), "input.bias": column_sums(by, WIDTH)}


def _recurrent(layer: int) -> tuple[str, str, str]:
    return f"gates{layer}", f"memory{layer}", f"gates{layer}.bias"
