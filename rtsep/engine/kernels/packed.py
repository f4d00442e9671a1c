"""The passes of `rtsep.engine.kernels.passes` with their factors in bfloat16: half the fetching and half the products.

W is cut into panels of eight rows. A word holds two atoms of one row, which suits Wh; for Wᵀx they are shuffled into
two rows of one atom. Sums stay float32, and so do the activations between updates.
"""

from typing import Any, NamedTuple

import numpy as np

from rtsep.compiled.bfloat16 import HALF_STEP, HALVES, ORDER, multiply_add_pairs, narrow, pair_lower, pair_upper
from rtsep.compiled.jit import inlined, inner
from rtsep.compiled.scalars import f32
from rtsep.compiled.simd import WIDTH, divide, fold, load, multiply, spread, store
from rtsep.compiled.state import F32, F32x2, zeros
from rtsep.compiled.vectors import copy, fill
from rtsep.engine.kernels.passes import MODEL_FLOOR, Four

_ROWS = 8  # in a panel

Two = tuple[Any, Any]


class Packed(NamedTuple):
    """A word is a float32 whose bits are two bfloat16."""

    panels: F32x2  # (panels, words) in the order of reading: HALVES atoms of each row in turn
    v: F32  # the frame, then zeros
    h: F32  # (atoms / 2,) words
    ratios: F32  # (WIDTH,) words that scale the current panel's rows for the numerator
    inverses: F32  # and for the denominator


def pack(atoms: F32x2) -> Packed:
    """`atoms` is (features, a multiple of HALVES)."""
    padded = np.pad(atoms, ((0, -len(atoms) % _ROWS), (0, 0)))
    count, width = len(padded) // _ROWS, atoms.shape[1]
    halves = ((padded.view(np.uint32) + HALF_STEP) >> 16).reshape(count, _ROWS, width // HALVES, HALVES)
    panels = zeros(count, _ROWS * width // 2)
    panels.view(np.uint16)[:] = halves[..., ORDER].swapaxes(1, 2).reshape(count, _ROWS * width)
    return Packed(panels, zeros(len(padded) + WIDTH), zeros(width // 2), zeros(WIDTH), zeros(WIDTH))


@inner
def packed_pass(s: Packed, h: F32, v: F32, numerator: F32, denominator: Any) -> None:
    """Itakura-Saito, or Kullback-Leibler if `denominator` is None."""
    copy(s.v, v)
    for step in range(len(h) // HALVES):
        store(s.h, step * WIDTH, narrow(load(h, step * HALVES), load(h, step * HALVES + WIDTH)))
    fill(numerator, f32(0))
    if denominator is not None:
        fill(denominator, f32(0))
    model = _add_and_dot(s, -1, None, None)
    for panel in range(len(s.panels)):
        inverse = divide(spread(f32(1)), model)
        ratio = multiply(inverse, load(s.v, panel * _ROWS))
        if denominator is not None:
            ratio = multiply(ratio, inverse)
            store(s.inverses, 0, narrow(inverse, inverse))
        store(s.ratios, 0, narrow(ratio, ratio))
        model = _add_and_dot(s, panel, numerator, denominator)


@inlined
def _add_and_dot(s: Packed, panel: int, numerator: Any, denominator: Any) -> Any:
    """Add a panel's scaled rows to the sums, and return the next panel's Wh in the first eight elements."""
    rows, ahead = s.panels[panel], s.panels[min(panel + 1, len(s.panels) - 1)]
    ratios, inverses, floor = _spread_pairs(s.ratios), _spread_pairs(s.inverses), spread(MODEL_FLOOR / f32(WIDTH))
    a = b = c = d = (floor, floor)
    for step in range(len(s.h) // WIDTH):
        x, word = load(s.h, step * WIDTH), step * _ROWS * WIDTH
        words = (word, word + 2 * WIDTH, word + 4 * WIDTH, word + 6 * WIDTH)
        a, b = _dot_two(ahead, words[0], x, a), _dot_two(ahead, words[1], x, b)
        c, d = _dot_two(ahead, words[2], x, c), _dot_two(ahead, words[3], x, d)
        if numerator is not None:
            pairs = _pair(rows, words[0]), _pair(rows, words[1]), _pair(rows, words[2]), _pair(rows, words[3])
            _add(pairs, ratios, numerator, step * HALVES)
            if denominator is not None:
                _add(pairs, inverses, denominator, step * HALVES)
    sums = fold(fold(fold(a[0], a[1]), fold(b[0], b[1])), fold(fold(c[0], c[1]), fold(d[0], d[1])))
    return fold(sums, sums)


@inlined
def _spread_pairs(words: F32) -> Four:
    """ORDER puts the first eight numbers in these four words."""
    return spread(words[0]), spread(words[1]), spread(words[4]), spread(words[5])


@inlined
def _dot_two(rows: F32, word: int, x: Any, sums: Two) -> Two:
    return multiply_add_pairs(x, load(rows, word), sums[0]), multiply_add_pairs(x, load(rows, word + WIDTH), sums[1])


@inlined
def _pair(rows: F32, word: int) -> Two:
    a, b = load(rows, word), load(rows, word + WIDTH)
    return pair_lower(a, b), pair_upper(a, b)


@inlined
def _add(pairs: Four, scales: Four, result: F32, atom: int) -> None:
    lower, upper = load(result, atom), load(result, atom + WIDTH)
    for i in range(len(pairs)):
        lower = multiply_add_pairs(scales[i], pairs[i][0], lower)
        upper = multiply_add_pairs(scales[i], pairs[i][1], upper)
    store(result, atom, lower)
    store(result, atom + WIDTH, upper)
