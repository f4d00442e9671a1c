"""Moving about in one track: jumps, the loop and cue points. They snap to its grid, and are kept with it."""

import math
from collections.abc import Callable, Sequence

from rtsep.decks.kernels.state import SLIP
from rtsep.decks.kernels.transport import TO_SLIP_FRAME
from rtsep.decks.missing_grid import explain_missing_grid
from rtsep.decks.track_loader import LoadedTrack, TrackLoader
from rtsep.decks.transport import Transport
from rtsep.errors import RtsepError
from rtsep.model.mixer_parameters import CUE_POINTS, LONGEST_LOOP_BEATS, SHORTEST_LOOP_BEATS
from rtsep.tracks.grid import Grid

_SHORTEST_LOOP_S = 0.02
_TURNS_WITHIN_S = 0.5  # no further past a loop's end than this, the head turns by itself
_SLIPPED_S = 0.015
_SHORT_LOOP_BEATS = 0.75  # a loop under this snaps to quarters of a beat


class CuesAndLoops:
    """For the deck's thread. A `frame` is the one that was heard when the user acted.

    `get` and `put` read and set the deck's parameters, by their names without its prefix.
    """

    def __init__(
        self,
        track_loader: TrackLoader,
        transport: Transport,
        get: Callable[[str], float],
        put: Callable[[str, float], None],
        warn: Callable[[str | None], None],
    ) -> None:
        self._track_loader, self._transport, self._get, self._put = track_loader, transport, get, put
        self._warn = warn
        self.loop: tuple[int | None, int | None] = (None, None)
        self.cues: list[int | None] = [None] * CUE_POINTS
        self.start = 0  # where back_to_cue goes
        self.looping = False

    @property
    def _now(self) -> LoadedTrack:
        assert self._track_loader.now
        return self._track_loader.now

    @property
    def marked_loop(self) -> tuple[int, int] | None:
        start, end = self.loop
        return None if start is None or end is None else (start, end)

    def frames(self, seconds: float) -> int:
        return round(seconds * self._transport.samplerate)

    def in_seconds(self, frames: Sequence[int | None]) -> tuple[float | None, ...]:
        return tuple(None if frame is None else frame / self._transport.samplerate for frame in frames)

    def wanted_frames(self) -> list[int]:
        """What must be in memory, so that the loop turns, and a cue point or the end of a slip is heard at once."""
        places = [
            (self._transport.slip_frame, (0, 1, 2)),
            (self.loop[0], (0, 1, 2)),
            *((cue, (-0.25, 0.75)) for cue in (self.start, *self.cues)),
        ]
        return [frame + self.frames(time_s) for frame, times_s in places if frame is not None for time_s in times_s]

    def begin_track(self) -> None:
        self.looping, self.loop = False, (None, None)
        self._put("loop", 0)
        self.recall()

    def recall(self) -> None:
        """Take what is kept with the track, but for a loop that is running."""
        track = self._now.track
        self.restore(self.in_seconds(self.loop) if self.looping else track.loop_s or (None, None), track.cues_s)

    def restore(self, loop_s: Sequence[float | None], points_s: Sequence[float | None]) -> None:
        """`points_s` are the cue points, and after them the start."""
        start, end, *points = (None if time_s is None else self.frames(time_s) for time_s in (*loop_s, *points_s))
        points += [None] * (CUE_POINTS + 1)
        self.loop, self.cues, self.start = (start, end), points[:CUE_POINTS], points[CUE_POINTS] or 0

    def apply_loop(self) -> None:
        self._now.track_buffer.set_loop(*(self.marked_loop if self.looping and self.marked_loop else (0, 0)))

    def go_to(self, frame: int, period_beats: float = 0.0, *, ends_slip: bool = False) -> None:
        """While the deck plays, it lands at the same phase of `period_beats` as it leaves."""
        now = self._now
        frame = min(max(frame, 0), now.frames if now.length_is_known else now.track_buffer.end)
        if self.looping and frame >= (self.loop[1] or 0):
            self._stop_looping()
        playing = self._transport.playing
        self._transport.jump(
            now.track_buffer, frame, period_beats * playing, self._beat_frames(), ends_slip=ends_slip or not playing
        )

    def switch_slip(self, on: bool) -> None:
        """Turning it off leaves any loop, for where the track would have been."""
        if not on and self._transport.playing and self._transport.slip_frame is not None:
            if self.looping:
                self._stop_looping()
            self._return_from_slip()
        self._transport.controls[SLIP] = on

    def _return_from_slip(self) -> None:
        """The head runs ahead of what is heard, so it may have gone round a loop that has not been heard to turn."""
        transport, track_buffer = self._transport, self._now.track_buffer
        frame, head, position = transport.slip_frame, transport.head_on(track_buffer) or 0, transport.position
        if frame is not None and (head < position or abs(frame - position) > self.frames(_SLIPPED_S)):
            transport.jump(track_buffer, TO_SLIP_FRAME, ends_slip=False)

    def seek(self, share: float) -> None:
        """Measuring takes time, so a length that is only stated is good enough while the deck plays."""
        now = self._now
        if share and not now.length_is_known and not (self._transport.playing and now.track_buffer.is_length_stated):
            now.track_buffer.measure()
        self._go_in_time(round(share * now.frames))

    def jump(self, seconds: float) -> None:
        self._go_in_time(self._transport.position + self.frames(seconds))

    def jump_beats(self, beats: float) -> None:
        """A running loop moves along. Near the track's start, or with a loop near its end, it goes as far as it can."""
        position, now = self._transport.position, self._now
        self._explain_tempo("the jump")
        loop = self.marked_loop if self.looping else None
        if loop and position >= loop[1]:  # it is about to turn
            position = loop[0] + (position - loop[0]) % (loop[1] - loop[0])
        beats = max(beats, -math.floor(self._beats_between(0, min(position, loop[0]) if loop else position) + 1e-6))
        if loop and beats > 0:
            if not now.length_is_known and self._beats_on(loop[1], beats) > now.frames:
                now.track_buffer.measure()
            beats = min(beats, max(math.floor(self._beats_between(loop[1], now.frames)), 0))
        if not beats:
            return
        landing = self._beats_on(position, beats)
        if loop:
            start, end = (max(self._beats_on(frame, beats), 0) for frame in loop)
            self._mark_loop(start, end)
            landing = min(landing, end - 1)
        self.go_to(landing, 1 if beats % 1 == 0 else abs(beats))

    def cue(self, index: int, frame: int) -> None:
        if (point := self.cues[index]) is None:
            self.cues[index] = self._snapped(frame)
            self._keep_cues()
        else:
            self._go_in_time(point)

    def clear_cue(self, index: int) -> None:
        self.cues[index] = None
        self._keep_cues()

    def back_to_cue(self, was_playing: bool, frame: int) -> None:
        if not was_playing:
            self.start = self._snapped(frame)
            self._keep_cues()
        self.go_to(self.start)

    def mark_loop_in(self, frame: int) -> None:
        self._stop_looping()
        self.loop = (self._snapped(frame), None)

    def mark_loop_out(self, frame: int) -> None:
        start = self.loop[0]
        if start is not None and self._snaps and (beats := self._beats_between(start, frame)) > -0.5:
            beats = round(beats) if beats >= _SHORT_LOOP_BEATS else max(round(4 * beats), 1) / 4
            frame = self._beats_on(start, beats)
        if start is None or frame - start < self.frames(_SHORTEST_LOOP_S):
            raise RtsepError("A loop needs a start before its end. Press loop_in first.")
        self._start_looping(start, frame)

    def switch_loop(self, on: bool, frame: int) -> None:
        if not on:
            was_looping, self.looping = self.looping, False
            self.apply_loop()
            if was_looping and self._transport.playing:
                self._return_from_slip()
        elif self.looping:
            return
        elif loop := self.marked_loop:
            self._start_looping(*loop)
            if frame > loop[1] + self.frames(_TURNS_WITHIN_S):
                self._go_in_time(loop[0])
        else:
            self.loop_beats(self._get("loop_beats"), frame)

    def loop_beats(self, beats: float, frame: int) -> None:
        start = self._snapped(frame, min(beats, 1))
        self._explain_tempo("the loop")
        self._start_looping(start, self._beats_on(start, beats))

    def loop_beats_or_leave(self, beats: float, frame: int) -> None:
        if self.looping:
            self._put("loop", 0)
        else:
            self.loop_beats(beats, frame)

    def scale_loop(self, factor: float) -> None:
        self._put("loop_beats", min(max(factor * self._get("loop_beats"), SHORTEST_LOOP_BEATS), LONGEST_LOOP_BEATS))
        if not (loop := self.marked_loop):
            return
        start, position, beats = loop[0], self._transport.position, factor * self._beats_between(*loop)
        length = self._beats_on(start, beats) - start
        if length < self.frames(_SHORTEST_LOOP_S):
            return
        self._mark_loop(start, start + length)
        if self.looping and position > start + length + self.frames(_TURNS_WITHIN_S):
            self.go_to(start + (position - start) % length, beats)

    @property
    def _snaps(self) -> bool:
        return bool(self._now.track.grid and (self._get("quantize") or self._transport.in_sync))

    @property
    def _grid(self) -> Grid:
        """A track with no grid goes by `tempo`."""
        return self._now.track.grid or Grid(self._get("tempo"), 0)

    def _explain_tempo(self, what: str) -> None:
        self._warn(explain_missing_grid(self._now, f"{what} goes by the tempo, {self._get('tempo'):g} BPM"))

    def _beat_frames(self) -> float:
        return self._grid.period_s * self._transport.samplerate

    def _beats_between(self, start: int, end: int) -> float:
        grid, rate = self._grid, self._transport.samplerate
        return grid.beat_at(end / rate) - grid.beat_at(start / rate)

    def _beats_on(self, frame: int, beats: float) -> int:
        grid = self._grid
        return self.frames(grid.time_of(grid.beat_at(frame / self._transport.samplerate) + beats))

    def _snapped(self, frame: int, beats: float = 1) -> int:
        grid = self._now.track.grid
        return self.frames(grid.snap(frame / self._transport.samplerate, beats)) if grid and self._snaps else frame

    def _go_in_time(self, frame: int) -> None:
        self.go_to(frame, 1.0 if self._snaps else 0.0)

    def _mark_loop(self, start: int, end: int) -> None:
        now, rate = self._now, self._transport.samplerate
        end = min(end, now.frames) if now.length_is_known else end
        if end - start < self.frames(_SHORTEST_LOOP_S) / 4:
            self._stop_looping()
            raise RtsepError("There is no room for a loop at the end of the track. Go back a little.")
        self.loop = (start, end)
        self.apply_loop()
        now.track.keep_loop((start / rate, end / rate))

    def _start_looping(self, start: int, end: int) -> None:
        self.looping = True
        self._mark_loop(start, end)
        self._put("loop", 1)

    def _stop_looping(self) -> None:
        self.looping = False
        self.apply_loop()
        self._put("loop", 0)

    def _keep_cues(self) -> None:
        self._now.track.keep_cues(self.in_seconds([*self.cues, self.start or None]))
