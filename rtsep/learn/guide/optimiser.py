"""Muon (Jordan and others, 2024) for the matrices, and Adam for the biases."""

from collections.abc import Mapping

import numpy as np

from rtsep.learn.guide.layers import Weights
from rtsep.model.preset import Floats

_MOMENTUM, _VARIANCE_KEPT = 0.93, 0.99
_DECAY = 0.12
_STEP_RMS = 0.2  # of a matrix's update, which is about Adam's
_PACE = {"output": 0.25}  # its numbers multiply terms as large as 9
_QUINTIC = (3.4445, -4.7750, 2.0315)  # five rounds of it bring every singular value near 1


class Optimiser:
    """`paces` has a factor on the rate for some of the weights."""

    def __init__(self, weights: Weights, paces: Mapping[str, float]) -> None:
        self.weights, self._paces = weights, paces
        self.momentum = {name: np.zeros_like(array) for name, array in weights.items()}
        self.variance = {name: np.zeros_like(array) for name, array in weights.items() if array.ndim == 1}

    def descend(self, gradients: Mapping[str, Floats], base_rate: float) -> None:
        """Gradients are scaled to one length, so that no batch counts for more than another."""
        length = sum(float(np.vdot(gradient, gradient)) for gradient in gradients.values()) ** 0.5
        if not 0 < length < np.inf:
            return
        for name, weights in self.weights.items():
            gradient: Floats = gradients[name] / np.float32(length)
            momentum, rate = self.momentum[name], base_rate * self._paces.get(name, 1)
            momentum += (1 - _MOMENTUM) * (gradient - momentum)
            if weights.ndim == 2:
                ahead = momentum + (1 - _MOMENTUM) * (gradient - momentum)
                weights *= 1 - rate * _DECAY
                weights -= (
                    _PACE.get(name, 1)
                    * rate
                    * _STEP_RMS
                    * max(weights.shape) ** 0.5
                    * _orthogonal(np.asarray(ahead, np.float32))
                )
            else:
                self.variance[name] += (1 - _VARIANCE_KEPT) * (gradient**2 - self.variance[name])
                weights -= rate * momentum / (np.sqrt(self.variance[name]) + 1e-10)


def _orthogonal(matrix: Floats) -> Floats:
    if len(matrix) < matrix.shape[1]:
        return _orthogonal(np.ascontiguousarray(matrix.T)).T
    a, b, c = _QUINTIC
    x = matrix / np.float32(np.linalg.norm(matrix) + 1e-20)
    for _ in range(5):
        square = x.T @ x
        factor = b * square + c * (square @ square)
        factor[np.diag_indices(len(factor))] += a
        x = x @ factor
    return np.asarray(x)
