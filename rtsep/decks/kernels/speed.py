"""How fast a deck plays: its speed, bent by nudge and jog, or held to the other deck by sync."""

from rtsep.compiled.jit import inner
from rtsep.decks.kernels.state import (
    BEAT_FRAMES,
    BEND,
    CORRECTING,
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
    SETTLED_AT,
    SPEED,
    SYNC_OFFSET,
    load_deck,
)
from rtsep.decks.kernels.sync import has_leader, keeps_phase, lag_frames
from rtsep.decks.kernels.track_buffer import shift_head

#: The most frames of the signal that one frame of output may take.
MOST_RATE = 3

_JOG_S, _MOST_JOG_BEND, _JOG_DONE_S = 0.05, 0.5, 2e-5
_LONGEST_JOG_S = 0.25  # a wheel that is spun does not leave the deck catching up for long
# A small gap between the beats is closed by bending the speed, and a large one by moving the head.
_LEAVE_S, _CORRECT_S, _SHIFT_S = 5e-5, 3e-4, 0.012
_CORRECTION_S, _MOST_CORRECTION = 0.2, 0.01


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
    if not (has_leader(address) and keeps_phase(address, 1.0)) or figures[HEARD_PLACE] < counters[SETTLED_AT]:
        return 1.0
    lag = lag_frames(address, figures[HEARD], clock)
    lag_s = lag / figures[SPEED] / deck.samplerate
    if pushed:
        figures[SYNC_OFFSET] -= lag / figures[BEAT_FRAMES]
    elif abs(lag_s) > _SHIFT_S:
        shift_head(address, round(lag))
    else:
        counters[CORRECTING] = abs(lag_s) > (_LEAVE_S if counters[CORRECTING] else _CORRECT_S)
        return float(1 + counters[CORRECTING] * min(max(lag_s / _CORRECTION_S, -_MOST_CORRECTION), _MOST_CORRECTION))
    return 1.0


@inner
def signal_rate(address: int, frames: int, clock: int) -> float:
    """Frames of the signal for each frame of this block. What key lock has stretched is only bent and pitched."""
    deck = load_deck(address)
    figures = deck.figures
    bend = _own_bend(address, frames)
    if deck.counters[FOLLOWING]:
        bend *= _correction(address, clock, bend != 1) * load_deck(deck.partner[0]).figures[BEND]
    figures[BEND] = bend
    locked = deck.controls[KEY_LOCK] * figures[HEARD_LOCKED]
    rate = min(bend * (locked if locked else figures[SPEED] / figures[HEARD_RATIO]), MOST_RATE)
    figures[PACE] = rate * figures[HEARD_RATIO]
    return float(rate)
