"""Subtract from each microphone what the other players' cleaned sound predicts of it, below about 2 kHz.

This takes bleed out from under a player, which no mask can. It runs at a low rate, at which a hop is one vector, and
in the time domain, so it adds no delay: the two resampling filters take 1 ms, and sound needs longer to cross a stage.
"""

from typing import NamedTuple

import numpy as np

from rtsep.compiled.jit import inner
from rtsep.compiled.scalars import f32
from rtsep.compiled.simd import WIDTH, load, multiply_add, spread, store
from rtsep.compiled.state import F32, I64, F32x2, F32x3, loader
from rtsep.compiled.vectors import add_scaled, dot

#: Low-rate samples by which each of the two resampling filters delays.
RESAMPLING_DELAY = 3
#: Microphones whose filters run side by side.
ABREAST = 4

_LEAD = 2 * RESAMPLING_DELAY
_AVERAGE = f32(0.1)  # of the powers that judge a prediction, each hop
_HARMFUL = f32(1.6)  # a prediction that leaves this much more power than there was is withdrawn
_WITHDRAWN = f32(0.85)  # each hop
_HOPELESS = f32(100)  # and with this much more, all at once


class Canceller(NamedTuple):
    lowpass: F32  # (2 × RESAMPLING_DELAY × the ratio of the rates,) with a sum of 1
    players: I64  # (mics,) the first microphone of each one's group
    taps: F32x3  # (from, to, lags); `to` is padded to a multiple of ABREAST
    references: F32x2  # (mics, samples) the cleaned sound, newest last; the last two hops are a first guess
    errors: F32x2  # (mics, samples) what the predictions left, in time with the references
    predictions: F32x2  # (mics padded, samples), ahead of the references by both resampling delays
    heard: F32x2  # (mics, WIDTH) this hop of the microphones
    kept: F32  # (mics,) the share of its low band that the last mask kept
    powers: F32x2  # (mics, 2) before and after
    upsampled: F32x2  # (mics, 2 hops)


load_canceller = loader(Canceller)


@inner
def advance(history: F32, count: int) -> None:
    """Drop the oldest `count` samples, and end with as many zeros. Both lengths are whole vectors."""
    for at in range(0, len(history) - count, WIDTH):
        store(history, at, load(history, at + count))
    for at in range(len(history) - count, len(history), WIDTH):
        store(history, at, spread(f32(0)))


@inner
def cancel(address: int, untouched: F32x2, cancelled: F32x2, hop: int) -> None:
    """Write the last `hop` samples of `untouched`, less the prediction, to the end of `cancelled`."""
    c = load_canceller(address)
    mics, ratio = len(c.heard), hop // WIDTH
    for mic in range(mics):
        _downsample(c.lowpass, untouched[mic], c.heard[mic])
        for history in (c.references[mic], c.errors[mic], c.predictions[mic]):
            advance(history, WIDTH)
    # The newest references depend on the predictions. So the long lags go first, and the short ones use their result.
    for first, end in ((WIDTH, c.taps.shape[2]), (0, WIDTH)):
        _predict(c.taps, c.references, c.predictions, first, end)
        for mic in range(mics):
            error, reference = c.errors[mic, -WIDTH:], c.references[mic, -WIDTH:]
            predicted = c.predictions[mic, -WIDTH - _LEAD :]
            for i in range(WIDTH):
                error[i] = c.heard[mic, i] - predicted[i]
                reference[i] = c.kept[mic] * error[i]
    for mic in range(mics):
        _withdraw_if_harmful(address, mic)
        upsampled, predicted = c.upsampled[mic], c.predictions[mic, -WIDTH:]
        for i in range(WIDTH):
            add_scaled(upsampled[i * ratio :], c.lowpass, f32(ratio) * predicted[i])
        result, samples = cancelled[mic, -hop:], untouched[mic, -hop:]
        for i in range(hop):
            result[i] = samples[i] - upsampled[i]
        advance(upsampled, hop)


@inner
def settle(address: int, mic: int, cleaned: F32) -> None:
    """`cleaned` ends a hop before the newest sample. It replaces the first guess at that stretch of the reference."""
    c = load_canceller(address)
    _downsample(c.lowpass, cleaned, c.references[mic, -2 * WIDTH : -WIDTH])


@inner
def forget(address: int) -> None:
    """For a hop that is skipped: the sound so far no longer lines up with what follows. The filters stay."""
    c = load_canceller(address)
    for mic in range(len(c.heard)):
        for history in (c.references[mic], c.errors[mic], c.predictions[mic], c.upsampled[mic]):
            advance(history, len(history))


@inner
def _downsample(lowpass: F32, samples: F32, result: F32) -> None:
    ratio = len(lowpass) // _LEAD
    start = len(samples) - WIDTH * ratio - len(lowpass)
    for i in range(WIDTH):
        result[i] = dot(lowpass, samples[start + i * ratio :])


@inner
def _predict(taps: F32x3, references: F32x2, predictions: F32x2, first: int, end: int) -> None:
    newest, at = references.shape[1] - WIDTH, predictions.shape[1] - WIDTH
    for to in range(0, taps.shape[1], ABREAST):
        a, b = load(predictions[to], at), load(predictions[to + 1], at)
        c, d = load(predictions[to + 2], at), load(predictions[to + 3], at)
        for source in range(len(taps)):
            reference, four = references[source], taps[source, to:]
            for lag in range(first, end):
                x, column = load(reference, newest - lag), np.uint64(lag)
                a, b = multiply_add(spread(four[0, column]), x, a), multiply_add(spread(four[1, column]), x, b)
                c, d = multiply_add(spread(four[2, column]), x, c), multiply_add(spread(four[3, column]), x, d)
        store(predictions[to], at, a)
        store(predictions[to + 1], at, b)
        store(predictions[to + 2], at, c)
        store(predictions[to + 3], at, d)


@inner
def _withdraw_if_harmful(address: int, mic: int) -> None:
    """When a preamp is turned or a plug is pulled, the filters are wrong at once, and learning would be too slow."""
    c = load_canceller(address)
    powers, heard, error = c.powers[mic], c.heard[mic], c.errors[mic, -WIDTH:]
    powers[0] += _AVERAGE * (dot(heard, heard) - powers[0])
    powers[1] += _AVERAGE * (dot(error, error) - powers[1])
    if powers[1] > _HARMFUL * powers[0]:
        scale = _WITHDRAWN if powers[1] < _HOPELESS * powers[0] else f32(0)
        powers[1] = powers[0] + scale * scale * (powers[1] - powers[0])
        for source in range(len(c.taps)):
            _scale(c.taps[source, mic], scale)
        _scale(c.predictions[mic, -WIDTH:], scale)


@inner
def _scale(values: F32, scale: float) -> None:
    for i in range(len(values)):
        values[i] *= f32(scale)
