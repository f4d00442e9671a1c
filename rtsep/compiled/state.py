"""Hand a NamedTuple of preallocated arrays to compiled code as one address.

Fields are annotated with the array types below, `int`, `float`, or another such NamedTuple. Scalars are constants:
whatever changes lives in an array. A field that holds an address says so, with one of the address types, because an
exported plugin moves the state. For the same reason an array that is not writeable must be one that no kernel writes.
"""

import enum
import functools
import struct
from collections.abc import Callable, Iterator
from typing import Annotated, Any, Generic, NamedTuple, TypeVar, cast, get_type_hints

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


class Pointee(enum.Enum):
    STATE = enum.auto()  # a `Pinned`, or a place in one of its arrays
    FUNCTION = enum.auto()  # from `c_address`
    HINT = enum.auto()  # only prefetched, so it may point anywhere


#: In each of them, 0 stands for none.
Address = Annotated[int, types.int64, Pointee.STATE]
FunctionAddress = Annotated[int, types.int64, Pointee.FUNCTION]
Addresses = Annotated[I64, Pointee.STATE]
AddressesX2 = Annotated[I64x2, Pointee.STATE]
Hints = Annotated[I64, Pointee.HINT]

State = TypeVar("State", bound=tuple[Any, ...])

_DATA_WORD = 4  # of the words that describe an array


class Field(NamedTuple):
    """A number or an array in a pinned state."""

    name: str
    value: Any
    address: int  # of the word that holds the number, or that points to the array's data
    pointee: Pointee | None


class Pinned(Generic[State]):
    """`state` laid out at `address` as numba lays it out, without reference counts. Keep it alive while in use."""

    def __init__(self, state: State) -> None:
        self.state = state
        self.words = np.frombuffer(b"".join(_pack(state, _numba_type(type(state)), "state")), np.int64).copy()
        self.address = int(self.words.ctypes.data)

    def arrays(self) -> Iterator[NDArray[Any]]:
        return _arrays(self.state)

    def fields(self) -> Iterator[Field]:
        address = self.address
        for name, value, hint in _leaves(self.state, type(self.state), type(self.state).__name__):
            pointee = next((mark for mark in getattr(hint, "__metadata__", ()) if isinstance(mark, Pointee)), None)
            yield Field(name, value, address + 8 * _DATA_WORD * isinstance(value, np.ndarray), pointee)
            address += len(b"".join(_pack(value, _numba_type(hint), name)))


def _leaves(value: Any, hint: Any, name: str) -> Iterator[tuple[str, Any, Any]]:
    if isinstance(_numba_type(hint), types.BaseTuple):
        for (field, item_hint), item in zip(_hints(hint).items(), value, strict=True):
            yield from _leaves(item, item_hint, f"{name}.{field}")
    else:
        yield name, value, hint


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
    return types.BaseTuple.from_types([_numba_type(field) for field in _hints(hint).values()], hint)


@functools.cache
def _hints(state_class: Any) -> dict[str, Any]:
    return get_type_hints(state_class, include_extras=True)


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
