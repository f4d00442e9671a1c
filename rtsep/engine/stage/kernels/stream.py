"""Blocks of any size in, each microphone out, delayed by two hops: cancel, analyse, mask and resynthesise."""

from typing import NamedTuple

import numpy as np

from rtsep.compiled.denormals import flush_to_zero, restore_float_mode
from rtsep.compiled.jit import inner
from rtsep.compiled.pointers import call, floats_at
from rtsep.compiled.scalars import f32
from rtsep.compiled.simd import WIDTH, load, multiply_add, spread, total
from rtsep.compiled.state import F32, I64, Address, C64x2, F32x2, F32x3, FunctionAddress, I64x2, loader
from rtsep.compiled.vectors import add_product, copy, dot
from rtsep.engine.kernels.bands import Bands, scatter
from rtsep.engine.kernels.fourier import Fourier, backward, forward, keep
from rtsep.engine.stage.kernels.canceller import advance, cancel, forget, load_canceller, settle

SIGNATURE = "void(int64, int64, int64, int64, int64, int64)"
SETTING_COUNT = 2
ITERATIONS, BYPASS = range(SETTING_COUNT)
#: The columns of `meters`: the powers before, after cleaning in full and as given out, and the hops of playing so far.
METER_COUNT = 4
UNTOUCHED, CLEANED, GIVEN, PLAYED = range(METER_COUNT)
#: A microphone's own player is playing while it keeps this share of its power, and has at least that much.
PLAYING_SHARE, PLAYING_POWER = 0.5, 1e-6

_LOUDEST_SAMPLE = f32(1e4)  # beyond this it is taken as a fault, like NaN
_GLIDE = f32(0.125)  # the most that a microphone's share of untouched sound changes in a hop
_METER_HOPS = f32(40)


class BandAnalysis(NamedTuple):
    """One window, and how its bins make the bands' mean powers."""

    window: F32
    fourier: Fourier
    spans: I64x2  # (bands, 2) the first bin, and how many vectors of bins
    weights: F32  # those vectors, one after the other
    power: F32  # (bins and a vector,)


class MicStream(NamedTuple):
    estimate: FunctionAddress  # void (estimator, iterations) turns `heard` into `masks`
    estimator: Address
    adapt: FunctionAddress  # void (kalman) improves the canceller
    kalman: Address
    canceller: Address
    settings: F32
    wanted: F32  # (mics,) how much of the untouched sound to let through
    reached: F32  # (mics,) how far the glide to that has come; negative at the start
    full: BandAnalysis
    low: BandAnalysis  # of the canceller's predictions
    bands: Bands
    low_widths: F32  # (bands,) in bins, where the canceller works
    synthesis: F32  # (2 hops,)
    hann: F32  # the product of the analysis and synthesis windows
    filled: I64  # (1,) samples of the current hop
    untouched: F32x2  # (mics, 2 hops)
    cancelled: F32x2  # (mics, size)
    spectra: C64x2  # (mics, bins)
    heard: F32x3  # (2, mics, bands) the powers that the canceller left, and that it took away
    masks: F32x2  # (mics, bands)
    gains: F32  # (bins,)
    cleaned: F32x2  # (mics, 3 hops): the last hop is still being overlapped
    ready: F32x2  # (mics, hop), or twice as many rows, with the untouched sound after the cleaned
    meters: F32x2  # (mics, METER_COUNT)


_load = loader(MicStream)


def process(address: int, source: int, target: int, frames: int, stride: int, max_iterations: int) -> None:
    """Interleaved (frames, mics) at `source` to a block per microphone at `target`, `stride` floats apart.

    With `max_iterations` 0 there is no time, and the microphones pass untouched.
    """
    s = _load(address)
    mics, hop = len(s.untouched), s.ready.shape[1]
    block, done, float_mode = floats_at(source, (frames, mics)), 0, flush_to_zero()
    while done < frames:
        filled = s.filled[0]
        count = min(frames - done, hop - filled)
        for mic in range(mics):
            newest, samples = s.untouched[mic, hop + filled :], block[done:, mic]
            for i in range(count):
                newest[i] = samples[i] if abs(samples[i]) < _LOUDEST_SAMPLE else f32(0)
        for row in range(len(s.ready)):
            copy(floats_at(target + 4 * (row * stride + done), (count,)), s.ready[row, filled : filled + count])
        done += count
        s.filled[0] = (filled + count) % hop
        if s.filled[0] == 0:
            _take_frame(address, min(int(s.settings[ITERATIONS]), max_iterations))
    restore_float_mode(float_mode)


