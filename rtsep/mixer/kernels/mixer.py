"""The signal path.

input > separator > buses
deck > key lock > separator > buses > speed > trim, EQ and filter
buses > inserts > filter > fader and pan > echo > master or the deck's sum, or outputs of its own
                         > cue outputs
deck's sum > inserts > master, or outputs of its own
master > ducking and microphone > inserts > fader > limiter > outputs
"""

import math
from typing import NamedTuple

from rtsep.compiled.denormals import flush_to_zero, restore_float_mode
from rtsep.compiled.jit import inner
from rtsep.compiled.pointers import call, floats_at, store_release
from rtsep.compiled.scalars import exp, f32
from rtsep.compiled.state import F64, I64, F32x2, F32x3, F64x2, F64x3, loader
from rtsep.compiled.vectors import copy
from rtsep.mixer.kernels.channel import (
    AFTER,
    BEFORE,
    BUS_STRIDE,
    BUSES_USED,
    BYPASS,
    DRY_BUS,
    CompiledCall,
    fill_from_input,
    has_engine,
    load_channel,
)
from rtsep.mixer.kernels.echo import process_echo
from rtsep.mixer.kernels.levels import GLIDE_S, MAX_FRAMES, add_gained, clear, fade, limit, mean_power, meter, send
from rtsep.mixer.kernels.sweep_filter import process_filter

RENDER_SIGNATURE = "void(int64, int64, int64, int64, int64)"
#: The mixer's counters: frames rendered so far, and whether the outputs are faded in.
CLOCK, AUDIBLE = range(2)
CEILING, OUTPUT_LEVEL = range(2)
OUTPUT_FADE_S = 0.05

_METER_FALL_PER_S = 0.1  # 20 dB
_POWER_AVERAGE_S = 0.1


class StripState(NamedTuple):
    filter: int
    echo: int
    fader: F64x3  # this and the next three are sends
    to_master: F64x3
    to_outputs: F64x3
    to_cue: F64x3
    peaks: F64


class MixerState(NamedTuple):
    samplerate: float
    input_channels: int
    output_channels: int
    counters: I64
    levels: F64  # CEILING, OUTPUT_LEVEL
    channels: I64  # their addresses
    buses: F32x3  # every channel's, one after the other
    source_rack: CompiledCall
    master_rack: CompiledCall
    deck_buses: F32x3  # (decks, MAX_FRAMES, 2); with no decks, the strips add to the master's bus
    deck_outputs: CompiledCall  # void (state, master bus, output, frames, clock) empties them
    talkover: CompiledCall  # void (state, input, master bus, frames, max_iterations)
    master_bus: F32x2  # (MAX_FRAMES, 2), like the next
    scratch: F32x2
    master_fader: F64x3
    master_to_outputs: F64x3
    master_peaks: F64
    master_history: F32x2
    limiters: F64x2  # the master's, then one for each pair of outputs


_load_mixer = loader(MixerState)
_load_strip = loader(StripState)


@inner
def _remember(audio: F32x2, history: F32x2, clock: int) -> None:
    place = clock % len(history)
    samples, ring = floats_at(audio.ctypes.data, (audio.size,)), floats_at(history.ctypes.data, (history.size,))
    copy(ring[2 * place :], samples[: len(ring) - 2 * place])
    copy(ring, samples[len(ring) - 2 * place :])


@inner
def _compare(address: int, channel_address: int, frames: int, overloaded: bool, fall: float) -> None:
    """Meter the channel before and after its sources' gains."""
    channel, after = load_channel(channel_address), _load_mixer(address).scratch[:frames]
    before = channel.buses[DRY_BUS, :frames]
    clear(after)
    if channel.counters[BYPASS] or (overloaded and has_engine(channel_address)):
        add_gained(after, before, 1.0 if channel.counters[BYPASS] else channel.overload_level[0])
    else:
        for bus in range(DRY_BUS + 1, channel.counters[BUSES_USED]):
            add_gained(after, channel.buses[bus, :frames], channel.kept[bus])
    meter(before, channel.input_peaks, fall)
    meter(after, channel.output_peaks, fall)
    share = frames / (frames + _POWER_AVERAGE_S * channel.samplerate)
    channel.powers[BEFORE] += share * (mean_power(before) - channel.powers[BEFORE])
    channel.powers[AFTER] += share * (mean_power(after) - channel.powers[AFTER])


@inner
def _mix_channel(
    address: int, channel_address: int, total: F32x2, output: F32x2, overloaded: bool, glide: float, fall: float
) -> None:
    """Under overload and in bypass, the sources' own outputs keep sounding, each with an equal share of the input."""
    channel = load_channel(channel_address)
    bypass, dry = channel.counters[BYPASS] != 0, overloaded and has_engine(channel_address)
    for index in range(channel.counters[BUSES_USED]):
        if index == DRY_BUS:
            levels = (1.0 if bypass else channel.overload_level[0] if dry else 0.0), (1.0 if bypass else 0.0)
        else:
            levels = (0.0 if bypass or dry else 1.0), (0.0 if bypass else 1.0)
        bus = channel.buses[index, : len(output)]
        _mix_strip(address, channel.strips[index], bus, total, output, levels, glide, fall)


