"""Taking the players' small unevenness out of a row of beats, while their tempo may still wander or change at once."""

import numpy as np
from numpy.typing import NDArray

_STIFFNESS = 12.0
_SUDDEN_S = 0.003  # a beat that is this much longer than the one before marks a new tempo


def smooth_beats(beats_s: NDArray[np.float64], weights: NDArray[np.float64] | None = None) -> NDArray[np.float64]:
    """A Whittaker smoother, whose penalty gives way where the tempo changes."""
    from scipy.linalg import solveh_banded

    if len(beats_s) < 4:
        return beats_s
    weights = np.ones(len(beats_s)) if weights is None else weights / weights.mean()
    stiffness = np.full(len(beats_s) - 2, _STIFFNESS)
    for _ in range(5):
        diagonals = np.zeros((3, len(beats_s)))
        diagonals[0, 2:], diagonals[1, 1:] = stiffness, np.convolve(stiffness, [-2, -2])
        diagonals[2] = np.convolve(stiffness, [1, 4, 1]) + weights
        smooth_s: NDArray[np.float64] = solveh_banded(diagonals, weights * beats_s)
        stiffness = _STIFFNESS / (1 + (np.diff(smooth_s, 2) / _SUDDEN_S) ** 2)
    return smooth_s
