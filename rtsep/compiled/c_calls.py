"""Reading from C libraries inside a kernel: a function's result, and a word of a struct."""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

_WORD = ir.IntType(64)


def _ask(_typing: Any, function: Any, words: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        values = [
            context.cast(builder, builder.extract_value(arguments[1], index), kind, types.int64)
            for index, kind in enumerate(words)
        ]
        pointer = ir.FunctionType(_WORD, [_WORD] * len(values)).as_pointer()
        return builder.call(builder.inttoptr(arguments[0], pointer), values)

    return types.int64(types.int64, words), generate


def _word_at(_typing: Any, address: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.load(builder.inttoptr(arguments[0], _WORD.as_pointer()))

    return types.int64(types.int64), generate


#: ask(function_address, (a, b, ...)): like `call`, for a C function that returns a pointer.
ask = cast(Callable[[int, tuple[int, ...]], int], intrinsic(_ask))
#: word_at(address): the 64-bit integer there.
word_at = cast(Callable[[int], int], intrinsic(_word_at))
