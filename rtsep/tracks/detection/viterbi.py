"""The best path through a table of scores."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def best_path(scores: NDArray[Any], costs: NDArray[Any], scales: NDArray[Any] | None = None) -> NDArray[np.intp]:
    """A state for each row of (steps, states) `scores`. `costs[to, from]` is paid at each, times `scales`."""
    costs, states = costs.astype(np.float32), np.arange(scores.shape[1])
    came_from, totals = np.zeros(scores.shape, np.intp), np.zeros(len(states), np.float32)
    for step, row in enumerate(scores.astype(np.float32)):
        options = totals - (costs if scales is None else costs * scales[step])
        came_from[step] = options.argmax(axis=1)
        totals = options[states, came_from[step]] + row
    path = np.full(len(scores), totals.argmax())
    for step in range(len(scores) - 1, 0, -1):
        path[step - 1] = came_from[step, path[step]]
    return path
