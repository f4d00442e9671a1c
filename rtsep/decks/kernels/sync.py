"""Which deck follows which, at what speed, and how far its beats are from the leader's.

The deck that is on air never follows one that is not. If its leader goes off air the two change places, so that they
stay together through a cut. Once it has been on air alone it keeps the lead, until its sync is pressed again.
"""

import math

from rtsep.compiled.jit import inner
from rtsep.compiled.pointers import load_acquire
from rtsep.decks.kernels.grid import beat_at, beats_since_downbeat, frame_of, load_beat_table
from rtsep.decks.kernels.state import (
    AUDIBLE,
    BAR_SYNC,
    BEAT_FRAMES,
    CLOCK,
    FOLLOWING,
    GAVE_UP_LEAD,
    GRID,
    HEARD,
    KEEPS_LEAD,
    PACE,
    PLAYING,
    SEEN_SPEED,
    SEEN_SYNC,
    SPEED,
    SPEED_SERIAL,
    SYNC,
    SYNC_OFFSET,
    TRACK_BUFFER,
    WANTED_SPEED,
    load_deck,
    wrapped,
)
from rtsep.decks.kernels.track_buffer import LOOP_END, LOOP_START, load_track_buffer

_WHOLE_BEATS = 0.2  # a loop that is further from a whole number of beats has no phase to hold
_OCTAVE_RELUCTANCE = 0.75  # octaves; once chosen, half or double tempo stays until the speed is this far from 1


@inner
def _is_on_air(address: int) -> bool:
    controls = load_deck(address).controls
    return bool(controls[PLAYING] and controls[AUDIBLE])


@inner
def _may_follow(address: int) -> bool:
    deck = load_deck(address)
    other = load_deck(deck.partner[0])
    if not (deck.counters[GRID] and other.counters[GRID]) or deck.counters[KEEPS_LEAD]:
        return False
    if not (deck.controls[SYNC] or (deck.counters[GAVE_UP_LEAD] and other.controls[SYNC])):
        return False
    if deck.controls[PLAYING] and not other.controls[PLAYING]:
        return False
    return _is_on_air(deck.partner[0]) or not _is_on_air(address)


@inner
def _choose_leader(address: int, touched: bool) -> None:
    """Where either deck could follow, the one whose speed is touched takes the lead."""
    deck = load_deck(address)
    counters, other, sync = deck.counters, load_deck(deck.partner[0]).counters, int(deck.controls[SYNC])
    followed, on_air = counters[FOLLOWING] != 0, _is_on_air(address)
    if sync != counters[SEEN_SYNC] or not on_air:
        counters[KEEPS_LEAD], counters[SEEN_SYNC] = 0, sync
    if on_air and sync and counters[GRID] and not _is_on_air(deck.partner[0]):
        counters[KEEPS_LEAD] = 1
    if not sync:
        other[GAVE_UP_LEAD] = 0
    if touched:
        counters[GAVE_UP_LEAD] = 0
        if followed and on_air:
            other[KEEPS_LEAD] = 0
    counters[FOLLOWING] = _may_follow(address) and not other[FOLLOWING]
    if followed and not counters[FOLLOWING]:
        other[GAVE_UP_LEAD] = sync != 0
    elif touched and followed and _may_follow(deck.partner[0]):
        counters[FOLLOWING], other[FOLLOWING] = 0, 1


@inner
def part_from_partner(address: int) -> None:
    """For a deck that begins a new track, whose tempo the other must not take while it is on air."""
    deck = load_deck(address)
    deck.figures[SYNC_OFFSET], deck.counters[GAVE_UP_LEAD] = 0.0, 0
    if deck.partner[0] and load_deck(deck.partner[0]).counters[FOLLOWING]:
        other = load_deck(deck.partner[0]).counters
        other[FOLLOWING], other[KEEPS_LEAD] = 0, _is_on_air(deck.partner[0])


@inner
def update_speed(address: int) -> None:
    """Once in each block, also at rest."""
    deck = load_deck(address)
    counters, figures = deck.counters, deck.figures
    serial = load_acquire(counters, SPEED_SERIAL)
    touched, counters[SEEN_SPEED] = serial != counters[SEEN_SPEED], serial
    followed = counters[FOLLOWING] != 0
    if deck.partner[0]:
        _choose_leader(address, touched)
    if not counters[FOLLOWING]:
        figures[SYNC_OFFSET] = 0.0
        if touched:
            figures[SPEED] = deck.controls[WANTED_SPEED]
        return
    leader = load_deck(deck.partner[0]).figures
    speed = leader[SPEED] * (figures[BEAT_FRAMES] / leader[BEAT_FRAMES])
    kept = speed * 2.0 ** round(math.log2(figures[SPEED] / speed))
    if followed and abs(math.log2(kept)) < _OCTAVE_RELUCTANCE:
        figures[SPEED] = kept
    else:
        figures[SPEED] = speed * 2.0 ** round(-math.log2(speed))
    if abs(figures[SPEED] - 1) < 1e-9:
        figures[SPEED] = 1.0


@inner
def keeps_phase(address: int, period_beats: float) -> bool:
    """Whether the deck comes out of its loop, if it has one, where it went in: in the beat, or in a bar."""
    counters = load_deck(address).counters
    marks = load_track_buffer(counters[TRACK_BUFFER]).marks
    beats = beat_at(counters[GRID], float(marks[LOOP_END])) - beat_at(counters[GRID], float(marks[LOOP_START]))
    return bool(beats <= 0 or (beats > 0.5 and abs(wrapped(beats, period_beats)) < _WHOLE_BEATS))


@inner
def has_leader(address: int) -> bool:
    """Whether this deck's beats are to fall on those of the other, which is moving."""
    deck = load_deck(address)
    if not (deck.counters[FOLLOWING] and deck.counters[GRID]):
        return False
    leader = load_deck(deck.partner[0])
    return bool(leader.figures[PACE] and leader.counters[GRID] and keeps_phase(deck.partner[0], 1.0))


@inner
def lag_frames(address: int, frame: float, clock: int) -> float:
    """By how much of its own track this deck would be behind its leader's nearest beat or bar, were it at `frame`."""
    deck = load_deck(address)
    leader = load_deck(deck.partner[0])
    own, other, grid, other_grid = deck.figures, leader.figures, deck.counters[GRID], leader.counters[GRID]
    beat = beat_at(grid, frame)
    other_beat = beat_at(other_grid, other[HEARD] + (clock - leader.counters[CLOCK]) * other[PACE])
    scale = 2.0 ** round(math.log2(other[BEAT_FRAMES] / other[SPEED] * own[SPEED] / own[BEAT_FRAMES]))
    lag = scale * beats_since_downbeat(other_grid, other_beat) - beats_since_downbeat(grid, beat) + own[SYNC_OFFSET]
    period = float(load_beat_table(grid).beats_per_bar)
    by_bars = (deck.controls[BAR_SYNC] or leader.controls[BAR_SYNC]) and keeps_phase(address, period)
    if not (by_bars and period == load_beat_table(other_grid).beats_per_bar and keeps_phase(deck.partner[0], period)):
        period = 1.0
    return frame_of(grid, beat + wrapped(lag, period * min(scale, 1.0))) - frame
