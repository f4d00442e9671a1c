"""Sixteen floats as one value, and a logarithm and an exponential that vectorise.

LLVM maps the lanes to whatever registers the processor has.
"""

from collections.abc import Callable, Iterable
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from rtsep.kernels.jit import inner

LANES = 16
f32: Any = np.float32  # kernels wrap every constant in it, or the arithmetic would widen to float64

VECTOR = ir.VectorType(ir.FloatType(), LANES)
_INDEX = ir.IntType(32)
_FLAGS = ("contract", "reassoc")


class _LanesType(types.Type):  # type: ignore[misc]
    pass


LANES_TYPE = _LanesType(name="rtsep.lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, VECTOR))


def primitive(signature: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Make an intrinsic of `emit(builder, *arguments)`, to which an array comes as its data pointer."""

    def wrap(emit: Callable[..., Any]) -> Callable[..., Any]:
        def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            values = [
                context.make_array(kind)(context, builder, value).data if isinstance(kind, types.Array) else value
                for kind, value in zip(signature.args, arguments, strict=True)
            ]
            return emit(builder, *values) or context.get_dummy_value()

        typers: dict[int, Callable[..., Any]] = {
            1: lambda _typing, _a: (signature, generate),
            2: lambda _typing, _a, _b: (signature, generate),
            3: lambda _typing, _a, _b, _c: (signature, generate),
        }
        return cast(Callable[..., Any], intrinsic(typers[len(signature.args)]))

    return wrap


def pick(builder: Any, a: Any, b: Any, indices: Iterable[int]) -> Any:
    """Emit a vector of these elements of `a` followed by `b`."""
    chosen = list(indices)
    return builder.shuffle_vector(a, b, ir.VectorType(_INDEX, len(chosen))(chosen))


def emit_multiply_add(builder: Any, a: Any, b: Any, addend: Any) -> Any:
    return builder.fadd(builder.fmul(a, b, flags=_FLAGS), addend, flags=_FLAGS)


multiply_add = primitive(LANES_TYPE(LANES_TYPE, LANES_TYPE, LANES_TYPE))(emit_multiply_add)
multiply = primitive(LANES_TYPE(LANES_TYPE, LANES_TYPE))(ir.IRBuilder.fmul)
divide = primitive(LANES_TYPE(LANES_TYPE, LANES_TYPE))(ir.IRBuilder.fdiv)


@primitive(LANES_TYPE(types.float32[::1], types.int64))
def load(builder: Any, data: Any, index: Any) -> Any:
    return builder.load(builder.bitcast(builder.gep(data, [index]), VECTOR.as_pointer()), align=4)


@primitive(types.void(types.float32[::1], types.int64, LANES_TYPE))
def store(builder: Any, data: Any, index: Any, value: Any) -> None:
    builder.store(value, builder.bitcast(builder.gep(data, [index]), VECTOR.as_pointer()), align=4)


@primitive(LANES_TYPE(types.float32))
def spread(builder: Any, value: Any) -> Any:
    first = builder.insert_element(VECTOR(None), value, _INDEX(0))
    return pick(builder, first, first, [0] * LANES)


@primitive(LANES_TYPE(LANES_TYPE, LANES_TYPE))
def fold(builder: Any, a: Any, b: Any) -> Any:
    """The sums of neighbouring lanes: those of `a`, then those of `b`."""
    return builder.fadd(pick(builder, a, b, range(0, 2 * LANES, 2)), pick(builder, a, b, range(1, 2 * LANES, 2)))


@primitive(types.float32(LANES_TYPE))
def total(builder: Any, value: Any) -> Any:
    kind = ir.FunctionType(ir.FloatType(), [ir.FloatType(), VECTOR])
    reduce = cgutils.get_or_insert_function(builder.module, kind, f"llvm.vector.reduce.fadd.v{LANES}f32")
    return builder.call(reduce, [ir.FloatType()(-0.0), value], fastmath=_FLAGS)


# These two work on 32 bits throughout. numba would widen the integers to 64, which halves the lanes.
@primitive(types.int32(types.float32))
def _nearest_octave(builder: Any, value: Any) -> Any:
    """The power of 2 that leaves a mantissa between √½ and √2."""
    return builder.ashr(builder.sub(builder.bitcast(value, _INDEX), _INDEX(0x3F3504F3)), _INDEX(23))


@primitive(types.float32(types.float32, types.int32))
def _shift_octaves(builder: Any, value: Any, octaves: Any) -> Any:
    bits = builder.add(builder.bitcast(value, _INDEX), builder.shl(octaves, _INDEX(23)))
    return builder.bitcast(bits, ir.FloatType())


@inner
def log(x: Any) -> Any:
    """ln x for a positive, normal float32, within 1e-6."""
    octave = _nearest_octave(x)
    mantissa = _shift_octaves(x, np.int32(-octave))
    z = (mantissa - f32(1)) / (mantissa + f32(1))
    zz = z * z
    return f32(octave) * f32(0.69314718) + z * (f32(2) + zz * (f32(2 / 3) + zz * (f32(2 / 5) + zz * f32(2 / 7))))


@inner
def exp(x: Any) -> Any:
    """e**x for a float32, which is first limited to ±60."""
    x = min(max(x, f32(-60)), f32(60))
    octave = np.floor(x * f32(1.44269504) + f32(0.5))
    r = x - octave * f32(0.69314718)
    tail = f32(1 / 6) + r * (f32(1 / 24) + r * (f32(1 / 120) + r * f32(1 / 720)))
    return _shift_octaves(f32(1) + r * (f32(1) + r * (f32(0.5) + r * tail)), np.int32(octave))
