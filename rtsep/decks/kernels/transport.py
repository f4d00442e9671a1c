"""Play, pause and jumps, and which frame of the track is being heard.

Python hands over a jump by publishing its address, and frees the old track buffer when the jump has been taken.
"""

from typing import NamedTuple

from rtsep.compiled.handover import read_offer
from rtsep.compiled.jit import inner
from rtsep.compiled.pointers import store_release
from rtsep.compiled.scalars import f32
from rtsep.compiled.state import loader
from rtsep.compiled.vectors import fill
from rtsep.decks.kernels.speed import has_leader, lag_frames, update_speed
from rtsep.decks.kernels.state import (
    BEAT_FRAMES,
    BEND,
    BLEND_LEFT,
    CLOCK,
    FIRST_BEAT,
    HEAD,
    HEARD,
    HEARD_LOCKED,
    HEARD_PLACE,
    HEARD_RATIO,
    HEARD_SERIAL,
    JOINED_AT,
    KEY_LOCK,
    LEFT_AT,
    LEVEL,
    LOCKED,
    MADE,
    PACE,
    PAIRS,
    PLACE,
    PLAYING,
    RATIO,
    READ,
    READING_JUMP,
    SERIAL,
    SETTLED_AT,
    SPEED,
    STALLS,
    STRETCHING,
    SYNC_OFFSET,
    TAKEN,
    TAKEN_JUMP,
    TRACK_BUFFER,
    UNROLLED_TO,
    WANTED_JUMP,
    load_deck,
    wrapped,
)
from rtsep.decks.kernels.track_buffer import (
    END,
    NEXT_TRACK_BUFFER,
    is_loaded,
    load_track_buffer,
    run_of,
    switch_track_buffer,
)

#: What a block is to do: go on as it was, fade out for a jump, or start afresh from one.
GO_ON, FADE_OUT, START = range(3)
#: As a jump's frame: read on from the same place, on a track buffer of the same track.
IN_PLACE = -1


class Jump(NamedTuple):
    track_buffer: int
    frame: int
    period: float  # of a phase to keep, in frames: it lands within half of this from `frame`. 0 lands on `frame`.


_load_jump = loader(Jump)


@inner
def _read_grid(address: int) -> None:
    deck = load_deck(address)
    grid = load_track_buffer(deck.counters[TRACK_BUFFER]).grid
    deck.figures[BEAT_FRAMES], deck.figures[FIRST_BEAT] = grid[0], grid[1]


