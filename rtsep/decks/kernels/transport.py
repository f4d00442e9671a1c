"""Play, pause and jumps, and which frame of the track is being heard.

Python hands over a jump by publishing its address, and frees the old track buffer when the jump has been taken.
"""

from typing import NamedTuple

from rtsep.compiled.handover import read_offer
from rtsep.compiled.jit import inner
from rtsep.compiled.pointers import load_acquire, store_release
from rtsep.compiled.scalars import f32
from rtsep.compiled.state import loader
from rtsep.compiled.vectors import fill
from rtsep.decks.kernels.grid import beat_at, frame_of, frames_per_beat
from rtsep.decks.kernels.state import (
    BEAT,
    BEAT_FRAMES,
    BEND,
    BLEND_LEFT,
    CLOCK,
    GRID,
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
    SLIP,
    SLIP_FRAME,
    SLIP_OFF,
    SLIP_PAUSED,
    SLIP_RUNNING,
    SLIPPING,
    SPEED,
    STALLS,
    STRETCHING,
    TAKEN,
    TAKEN_JUMP,
    TRACK_BUFFER,
    UNROLLED_TO,
    WANTED_JUMP,
    load_deck,
    stretch_ratio,
    wrapped,
)
from rtsep.decks.kernels.sync import has_leader, lag_frames, part_from_partner, update_speed
from rtsep.decks.kernels.track_buffer import (
    BEAT_TABLE,
    END,
    LOOP_END,
    NEXT_TRACK_BUFFER,
    is_loaded,
    load_track_buffer,
    moved_in_loop,
    run_of,
    switch_track_buffer,
)

#: What a block is to do: go on as it was, fade out for a jump, or start afresh from one.
GO_ON, FADE_OUT, START = range(3)
#: As a jump's frame: read on from the same place, on a track buffer of the same track.
IN_PLACE = -1
#: Likewise: go to where the track would be, had it played on undisturbed.
TO_SLIP_FRAME = -2


class Jump(NamedTuple):
    track_buffer: int
    frame: int
    period_beats: float  # of a phase to keep: it lands within half of this from `frame`. 0 lands on `frame`.
    beat_frames: float  # for a track with no grid
    ends_slip: int  # whether the track is from then on meant to be where it lands


_load_jump = loader(Jump)


@inner
def _read_grid(address: int) -> None:
    deck = load_deck(address)
    deck.counters[GRID] = load_acquire(load_track_buffer(deck.counters[TRACK_BUFFER]).marks, BEAT_TABLE)
    _find_beat(address)


@inner
def _find_beat(address: int) -> None:
    deck = load_deck(address)
    figures, grid = deck.figures, deck.counters[GRID]
    figures[BEAT] = beat_at(grid, figures[HEARD]) if grid else 0.0
    figures[BEAT_FRAMES] = frames_per_beat(grid, figures[BEAT]) if grid else 0.0


@inner
def _begin_track(address: int) -> None:
    load_deck(address).counters[SLIPPING] = SLIP_OFF
    part_from_partner(address)


@inner
def _move_slip_frame(address: int, clock: int, pace: float) -> None:
    """It counts beats, so that the way back is in time although the tempo wanders."""
    deck = load_deck(address)
    counters, figures, grid = deck.counters, deck.figures, deck.counters[GRID]
    if not deck.controls[SLIP] and load_acquire(counters, WANTED_JUMP) == counters[TAKEN_JUMP]:
        counters[SLIPPING] = SLIP_OFF
    if counters[SLIPPING] == SLIP_OFF:
        figures[SLIP_FRAME] = figures[HEARD]
        counters[SLIPPING] = SLIP_RUNNING if deck.controls[SLIP] and figures[PACE] else SLIP_OFF
        return
    frames = pace * (clock - counters[CLOCK])
    if grid:
        frames *= frames_per_beat(grid, beat_at(grid, figures[SLIP_FRAME])) / figures[BEAT_FRAMES]
    end = load_track_buffer(counters[TRACK_BUFFER]).marks[END]
    figures[SLIP_FRAME] = min(figures[SLIP_FRAME] + frames, float(end))
    counters[SLIPPING] = SLIP_RUNNING if deck.controls[PLAYING] else SLIP_PAUSED


