"""What every decoder does."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray

from rtsep.files.speakers import Speakers

Audio = NDArray[np.float32]

_DISCARD_FRAMES = 2**16


class Decoder(ABC):
    samplerate: int
    speakers: Speakers  # in WAV order
    frames: int = 0  # what it expects to give; 0 if it cannot tell
    exact: bool = False  # `frames` is certain
    promised_frames: int = 0  # by a header that can be held to its word
    damaged: bool = False  # it has passed over something that it could not decode

    @abstractmethod
    def read(self, frames: int) -> Audio:
        """(frames, channels), with fewer frames only at the end."""

    @abstractmethod
    def seek(self, frame: int) -> None:
        """To the very frame, which may lie past `frames`, or past the end."""

    @abstractmethod
    def close(self) -> None: ...

    def arrived(self, most: int) -> int:
        """How many frames to ask `read` for, from 1 to `most`, so as to wait for no more of a pipe than one frame."""
        return most

    def silence(self, frames: int = 0) -> Audio:
        return np.zeros((frames, len(self.speakers)), np.float32)

    def discard(self, frames: int) -> int:
        """Read on, and return how many frames there were."""
        done = 0
        while done < frames and (count := len(self.read(min(frames - done, _DISCARD_FRAMES)))):
            done += count
        return done
