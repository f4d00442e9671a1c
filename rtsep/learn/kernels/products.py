"""Matrix products in bfloat16, for processors that multiply pairs of them twice as fast as float32."""

from typing import Any

import numpy as np

from rtsep.compiled.bfloat16 import HALF_STEP, multiply_add_pairs
from rtsep.compiled.jit import inlined, kernel
from rtsep.compiled.scalars import f32
from rtsep.compiled.simd import spread
from rtsep.compiled.state import F32, F32x2, F32x3
from rtsep.engine.kernels.network import PANEL, load_panel, store_panel

TILE_ROWS = 4
_DEPTH = 96  # pairs of rows of a panel that stay in the first-level cache


@inlined
def _pair(first: Any, second: Any) -> Any:
    return np.uint32(first + HALF_STEP) >> np.uint32(16) | np.uint32(second + HALF_STEP) & np.uint32(0xFFFF0000)


@kernel
def pair_neighbours(bits: Any, words: Any) -> None:
    """The (2n,) bits of float32 numbers to (n,) words."""
    for i in range(len(words)):
        words[i] = _pair(bits[2 * i], bits[2 * i + 1])


@kernel
def pair_rows(bits: Any, words: Any) -> None:
    """(2n, panels × width) to (panels, n, width)."""
    panels, pairs, width = words.shape
    for k in range(pairs):
        for panel in range(panels):
            first, second, result = bits[2 * k, panel * width :], bits[2 * k + 1, panel * width :], words[panel, k]
            for i in range(width):
                result[i] = _pair(first[i], second[i])


@kernel
def multiply(left: F32, row_stride: int, pair_stride: int, right: F32x3, result: F32x2) -> None:
    """Words of the left matrix with these strides, times the right one's (panels, pairs, PANEL)."""
    zero = (spread(f32(0)), spread(f32(0)), spread(f32(0)), spread(f32(0)))
    panels, pairs, _ = right.shape
    for start in range(0, pairs, _DEPTH):
        for panel in range(panels):
            column, weights = panel * PANEL, right[panel, start]
            for row in range(0, len(result), TILE_ROWS):
                a = b = c = d = zero
                if start:
                    a, b = load_panel(result[row], column), load_panel(result[row + 1], column)
                    c, d = load_panel(result[row + 2], column), load_panel(result[row + 3], column)
                for k in range(min(_DEPTH, pairs - start)):
                    w, at = load_panel(weights, k * PANEL), row * row_stride + (start + k) * pair_stride
                    a = _add(a, w, left[np.uint64(at)])
                    b = _add(b, w, left[np.uint64(at + row_stride)])
                    c = _add(c, w, left[np.uint64(at + 2 * row_stride)])
                    d = _add(d, w, left[np.uint64(at + 3 * row_stride)])
                store_panel(result[row], column, a)
                store_panel(result[row + 1], column, b)
                store_panel(result[row + 2], column, c)
                store_panel(result[row + 3], column, d)


@inlined
def _add(sums: Any, w: Any, word: Any) -> Any:
    x, (a, b, c, d) = spread(word), sums
    return (
        multiply_add_pairs(w[0], x, a),
        multiply_add_pairs(w[1], x, b),
        multiply_add_pairs(w[2], x, c),
        multiply_add_pairs(w[3], x, d),
    )
