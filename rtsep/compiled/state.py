"""Hand a NamedTuple of preallocated arrays to compiled code as one address.

Fields are annotated with the array types below, `int`, `float`, or another such NamedTuple. Scalars are constants:
whatever changes lives in an array.
"""

import functools
import struct
from collections.abc import Callable, Iterator
from typing import Annotated, Any, Generic, TypeVar, cast, get_type_hints

import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

F32 = Annotated[NDArray[np.float32], types.float32[::1]]
F32x2 = Annotated[NDArray[np.float32], types.float32[:, ::1]]
F32x3 = Annotated[NDArray[np.float32], types.float32[:, :, ::1]]
F64 = Annotated[NDArray[np.float64], types.float64[::1]]
F64x2 = Annotated[NDArray[np.float64], types.float64[:, ::1]]
F64x3 = Annotated[NDArray[np.float64], types.float64[:, :, ::1]]
C64x2 = Annotated[NDArray[np.complex64], types.complex64[:, ::1]]
I64 = Annotated[NDArray[np.int64], types.int64[::1]]
I64x2 = Annotated[NDArray[np.int64], types.int64[:, ::1]]

State = TypeVar("State", bound=tuple[Any, ...])


class Pinned(Generic[State]):
    """`state` laid out at `address` as numba lays it out, without reference counts. Keep it alive while in use."""

    def __init__(self, state: State) -> None:
        self.state = state
        self.words = np.frombuffer(b"".join(_pack(state, _numba_type(type(state)), "state")), np.int64).copy()
        self.address = int(self.words.ctypes.data)

    def arrays(self) -> Iterator[NDArray[Any]]:
        return _arrays(self.state)


def _arrays(state: tuple[Any, ...]) -> Iterator[NDArray[Any]]:
    for value in state:
        if isinstance(value, tuple):
            yield from _arrays(value)
        elif isinstance(value, np.ndarray):
            yield value


def loader(state_class: type[State]) -> Callable[[int], State]:
    """A function, for use inside kernels, that turns `Pinned.address` back into the tuple."""
    state_type = _numba_type(state_class)

    def load(_typing: Any, address: Any) -> Any:
        def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            return builder.load(builder.inttoptr(arguments[0], context.get_value_type(state_type).as_pointer()))

        return state_type(types.int64), generate

    return cast(Callable[[int], State], intrinsic(load))


@functools.cache
def _numba_type(hint: Any) -> Any:
    if hint in (int, float):
        return types.int64 if hint is int else types.float64
    if hasattr(hint, "__metadata__"):
        return hint.__metadata__[0]
    fields = get_type_hints(hint, include_extras=True).values()
    return types.BaseTuple.from_types([_numba_type(field) for field in fields], hint)


def _pack(value: Any, kind: Any, name: str) -> Iterator[bytes]:
    if isinstance(kind, types.BaseTuple):
        for field, item, item_kind in zip(kind.fields, value, kind.types, strict=True):
            yield from _pack(item, item_kind, f"{name}.{field}")
    elif isinstance(kind, types.Array):
        if value.dtype != str(kind.dtype) or value.ndim != kind.ndim or not value.flags.c_contiguous:
            raise TypeError(f"{name} must be {kind}, not {value.dtype} of shape {value.shape}")
        owner_and_parent = (0, 0)
        words = (*owner_and_parent, value.size, value.itemsize, value.ctypes.data, *value.shape, *value.strides)
        yield struct.pack(f"{len(words)}q", *words)
    else:
        yield struct.pack("q" if kind == types.int64 else "d", value)


def zeros(*shape: int) -> NDArray[np.float32]:
    """A float32 array that starts on a cache line, so that no vector load straddles two."""
    size = int(np.prod(shape))
    spare = np.full(size + 16, 0, np.float32)  # unlike np.zeros, this touches the pages now, not on the audio thread
    start = -spare.ctypes.data % 64 // 4
    return spare[start : start + size].reshape(shape)
