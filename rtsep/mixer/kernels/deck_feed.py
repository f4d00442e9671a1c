"""A channel's buses from a deck: its signal is split, and the buses are then resampled to its pace.

Resampling comes last, so a nudge is heard at once and the engine hears the track's own pitch. The separator stays a
latency ahead of what is heard, so play, pause and jumps act at once too.
"""

from rtsep.compiled.handover import read_offer
from rtsep.compiled.jit import inner
from rtsep.compiled.pointers import call
from rtsep.compiled.scalars import f32
from rtsep.compiled.vectors import copy, fill
from rtsep.decks.kernels.resampler import REACH, TAPS, eased_rate, resample
from rtsep.decks.kernels.speed import MOST_RATE, signal_rate
from rtsep.decks.kernels.state import LEVEL, SERIAL, load_deck
from rtsep.decks.kernels.transport import FADE_OUT, START, begin_block, end_block, is_running, rest
from rtsep.mixer.kernels.channel import (
    BUSES_USED,
    INCOMING,
    READING_PLAN,
    SEPARATOR,
    WANTED_PLAN,
    advance_crossfade,
    load_channel,
    load_plan,
    load_separator,
)
from rtsep.mixer.kernels.levels import MAX_FRAMES, clear, fade
from rtsep.mixer.kernels.stems import FILLED, POSITION, load_feed, samples_of

FEED_SIGNATURE = "void(int64, int64, int64, int64, int64)"
HELD_FRAMES = (MOST_RATE + 1) * MAX_FRAMES + 2 * TAPS

_WHOLE_FRAME = 1e-6
_SMALL_BUFFER_FRAMES = 128


@inner
def _start(address: int, channel_address: int, plan: int, max_iterations: int) -> None:
    """After a jump nothing is sounding, so the separator needs no crossfade. What it delays is thrown away."""
    feed, counters, separator = load_feed(address), load_channel(channel_address).counters, load_plan(plan).separator
    counters[SEPARATOR], counters[INCOMING] = separator, 0
    feed.cursor[POSITION] = feed.cursor[FILLED] = REACH
    for bus in range(len(feed.held)):
        fill(samples_of(feed.held, bus, 0, REACH), f32(0))
    latency = load_separator(separator).latency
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
    # An engine's frame takes much of a small buffer's time. So that two never meet, each deck reads for two buffers.
    if 0 < frames <= _SMALL_BUFFER_FRAMES and clock // frames % 2 == feed.turn:
        needed += int(frames * rate) + 2
    for filled in range(int(cursor[FILLED]), needed, MAX_FRAMES):
        call(feed.split, (address, channel_address, plan, min(needed - filled, MAX_FRAMES), max_iterations))
        cursor[FILLED] = min(needed, filled + MAX_FRAMES)
    used, spent = channel.counters[BUSES_USED], int(after) - REACH
    resample(feed.held[:used], channel.buses, frames, position, rate, feed.banks)
    cursor[POSITION], cursor[FILLED] = after - spent, cursor[FILLED] - spent
    for bus in range(used):
        copy(samples_of(feed.held, bus, 0, int(cursor[FILLED])), samples_of(feed.held, bus, spent, int(cursor[FILLED])))
    latency = load_separator(channel.counters[SEPARATOR]).latency
    end_block(feed.deck, latency + cursor[FILLED] - cursor[POSITION], clock + frames)


def fill_from_deck(address: int, channel_address: int, frames: int, clock: int, max_iterations: int) -> None:
    deck_address, channel = load_feed(address).deck, load_channel(channel_address)
    deck, counters = load_deck(deck_address), channel.counters
    plan = read_offer(counters, WANTED_PLAN, READING_PLAN)
    step = begin_block(deck_address, clock, load_plan(plan).serial, load_plan(plan).separator != counters[SEPARATOR])
    if step == START:
        _start(address, channel_address, plan, max_iterations)
    running = step != FADE_OUT and is_running(deck_address)
    level = deck.figures[LEVEL]
    if running or level > 0:
        _play(address, channel_address, plan, frames, clock, max_iterations)
        for bus in range(counters[BUSES_USED]):
            deck.figures[LEVEL] = fade(channel.buses[bus, :frames], level, (1 if running else -1) / deck.blend_frames)
        return
    for bus in range(counters[BUSES_USED]):
        clear(channel.buses[bus, :frames])
    if not deck.counters[SERIAL]:  # an empty deck has nothing to crossfade
        counters[SEPARATOR] = load_plan(plan).separator
    advance_crossfade(channel_address, plan, 0)
    rest(deck_address, clock + frames)
