"""How fast a deck plays: its speed, bent by nudge and jog, or held to the other deck by sync."""

import math

from rtsep.compiled.jit import inner
from rtsep.compiled.pointers import load_acquire
from rtsep.decks.kernels.state import (
    BEAT_FRAMES,
    BEND,
    CLOCK,
    CORRECTING,
    FIRST_BEAT,
    FOLLOWING,
    HEARD,
    HEARD_LOCKED,
    HEARD_PLACE,
    HEARD_RATIO,
    JOG_S,
    JOGGED_S,
    KEY_LOCK,
    NUDGE,
    PACE,
    PLAYING,
    SEEN_SPEED,
    SETTLED_AT,
    SPEED,
    SPEED_SERIAL,
    SYNC,
    SYNC_OFFSET,
    TRACK_BUFFER,
    WANTED_SPEED,
    load_deck,
    wrapped,
)
from rtsep.decks.kernels.track_buffer import LOOP_END, LOOP_START, load_track_buffer, slip

#: The most frames of the signal that one frame of output may take.
MOST_RATE = 3

_JOG_S, _MOST_JOG_BEND, _JOG_DONE_S = 0.05, 0.5, 2e-5
_LONGEST_JOG_S = 0.25  # a wheel that is spun does not leave the deck catching up for long
# A small gap between the beats is closed by bending the speed, and a large one by a slip.
_LEAVE_S, _CORRECT_S, _SLIP_S = 5e-5, 3e-4, 0.012
_CORRECTION_S, _MOST_CORRECTION = 0.2, 0.01
_WHOLE_BEATS = 0.2  # a loop that is further from a whole number of beats has no phase to hold
_OCTAVE_RELUCTANCE = 0.75  # octaves; once chosen, half or double tempo stays until the speed is this far from 1


@inner
def _may_follow(address: int) -> bool:
    """A deck on air never follows one at rest, whose track may be changed at any time."""
    deck = load_deck(address)
    if not (deck.partner[0] and deck.controls[SYNC] and deck.figures[BEAT_FRAMES]):
        return False
    other = load_deck(deck.partner[0])
    return bool(other.figures[BEAT_FRAMES] and (other.controls[PLAYING] or not deck.controls[PLAYING]))


@inner
def update_speed(address: int) -> None:
    """Once in each block, also at rest. With sync on both decks, the one whose speed is touched takes the lead."""
    deck = load_deck(address)
    counters, figures = deck.counters, deck.figures
    serial = load_acquire(counters, SPEED_SERIAL)
    touched, counters[SEEN_SPEED] = serial != counters[SEEN_SPEED], serial
    followed = counters[FOLLOWING] != 0
    counters[FOLLOWING] = _may_follow(address) and not load_deck(deck.partner[0]).counters[FOLLOWING]
    if touched and followed and counters[FOLLOWING] and _may_follow(deck.partner[0]):
        counters[FOLLOWING], load_deck(deck.partner[0]).counters[FOLLOWING] = 0, 1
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
def _keeps_phase(address: int) -> bool:
    deck = load_deck(address)
    marks = load_track_buffer(deck.counters[TRACK_BUFFER]).marks
    beats = (marks[LOOP_END] - marks[LOOP_START]) / deck.figures[BEAT_FRAMES]
    return bool(beats <= 0 or (beats > 0.5 and abs(wrapped(beats, 1.0)) < _WHOLE_BEATS))


@inner
def has_leader(address: int) -> bool:
    """Whether this deck's beats are to fall on those of the other, which is moving."""
    deck = load_deck(address)
    if not (deck.counters[FOLLOWING] and deck.figures[BEAT_FRAMES]):
        return False
    leader = load_deck(deck.partner[0]).figures
    return bool(leader[PACE] and leader[BEAT_FRAMES] and _keeps_phase(deck.partner[0]))


@inner
def lag_frames(address: int, frame: float, clock: int) -> float:
    """By how much of its own track this deck would be behind the nearest beat of its leader, were it at `frame`."""
    deck = load_deck(address)
    leader = load_deck(deck.partner[0])
    own, other = deck.figures, leader.figures
    since_beat = other[HEARD] + (clock - leader.counters[CLOCK]) * other[PACE] - other[FIRST_BEAT]
    octaves = round(math.log2(other[BEAT_FRAMES] / other[SPEED] * own[SPEED] / own[BEAT_FRAMES]))
    leader_beat = own[BEAT_FRAMES] * 2.0**octaves
    lag = since_beat / other[BEAT_FRAMES] * leader_beat - (frame - own[FIRST_BEAT]) + own[SYNC_OFFSET]
    return wrapped(lag, min(leader_beat, own[BEAT_FRAMES]))


@inner
def _own_bend(address: int, frames: int) -> float:
    deck = load_deck(address)
    figures, block_s = deck.figures, frames / deck.samplerate
    left_s = min(max(deck.controls[JOG_S] - figures[JOGGED_S], -_LONGEST_JOG_S), _LONGEST_JOG_S)
    jog = min(max(left_s / _JOG_S, -_MOST_JOG_BEND), _MOST_JOG_BEND) if abs(left_s) > _JOG_DONE_S else 0.0
    figures[JOGGED_S] = deck.controls[JOG_S] - left_s + jog * figures[SPEED] * block_s
    return float(1 + deck.controls[NUDGE] + jog)


@inner
def _correction(address: int, clock: int, pushed: bool) -> float:
    """Where the DJ pushes a synced deck, it stays: that is how a grid that is a little off is put right by ear."""
    deck = load_deck(address)
    counters, figures = deck.counters, deck.figures
    if not (has_leader(address) and _keeps_phase(address)) or figures[HEARD_PLACE] < counters[SETTLED_AT]:
        return 1.0
    lag = lag_frames(address, figures[HEARD], clock)
    lag_s = lag / figures[SPEED] / deck.samplerate
    if pushed:
        figures[SYNC_OFFSET] -= lag
    elif abs(lag_s) > _SLIP_S:
        slip(address, round(lag))
    else:
        counters[CORRECTING] = abs(lag_s) > (_LEAVE_S if counters[CORRECTING] else _CORRECT_S)
        return float(1 + counters[CORRECTING] * min(max(lag_s / _CORRECTION_S, -_MOST_CORRECTION), _MOST_CORRECTION))
    return 1.0


@inner
def signal_rate(address: int, frames: int, clock: int) -> float:
    """Frames of the signal for each frame of this block. What key lock has stretched is only bent."""
    deck = load_deck(address)
    figures = deck.figures
    bend = _own_bend(address, frames)
    if deck.counters[FOLLOWING]:
        bend *= _correction(address, clock, bend != 1) * load_deck(deck.partner[0]).figures[BEND]
    figures[BEND] = bend
    locked = deck.controls[KEY_LOCK] and figures[HEARD_LOCKED]
    rate = min(bend if locked else bend * figures[SPEED] / figures[HEARD_RATIO], MOST_RATE)
    figures[PACE] = rate * figures[HEARD_RATIO]
    return float(rate)
