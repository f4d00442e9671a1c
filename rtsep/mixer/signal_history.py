"""The audio thread always keeps the last seconds of every signal, by the mixer's clock. Other threads read them."""

import numpy as np

from rtsep.compiled.state import zeros
from rtsep.files.audio import Audio

#: How long a reader, such as the recorder on a stalled disk, can fall behind and lose nothing.
HISTORY_S = 4
_KEPT_S = HISTORY_S + 1  # the last second is being overwritten


def new_history(samplerate: int, *signals: int, channels: int = 2) -> Audio:
    return zeros(*signals, _KEPT_S * samplerate, channels)


def read_history(history: Audio, start: int, stop: int) -> tuple[int, Audio]:
    """What is still there of the frames from `start` to `stop`, which is now, and the frame at which that begins."""
    start = max(start, stop - len(history) // _KEPT_S * HISTORY_S)
    return start, history[np.arange(start, stop) % len(history)]
