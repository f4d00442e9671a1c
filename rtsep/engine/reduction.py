"""Run an engine as a noise reducer: one signal in, one out."""

from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from rtsep.compiled.state import Pinned, zeros
from rtsep.engine.kernels.reduction import NOW, WANTED, Reduction, reduce_in_place
from rtsep.engine.stream import Engine
from rtsep.model.engine_parameters import ITERATIONS

_BLOCK_FRAMES = 512
_GLIDE_S = 0.02  # from silence to full level


class Reducer:
    """The sources named in `kept` pass, and the others are multiplied by `gain`."""

    def __init__(self, engine: Engine, kept: Collection[str], gain: float) -> None:
        self.engine, size = engine, _BLOCK_FRAMES * engine.channels
        self._pinned = Pinned(
            Reduction(
                channels=engine.channels,
                iterations=int(ITERATIONS.maximum),
                slope=1 / (_GLIDE_S * engine.samplerate),
                gain=np.full(2, gain, np.float64),
                kept=np.array([source in kept for source in engine.sources], np.float32),
                block=zeros(size),
                stems=zeros(len(engine.sources) * size),
            )
        )

    def set_gain(self, gain: float, *, glide: bool) -> None:
        self._pinned.state.gain[[WANTED] if glide else [NOW, WANTED]] = gain

    def process(self, samples: NDArray[np.int16] | NDArray[np.float32]) -> None:
        """In place. `samples` is one-dimensional and holds whole frames, interleaved."""
        engine = self.engine
        reduce_in_place(
            self._pinned.address, engine.function_address, engine.state_address, samples, samples.itemsize == 2
        )

    def reset(self) -> None:
        self.engine.reset()
        self._pinned.state.gain[NOW] = self._pinned.state.gain[WANTED]