@inner
def _take_frame(address: int, iterations: int) -> None:
    s = _load(address)
    mics, hop = len(s.untouched), s.ready.shape[1]
    for mic in range(mics):
        advance(s.cancelled[mic], hop)
        advance(s.cleaned[mic], hop)
    if iterations > 0:
        cancel(s.canceller, s.untouched, s.cancelled, hop)
        for mic in range(mics):
            keep(s.full.fourier, _analyse(s.full, s.cancelled[mic], s.heard[0, mic]), s.spectra, mic)
            _analyse(s.low, load_canceller(s.canceller).predictions[mic], s.heard[1, mic])
        call(s.estimate, (s.estimator, iterations))
        for mic in range(mics):
            _filter(address, mic)
        call(s.adapt, (s.kalman,))
    else:
        forget(s.canceller)
        for mic in range(mics):
            copy(s.cancelled[mic, -hop:], s.untouched[mic, hop:])
            add_product(s.cleaned[mic, hop:], s.hann, s.untouched[mic])
    for mic in range(mics):
        _give(address, mic)
        advance(s.untouched[mic], hop)


@inner
def _analyse(s: BandAnalysis, history: F32, bands: F32) -> int:
    """Returns which of the transform's buffers holds the bins."""
    buffer = forward(s.fourier, s.window, history[len(history) - len(s.window) :])
    real, imaginary, power = s.fourier.fft.work[buffer, 0], s.fourier.fft.work[buffer, 1], s.power
    for f in range(len(power) - WIDTH):
        power[f] = real[f] * real[f] + imaginary[f] * imaginary[f]
    at = 0
    for b in range(len(bands)):
        sums, first = spread(f32(0)), s.spans[b, 0]
        for vector in range(s.spans[b, 1]):
            sums = multiply_add(load(s.weights, at), load(power, first + vector * WIDTH), sums)
            at += WIDTH
        bands[b] = total(sums)
    return buffer


@inner
def _filter(address: int, mic: int) -> None:
    s = _load(address)
    hop, mask, power, gains = s.ready.shape[1], s.masks[mic], s.heard[0, mic], s.gains
    scatter(s.bands, mask, gains)
    parts = floats_at(s.spectra[mic].ctypes.data, (2 * len(gains),))
    for f in range(len(gains)):
        parts[np.uint64(2 * f)] *= gains[f]
        parts[np.uint64(2 * f + 1)] *= gains[f]
    backward(s.full.fourier, s.spectra, mic)
    add_product(s.cleaned[mic, hop:], s.synthesis, s.full.fourier.frame[-2 * hop :])
    settle(s.canceller, mic, s.cleaned[mic, : 2 * hop])
    kept = f32(0)
    for b in range(len(mask)):
        kept += mask[b] * power[b] * s.low_widths[b]
    load_canceller(s.canceller).kept[mic] = kept / (dot(power, s.low_widths) + f32(1e-20))


@inner
def _give(address: int, mic: int) -> None:
    s = _load(address)
    mics, hop = len(s.untouched), s.ready.shape[1]
    untouched, cleaned, ready = s.untouched[mic, :hop], s.cleaned[mic, hop : 2 * hop], s.ready[mic]
    wanted, meters = max(s.wanted[mic], s.settings[BYPASS]), s.meters[mic]
    start = s.reached[mic] if s.reached[mic] >= 0 else wanted
    s.reached[mic] = min(max(wanted, start - _GLIDE), start + _GLIDE)
    slope = (s.reached[mic] - start) / f32(hop)
    for i in range(hop):
        share = start + slope * f32(i)
        ready[i] = share * untouched[i] + (f32(1) - share) * cleaned[i]
    if start == 1 and slope == 0:  # to the last bit
        copy(ready, untouched)
    if len(s.ready) > mics:
        copy(s.ready[mics + mic], untouched)
    for index, samples in enumerate((untouched, cleaned, ready)):
        meters[index] += (dot(samples, samples) / f32(hop) - meters[index]) / _METER_HOPS
    meters[PLAYED] += meters[CLEANED] > max(PLAYING_SHARE * meters[UNTOUCHED], PLAYING_POWER)