@inner
def _mix_strip(
    address: int,
    strip_address: int,
    bus: F32x2,
    total: F32x2,
    output: F32x2,
    levels: tuple[float, float],
    glide: float,
    fall: float,
) -> None:
    """`levels` scale what is added to `total`, on the way to the master, and to the strip's own outputs."""
    mixer, strip, frames = _load_mixer(address), _load_strip(strip_address), len(bus)
    faded = mixer.scratch[:frames]
    process_filter(strip.filter, bus.ctypes.data, frames)
    send(bus, output, strip.to_cue, 1.0, glide)
    clear(faded)
    send(bus, faded, strip.fader, 1.0, glide)
    process_echo(strip.echo, faded.ctypes.data, frames)
    meter(faded, strip.peaks, fall)
    send(faded, total, strip.to_master, levels[0], glide)
    send(faded, output, strip.to_outputs, levels[1], glide)


@inner
def _mix_master(address: int, output: F32x2, glide: float, fall: float) -> None:
    mixer, frames = _load_mixer(address), len(output)
    master, ceiling = mixer.scratch[:frames], mixer.levels[CEILING]
    call(mixer.master_rack.function, (mixer.master_rack.state, mixer.master_bus.ctypes.data, frames, BUS_STRIDE))
    clear(master)
    send(mixer.master_bus[:frames], master, mixer.master_fader, 1.0, glide)
    limit(master, 0, mixer.limiters[0], ceiling, mixer.samplerate)
    meter(master, mixer.master_peaks, fall)
    _remember(master, mixer.master_history, mixer.counters[CLOCK])
    send(master, output, mixer.master_to_outputs, 1.0, glide)
    for pair in range(1, len(mixer.limiters)):
        limit(output, 2 * pair - 2, mixer.limiters[pair], ceiling, mixer.samplerate)
    step = (1 if mixer.counters[AUDIBLE] else -1) / (OUTPUT_FADE_S * mixer.samplerate)
    mixer.levels[OUTPUT_LEVEL] = fade(output, mixer.levels[OUTPUT_LEVEL], step)


def render(address: int, input_address: int, output_address: int, total_frames: int, max_iterations: int) -> None:
    """Fill the interleaved output. With `max_iterations` 0 nothing is separated, and the dry signal is heard."""
    mixer = _load_mixer(address)
    float_mode = flush_to_zero()
    for start in range(0, total_frames, MAX_FRAMES):
        frames, clock = min(total_frames - start, MAX_FRAMES), mixer.counters[CLOCK]
        device_input = floats_at(input_address + 4 * start * mixer.input_channels, (frames, mixer.input_channels))
        output = floats_at(output_address + 4 * start * mixer.output_channels, (frames, mixer.output_channels))
        glide = 1 / (GLIDE_S * mixer.samplerate) if clock else 1.0  # the first settings apply from the first sample
        fall = float(exp(f32(math.log(_METER_FALL_PER_S) * frames / mixer.samplerate)))

        for channel_address in mixer.channels:
            channel = load_channel(channel_address)
            if channel.feed.function:
                heard = device_input.ctypes.data  # a deck's feed ignores it
                call(channel.feed.function, (channel.feed.state, channel_address, frames, clock, max_iterations, heard))
            else:
                fill_from_input(channel_address, device_input, glide, max_iterations)
            for bus in range(channel.counters[BUSES_USED]):
                _remember(channel.buses[bus, :frames], channel.history[bus], clock)
            if channel.tone.function:
                buses = channel.buses.ctypes.data
                call(channel.tone.function, (channel.tone.state, buses, channel.counters[BUSES_USED], frames))
            _compare(address, channel_address, frames, max_iterations == 0, fall)
        call(mixer.source_rack.function, (mixer.source_rack.state, mixer.buses.ctypes.data, frames, BUS_STRIDE))

        clear(output)
        clear(mixer.master_bus[:frames])
        for index, channel_address in enumerate(mixer.channels):
            total = mixer.deck_buses[index, :frames] if len(mixer.deck_buses) else mixer.master_bus[:frames]
            _mix_channel(address, channel_address, total, output, max_iterations == 0, glide, fall)
        decks, talkover, master = mixer.deck_outputs, mixer.talkover, mixer.master_bus.ctypes.data
        if decks.function:
            call(decks.function, (decks.state, master, output.ctypes.data, frames, clock))
        if talkover.function and input_address:
            call(talkover.function, (talkover.state, device_input.ctypes.data, master, frames, max_iterations))
        _mix_master(address, output, glide, fall)
        store_release(mixer.counters, CLOCK, clock + frames)
    restore_float_mode(float_mode)
