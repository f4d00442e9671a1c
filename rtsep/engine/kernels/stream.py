"""The streaming filter bank: blocks of any size in, each source out, delayed by the synthesis window's length."""

from typing import NamedTuple

import numpy as np

from rtsep.compiled.jit import inner, kernel
from rtsep.compiled.pointers import call, floats_at
from rtsep.compiled.prefetch import prefetch
from rtsep.compiled.scalars import f32, log
from rtsep.compiled.state import F32, I64, Address, C64x2, F32x2, F32x3, FunctionAddress, Hints, loader
from rtsep.compiled.vectors import add_product, add_scaled, copy, fill, sum_of
from rtsep.engine.kernels.bands import Bands, gather, scatter
from rtsep.engine.kernels.fourier import Fourier, backward, forward, keep
from rtsep.engine.kernels.masks import softmax
from rtsep.engine.kernels.subsonic import AUDIBLE, STEADY, Subsonic, clear
from rtsep.engine.kernels.views import update_views

SETTING_COUNT = 5
STEP_SIZE, BLOCK_SIZE, ITERATIONS, SHARPNESS, PER_FREQUENCY = range(SETTING_COUNT)  # the slots of `settings`
_LOUDEST_SAMPLE = f32(1e8)  # beyond this the powers overflow, so it is taken as a fault, like NaN
_SILENT_POWER = f32(1e-22)


class FilterBankState(NamedTuple):
    places: Hints  # of all that a frame uses
    views: Address
    estimate: FunctionAddress  # void (estimator, stream, iterations) fills `masks`; 0 if they are filled from outside
    estimator: Address
    steer: FunctionAddress  # void (spatial, stream) fills `matrices`; 0 for masks alone
    spatial: Address
    settings: F32
    allowed: I64  # (1,) the most iterations that the processor has time for
    dual_mono: I64  # (1,) whether two channels have been the same all along, so that one can stand for both
    bounds: I64  # (sources + 1,) where each source's parts start
    subsonic: Subsonic
    bands: Bands
    windows: F32x2  # (2, size) analysis, and the short window at its end
    synthesis: F32  # (latency,)
    hann: F32  # (latency,) the product of the analysis and synthesis windows
    fourier: Fourier
    filled: I64  # (1,) samples of the current hop
    history: F32x2  # (channels, size)
    spectra: C64x2  # (channels, bins) through the analysis window
    power: F32x2  # (2, bands)
    masks: F32x2  # (parts, bands)
    matrices: F32x3  # (parts, 8, bands) 2 × 2 complex filters, by rows, real before imaginary
    bins: F32x2  # (3, bins) scratch
    filtered: C64x2  # ((sources − 1) × channels, bins)
    overlap: F32x2  # ((sources − 1) × channels, latency)
    ready: F32x3  # (sources, channels, hop)


load_stream = loader(FilterBankState)


def process(address: int, source: int, target: int, frames: int, source_stride: int, max_iterations: int) -> None:
    """Interleaved (frames, channels) at `source` to a block per source at `target`, `source_stride` floats apart."""
    s = load_stream(address)
    sources, channels, hop = s.ready.shape
    block, done = floats_at(source, (frames, channels)), 0
    s.allowed[0] = max_iterations
    while done < frames:
        filled = s.filled[0]
        count = min(frames - done, hop - filled)
        for channel in range(channels):
            newest, samples = s.history[channel, s.history.shape[1] - hop + filled :], block[done:, channel]
            for i in range(count):
                newest[i] = samples[i] if abs(samples[i]) < _LOUDEST_SAMPLE else f32(0)
        for j in range(sources):
            _give(s.ready[j], filled, floats_at(target + 4 * (j * source_stride + done * channels), (count, channels)))
        done += count
        s.filled[0] = (filled + count) % hop
        if s.filled[0] == 0:
            _take_frame(address, min(int(s.settings[ITERATIONS]), max_iterations))


@inner
def _give(ready: F32x2, start: int, output: F32x2) -> None:
    if len(ready) == 2:  # in a form that vectorises
        left, right, samples = ready[0, start:], ready[1, start:], floats_at(output.ctypes.data, (output.size,))
        for i in range(len(output)):
            samples[np.uint64(2 * i)], samples[np.uint64(2 * i + 1)] = left[i], right[i]
        return
    for channel in range(len(ready)):
        source = ready[channel, start:]
        for i in range(len(output)):
            output[i, channel] = source[i]


@kernel
def process_block(function: int, address: int, block: F32x2, output: F32x3, max_iterations: int) -> None:
    """Call the compiled `process` from Python."""
    call(function, (address, block.ctypes.data, output.ctypes.data, len(block), block.size, max_iterations))


