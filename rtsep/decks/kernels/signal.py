"""From the unrolled ring to the signal: an exact copy, or the vocoder while key lock or pitch needs it."""

from rtsep.compiled.jit import inner
from rtsep.compiled.pointers import call
from rtsep.compiled.vectors import copy
from rtsep.decks.kernels.state import (
    CENTRE,
    KEY_LOCK,
    LOCKED,
    MADE,
    PAIRS,
    PLACE,
    RATIO,
    READ,
    SPEED,
    STRETCHING,
    TAKEN,
    load_deck,
    stretch_ratio,
)
from rtsep.decks.kernels.track_buffer import run_of, unroll
from rtsep.decks.kernels.vocoder import CALMING_HOPS

SIGNAL_SIGNATURE = "void(int64, int64)"


@inner
def _note_places(address: int, index: int, frames: int, place: float, ratio: float) -> None:
    deck = load_deck(address)
    places, locked = deck.places, deck.controls[KEY_LOCK] * deck.figures[SPEED] / ratio
    for i in range(frames):
        row = (index + i) & (len(places) - 1)
        places[row, PLACE], places[row, RATIO], places[row, LOCKED] = place + i * ratio, ratio, locked


@inner
def _copy_unrolled(address: int, frames: int) -> None:
    deck = load_deck(address)
    counters = deck.counters
    read, made = counters[READ], counters[MADE]
    count = min(len(run_of(deck.unrolled, 0, read, frames)), len(run_of(deck.signal, 0, made, frames))) // 2
    unroll(address, read + count)
    for pair in range(counters[PAIRS]):
        copy(run_of(deck.signal, pair, made, count), run_of(deck.unrolled, pair, read, count))
    _note_places(address, made, count, read, 1.0)
    counters[READ], counters[MADE] = read + count, made + count


@inner
def _stretch_hop(address: int, ratio: float) -> None:
    """The middle of each frame lies where the speed says, so the beats keep their times."""
    deck = load_deck(address)
    counters, figures, half, hop = deck.counters, deck.figures, deck.window_frames // 2, deck.hop_frames
    made, taking_over_at = counters[MADE], 0 if counters[STRETCHING] else counters[READ]
    if taking_over_at:
        _note_places(address, made, half, taking_over_at, ratio)
        figures[CENTRE] = taking_over_at + ratio * half
    start, calm_hops = round(figures[CENTRE]) - half, deck.calm_hops[0] if ratio == 1 else 0
    unroll(address, max(start, taking_over_at) + 2 * half)
    deck.ratio[0] = ratio
    call(deck.stretch, (deck.vocoder, start, made, counters[PAIRS], taking_over_at, calm_hops))
    _note_places(address, made + half, hop, figures[CENTRE], ratio)
    figures[CENTRE] += ratio * hop
    counters[MADE], counters[READ], deck.calm_hops[0] = made + hop, start + hop, calm_hops + (ratio == 1)
    counters[STRETCHING] = calm_hops <= CALMING_HOPS + 2 * half // hop  # after that it equals the copy


def take_signal(address: int, frames: int) -> None:
    deck = load_deck(address)
    counters, start = deck.counters, deck.counters[TAKEN]
    ratio = stretch_ratio(address)
    while counters[MADE] < start + frames:
        if counters[STRETCHING] or ratio != 1:
            _stretch_hop(address, ratio)
        else:
            _copy_unrolled(address, start + frames - counters[MADE])
    counters[TAKEN] = start + frames
