"""Splitting a deck's signal: its stems go straight to their buses, and an engine separates the rest."""

from typing import NamedTuple

from rtsep.compiled.jit import inner
from rtsep.compiled.pointers import call, floats_at
from rtsep.compiled.scalars import f32
from rtsep.compiled.state import F32, F64, F32x3, loader
from rtsep.compiled.vectors import add_scaled, fill
from rtsep.decks.kernels.state import PAIRS, SERIAL, TAKEN, WHOLE, load_deck, viewing
from rtsep.decks.kernels.track_buffer import run_of
from rtsep.decks.kernels.transport import frames_before_join
from rtsep.mixer.kernels.channel import (
    BUSES_USED,
    DRY_BUS,
    FADE_FRAMES,
    INCOMING,
    INCOMING_AGE,
    SEPARATOR,
    add_engine,
    add_faded,
    advance_crossfade,
    crossfade_to,
    load_channel,
    load_plan,
    load_separator,
)

SPLIT_SIGNATURE = "void(int64, int64, int64, int64, int64)"
POSITION, FILLED = range(2)


class DeckFeedState(NamedTuple):
    deck: int
    split: int  # the address of `split_signal`
    turn: int  # whether it reads on the even or the odd ones of small buffers
    held: F32x3  # (buses, HELD_FRAMES, 2): split, and waiting to be resampled
    cursor: F64  # POSITION and FILLED, in `held`
    banks: F32x3
    scratch: F32  # (2 × MAX_FRAMES,)


load_feed = loader(DeckFeedState)


@viewing
def samples_of(buses: F32x3, bus: int, start: int, frames: int) -> F32:
    return floats_at(buses.ctypes.data + 8 * (bus * buses.shape[1] + start), (2 * frames,))  # type: ignore[no-any-return]


@inner
def _add_pair(deck_address: int, target: F32, pair: int, index: int, scale: float) -> None:
    deck = load_deck(deck_address)
    if pair < deck.counters[PAIRS]:
        first = run_of(deck.signal, pair, index, len(target) // 2)
        add_scaled(target, first, f32(scale))
        add_scaled(target[len(first) :], run_of(deck.signal, pair, 0, (len(target) - len(first)) // 2), f32(scale))


@inner
def _take_rest(deck_address: int, separator_address: int, target: F32, index: int) -> None:
    """The track less the stems that have buses, so that the buses always add up to the track."""
    fill(target, f32(0))
    _add_pair(deck_address, target, WHOLE, index, 1.0)
    for stem, bus in enumerate(load_separator(separator_address).stem_buses):
        if bus != DRY_BUS:
            _add_pair(deck_address, target, WHOLE + 1 + stem, index, -1.0)


@inner
def _add_separator(
    address: int, channel_address: int, separator_address: int, index: int, frames: int, max_iterations: int
) -> None:
    feed, separator = load_feed(address), load_separator(separator_address)
    start, audio, delayed = int(feed.cursor[FILLED]), feed.scratch[: 2 * frames], index - separator.latency
    if separator.function:
        engine_input = floats_at(load_channel(channel_address).input.ctypes.data, (2 * frames,))
        _take_rest(feed.deck, separator_address, engine_input, index)
        add_engine(channel_address, separator_address, feed.held, start, frames, max_iterations)
    for stem in range(-1 if not separator.function else 0, len(separator.stem_buses)):  # -1 stands for the rest
        own_bus = separator.buses[0] if stem < 0 else separator.stem_buses[stem]
        if own_bus == DRY_BUS:
            continue
        if stem < 0:
            _take_rest(feed.deck, separator_address, audio, delayed)
        else:
            fill(audio, f32(0))
            _add_pair(feed.deck, audio, WHOLE + 1 + stem, delayed, 1.0)
        for bus in (own_bus, DRY_BUS):
            add_faded(channel_address, separator_address, samples_of(feed.held, bus, start, frames), audio, 2)


@inner
def _choose_separator(address: int, channel_address: int, plan_address: int, index: int, frames: int) -> None:
    """Within a track a new separator is crossfaded. The next track's takes over just where that begins."""
    deck_address, plan, counters = (
        load_feed(address).deck,
        load_plan(plan_address),
        load_channel(channel_address).counters,
    )
    deck, before = load_deck(deck_address), frames_before_join(deck_address, index, frames)
    serial = deck.counters[SERIAL]
    if before == frames or counters[INCOMING]:
        return
    if serial == plan.serial:
        crossfade_to(channel_address, plan.separator)
    elif serial == plan.next_serial and plan.next_separator != counters[SEPARATOR]:
        counters[INCOMING], counters[FADE_FRAMES] = plan.next_separator, deck.blend_frames
        counters[INCOMING_AGE] = -load_separator(plan.next_separator).latency - before


def split_signal(address: int, channel_address: int, plan: int, frames: int, max_iterations: int) -> None:
    """Put up to MAX_FRAMES more into `held`, after those that it is filled with."""
    feed, counters = load_feed(address), load_channel(channel_address).counters
    deck = load_deck(feed.deck)
    index = deck.counters[TAKEN]
    call(deck.take_signal, (feed.deck, frames))
    _choose_separator(address, channel_address, plan, index, frames)
    for bus in range(counters[BUSES_USED]):
        fill(samples_of(feed.held, bus, int(feed.cursor[FILLED]), frames), f32(0))
    for separator in (counters[SEPARATOR], counters[INCOMING]):
        if separator:
            _add_separator(address, channel_address, separator, index, frames, max_iterations)
    advance_crossfade(channel_address, plan, frames)
