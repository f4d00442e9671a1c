"""A microphone over the decks: it is denoised and added to the music, which ducks while someone speaks."""

from typing import NamedTuple

from rtsep.compiled.jit import inner
from rtsep.compiled.pointers import call, floats_at
from rtsep.compiled.state import F32, F64, I64, F32x2, loader
from rtsep.mixer.kernels.levels import GLIDE_S, MAX_FRAMES

TALKOVER_SIGNATURE = "void(int64, int64, int64, int64, int64)"
SETTINGS, FIGURES = 5, 7
#: Amplitudes, but for the threshold, which is a power. With all of the NOISE left, the denoiser does not run.
ON, GAIN, NOISE, DUCKED, THRESHOLD = range(SETTINGS)
#: The first three follow the settings. DENOISED is the denoiser's share, and MUSIC the gain of the decks.
DENOISED, MUSIC, POWER, PEAK = range(NOISE + 1, FIGURES)
WARM_FRAMES, HOLD_FRAMES = range(2)

_WARM_UP_S = 0.15  # the denoiser listens for this long before it is heard
_POWER_AVERAGE_S = 0.01
_ATTACK_S, _HOLD_S, _RELEASE_S = 0.02, 0.5, 0.25  # the hold bridges the pauses between words
_PEAK_FALL_S = 0.43  # 20 dB a second, like the other meters
_SETTLED = 1e-5
_LOUDEST = 1e6  # anything beyond is a fault of the driver


class TalkoverState(NamedTuple):
    samplerate: float
    denoiser: int  # an engine's function, and the next its state
    denoiser_state: int
    latency: int
    input_gains: F64  # for each of the device's inputs
    settings: F64
    figures: F64
    counters: I64
    direct: F32  # (MAX_FRAMES,)
    separated: F32x2  # (sources, MAX_FRAMES): the voice, and then the noises


_load = loader(TalkoverState)


@inner
def _approach(value: float, goal: float, share: float) -> float:
    return value + (goal - value) * share if abs(goal - value) > _SETTLED else goal


@inner
def _listen(address: int, device_input: F32x2, max_iterations: int) -> bool:
    """Fill `direct` and `separated`. Returns whether the denoiser is fit to be heard."""
    state, frames = _load(address), len(device_input)
    for frame in range(frames):
        sample = 0.0
        for channel, gain in enumerate(state.input_gains):
            if gain:
                sample += gain * device_input[frame, channel]
        state.direct[frame] = sample if abs(sample) < _LOUDEST else 0.0
    if state.settings[NOISE] == 1 and state.figures[DENOISED] == 0:
        state.counters[WARM_FRAMES] = 0
        return False
    buffers = (state.direct.ctypes.data, state.separated.ctypes.data)
    call(state.denoiser, (state.denoiser_state, buffers[0], buffers[1], frames, MAX_FRAMES, max_iterations))
    state.counters[WARM_FRAMES] += frames
    is_warm = state.counters[WARM_FRAMES] > state.latency + _WARM_UP_S * state.samplerate
    return bool(is_warm and state.settings[NOISE] < 1)


def mix_microphone(address: int, input_address: int, bus_address: int, frames: int, max_iterations: int) -> None:
    """Duck the stereo bus in place, and add the microphone to it."""
    state = _load(address)
    settings, figures, counters, frame_s = state.settings, state.figures, state.counters, 1 / state.samplerate
    bus = floats_at(bus_address, (frames, 2))
    denoised = (
        1.0 if _listen(address, floats_at(input_address, (frames, len(state.input_gains))), max_iterations) else 0.0
    )
    noise = settings[NOISE] if max_iterations else 1.0  # under overload, each source holds a share of everything
    for frame in range(frames):
        for index, goal in enumerate((settings[ON], settings[GAIN], noise, denoised)):
            figures[index] = _approach(figures[index], goal, frame_s / GLIDE_S)
        sample = float(state.direct[frame])
        if figures[DENOISED]:
            clean = float(state.separated[0, frame])
            for source in range(1, len(state.separated)):
                clean += figures[NOISE] * state.separated[source, frame]
            sample += figures[DENOISED] * (clean - sample)
        sample *= figures[GAIN]
        figures[PEAK] = max(abs(sample), figures[PEAK] * (1 - frame_s / _PEAK_FALL_S))
        figures[POWER] += (sample * sample - figures[POWER]) * frame_s / _POWER_AVERAGE_S
        held = int(_HOLD_S / frame_s) if figures[POWER] > settings[THRESHOLD] else max(counters[HOLD_FRAMES] - 1, 0)
        counters[HOLD_FRAMES] = held if settings[ON] else 0
        goal = settings[DUCKED] if counters[HOLD_FRAMES] else 1.0
        figures[MUSIC] = _approach(figures[MUSIC], goal, frame_s / (_ATTACK_S if goal < figures[MUSIC] else _RELEASE_S))
        for side in range(2):
            bus[frame, side] = figures[MUSIC] * bus[frame, side] + figures[ON] * sample