@inner
def _land(address: int, track_buffer_address: int, frame: int, clock: int) -> None:
    """A synced deck lands on its leader's beat. The vocoder looks back, and must find silence there."""
    deck = load_deck(address)
    counters, figures, unrolled_to = deck.counters, deck.figures, deck.counters[UNROLLED_TO]
    if load_track_buffer(track_buffer_address).serial != counters[SERIAL]:
        figures[SYNC_OFFSET] = 0.0
    switch_track_buffer(address, track_buffer_address, unrolled_to)
    counters[PAIRS] = load_track_buffer(track_buffer_address).slots.shape[1]
    _read_grid(address)
    update_speed(address)
    if deck.controls[PLAYING] and has_leader(address):
        frame += round(lag_frames(address, frame, clock))
    for pair in range(counters[PAIRS]):
        first = run_of(deck.unrolled, pair, unrolled_to - deck.window_frames, deck.window_frames)
        fill(first, f32(0))
        fill(run_of(deck.unrolled, pair, 0, deck.window_frames - len(first) // 2), f32(0))
    counters[HEAD], counters[BLEND_LEFT], counters[READ], counters[SETTLED_AT] = frame, 0, unrolled_to, unrolled_to
    counters[MADE], counters[STRETCHING], counters[HEARD_SERIAL] = counters[TAKEN], 0, counters[SERIAL]
    figures[HEARD], figures[HEARD_PLACE], figures[HEARD_LOCKED] = frame, unrolled_to, deck.controls[KEY_LOCK]
    figures[HEARD_RATIO] = figures[SPEED] if deck.controls[KEY_LOCK] else 1.0


@inner
def _take_jump(address: int, jump_address: int, clock: int) -> int:
    deck, jump = load_deck(address), _load_jump(jump_address)
    counters, figures = deck.counters, deck.figures
    if jump.frame == IN_PLACE:
        if is_loaded(jump.track_buffer, counters[HEAD]):
            if jump.track_buffer != counters[TRACK_BUFFER]:
                switch_track_buffer(address, jump.track_buffer, counters[UNROLLED_TO] + deck.window_frames)
            store_release(counters, TAKEN_JUMP, jump_address)
        return GO_ON
    frame = jump.frame + (round(wrapped(figures[HEARD] - jump.frame, jump.period)) if jump.period else 0)
    if not is_loaded(jump.track_buffer, frame):
        return GO_ON
    if figures[LEVEL] > 0:
        # Landing costs several hops at once, so two decks do not do it in the same block.
        if figures[LEVEL] == 1 and deck.partner[0] and load_deck(deck.partner[0]).counters[LEFT_AT] == clock:
            return GO_ON
        counters[LEFT_AT] = clock
        return FADE_OUT
    _land(address, jump.track_buffer, frame, clock)
    store_release(counters, TAKEN_JUMP, jump_address)
    return START


@inner
def begin_block(address: int, clock: int, ready_for: int, restart: bool) -> int:
    """A jump waits until the reader is `ready_for` its buffer's serial. With `restart` a silent deck starts afresh."""
    deck = load_deck(address)
    counters, figures = deck.counters, deck.figures
    if counters[TRACK_BUFFER] and counters[HEARD_SERIAL] == counters[SERIAL]:
        _read_grid(address)
    update_speed(address)
    jump = read_offer(counters, WANTED_JUMP, READING_JUMP)
    if jump != counters[TAKEN_JUMP]:
        if load_track_buffer(_load_jump(jump).track_buffer).serial == ready_for:
            return _take_jump(address, jump, clock)
    elif jump and figures[LEVEL] == 0 and counters[SERIAL] == ready_for:
        frame = round(figures[HEARD])
        joining = (
            deck.controls[PLAYING]
            and has_leader(address)
            and frame < load_track_buffer(counters[TRACK_BUFFER]).marks[END]
        )
        if (restart or joining) and is_loaded(counters[TRACK_BUFFER], frame):
            _land(address, counters[TRACK_BUFFER], frame, clock)
            return START
    return GO_ON


@inner
def is_running(address: int) -> bool:
    """Whether there is anything to play now. A track's very start is not faded in."""
    deck = load_deck(address)
    counters, figures = deck.counters, deck.figures
    if not (counters[TRACK_BUFFER] and deck.controls[PLAYING]):
        return False
    marks = load_track_buffer(counters[TRACK_BUFFER]).marks
    if counters[HEARD_SERIAL] == counters[SERIAL] and figures[HEARD] >= marks[END] and not marks[NEXT_TRACK_BUFFER]:
        return False
    if not is_loaded(counters[TRACK_BUFFER], counters[HEAD]):
        counters[STALLS] += figures[LEVEL] == 1
        return False
    if figures[LEVEL] == 0 and figures[HEARD] <= 0:
        figures[LEVEL] = 1.0
    return True


@inner
def frames_before_join(address: int, start: int, frames: int) -> int:
    """How many of these frames of the signal are still from the track buffer before the one at the head."""
    deck = load_deck(address)
    for i in range(frames):
        if deck.places[(start + i) & (len(deck.places) - 1), PLACE] >= deck.counters[JOINED_AT]:
            return i
    return frames


@inner
def rest(address: int, clock: int) -> None:
    deck = load_deck(address)
    deck.figures[PACE], deck.figures[BEND] = 0.0, 1.0
    store_release(deck.counters, CLOCK, clock)


@inner
def end_block(address: int, frames_ahead: float, clock: int) -> None:
    """The reader has taken `frames_ahead` more of the signal than has been heard by the mixer's frame `clock`."""
    deck = load_deck(address)
    counters, figures, last = deck.counters, deck.figures, len(deck.places) - 1
    whole, share = divmod(-frames_ahead, 1.0)
    row = deck.places[(counters[TAKEN] + int(whole)) & last]
    place = row[PLACE] + share * row[RATIO]
    figures[HEARD_PLACE], figures[HEARD_RATIO], figures[HEARD_LOCKED] = place, row[RATIO], row[LOCKED]
    figures[HEARD] = deck.track_frames[int(place) & last] + place % 1
    if place >= counters[JOINED_AT] and counters[HEARD_SERIAL] != counters[SERIAL]:
        counters[HEARD_SERIAL] = counters[SERIAL]
        _read_grid(address)
    if place >= counters[JOINED_AT] + deck.window_frames:
        counters[PAIRS] = load_track_buffer(counters[TRACK_BUFFER]).slots.shape[1]
    store_release(counters, CLOCK, clock)
