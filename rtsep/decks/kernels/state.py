"""A deck as the audio thread sees it.

`unrolled` is the track as it will be played, with loops unrolled and the next track joined on. `signal` is the same
stretched for key lock and pitch, and otherwise a copy of it. Both are rings of stereo pairs: first the whole track,
then its stems. Their indices only ever grow, and are wrapped where they are used.
"""

from typing import NamedTuple, cast

import numba

from rtsep.compiled.jit import Function, inner
from rtsep.compiled.state import F64, I64, F32x3, F64x2, loader

WHOLE = 0  # the pair that holds the whole track
#: What Python asks for. WANTED_SPEED counts only when SPEED_SERIAL changes, since sync sets the speed too.
CONTROLS = 10
PLAYING, WANTED_SPEED, KEY_LOCK, NUDGE, JOG_S, AUDIBLE, BAR_SYNC, SLIP = range(8)
SYNC, PITCH = range(8, CONTROLS)  # 0 for off, and else how often it has been turned on; a ratio
#: Python writes WANTED_JUMP and SPEED_SERIAL, and the audio thread all other counters and figures.
COUNTERS = 29
WANTED_JUMP, TAKEN_JUMP, STALLS, CLOCK = range(4)
# From the unrolled ring's index JOINED_AT on, the track buffer is SERIAL.
TRACK_BUFFER, SERIAL, HEARD_SERIAL, JOINED_AT, PAIRS = range(4, 9)
HEAD, OLD_HEAD, BLEND_LEFT = range(9, 12)  # in the track's frames
UNROLLED_TO, READ, SETTLED_AT = range(12, 15)  # in the unrolled ring
MADE, TAKEN, STRETCHING = range(15, 18)  # in the signal, and whether the vocoder makes it
FOLLOWING, CORRECTING, SPEED_SERIAL, SEEN_SPEED = range(18, 22)
LEFT_AT = 22  # the mixer's frame at which it last faded out for a jump
READING_JUMP = 23
GRID = 24  # the address of the beat table of the track that is heard, or 0
SEEN_SYNC, KEEPS_LEAD, GAVE_UP_LEAD = range(25, 28)
SLIPPING = 28  # whether SLIP_FRAME runs on by itself
SLIP_OFF, SLIP_RUNNING, SLIP_PAUSED = range(3)
FIGURES = 14
HEARD, HEARD_PLACE, HEARD_RATIO, HEARD_LOCKED = range(4)  # the track's frame, then a row of `places`
BEAT_FRAMES, BEAT = range(4, 6)  # the length and the number of the beat that is heard
SPEED, BEND, PACE, JOGGED_S = range(6, 10)  # PACE: track frames per output frame, or 0 at rest
SYNC_OFFSET = 10  # in beats
CENTRE, LEVEL = range(11, 13)  # the vocoder's next place in the unrolled ring, and the transport's fade
SLIP_FRAME = 13  # where the track would be, had it played on undisturbed
#: The columns of `places`. LOCKED is the pitch that key lock holds, as a ratio, and 0 without key lock.
PLACE, RATIO, LOCKED = range(3)
#: Neither the vocoder nor the resampler goes further, so a great shift of pitch at an extreme speed falls short.
MOST_RATIO = 2.4


class DeckState(NamedTuple):
    samplerate: float
    blend_frames: int  # of the transport's fades, and where a loop turns
    controls: F64
    counters: I64
    figures: F64
    partner: I64  # (1,) the other deck's address
    unrolled: F32x3  # (pairs, ring frames, 2); the ring's length is a power of 2
    track_frames: I64  # where each frame of the unrolled ring lies in its track
    signal: F32x3  # like the unrolled ring
    places: F64x2  # for each frame of the signal: where it lies in the unrolled ring, how it is stretched, and key lock
    take_signal: int  # void (deck, frames) makes the signal up to that far past TAKEN, and moves TAKEN there
    stretch: int  # the vocoder's function
    vocoder: int
    window_frames: int
    hop_frames: int
    ratio: F64  # (1,) the vocoder's
    calm_hops: I64  # (1,) for how long the vocoder has had nothing to stretch


load_deck = loader(DeckState)


def viewing(function: Function) -> Function:
    """For a helper that returns a view, which a kernel cannot: its text is put in the place of each call."""
    return cast(Function, numba.njit(inline="always")(function))


@inner
def stretch_ratio(address: int) -> float:
    """Frames of the unrolled ring for each of the signal. To raise the pitch it is stretched, and then read faster."""
    deck = load_deck(address)
    speed = deck.figures[SPEED]
    ratio = (speed if deck.controls[KEY_LOCK] else 1.0) / deck.controls[PITCH]
    return float(min(max(ratio, max(speed, 1.0) / MOST_RATIO), MOST_RATIO))


@inner
def wrapped(value: float, period: float) -> float:
    """`value` less the nearest multiple of `period`."""
    return value - period * round(value / period)
