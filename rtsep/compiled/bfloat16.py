"""Thirty-two bfloat16 numbers as one value of `rtsep.compiled.simd`, a pair in each element.

A bfloat16 is the top half of a float32. It has the same range and 8 significant bits, so rounding costs at most 0.4 %.
"""

from collections.abc import Iterable
from typing import Any

from llvmlite import ir
from numba import config
from numba.core import cgutils, codegen

from rtsep.compiled.intrinsics import primitive
from rtsep.compiled.simd import SIMD, VECTOR, WIDTH, WORDS, emit_multiply_add, pick

HALVES = 2 * WIDTH
HALF_STEP = 0x8000  # added to a float32's bits, it makes dropping the low half round to nearest
# Where the numbers stand: 0-3, 16-19, 4-7, 20-23 and so on. `pair_lower` and `pair_upper` are cheapest in this order.
ORDER = [side + four + i for four in range(0, WIDTH, 4) for side in (0, WIDTH) for i in range(4)]


def has_pair_products() -> bool:
    """Whether one fast instruction does `multiply_add_pairs`. It is known to be fast on AMD, which alone has SSE4a."""
    target = codegen.get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
    return {"+avx512bf16", "+sse4a"} <= set(target.split(","))


class _BFloat(ir.Type):  # type: ignore[misc]
    def _to_string(self) -> str:
        return "bfloat"


_BFLOATS = ir.VectorType(_BFloat(), HALVES)


def _pick_halves(builder: Any, a: Any, b: Any, indices: Iterable[int]) -> Any:
    a, b = (builder.bitcast(x, ir.VectorType(ir.IntType(16), HALVES)) for x in (a, b))
    return builder.bitcast(pick(builder, a, b, indices), VECTOR)


@primitive(SIMD(SIMD, SIMD))
def narrow(builder: Any, a: Any, b: Any) -> Any:
    """The float32 elements of `a`, then of `b`, rounded to bfloat16 and put in ORDER."""
    a, b = (builder.add(builder.bitcast(x, WORDS), WORDS([HALF_STEP] * WIDTH)) for x in (a, b))
    return _pick_halves(builder, a, b, (2 * number + 1 for number in ORDER))


@primitive(SIMD(SIMD, SIMD))
def pair_lower(builder: Any, a: Any, b: Any) -> Any:
    """In element i, number i of `a` and number i of `b`."""
    return _pick_halves(builder, a, b, (ORDER.index(i) + side for i in range(WIDTH) for side in (0, HALVES)))


@primitive(SIMD(SIMD, SIMD))
def pair_upper(builder: Any, a: Any, b: Any) -> Any:
    """In element i, number WIDTH + i of each."""
    return _pick_halves(builder, a, b, (ORDER.index(i) + side for i in range(WIDTH, HALVES) for side in (0, HALVES)))


@primitive(SIMD(SIMD, SIMD, SIMD))
def multiply_add_pairs(builder: Any, a: Any, b: Any, addend: Any) -> Any:
    """To each float32 element of `addend`, add both products of that element's pairs."""
    if has_pair_products():
        kind = ir.FunctionType(VECTOR, [VECTOR, _BFLOATS, _BFLOATS])
        both = cgutils.get_or_insert_function(builder.module, kind, "llvm.x86.avx512bf16.dpbf16ps.512")
        return builder.call(both, [addend, builder.bitcast(a, _BFLOATS), builder.bitcast(b, _BFLOATS)])
    for widen, operand in ((builder.and_, -1 << 16), (builder.shl, 16)):
        x, y = (builder.bitcast(widen(builder.bitcast(z, WORDS), WORDS([operand] * WIDTH)), VECTOR) for z in (a, b))
        addend = emit_multiply_add(builder, x, y, addend)
    return addend
