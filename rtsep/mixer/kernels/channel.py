"""A channel takes the live input or a deck, and splits it into buses: the dry signal, then one for each source.

Python hands over new separators by publishing the address of a plan, and frees those that are out of use.
"""

from typing import NamedTuple

from rtsep.compiled.handover import read_offer
from rtsep.compiled.jit import inner
from rtsep.compiled.pointers import call, floats_at, store_release
from rtsep.compiled.scalars import f32
from rtsep.compiled.state import F32, F64, I64, F32x2, F32x3, F64x3, loader
from rtsep.mixer.kernels.levels import MAX_FRAMES, clear, send

DRY_BUS = 0
#: Floats from one bus, or one separated source, to the next.
BUS_STRIDE = 2 * MAX_FRAMES
CHANNEL_COUNTERS = 9
#: A channel's counters. Python writes the first three, and the audio thread the others.
WANTED_PLAN, BUSES_USED, BYPASS = range(3)
READING_PLAN, TAKEN_PLAN, SEPARATOR, INCOMING, INCOMING_AGE, FADE_FRAMES = range(3, CHANNEL_COUNTERS)
BEFORE, AFTER = range(2)

_WARM_UP_S = 0.15  # a new engine listens for this long before it is heard
_CROSSFADE_S = 0.2
_LOUDEST = f32(1e6)  # anything beyond is a fault, and must not reach a feedback loop


class SeparatorState(NamedTuple):
    """A deck's stems go straight to their buses, and an engine splits the rest. With no function it stays whole."""

    function: int
    state: int
    latency: int  # the same with and without an engine, so that any two can be crossfaded
    channels: int
    buses: I64  # for each of the engine's sources, or for the rest
    stem_buses: I64  # for each stem; DRY_BUS leaves it in the rest


class SeparatorPlan(NamedTuple):
    """The separator for the track buffer with this serial, and the one for the track buffer that follows it."""

    separator: int
    serial: int
    next_separator: int
    next_serial: int


class CompiledCall(NamedTuple):
    """A function that is compiled apart, so only if it is used, and its state."""

    function: int
    state: int


class ChannelState(NamedTuple):
    samplerate: float
    counters: I64
    input_gains: F64x3  # a send from the device's inputs
    feed: CompiledCall  # void (state, channel, frames, clock, max_iterations) fills the buses from a deck
    tone: CompiledCall  # void (state, buses, buses used, frames)
    input: F32x2  # (MAX_FRAMES, 2), for the engine
    separated: F32x3  # (sources, MAX_FRAMES, 2)
    buses: F32x3  # (buses, MAX_FRAMES, 2)
    history: F32x3  # (buses, frames, 2): each bus's last seconds, for recording and capture
    input_peaks: F64
    kept: F64  # each bus's gain, without the channel's own fader
    output_peaks: F64  # of the buses at those gains
    powers: F64  # BEFORE and AFTER those gains
    overload_level: F64  # (1,) of the dry signal in the master, when there is no time to separate
    strips: I64  # the address of each bus's strip


load_channel = loader(ChannelState)
load_separator = loader(SeparatorState)
load_plan = loader(SeparatorPlan)


@inner
def has_engine(address: int) -> bool:
    return load_separator(load_channel(address).counters[SEPARATOR]).function != 0


@inner
def crossfade_to(address: int, separator: int) -> None:
    """Unless it plays already, or another is still fading in."""
    channel = load_channel(address)
    counters = channel.counters
    if separator != counters[SEPARATOR] and not counters[INCOMING]:
        counters[INCOMING], counters[FADE_FRAMES] = separator, int(_CROSSFADE_S * channel.samplerate)
        counters[INCOMING_AGE] = -load_separator(separator).latency - int(_WARM_UP_S * channel.samplerate)


@inner
def advance_crossfade(address: int, plan_address: int, frames: int) -> None:
    counters, plan = load_channel(address).counters, load_plan(plan_address)
    counters[INCOMING_AGE] += frames
    if counters[INCOMING] and counters[INCOMING_AGE] >= counters[FADE_FRAMES]:
        store_release(counters, SEPARATOR, counters[INCOMING])
        store_release(counters, INCOMING, 0)
    if not counters[INCOMING] and counters[SEPARATOR] in (plan.separator, plan.next_separator):
        store_release(counters, TAKEN_PLAN, plan_address)


@inner
def add_faded(address: int, separator: int, target: F32, audio: F32, width: int) -> None:
    """Add one of a separator's sources, mono or stereo, to stereo samples, at its share of the crossfade."""
    counters = load_channel(address).counters
    if width == 2 and not counters[INCOMING]:
        for i in range(len(audio)):
            target[i] += audio[i] if abs(audio[i]) < _LOUDEST else f32(0)
        return
    sign, step = 1 if separator == counters[INCOMING] else -1, 1 / counters[FADE_FRAMES] if counters[INCOMING] else 0.0
    for frame in range(len(audio) // width):
        share = 0.5 + sign * (min(max((counters[INCOMING_AGE] + frame) * step, 0.0), 1.0) - 0.5)
        for side in range(2):
            sample = audio[frame * width + side * (width - 1)]
            if abs(sample) < _LOUDEST:
                target[2 * frame + side] += share * sample


@inner
def add_engine(
    address: int, separator_address: int, buses: F32x3, start: int, frames: int, max_iterations: int
) -> None:
    """Separate the channel's input, and add the sources to their buses and to the dry one, from frame `start` on."""
    channel, separator = load_channel(address), load_separator(separator_address)
    addresses = (channel.input.ctypes.data, channel.separated.ctypes.data)
    call(separator.function, (separator.state, addresses[0], addresses[1], frames, BUS_STRIDE, max_iterations))
    for source, own_bus in enumerate(separator.buses):
        audio = floats_at(channel.separated[source].ctypes.data, (frames * separator.channels,))
        for bus in (own_bus, DRY_BUS):
            target = floats_at(buses[bus, start].ctypes.data, (2 * frames,))
            add_faded(address, separator_address, target, audio, separator.channels)


@inner
def fill_from_input(address: int, device_input: F32x2, glide: float, max_iterations: int) -> None:
    channel, frames = load_channel(address), len(device_input)
    counters, plan = channel.counters, read_offer(channel.counters, WANTED_PLAN, READING_PLAN)
    audio = floats_at(channel.input.ctypes.data, (frames, channel.input_gains.shape[1]))
    clear(audio)
    send(device_input, audio, channel.input_gains, 1.0, glide)
    for bus in range(counters[BUSES_USED]):
        clear(channel.buses[bus, :frames])
    crossfade_to(address, load_plan(plan).separator)
    for separator in (counters[SEPARATOR], counters[INCOMING]):
        if separator:
            add_engine(address, separator, channel.buses, 0, frames, max_iterations)
    advance_crossfade(address, plan, frames)
