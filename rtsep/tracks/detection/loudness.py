"""Integrated loudness, after ITU-R BS.1770. Spikes are left out, since its gate would keep them and drop the music."""

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from rtsep.files.audio import Audio
from rtsep.tracks.detection.spikes import spike_ceiling

_STEPS_PER_S = 10
_STEPS_PER_GATE = 4
_SILENCE_LUFS = -70
_GATE_LU = -10
_OFFSET_LU = -0.691
_SPIKE_POWER = 3  # times that of the loud passages
#: The standard's shelf and high-pass filter, as numerator and denominator at 48 kHz.
_K_FILTERS = (
    ((1.53512485958697, -2.69169618940638, 1.19839281085285), (1.0, -1.69065929318241, 0.73248077421585)),
    ((1.0, -2.0, 1.0), (1.0, -1.99004745483398, 0.99007225036621)),
)


class LoudnessMeter:
    """The weighting is applied to each tenth of a second's spectrum, so one pair of filters serves every rate."""

    def __init__(self, samplerate: int) -> None:
        self._step = samplerate // _STEPS_PER_S
        hz = np.minimum(np.fft.rfftfreq(self._step, 1 / samplerate), 24000)
        z = np.exp(2j * np.pi * hz / 48000)
        response = np.prod([np.polyval(above, z) / np.polyval(below, z) for above, below in _K_FILTERS], axis=0)
        self._weights = np.repeat(2 * np.abs(response / self._step) ** 2, 2).astype(np.float32)
        self._powers: list[NDArray[np.float32]] = []

    def add(self, block: Audio) -> None:
        """`block` is stereo, and whole seconds but for the last."""
        steps = np.ascontiguousarray(block[: len(block) // self._step * self._step].T).reshape(2, -1, self._step)
        if steps.size:
            self._powers.append((np.square(scipy.fft.rfft(steps).view(np.float32)) @ self._weights).sum(axis=0))

    def lufs(self) -> float | None:
        """None for silence."""
        if not self._powers:
            return None
        steps = np.concatenate(self._powers).astype(np.float64)
        usual = spike_ceiling(steps, _STEPS_PER_S, 1)
        steps = steps[steps <= _SPIKE_POWER * usual]
        if not len(steps):
            return None
        width = min(_STEPS_PER_GATE, len(steps))
        powers = np.convolve(steps, np.full(width, 1 / width), "valid")
        powers = powers[np.isfinite(powers) & (powers > 10 ** ((_SILENCE_LUFS - _OFFSET_LU) / 10))]
        if not len(powers):
            return None
        return float(_OFFSET_LU + 10 * np.log10(powers[powers > powers.mean() * 10 ** (_GATE_LU / 10)].mean()))
