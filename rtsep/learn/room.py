"""A simulated stage: players in a box-shaped room, each with a close microphone, by the image method.

It serves the demonstration, the tests and the training of the stage's presets.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft

from rtsep.model.preset import Floats

Point = NDArray[np.float64]  # (3,) in metres

_SOUND_M_PER_S = 343.0
_PLACES = 3  # between which a player's sound wanders


class Take(NamedTuple):
    """Both are (frames, mics)."""

    heard: Floats
    own: Floats  # each microphone's own player alone


class Room:
    """`mics` is (mics, 3) and `seats` (players, 3), in metres. `pickup` runs from 0 for omnidirectional to 0.5 for
    cardioid, and each microphone points at the seat with its number."""

    def __init__(
        self, size_m: ArrayLike, reverb_s: float, seats: ArrayLike, mics: ArrayLike, samplerate: int, pickup: float = 0
    ) -> None:
        self.size_m, self.seats, self.mics = (np.array(value, float) for value in (size_m, seats, mics))
        self.samplerate, self.pickup = samplerate, pickup
        self.length = int(0.75 * reverb_s * samplerate)
        volume, surface = self.size_m.prod(), 2 * (self.size_m * np.roll(self.size_m, 1)).sum()
        self._reflection = np.sqrt(max(1 - 0.161 * volume / surface / reverb_s, 0))  # by Sabine's formula

    @classmethod
    def in_a_ring(
        cls,
        rng: np.random.Generator,
        players: int,
        samplerate: int,
        *,
        apart_m: float = 1.1,
        mic_m: tuple[float, float] = (0.15, 0.3),
        reverb_s: float = 0.4,
        pickup: float = 0,
    ) -> "Room":
        """The players face the middle, `apart_m` from their neighbours, with a microphone in front of each."""
        radius = apart_m / 2 / np.sin(np.pi / players)
        size = np.append(np.maximum(rng.uniform(4.5, 9, 2), 2 * radius + 2), rng.uniform(2.5, 3.8))
        angles = 2 * np.pi * (np.arange(players) + rng.uniform(-0.12, 0.12, players)) / players + rng.uniform(0, 7)
        facing = -np.column_stack([np.cos(angles), np.sin(angles), np.zeros(players)])
        seats = np.append(size[:2] / 2 + rng.uniform(-0.4, 0.4, 2), rng.uniform(1.1, 1.6)) - radius * facing
        towards = facing + np.outer(rng.uniform(-0.8, 0.2, players), [0, 0, 1])
        mics = seats + towards / np.linalg.norm(towards, axis=1, keepdims=True) * rng.uniform(*mic_m, (players, 1))
        return cls(size, reverb_s, seats, mics, samplerate, pickup)

    def responses(self, source: Point) -> Floats:
        """(mics, length) impulse responses. The direct sound at 1 m has a gain of 1."""
        reach_m, result = self.length / self.samplerate * _SOUND_M_PER_S, np.empty((len(self.mics), self.length))
        orders = [np.arange(-(count := int(reach_m / side) + 1), count + 1) for side in self.size_m]
        images = [
            order * side + np.where(order % 2, side - place, place)
            for order, side, place in zip(orders, self.size_m, source, strict=True)
        ]
        x, y, z = np.ix_(*(self._reflection ** np.abs(order) for order in orders))
        losses = x * y * z
        for index, mic in enumerate(self.mics):
            x, y, z = np.ix_(*(image - place for image, place in zip(images, mic, strict=True)))
            distances = np.sqrt(x * x + y * y + z * z)
            gains = losses / distances
            if self.pickup:
                aim = self.seats[min(index, len(self.seats) - 1)] - mic
                cosines = (x * aim[0] + y * aim[1] + z * aim[2]) / distances / np.linalg.norm(aim)
                gains *= 1 - self.pickup + self.pickup * cosines
            delays = (distances * (self.samplerate / _SOUND_M_PER_S) + 0.5).astype(np.int64)
            result[index] = np.bincount(delays.ravel(), gains.ravel(), self.length)[: self.length]
        # Every image is positive, so they pile up below the range of hearing.
        hz = fft.rfftfreq(2 * self.length, 1 / self.samplerate) * 1j / 20
        spectra = fft.rfft(result, 2 * self.length) * hz**2 / (hz**2 + 2**0.5 * hz + 1)
        return np.asarray(fft.irfft(spectra)[:, : self.length], np.float32)

    def play(
        self,
        rng: np.random.Generator,
        sounds: Floats,
        sway_m: ArrayLike = 0.04,
        sway_s: ArrayLike = 2.0,
        mic_of: Sequence[Sequence[int]] = (),
    ) -> Take:
        """`sounds` is (players, frames). Each wanders by up to `sway_m` from its seat, to a new place in `sway_s`.

        `mic_of` lists each player's own microphones, if that is not the one with their number.
        """
        frames = sounds.shape[1]
        size = fft.next_fast_len(frames + self.length, real=True)
        heard, own = np.zeros((2, len(self.mics), size // 2 + 1), np.complex64)
        sways = np.broadcast_to(sway_m, len(sounds)), np.broadcast_to(sway_s, len(sounds))
        for player, (sound, metres, seconds) in enumerate(zip(sounds, *sways, strict=True)):
            time = np.arange(frames) / self.samplerate / seconds
            owned = list(mic_of[player]) if mic_of else [player]
            for shares in rng.dirichlet([0.5] * (_PLACES if metres else 1), int(time[-1]) + 2).T:
                place = self.seats[player] + rng.uniform(-metres, metres, 3) * [1, 1, 0.5]
                part = sound * np.interp(time, np.arange(len(shares)), shares)
                images = fft.rfft(self.responses(place), size) * fft.rfft(part.astype(np.float32), size)
                heard += images
                own[owned] += images[owned]
        return Take(*(np.ascontiguousarray(fft.irfft(spectra, size)[:, :frames].T) for spectra in (heard, own)))
