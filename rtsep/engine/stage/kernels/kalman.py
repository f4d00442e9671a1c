"""Learn the canceller's filters with a partitioned frequency-domain Kalman filter, of diagonal covariance.

A filter moves where its player is loud and the microphone's own player is not, so it learns while everybody plays.
The microphones take turns, one in a hop, so that no callback bears all the work.
"""

from typing import NamedTuple

import numpy as np

from rtsep.compiled.jit import inner
from rtsep.compiled.pointers import floats_at
from rtsep.compiled.scalars import f32
from rtsep.compiled.state import F32, I64, Address, C64x2, F32x2, F32x3, loader
from rtsep.compiled.vectors import add_scaled, copy, fill
from rtsep.engine.kernels.fourier import Fourier, backward, forward
from rtsep.engine.stage.kernels.canceller import RESAMPLING_DELAY, load_canceller

#: Hops from one update of a microphone's filters to the next.
CYCLE = 16

_NOISE_AVERAGE = f32(0.4)  # each cycle
# A filter's variance tends to this share of the leakage that is left, and a little more, so that none is ever fixed.
_CANCELLABLE, _LEAST_LEAKAGE = f32(0.6), f32(0.01)
# The partitions overlap and their errors are not independent, so each is trusted less than a diagonal filter would.
_ERROR_WEIGHT, _CERTAINTY = f32(2), f32(0.5)


class Kalman(NamedTuple):
    canceller: Address
    pace: F32  # (1,) the step size, against the usual one
    leakage: F32x3  # (to, from, bands) the power that is left after cancelling, at equal preamps
    preamps: F32  # (mics,) as factors on power
    band_of: I64  # (bins,)
    drift: F32  # (bins,) how much of what is known is lost in a cycle, as players move
    passband: F32  # (bins,)
    decay: F32  # (partitions,) each one's share of a room's response
    windows: F32x2  # (2, size) for references and errors, of unit energy
    fourier: Fourier
    phase: I64  # (1,) hops of this cycle
    references: F32x3  # (mics × partitions, 3, bins) real, imaginary and power
    errors: F32x2  # (mics, size) as they were when the cycle began
    noise: F32x2  # (mics, bins) the power of the errors, which is mostly the own player
    variances: F32x3  # (to, from × partitions, bins)
    work: F32x2  # (4, bins)
    step: C64x2  # (1, size / 2 + 1)


_load = loader(Kalman)


def adapt(address: int) -> None:
    """Call it once a hop."""
    k = _load(address)
    mics, phase = len(k.errors), k.phase[0]
    if phase == 0:
        _take_spectra(address)
    for mic in range(mics):
        if (1 + mic * CYCLE // mics) % CYCLE == phase:
            _take_error(address, mic)
            _predict_variances(address, mic)
            _correct(address, mic)
    k.phase[0] = (phase + 1) % CYCLE


@inner
def _take_spectra(address: int) -> None:
    k = _load(address)
    c, size, partitions = load_canceller(k.canceller), k.windows.shape[1], len(k.decay)
    for mic in range(len(k.errors)):
        copy(k.errors[mic], c.errors[mic, -size:])
        for partition in range(partitions):
            lag = 2 * RESAMPLING_DELAY + partition * (c.taps.shape[2] // partitions)
            found = k.fourier.fft.work[forward(k.fourier, k.windows[0], c.references[mic, -size - lag :])]
            spectrum = k.references[mic * partitions + partition]
            real, imaginary, power = spectrum[0], spectrum[1], spectrum[2]
            copy(real, found[0, : len(real)])
            copy(imaginary, found[1, : len(real)])
            for f in range(len(power)):
                power[f] = real[f] * real[f] + imaginary[f] * imaginary[f]


@inner
def _take_error(address: int, mic: int) -> None:
    """Its spectrum goes to the first two rows of `work`."""
    k = _load(address)
    real, imaginary, power, noise = k.work[0], k.work[1], k.work[3], k.noise[mic]
    found, bins = k.fourier.fft.work[forward(k.fourier, k.windows[1], k.errors[mic])], len(noise)
    copy(real, found[0, :bins])
    copy(imaginary, found[1, :bins])
    for f in range(bins):
        power[f] = real[f] * real[f] + imaginary[f] * imaginary[f]
    for f in range(bins):
        around = f32(0.5) * power[f] + f32(0.25) * (power[max(f - 2, 0)] + power[min(f + 2, bins - 1)])
        noise[f] += _NOISE_AVERAGE * (around - noise[f])


@inner
def _predict_variances(address: int, mic: int) -> None:
    """The inverse of the error's expected power goes to the third row of `work`."""
    k = _load(address)
    players, partitions = load_canceller(k.canceller).players, len(k.decay)
    expected, prior, pace = k.work[2], k.work[3], k.pace[0]
    copy(expected, k.noise[mic])
    for source in range(len(players)):
        to_player, from_player = players[mic], players[source]
        scale = _CANCELLABLE * k.preamps[to_player] / k.preamps[from_player] * f32(to_player != from_player)
        leakage = k.leakage[to_player, from_player]
        for f in range(len(prior)):
            prior[f] = scale * (leakage[np.uint64(k.band_of[f])] + _LEAST_LEAKAGE)
        for partition in range(partitions):
            row, share = source * partitions + partition, k.decay[partition]
            variance, power = k.variances[mic, row], k.references[row, 2]
            for f in range(len(prior)):
                wanted = share * prior[f]
                drifted = variance[f] + min(pace * k.drift[f], f32(1)) * (wanted - variance[f])
                variance[f] = min(drifted, f32(4) * wanted) if variance[f] > 0 else wanted
                expected[f] += _ERROR_WEIGHT * variance[f] * power[f]
    for f in range(len(expected)):
        expected[f] = k.passband[f] / (expected[f] + f32(1e-18))


@inner
def _correct(address: int, mic: int) -> None:
    k = _load(address)
    c, partitions = load_canceller(k.canceller), len(k.decay)
    real, imaginary, inverse, length = k.work[0], k.work[1], k.work[2], c.taps.shape[2] // partitions
    step = floats_at(k.step.ctypes.data, (2 * len(real),))
    for source in range(len(c.players)):
        if c.players[source] == c.players[mic]:
            fill(c.taps[source, mic], f32(0))
            continue
        for partition in range(partitions):
            row = source * partitions + partition
            variance, spectrum = k.variances[mic, row], k.references[row]
            x, y, power, gain = spectrum[0], spectrum[1], spectrum[2], k.work[3]
            for f in range(len(gain)):
                gain[f] = variance[f] * inverse[f]
                variance[f] *= f32(1) - _CERTAINTY * gain[f] * power[f]
            for f in range(len(gain)):
                step[np.uint64(2 * f)] = gain[f] * (x[f] * real[f] + y[f] * imaginary[f])
                step[np.uint64(2 * f + 1)] = gain[f] * (x[f] * imaginary[f] - y[f] * real[f])
            backward(k.fourier, k.step, 0)
            add_scaled(c.taps[source, mic, partition * length :], k.fourier.frame[:length], f32(1))