@inner
def _take_frame(address: int, iterations: int) -> None:
    s = load_stream(address)
    prefetch(s.places)
    sources, channels, hop = s.ready.shape
    delayed = s.history.shape[1] - len(s.synthesis)
    cleared = s.subsonic.histories
    if s.dual_mono[0]:
        s.dual_mono[0] = _same(s.history[0, -hop:], s.history[1, -hop:])
    if len(cleared):
        clear(s.subsonic, s.history, s.history.shape[1] - hop, hop)
    if iterations > 0 and _analyse(address):
        update_views(s.views, s.power)
        if s.estimate:
            call(s.estimate, (s.estimator, address, iterations))
        if s.steer and not s.dual_mono[0]:
            call(s.steer, (s.spatial, address))
        # Only now, because the stereo model needs the spectra that `power` came from.
        for channel in range(channels - s.dual_mono[0] if len(cleared) else 0):
            keep(s.fourier, forward(s.fourier, s.windows[0], cleared[STEADY, channel]), s.spectra, channel)
        _filter(address)
    else:  # Silence teaches the model nothing, and overload leaves it no time: share the input evenly.
        steady = cleared[STEADY] if len(cleared) and iterations > 0 else s.history
        for row in range(len(s.overlap)):
            overlap, dry = s.overlap[row], steady[row % channels, delayed:]
            for i in range(len(overlap)):
                overlap[i] += s.hann[i] * dry[i] / f32(sources)
    for channel in range(channels):
        # The last source is what the others leave, which saves a transform and makes the sum exact.
        rest = s.ready[sources - 1, channel]
        copy(rest, s.history[channel, delayed : delayed + hop])
        for j in range(sources - 1):
            overlap = s.overlap[j * channels + channel]
            copy(s.ready[j, channel], overlap[:hop])
            add_scaled(rest, overlap[:hop], f32(-1))
            copy(overlap, overlap[hop:])
            fill(overlap[-hop:], f32(0))
        needed = delayed if len(cleared) else 0
        copy(s.history[channel, needed:], s.history[channel, needed + hop :])
        for kind in range(len(cleared)):
            copy(cleared[kind, channel], cleared[kind, channel, hop:])


@inner
def _same(a: F32, b: F32) -> bool:
    differences = 0
    for i in range(len(a)):
        differences += a[i] != b[i]
    return differences == 0


@inner
def _analyse(address: int) -> bool:
    """Fill `spectra` and `power`. False if the frame is silent."""
    s = load_stream(address)
    channels, cleared = len(s.history), s.subsonic.histories
    heard = cleared[AUDIBLE] if len(cleared) else s.history
    power = s.bins[0, : s.bands.edges[-1]]
    for index in range(2):
        fill(power, f32(0))
        for channel in range(channels - s.dual_mono[0]):
            buffer = forward(s.fourier, s.windows[index], heard[channel])
            real, imaginary = s.fourier.fft.work[buffer, 0], s.fourier.fft.work[buffer, 1]
            for f in range(len(power)):
                power[f] += real[f] * real[f] + imaginary[f] * imaginary[f]
            if index == 0:
                keep(s.fourier, buffer, s.spectra, channel)
        gather(s.bands, power, s.power[index])
        if s.dual_mono[0]:
            add_scaled(s.power[index], s.power[index], f32(1))
    return bool(sum_of(s.power[0]) > _SILENT_POWER)


@inner
def sharpen(address: int) -> None:
    """Raise the masks to the power that the `isolation` knob sets."""
    s = load_stream(address)
    sharpness = s.settings[SHARPNESS]
    if sharpness != 1:
        for j in range(len(s.masks)):
            mask = s.masks[j]
            for b in range(len(mask)):
                mask[b] = sharpness * log(mask[b] + f32(1e-12))
        softmax(s.masks, s.bins[0, : s.masks.shape[1]])


@inner
def _filter(address: int) -> None:
    s = load_stream(address)
    sources, channels, _ = s.ready.shape
    dual_mono, steered = s.dual_mono[0], s.steer != 0 and not s.dual_mono[0]
    if not steered:
        sharpen(address)
    for j in range(sources - 1):
        first, end = s.bounds[j], s.bounds[j + 1]
        if steered:
            matrices = s.matrices[first]
            for part in range(first + 1, end):
                for entry in range(8):
                    add_scaled(matrices[entry], s.matrices[part, entry], f32(1))
            for channel in range(2):
                _mix(s.bands, matrices[4 * channel :], s.spectra[0], s.spectra[1], s.filtered[2 * j + channel])
        else:
            gain, mask = s.bins[0], s.bins[1, : s.masks.shape[1]]
            copy(mask, s.masks[first])
            for part in range(first + 1, end):
                add_scaled(mask, s.masks[part], f32(1))
            scatter(s.bands, mask, gain)
            for channel in range(channels - dual_mono):
                result, spectrum = s.filtered[j * channels + channel], s.spectra[channel]
                for f in range(len(result)):
                    result[f] = complex(gain[f] * spectrum[f].real, gain[f] * spectrum[f].imag)
    for row in range(len(s.overlap)):
        if not (dual_mono and row % 2):
            backward(s.fourier, s.filtered, row)
        add_product(s.overlap[row], s.synthesis, s.fourier.frame[-len(s.synthesis) :])


@inner
def _mix(bands: Bands, gains: F32x2, left: C64x2, right: C64x2, result: C64x2) -> None:
    """One row of the 2 × 2 filter, interpolated from bands to bins as it is applied."""
    last = len(bands.edges) - 1
    for band in range(last + 1):
        above, end = min(band + 1, last), bands.edges[band + 1] if band < last else len(result)
        a, b, c, d = gains[0, band], gains[1, band], gains[2, band], gains[3, band]
        da, db, dc, dd = gains[0, above] - a, gains[1, above] - b, gains[2, above] - c, gains[3, above] - d
        for f in range(np.uint64(bands.edges[band]), np.uint64(end)):  # unsigned, so that no index needs a wrap check
            share, x, y = bands.share[f], left[f], right[f]
            p, q, r, t = a + share * da, b + share * db, c + share * dc, d + share * dd
            result[f] = complex(
                p * x.real - q * x.imag + r * y.real - t * y.imag, p * x.imag + q * x.real + r * y.imag + t * y.real
            )
