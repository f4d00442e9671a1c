"""What a parameter does to an engine's state, as a table. So C needs no second copy of any setter."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtsep.compiled.state import Pinned
from rtsep.model.parameters import ParameterStore

_STEPS = 256  # straight lines between them are within 1e-5 of the steepest setter


class Curve(NamedTuple):
    """Of one float in the state."""

    address: int
    size_bytes: int
    points: NDArray[np.float64]  # (points, 2) a rising value of the parameter, and what the float then holds


def trace_parameter(parameters: ParameterStore, name: str, parts: Sequence[Pinned[Any]]) -> list[Curve]:
    """Turn the parameter through its range, and watch which floats follow. The state is left as it was."""
    parameter, initial = parameters[name], parameters.get(name)
    arrays = [array.reshape(-1) for part in parts for array in part.arrays() if array.flags.writeable]
    before = [array.tobytes() for array in arrays]
    moved: dict[int, NDArray[Any]] = {}
    for value in (parameter.minimum, parameter.maximum):
        parameters.set(name, value)
        for array, content in zip(arrays, before, strict=True):
            if array.tobytes() != content:
                cells = [array[i : i + 1] for i in np.flatnonzero(array != np.frombuffer(content, array.dtype))]
                moved |= {cell.ctypes.data: cell for cell in cells}
    if any(cell.dtype not in (np.float32, np.float64) for cell in moved.values()):
        raise ValueError(f"{name} sets something other than floats")

    values = sorted({float(np.float32(initial)), *(parameter.from_position(i / _STEPS) for i in range(_STEPS + 1))})
    contents = []
    for value in [*values, initial]:
        parameters.set(name, min(max(value, parameter.minimum), parameter.maximum))
        contents.append([float(cell[0]) for cell in moved.values()])
    for array, content in zip(arrays, before, strict=True):  # a setter may reach others, as `sparsity` does
        array[:] = np.frombuffer(content, array.dtype)
    return [
        Curve(address, cell.itemsize, np.column_stack([values, column]))
        for (address, cell), column in zip(moved.items(), np.array(contents[:-1]).T, strict=True)
    ]
