"""The hyperbolic tangent and the logistic function of a vector, within 1e-4, with one division and no exponential."""

from typing import Any

from llvmlite import ir

from rtsep.compiled.intrinsics import primitive
from rtsep.compiled.jit import inlined
from rtsep.compiled.scalars import f32
from rtsep.compiled.simd import SIMD, add, divide, multiply, multiply_add, spread

_REACH = f32(4.97)  # the fraction below stays under 1 up to here


@primitive(SIMD(SIMD, SIMD))
def _within(builder: ir.IRBuilder, values: Any, limit: Any) -> Any:
    below = builder.select(builder.fcmp_ordered("<", values, limit), values, limit)
    return builder.select(builder.fcmp_ordered(">", below, builder.fneg(limit)), below, builder.fneg(limit))


@inlined
def tanh_of(values: Any) -> Any:
    """Lambert's continued fraction, cut after seven terms."""
    x = _within(values, spread(_REACH))
    xx, first = multiply(x, x), spread(f32(135135))
    above = multiply_add(multiply_add(add(xx, spread(f32(378))), xx, spread(f32(17325))), xx, first)
    below = multiply_add(multiply_add(spread(f32(28)), xx, spread(f32(3150))), xx, spread(f32(62370)))
    return divide(multiply(x, above), multiply_add(below, xx, first))


@inlined
def sigmoid_of(values: Any) -> Any:
    half = spread(f32(0.5))
    return multiply_add(tanh_of(multiply(values, half)), half, half)