@inner
def _land(address: int, track_buffer_address: int, frame: int, clock: int) -> None:
    """A synced deck lands on its leader's beat. The vocoder looks back, and must find silence there."""
    deck = load_deck(address)
    counters, figures, unrolled_to = deck.counters, deck.figures, deck.counters[UNROLLED_TO]
    if load_track_buffer(track_buffer_address).serial != counters[SERIAL]:
        _begin_track(address)
    switch_track_buffer(address, track_buffer_address, unrolled_to)
    counters[PAIRS] = load_track_buffer(track_buffer_address).slots.shape[1]
    figures[HEARD] = frame
    _read_grid(address)
    update_speed(address)
    if deck.controls[PLAYING] and has_leader(address):
        frame = moved_in_loop(track_buffer_address, frame, round(lag_frames(address, float(frame), clock)))
    for pair in range(counters[PAIRS]):
        first = run_of(deck.unrolled, pair, unrolled_to - deck.window_frames, deck.window_frames)
        fill(first, f32(0))
        fill(run_of(deck.unrolled, pair, 0, deck.window_frames - len(first) // 2), f32(0))
    counters[HEAD], counters[BLEND_LEFT], counters[READ], counters[SETTLED_AT] = frame, 0, unrolled_to, unrolled_to
    counters[MADE], counters[STRETCHING], counters[HEARD_SERIAL] = counters[TAKEN], 0, counters[SERIAL]
    figures[HEARD], figures[HEARD_PLACE], figures[HEARD_RATIO] = frame, unrolled_to, stretch_ratio(address)
    figures[HEARD_LOCKED] = deck.controls[KEY_LOCK] * figures[SPEED] / figures[HEARD_RATIO]


@inner
def _landing_frame(address: int, jump_address: int) -> int:
    figures, jump = load_deck(address).figures, _load_jump(jump_address)
    if jump.frame == TO_SLIP_FRAME:
        return int(figures[SLIP_FRAME] + 0.5)
    if not jump.period_beats:
        return jump.frame
    grid = load_acquire(load_track_buffer(jump.track_buffer).marks, BEAT_TABLE)
    if not grid:
        return jump.frame + round(wrapped(figures[HEARD] - jump.frame, jump.period_beats * jump.beat_frames))
    beat = beat_at(grid, float(jump.frame))
    return round(frame_of(grid, beat + wrapped(beat_at(grid, figures[HEARD]) - beat, jump.period_beats)))


@inner
def _take_jump(address: int, jump_address: int, clock: int) -> int:
    deck, jump = load_deck(address), _load_jump(jump_address)
    counters, figures = deck.counters, deck.figures
    if jump.frame == IN_PLACE:
        if is_loaded(jump.track_buffer, counters[HEAD]):
            if jump.track_buffer != counters[TRACK_BUFFER]:
                switch_track_buffer(address, jump.track_buffer, counters[UNROLLED_TO] + deck.window_frames)
                counters[HEARD_SERIAL] = counters[SERIAL]  # it is the same track, and the old buffer's grid is freed
                _read_grid(address)
            store_release(counters, TAKEN_JUMP, jump_address)
        return GO_ON
    frame = _landing_frame(address, jump_address)
    if not is_loaded(jump.track_buffer, frame):
        return GO_ON
    if figures[LEVEL] > 0:
        # Landing costs several hops at once, so two decks do not do it in the same block.
        if figures[LEVEL] == 1 and deck.partner[0] and load_deck(deck.partner[0]).counters[LEFT_AT] == clock:
            return GO_ON
        counters[LEFT_AT] = clock
        return FADE_OUT
    if jump.ends_slip:
        counters[SLIPPING] = SLIP_OFF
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
        marks = load_track_buffer(counters[TRACK_BUFFER]).marks
        returning = bool(deck.controls[PLAYING]) and counters[SLIPPING] == SLIP_PAUSED and not marks[LOOP_END]
        frame = round(figures[SLIP_FRAME] if returning else figures[HEARD])
        joining = deck.controls[PLAYING] and has_leader(address) and frame < marks[END]
        if (restart or joining or returning) and is_loaded(counters[TRACK_BUFFER], frame):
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
    _move_slip_frame(address, clock, deck.figures[SPEED])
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
        _begin_track(address)
        _read_grid(address)
    _find_beat(address)
    _move_slip_frame(address, clock, figures[PACE])
    if place >= counters[JOINED_AT] + deck.window_frames:
        counters[PAIRS] = load_track_buffer(counters[TRACK_BUFFER]).slots.shape[1]
    store_release(counters, CLOCK, clock)
