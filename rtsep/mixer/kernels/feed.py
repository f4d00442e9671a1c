"""A channel's lanes from a deck: its signal is split, and the lanes are then resampled to its pace.

Resampling comes last, so a nudge is heard at once and the engine hears the track's own pitch. The splitter stays a
latency ahead of what is heard, so play, pause and jumps act at once too.
"""

from rtsep.compiled.jit import inner
from rtsep.compiled.pointers import call, load_acquire
from rtsep.compiled.scalars import f32
from rtsep.compiled.vectors import copy, fill
from rtsep.decks.kernels.pace import MOST_RATE, signal_rate
from rtsep.decks.kernels.resampler import REACH, TAPS, eased_rate, resample
from rtsep.decks.kernels.state import LEVEL, SERIAL, load_deck
from rtsep.decks.kernels.transport import FADE_OUT, START, begin_block, end_block, is_running, rest
from rtsep.mixer.kernels.channel import (
    INCOMING,
    LANES_USED,
    SPLITTER,
    WANTED_PLAN,
    advance_crossfade,
    load_channel,
    load_plan,
    load_splitter,
)
from rtsep.mixer.kernels.levels import MAX_FRAMES, clear, fade
from rtsep.mixer.kernels.stems import FILLED, POSITION, load_feed, samples_of

FEED_SIGNATURE = "void(int64, int64, int64, int64, int64)"
HELD_FRAMES = (MOST_RATE + 1) * MAX_FRAMES + 2 * TAPS

_WHOLE_FRAME = 1e-6


@inner
def _start(address: int, channel_address: int, plan: int, max_iterations: int) -> None:
    """After a jump nothing is sounding, so the splitter needs no crossfade. What it delays is thrown away."""
    feed, counters, splitter = load_feed(address), load_channel(channel_address).counters, load_plan(plan).splitter
    counters[SPLITTER], counters[INCOMING] = splitter, 0
    feed.cursor[POSITION] = feed.cursor[FILLED] = REACH
    for lane in range(len(feed.held)):
        fill(samples_of(feed.held, lane, 0, REACH), f32(0))
    latency = load_splitter(splitter).latency
    for done in range(0, latency, MAX_FRAMES):
        call(feed.split, (address, channel_address, plan, min(latency - done, MAX_FRAMES), max_iterations))


@inner
def _play(address: int, channel_address: int, plan: int, frames: int, clock: int, max_iterations: int) -> None:
    feed, channel = load_feed(address), load_channel(channel_address)
    cursor, position, rate = feed.cursor, feed.cursor[POSITION], signal_rate(feed.deck, frames, clock)
    if rate == 1:
        rate = eased_rate(position, frames)
    after = position + frames * rate
    after = round(after) if abs(after - round(after)) < _WHOLE_FRAME else after
    needed = int(after) + REACH + 2
    for filled in range(int(cursor[FILLED]), needed, MAX_FRAMES):
        call(feed.split, (address, channel_address, plan, min(needed - filled, MAX_FRAMES), max_iterations))
        cursor[FILLED] = min(needed, filled + MAX_FRAMES)
    used, spent = channel.counters[LANES_USED], int(after) - REACH
    resample(feed.held[:used], channel.lanes, frames, position, rate, feed.banks)
    cursor[POSITION], cursor[FILLED] = after - spent, cursor[FILLED] - spent
    for lane in range(used):
        copy(
            samples_of(feed.held, lane, 0, int(cursor[FILLED])), samples_of(feed.held, lane, spent, int(cursor[FILLED]))
        )
    latency = load_splitter(channel.counters[SPLITTER]).latency
    end_block(feed.deck, latency + cursor[FILLED] - cursor[POSITION], clock + frames)


def fill_from_deck(address: int, channel_address: int, frames: int, clock: int, max_iterations: int) -> None:
    deck_address, channel = load_feed(address).deck, load_channel(channel_address)
    deck, counters = load_deck(deck_address), channel.counters
    plan = load_acquire(counters, WANTED_PLAN)
    step = begin_block(deck_address, clock, load_plan(plan).serial, load_plan(plan).splitter != counters[SPLITTER])
    if step == START:
        _start(address, channel_address, plan, max_iterations)
    running = step != FADE_OUT and is_running(deck_address)
    level = deck.figures[LEVEL]
    if running or level > 0:
        _play(address, channel_address, plan, frames, clock, max_iterations)
        for lane in range(counters[LANES_USED]):
            deck.figures[LEVEL] = fade(channel.lanes[lane, :frames], level, (1 if running else -1) / deck.blend_frames)
        return
    for lane in range(counters[LANES_USED]):
        clear(channel.lanes[lane, :frames])
    if not deck.counters[SERIAL]:  # an empty deck has nothing to crossfade
        counters[SPLITTER] = load_plan(plan).splitter
    advance_crossfade(channel_address, plan, 0)
    rest(deck_address, clock + frames)
