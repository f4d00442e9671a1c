"""Between two buffers the caches go cold. Asking for all the pages at once beats stumbling on them one by one."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from rtsep.compiled.intrinsics import primitive
from rtsep.compiled.jit import inner
from rtsep.compiled.state import I64, Pinned

_LINE_BYTES, _PAGE_BYTES = 64, 4096
_SHORT_BYTES = 1024  # of a longer array, the processor fetches ahead by itself once it knows the page


def places_in(parts: Iterable[Pinned[Any]]) -> I64:
    """The addresses for `prefetch`: every cache line of a short array, and one in each page of a long one."""

    def places() -> Iterator[int]:
        for part in parts:
            for array in (part.words, *part.arrays()):
                start, step = array.ctypes.data, _LINE_BYTES if array.nbytes <= _SHORT_BYTES else _PAGE_BYTES
                yield from (max(place, start) for place in range(start - start % step, start + array.nbytes, step))

    return np.unique(np.fromiter(places(), np.int64) // _LINE_BYTES * _LINE_BYTES)


@inner
def prefetch(places: I64) -> None:
    for place in places:
        _prefetch(place)


@primitive(types.void(types.int64))
def _prefetch(builder: Any, address: Any) -> None:
    pointer, number = builder.inttoptr(address, cgutils.voidptr_t), ir.IntType(32)
    kind = ir.FunctionType(ir.VoidType(), [pointer.type, number, number, number])
    to_read, second_level, data = number(0), number(2), number(1)
    builder.call(
        cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0"), [pointer, to_read, second_level, data]
    )
