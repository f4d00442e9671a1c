"""Fills a channel's buses from a stage of microphones.

device inputs > the stage's engine > delay and denoiser, while any microphone has one > a bus for each
"""

from typing import NamedTuple

from rtsep.compiled.jit import inner
from rtsep.compiled.pointers import call, floats_at, load_acquire
from rtsep.compiled.scalars import f32
from rtsep.compiled.state import F32, I64, F32x2, F32x3, loader
from rtsep.compiled.vectors import copy
from rtsep.mixer.kernels.channel import DRY_BUS, CompiledCall, load_channel
from rtsep.mixer.kernels.levels import GLIDE_S, MAX_FRAMES, clear, send

SIGNATURE = "void(int64, int64, int64, int64, int64, int64)"
#: The rows of `amounts`: what Python asks for, and how far the glide has come.
WANTED, REACHED = range(2)

_FADE_S = 0.02
_WARM_UP_S = 0.15  # a denoiser listens for this long before it is heard


class StageFeedState(NamedTuple):
    engine: CompiledCall
    gathered: F32x2  # (MAX_FRAMES, mics)
    signals: F32x2  # (2 × mics, MAX_FRAMES) cleaned, and then untouched
    history: F32x3  # (2 × mics, frames, 1) their last seconds, for recording
    denoiser_functions: I64  # (mics,) of a mono engine whose second source is the noise
    denoisers: I64  # (mics,) its state, published after the function; 0 for none yet
    amounts: F32x2  # (2, mics + 1) the share of its noise that each loses, and last how far all are delayed
    ages: I64  # (mics,) frames for which each denoiser has run
    lines: F32x2  # (mics, the denoisers' latency and MAX_FRAMES)
    separated: F32x2  # (2, MAX_FRAMES)


_load = loader(StageFeedState)


def fill_from_mics(
    address: int, channel_address: int, frames: int, clock: int, max_iterations: int, input_address: int
) -> None:
    s, channel = _load(address), load_channel(channel_address)
    mics, gathered = s.gathered.shape[1], s.gathered[:frames]
    glide = 1 / (GLIDE_S * channel.samplerate) if clock else 1.0
    clear(gathered)
    send(floats_at(input_address, (frames, channel.input_gains.shape[2])), gathered, channel.input_gains, 1.0, glide)
    addresses = (gathered.ctypes.data, s.signals.ctypes.data)
    call(s.engine.function, (s.engine.state, addresses[0], addresses[1], frames, MAX_FRAMES, max_iterations))
    for row in range(2 * mics):
        ring, place = floats_at(s.history[row].ctypes.data, (s.history.shape[1],)), clock % s.history.shape[1]
        samples = s.signals[row, :frames]
        copy(ring[place:], samples[: len(ring) - place])
        copy(ring, samples[len(ring) - place :])

    step = f32(frames / (_FADE_S * channel.samplerate) if clock else 1.0)
    delayed = _glide(s.amounts, mics, s.amounts[WANTED, mics], step)
    clear(channel.buses[DRY_BUS, :frames])
    for mic in range(mics):
        samples = s.signals[mic, :frames]
        removed = _find_noise(address, mic, samples, max_iterations, step, int(_WARM_UP_S * channel.samplerate))
        _denoise(s.lines[mic], samples, s.separated[1], removed, delayed)
        bus, dry, untouched = channel.buses[DRY_BUS + 1 + mic], channel.buses[DRY_BUS], s.signals[mics + mic]
        for i in range(frames):
            bus[i, 0] = bus[i, 1] = samples[i]
            dry[i, 0] = dry[i, 1] = dry[i, 0] + untouched[i]


@inner
def _glide(amounts: F32x2, column: int, target: float, step: float) -> tuple[float, float]:
    """Where this block starts and ends."""
    start = amounts[REACHED, column]
    amounts[REACHED, column] = min(max(target, start - step), start + step)
    return start, amounts[REACHED, column]


@inner
def _find_noise(
    address: int, mic: int, samples: F32, max_iterations: int, step: float, warm: int
) -> tuple[float, float]:
    """Leave it in `separated`, and return the shares of it to take away. A late machine takes none."""
    s, frames = _load(address), len(samples)
    denoiser, wanted = load_acquire(s.denoisers, mic), s.amounts[WANTED, mic]
    if not denoiser or not (wanted or s.amounts[REACHED, mic]):
        s.ages[mic] = 0
        return f32(0), f32(0)
    addresses = (samples.ctypes.data, s.separated.ctypes.data)
    call(s.denoiser_functions[mic], (denoiser, addresses[0], addresses[1], frames, MAX_FRAMES, max_iterations))
    s.ages[mic] += frames
    return _glide(s.amounts, mic, wanted if max_iterations and s.ages[mic] > warm else f32(0), step)


@inner
def _denoise(line: F32, samples: F32, noise: F32, removed: tuple[float, float], delayed: tuple[float, float]) -> None:
    """In place. The line always runs, so that it is full when a denoiser is turned on."""
    frames, latency = len(samples), len(line) - MAX_FRAMES
    copy(line[latency:], samples)
    if delayed[0] or delayed[1]:
        for i in range(frames):
            along = f32(i) / f32(frames)
            late = line[i] - (removed[0] + along * (removed[1] - removed[0])) * noise[i]
            samples[i] += (delayed[0] + along * (delayed[1] - delayed[0])) * (late - samples[i])
    copy(line, line[frames : frames + latency])
