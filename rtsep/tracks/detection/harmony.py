"""Where the chord and the bass note change, which marks beats and bars even where there are no drums."""

import numpy as np
from numpy.typing import NDArray

from rtsep.tracks.detection.chroma import FPS
from rtsep.tracks.detection.onsets import Curve, Times

_BASS_OCTAVES = 2


class Harmony:
    def __init__(self, notes: Curve) -> None:
        """`notes` is (frames, octaves, 12)."""
        chroma = np.stack([notes[:, 1:5].sum(axis=1), notes[:, :_BASS_OCTAVES].sum(axis=1)], axis=1)
        self._sums = np.cumsum(np.concatenate([chroma[:1] * 0, chroma]), axis=0, dtype=np.float64)
        self._floor = 0.3 * np.linalg.norm(chroma, axis=2).mean(axis=0) + 1e-9

    def changes(self, times_s: Times, span_s: float) -> NDArray[np.float64]:
        """(..., 2): how unlike the spans before and after each time are, in all notes and in the bass."""
        start, middle, end = (self._sum_until(times_s + way * span_s) for way in (-1, 0, 1))
        before, after = (
            part / (np.linalg.norm(part, axis=-1) + self._floor * span_s * FPS)[..., None]
            for part in (middle - start, end - middle)
        )
        return np.asarray(np.linalg.norm(after - before, axis=-1))

    def _sum_until(self, times_s: Times) -> NDArray[np.float64]:
        below, share = np.divmod(np.clip(times_s * FPS + 0.5, 0, len(self._sums) - 1.001), 1)
        lower, upper = self._sums[below.astype(int)], self._sums[below.astype(int) + 1]
        return np.asarray(lower + share[..., None, None] * (upper - lower))
