"""Sixteen floats as one value. LLVM maps it to whatever registers the processor has."""

from collections.abc import Iterable
from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, register_model

from rtsep.compiled.intrinsics import primitive

WIDTH = 16
VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
WORDS = ir.VectorType(ir.IntType(32), WIDTH)
_INDEX = ir.IntType(32)
_FLAGS = ("contract", "reassoc")


class _SimdType(types.Type):  # type: ignore[misc]
    pass


SIMD = _SimdType(name="rtsep.simd")
register_model(_SimdType)(lambda manager, kind: models.PrimitiveModel(manager, kind, VECTOR))


def pick(builder: Any, a: Any, b: Any, indices: Iterable[int]) -> Any:
    """Emit a vector of these elements of `a` followed by `b`."""
    chosen = list(indices)
    return builder.shuffle_vector(a, b, ir.VectorType(_INDEX, len(chosen))(chosen))


def emit_multiply_add(builder: Any, a: Any, b: Any, addend: Any) -> Any:
    return builder.fadd(builder.fmul(a, b, flags=_FLAGS), addend, flags=_FLAGS)


multiply_add = primitive(SIMD(SIMD, SIMD, SIMD))(emit_multiply_add)
add = primitive(SIMD(SIMD, SIMD))(partial(ir.IRBuilder.fadd, flags=_FLAGS))
subtract = primitive(SIMD(SIMD, SIMD))(partial(ir.IRBuilder.fsub, flags=_FLAGS))
multiply = primitive(SIMD(SIMD, SIMD))(partial(ir.IRBuilder.fmul, flags=("contract",)))
divide = primitive(SIMD(SIMD, SIMD))(ir.IRBuilder.fdiv)

_ZIPPED = [index + side for index in range(WIDTH) for side in (0, WIDTH)]
#: Of two vectors: their even or odd elements, and the lower or upper half of their elements taken in turn.
evens, odds, zip_lower, zip_upper = (
    primitive(SIMD(SIMD, SIMD))(partial(pick, indices=indices))
    for indices in (range(0, 2 * WIDTH, 2), range(1, 2 * WIDTH, 2), _ZIPPED[:WIDTH], _ZIPPED[WIDTH:])
)
reverse = primitive(SIMD(SIMD))(lambda builder, a: pick(builder, a, a, reversed(range(WIDTH))))


def _vector_at(builder: Any, data: Any, index: Any) -> Any:
    return builder.bitcast(builder.gep(data, [index]), VECTOR.as_pointer())


@primitive(SIMD(types.float32[::1], types.int64))
def load(builder: Any, data: Any, index: Any) -> Any:
    return builder.load(_vector_at(builder, data, index), align=4)


@primitive(types.void(types.float32[::1], types.int64, SIMD))
def store(builder: Any, data: Any, index: Any, value: Any) -> None:
    builder.store(value, _vector_at(builder, data, index), align=4)


@primitive(types.void(types.float32[::1], types.int64, types.float32[::1], types.int64))
def transpose(builder: Any, source: Any, source_stride: Any, target: Any, target_stride: Any) -> None:
    """A square of WIDTH rows, which lie a stride apart. They are written first to last."""

    def row_at(data: Any, stride: Any, row: int) -> Any:
        return _vector_at(builder, data, builder.mul(stride, stride.type(row)))

    rows = [builder.load(row_at(source, source_stride, row), align=4) for row in range(WIDTH)]
    for _ in range(WIDTH.bit_length() - 1):
        pairs = zip(rows, rows[WIDTH // 2 :], strict=False)
        rows = [pick(builder, a, b, half) for a, b in pairs for half in (_ZIPPED[:WIDTH], _ZIPPED[WIDTH:])]
    for row, value in enumerate(rows):
        builder.store(value, row_at(target, target_stride, row), align=4)


@primitive(SIMD(types.float32))
def spread(builder: Any, value: Any) -> Any:
    first = builder.insert_element(VECTOR(None), value, _INDEX(0))
    return pick(builder, first, first, [0] * WIDTH)


@primitive(SIMD(SIMD, SIMD))
def fold(builder: Any, a: Any, b: Any) -> Any:
    """The sums of neighbouring elements: those of `a`, then those of `b`."""
    return builder.fadd(pick(builder, a, b, range(0, 2 * WIDTH, 2)), pick(builder, a, b, range(1, 2 * WIDTH, 2)))


@primitive(types.float32(SIMD))
def total(builder: Any, value: Any) -> Any:
    kind = ir.FunctionType(ir.FloatType(), [ir.FloatType(), VECTOR])
    reduce = cgutils.get_or_insert_function(builder.module, kind, f"llvm.vector.reduce.fadd.v{WIDTH}f32")
    return builder.call(reduce, [ir.FloatType()(-0.0), value], fastmath=_FLAGS)
