"""The filters that keep an offset and rumble from a guided preset."""

import math

import numpy as np
from numpy.typing import NDArray

from rtsep.compiled.state import Pinned, zeros
from rtsep.engine.framing import Framing
from rtsep.engine.kernels.subsonic import AUDIBLE, Subsonic, clear_clip
from rtsep.model.preset import Floats

_MEAN_HZ = 0.5  # costs a 50 Hz note an error of −40 dB
_RUMBLE_HZ = 22.0


def new_subsonic(framing: Framing, channels: int, *, on: bool) -> Subsonic:
    mean_step = 2 * math.pi * _MEAN_HZ / framing.samplerate
    histories = zeros(2 * on, channels, framing.size)
    return Subsonic(mean_step, _rumble_sections(framing.samplerate), np.zeros(1), np.zeros((channels, 6)), histories)


def audible(framing: Framing, audio: Floats) -> Floats:
    """(samples,), a whole number of hops, as the stream's analysis hears them."""
    state = Pinned(new_subsonic(framing, 1, on=True)._replace(histories=zeros(2, 1, len(audio))))
    clear_clip(state.address, audio[None], framing.hop)
    return np.asarray(state.state.histories[AUDIBLE, 0])


def _rumble_sections(samplerate: int) -> NDArray[np.float64]:
    """A fourth-order Butterworth high-pass as (2, 3): the gain on 1 − 2z⁻¹ + z⁻², then a1 and a2."""
    k = math.tan(math.pi * _RUMBLE_HZ / samplerate)
    dampings = (2 * math.cos(math.pi / 8), 2 * math.cos(3 * math.pi / 8))
    return np.array([np.array([1, 2 * (k * k - 1), 1 - d * k + k * k]) / (1 + d * k + k * k) for d in dampings])
