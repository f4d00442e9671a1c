"""An engine's state as it was made, for putting it back."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from rtsep.compiled.state import Pinned


class StateSnapshot:
    """Of every array in `parts` that can change, but for the `knobs`, which keep their values."""

    def __init__(self, parts: Iterable[Pinned[Any]], knobs: Sequence[object]) -> None:
        self._values = [
            (array, array.copy() if array.view(np.uint8).any() else 0)
            for part in parts
            for array in part.arrays()
            if array.flags.writeable and not any(array is knob for knob in knobs)
        ]

    def restore(self, keeping: Sequence[object] = ()) -> None:
        for array, value in self._values:
            if not any(array is kept for kept in keeping):
                array[...] = value
