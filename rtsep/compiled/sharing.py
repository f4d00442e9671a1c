"""One copy of constant weights for all the engines in a process."""

import hashlib
import threading
import weakref
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Array = TypeVar("Array", bound=NDArray[Any])

_LINE_BYTES = 64
_IN_USE: weakref.WeakValueDictionary[object, NDArray[Any]] = weakref.WeakValueDictionary()
_LOCK = threading.Lock()


def shared(array: Array) -> Array:
    """A read-only copy that starts on a cache line. Equal arrays give the same copy, for as long as anyone holds it.

    Kernels do not see the flag, so give it only what none of them writes.
    """
    content = np.ascontiguousarray(array).reshape(-1).view(np.uint8)
    key = (array.dtype.str, array.shape, hashlib.sha256(content.data).digest())
    with _LOCK:
        if (copy := _IN_USE.get(key)) is None:
            spare = np.empty(content.size + _LINE_BYTES, np.uint8)
            start = -spare.ctypes.data % _LINE_BYTES
            spare[start : start + content.size] = content
            copy = _IN_USE[key] = spare[start : start + content.size].view(array.dtype).reshape(array.shape)
            copy.flags.writeable = False
    return cast(Array, copy)
