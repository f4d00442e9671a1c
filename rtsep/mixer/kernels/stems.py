"""Splitting a deck's signal: its stems go straight to their lanes, and an engine separates the rest."""

from typing import NamedTuple

from rtsep.compiled.jit import inner
from rtsep.compiled.pointers import call, floats_at
from rtsep.compiled.scalars import f32
from rtsep.compiled.state import F32, F64, F32x3, loader
from rtsep.compiled.vectors import add_scaled, fill
from rtsep.decks.kernels.state import PAIRS, SERIAL, TAKEN, WHOLE, load_deck, viewing
from rtsep.decks.kernels.tape import run_of
from rtsep.decks.kernels.transport import frames_before_join
from rtsep.mixer.kernels.channel import (
    DRY_LANE,
    FADE_FRAMES,
    INCOMING,
    INCOMING_AGE,
    LANES_USED,
    SPLITTER,
    add_engine,
    add_faded,
    advance_crossfade,
    crossfade_to,
    load_channel,
    load_plan,
    load_splitter,
)

SPLIT_SIGNATURE = "void(int64, int64, int64, int64, int64)"
POSITION, FILLED = range(2)


class FeedState(NamedTuple):
    deck: int
    split: int  # the address of `split_signal`
    held: F32x3  # (lanes, HELD_FRAMES, 2): split, and waiting to be resampled
    cursor: F64  # POSITION and FILLED, in `held`
    banks: F32x3
    scratch: F32  # (2 × MAX_FRAMES,)


load_feed = loader(FeedState)


@viewing
def samples_of(lanes: F32x3, lane: int, start: int, frames: int) -> F32:
    return floats_at(lanes.ctypes.data + 8 * (lane * lanes.shape[1] + start), (2 * frames,))  # type: ignore[no-any-return]


@inner
def _add_pair(deck_address: int, target: F32, pair: int, index: int, scale: float) -> None:
    deck = load_deck(deck_address)
    if pair < deck.counters[PAIRS]:
        first = run_of(deck.signal, pair, index, len(target) // 2)
        add_scaled(target, first, f32(scale))
        add_scaled(target[len(first) :], run_of(deck.signal, pair, 0, (len(target) - len(first)) // 2), f32(scale))


@inner
def _take_rest(deck_address: int, splitter_address: int, target: F32, index: int) -> None:
    """The track less the stems that have lanes, so that the lanes always add up to the track."""
    fill(target, f32(0))
    _add_pair(deck_address, target, WHOLE, index, 1.0)
    for stem, lane in enumerate(load_splitter(splitter_address).stem_lanes):
        if lane != DRY_LANE:
            _add_pair(deck_address, target, WHOLE + 1 + stem, index, -1.0)


@inner
def _add_splitter(
    address: int, channel_address: int, splitter_address: int, index: int, frames: int, max_iterations: int
) -> None:
    feed, splitter = load_feed(address), load_splitter(splitter_address)
    start, audio, delayed = int(feed.cursor[FILLED]), feed.scratch[: 2 * frames], index - splitter.latency
    if splitter.function:
        engine_input = floats_at(load_channel(channel_address).input.ctypes.data, (2 * frames,))
        _take_rest(feed.deck, splitter_address, engine_input, index)
        add_engine(channel_address, splitter_address, feed.held, start, frames, max_iterations)
    for stem in range(-1 if not splitter.function else 0, len(splitter.stem_lanes)):  # -1 stands for the rest
        own_lane = splitter.lanes[0] if stem < 0 else splitter.stem_lanes[stem]
        if own_lane == DRY_LANE:
            continue
        if stem < 0:
            _take_rest(feed.deck, splitter_address, audio, delayed)
        else:
            fill(audio, f32(0))
            _add_pair(feed.deck, audio, WHOLE + 1 + stem, delayed, 1.0)
        for lane in (own_lane, DRY_LANE):
            add_faded(channel_address, splitter_address, samples_of(feed.held, lane, start, frames), audio, 2)


@inner
def _choose_splitter(address: int, channel_address: int, plan_address: int, index: int, frames: int) -> None:
    """Within a track a new splitter is crossfaded. The next track's takes over just where that begins."""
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
        crossfade_to(channel_address, plan.splitter)
    elif serial == plan.next_serial and plan.next_splitter != counters[SPLITTER]:
        counters[INCOMING], counters[FADE_FRAMES] = plan.next_splitter, deck.blend_frames
        counters[INCOMING_AGE] = -load_splitter(plan.next_splitter).latency - before


def split_signal(address: int, channel_address: int, plan: int, frames: int, max_iterations: int) -> None:
    """Put up to MAX_FRAMES more into `held`, after those that it is filled with."""
    feed, counters = load_feed(address), load_channel(channel_address).counters
    deck = load_deck(feed.deck)
    index = deck.counters[TAKEN]
    call(deck.take_signal, (feed.deck, frames))
    _choose_splitter(address, channel_address, plan, index, frames)
    for lane in range(counters[LANES_USED]):
        fill(samples_of(feed.held, lane, int(feed.cursor[FILLED]), frames), f32(0))
    for splitter in (counters[SPLITTER], counters[INCOMING]):
        if splitter:
            _add_splitter(address, channel_address, splitter, index, frames, max_iterations)
    advance_crossfade(channel_address, plan, frames)
