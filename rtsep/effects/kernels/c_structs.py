"""Read and write the C structures that plugins share with their host. Addresses travel as int64."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from rtsep.compiled.intrinsics import primitive

_BYTE, _INT32, _WORD = ir.IntType(8), ir.IntType(32), ir.IntType(64)


def _accessors(kind: Any, stored: Any) -> tuple[Callable[..., Any], Callable[..., Any]]:
    def peek(builder: Any, address: Any) -> Any:
        return builder.load(builder.inttoptr(address, stored.as_pointer()), align=1)

    def poke(builder: Any, address: Any, value: Any) -> None:
        builder.store(value, builder.inttoptr(address, stored.as_pointer()), align=1)

    return primitive(kind(types.int64))(peek), primitive(types.void(types.int64, kind))(poke)


#: value = peek_KIND(address), and poke_KIND(address, value).
peek_byte, _ = _accessors(types.int8, _BYTE)
peek_int, poke_int = _accessors(types.int32, _INT32)
peek_long, poke_long = _accessors(types.int64, _WORD)
peek_float, poke_float = _accessors(types.float32, ir.FloatType())
peek_double, poke_double = _accessors(types.float64, ir.DoubleType())


@primitive(types.int64(types.int64[::1], types.int64))
def element_address(builder: Any, array: Any, index: Any) -> Any:
    return builder.ptrtoint(builder.gep(array, [index]), _WORD)


@primitive(types.void(types.int64, types.int64, types.int64))
def copy_bytes(builder: Any, target: Any, source: Any, count: Any) -> None:
    pointers = (builder.inttoptr(address, _BYTE.as_pointer()) for address in (target, source))
    cgutils.raw_memcpy(builder, *pointers, count, 1)


@primitive(types.int64(types.int64[::1], types.int64))
def fetch_add(builder: Any, counter: Any, amount: Any) -> Any:
    """Add to `counter[0]` atomically, and return what it held."""
    return builder.atomic_rmw("add", counter, amount, "monotonic")


@primitive(types.int64(types.int64[::1], types.int64, types.int64))
def claim(builder: Any, array: Any, index: Any, value: Any) -> Any:
    """Store `value` atomically if the element is 0, and return what it held."""
    outcome = builder.cmpxchg(builder.gep(array, [index]), _WORD(0), value, "acq_rel", "acquire")
    return builder.extract_value(outcome, 0)


@primitive(types.int64(types.int64, types.int64, types.int64))
def call_for_result(builder: Any, function: Any, first: Any, second: Any) -> Any:
    """Call a C function of at most two integers or pointers. If it returns an int, only the low 32 bits count."""
    return builder.call(builder.inttoptr(function, ir.FunctionType(_WORD, [_WORD] * 2).as_pointer()), [first, second])
