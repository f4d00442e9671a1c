"""A track's pages of one second, which a loader keeps in memory, and unrolling them through loops into a ring."""

from typing import NamedTuple

from rtsep.compiled.jit import inner
from rtsep.compiled.pointers import floats_at, load_acquire
from rtsep.compiled.scalars import f32
from rtsep.compiled.state import F32, I64, F32x3, loader
from rtsep.compiled.vectors import copy, fill
from rtsep.decks.kernels.state import (
    BLEND_LEFT,
    HEAD,
    JOINED_AT,
    OLD_HEAD,
    PAIRS,
    SERIAL,
    SETTLED_AT,
    TRACK_BUFFER,
    UNROLLED_TO,
    load_deck,
    viewing,
)

#: The slot of a page that is not in memory. It holds silence.
ABSENT = 0
END, LOOP_START, LOOP_END, NEXT_TRACK_BUFFER, BEAT_TABLE = range(5)


class TrackBufferState(NamedTuple):
    serial: int
    slots: F32x3  # (slots, pairs, 2 × frames in a page)
    slot_of_page: I64
    # END, LOOP_START and LOOP_END in frames, with no loop while its end is not after its start; two addresses or 0
    marks: I64


load_track_buffer = loader(TrackBufferState)


@inner
def is_loaded(track_buffer_address: int, frame: int) -> bool:
    """Whether the track buffer can be played for half a second from `frame`."""
    track_buffer = load_track_buffer(track_buffer_address)
    page_frames = track_buffer.slots.shape[2] // 2
    for place in (frame, frame + page_frames // 2):
        if (
            0 <= place < track_buffer.marks[END]
            and load_acquire(track_buffer.slot_of_page, place // page_frames) == ABSENT
        ):
            return False
    return True


@viewing
def run_of(ring: F32x3, pair: int, index: int, frames: int) -> F32:
    """The samples of one pair from `index` on: `frames` of them, or as many as lie before the ring's seam."""
    start = index & (ring.shape[1] - 1)
    return floats_at(ring.ctypes.data + 8 * (pair * ring.shape[1] + start), (2 * min(frames, ring.shape[1] - start),))  # type: ignore[no-any-return]


@inner
def switch_track_buffer(address: int, track_buffer_address: int, from_index: int) -> None:
    """Read on from another track buffer, which is whole from that index of the unrolled ring on."""
    deck, track_buffer = load_deck(address), load_track_buffer(track_buffer_address)
    counters = deck.counters
    for pair in range(counters[PAIRS], track_buffer.slots.shape[1]):
        fill(run_of(deck.unrolled, pair, 0, deck.unrolled.shape[1]), f32(0))
        fill(run_of(deck.signal, pair, 0, deck.signal.shape[1]), f32(0))
    counters[PAIRS] = max(counters[PAIRS], track_buffer.slots.shape[1])
    counters[TRACK_BUFFER], counters[SERIAL], counters[JOINED_AT] = (
        track_buffer_address,
        track_buffer.serial,
        from_index,
    )


@inner
def moved_in_loop(track_buffer_address: int, frame: int, frames: int) -> int:
    """So many frames on, but round the loop if that ends on the way."""
    marks = load_track_buffer(track_buffer_address).marks
    start, end = marks[LOOP_START], marks[LOOP_END]
    if start <= frame < end <= frame + frames:
        return int(start + (frame + frames - start) % (end - start))
    return frame + frames


@inner
def shift_head(address: int, frames: int) -> None:
    """Move the head without stopping: what would have followed fades into what follows now."""
    deck = load_deck(address)
    counters = deck.counters
    head = moved_in_loop(counters[TRACK_BUFFER], counters[HEAD], frames)
    if not counters[BLEND_LEFT] and is_loaded(counters[TRACK_BUFFER], head):
        counters[OLD_HEAD], counters[BLEND_LEFT] = counters[HEAD], deck.blend_frames
        counters[HEAD] = head
        counters[SETTLED_AT] = counters[UNROLLED_TO] + deck.window_frames


@viewing
def _page_from(track_buffer_address: int, pair: int, frame: int) -> F32:
    """The samples from `frame` to the end of its page. Before the start, and for a missing pair, they are ABSENT."""
    track_buffer = load_track_buffer(track_buffer_address)
    page, offset = divmod(frame, track_buffer.slots.shape[2] // 2)
    held = page >= 0 and pair < track_buffer.slots.shape[1]
    return track_buffer.slots[track_buffer.slot_of_page[max(page, 0)] * held, pair * held, 2 * offset :]


@inner
def _frames_to_next_turn(address: int) -> int:
    """Turn the loop or join the next track if the head is there. Returns how far it can then run straight on."""
    deck = load_deck(address)
    counters, marks = deck.counters, load_track_buffer(deck.counters[TRACK_BUFFER]).marks
    head, start, end, second = counters[HEAD], marks[LOOP_START], marks[LOOP_END], int(deck.samplerate)
    if counters[BLEND_LEFT]:
        return int(min(counters[BLEND_LEFT], second - counters[OLD_HEAD] % second))
    # The head runs ahead of what is heard, so it may be past an end that was marked by ear.
    if start < end <= head < end + second:
        counters[HEAD], counters[OLD_HEAD] = start + (head - start) % (end - start), head
        counters[BLEND_LEFT] = deck.blend_frames
        return 0
    if head >= marks[END] and load_acquire(marks, NEXT_TRACK_BUFFER):
        switch_track_buffer(address, marks[NEXT_TRACK_BUFFER], counters[UNROLLED_TO])
        counters[HEAD] = 0
        return 0
    return int(end - head if head < end else marks[END] - head if head < marks[END] else second)


@inner
def unroll(address: int, until: int) -> None:
    """Fill the unrolled ring up to that index."""
    deck = load_deck(address)
    counters, ring_frames, second = deck.counters, deck.unrolled.shape[1], int(deck.samplerate)
    while counters[UNROLLED_TO] < until:
        straight = _frames_to_next_turn(address)
        head, unrolled_to, blend_left = counters[HEAD], counters[UNROLLED_TO], counters[BLEND_LEFT]
        start = unrolled_to & (ring_frames - 1)
        count = min(straight, until - unrolled_to, ring_frames - start, second - head % second)
        for pair in range(counters[PAIRS]):
            target = run_of(deck.unrolled, pair, unrolled_to, count)
            copy(target, _page_from(counters[TRACK_BUFFER], pair, head)[: 2 * count])
            if blend_left and count:
                old = _page_from(counters[TRACK_BUFFER], pair, counters[OLD_HEAD])
                for i in range(2 * count):
                    target[i] += f32((blend_left - i // 2) / deck.blend_frames) * (old[i] - target[i])
        track_frames = deck.track_frames[start:]
        for i in range(count):
            track_frames[i] = head + i
        counters[HEAD], counters[UNROLLED_TO], counters[BLEND_LEFT] = (
            head + count,
            unrolled_to + count,
            max(blend_left - count, 0),
        )
        counters[OLD_HEAD] += count
