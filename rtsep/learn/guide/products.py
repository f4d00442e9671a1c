"""Matrix products for training: in bfloat16 where the processor is faster at that, and by NumPy elsewhere."""

import numpy as np

from rtsep.compiled.bfloat16 import has_pair_products
from rtsep.engine.kernels.network import PANEL
from rtsep.learn.kernels.products import TILE_ROWS, multiply, pair_neighbours, pair_rows
from rtsep.model.preset import Floats

PAIRED = has_pair_products()


class MatrixProduct:
    """Multiplies by one (inputs, outputs) matrix, whose outputs are a multiple of PANEL."""

    def __init__(self, matrix: Floats) -> None:
        self._matrix = matrix
        self._words = _paired_rows(matrix, PANEL) if PAIRED else None

    def __call__(self, rows: Floats) -> Floats:
        """(..., inputs) to (..., outputs)."""
        flat = np.ascontiguousarray(rows).reshape(-1, rows.shape[-1])
        if self._words is None or len(flat) % TILE_ROWS:
            result = flat @ self._matrix
        else:
            left, result = _empty(flat.size // 2), _empty(len(flat), self._matrix.shape[1])
            pair_neighbours(flat.ravel().view(np.uint32), left.view(np.uint32))
            multiply(left, flat.shape[1] // 2, 1, self._words, result)
        return result.reshape(*rows.shape[:-1], -1)


def correlate(a: Floats, b: Floats) -> Floats:
    """(..., m) and (..., n) to the (m, n) sum of their outer products."""
    a, b = (x.reshape(-1, x.shape[-1]) for x in (a, b))
    if not PAIRED or len(a) % 2:
        return a.T @ b
    result = _empty(a.shape[1], b.shape[1])
    multiply(_paired_rows(a, a.shape[1]).ravel(), 1, a.shape[1], _paired_rows(b, PANEL), result)
    return result


def _paired_rows(matrix: Floats, width: int) -> Floats:
    words = _empty(matrix.shape[1] // width, len(matrix) // 2, width)
    pair_rows(np.ascontiguousarray(matrix).view(np.uint32), words.view(np.uint32))
    return words


def _empty(*shape: int) -> Floats:
    return np.empty(shape, np.float32)
