"""Moving about in one track: jumps, the loop and cue points. They snap to its grid, and are kept with it."""

from collections.abc import Callable, Sequence

from rtsep.decks.track_loader import LoadedTrack, TrackLoader
from rtsep.decks.transport import Transport
from rtsep.errors import RtsepError
from rtsep.model.mixer_parameters import CUE_POINTS, LONGEST_LOOP_BEATS, SHORTEST_LOOP_BEATS

_SHORTEST_LOOP_S = 0.02
_TURNS_WITHIN_S = 0.5  # no further past a loop's end than this, the head turns by itself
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
    ) -> None:
        self._track_loader, self._transport, self._get, self._put = track_loader, transport, get, put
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
        """What must be in memory, so that the loop turns and a cue point is heard at once."""
        places = [(self.loop[0], (0, 1, 2)), *((cue, (-0.25, 0.75)) for cue in (self.start, *self.cues))]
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

    def go_to(self, frame: int, period_frames: float = 0.0) -> None:
        """While the deck plays, it lands at the same phase of `period_frames` as it leaves."""
        now = self._now
        frame = min(max(frame, 0), now.frames if now.length_is_known else now.track_buffer.end)
        if self.looping and frame >= (self.loop[1] or 0):
            self._stop_looping()
        self._transport.jump(now.track_buffer, frame, period_frames if self._transport.playing else 0.0)

    def seek(self, share: float) -> None:
        """Measuring takes time, so a length that is only stated is good enough while the deck plays."""
        now = self._now
        if share and not now.length_is_known and not (self._transport.playing and now.track_buffer.is_length_stated):
            now.track_buffer.measure()
        self._go_in_time(round(share * now.frames))

    def jump(self, seconds: float) -> None:
        self._go_in_time(self._transport.position + self.frames(seconds))

    def jump_beats(self, beats: float) -> None:
        """A running loop moves along. Near the track's start it goes back by as many beats as there are."""
        beat_frames, position = self._beat_frames(), self._transport.position
        beats = beats if position + beats * beat_frames >= 0 else -(position // beat_frames)
        distance = round(beats * beat_frames)
        if self.looping and (loop := self.marked_loop) and loop[0] + distance >= 0:
            self._mark_loop(loop[0] + distance, loop[1] + distance)
        if distance:
            self.go_to(position + distance, beat_frames if beats % 1 == 0 else abs(distance))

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
        if start is not None and self._snaps and frame > start - self._beat_frames() / 2:
            beats = (frame - start) / self._beat_frames()
            beats = round(beats) if beats >= _SHORT_LOOP_BEATS else max(round(4 * beats), 1) / 4
            frame = start + round(beats * self._beat_frames())
        if start is None or frame - start < self.frames(_SHORTEST_LOOP_S):
            raise RtsepError("A loop needs a start before its end. Press loop_in first.")
        self._start_looping(start, frame)

    def switch_loop(self, on: bool, frame: int) -> None:
        if not on:
            self.looping = False
            self.apply_loop()
        elif self.looping:
            return
        elif loop := self.marked_loop:
            self._start_looping(*loop)
            if frame > loop[1] + self.frames(_TURNS_WITHIN_S):
                self._go_in_time(loop[0])
        else:
            self.loop_beats(self._get("loop_beats"), frame)

    def loop_beats(self, beats: float, frame: int) -> None:
        length, start = round(beats * self._beat_frames()), self._snapped(frame, min(beats, 1))
        self._start_looping(start, start + length)

    def scale_loop(self, factor: float) -> None:
        self._put("loop_beats", min(max(factor * self._get("loop_beats"), SHORTEST_LOOP_BEATS), LONGEST_LOOP_BEATS))
        if not (loop := self.marked_loop):
            return
        start, position, length = loop[0], self._transport.position, round(factor * (loop[1] - loop[0]))
        if length < self.frames(_SHORTEST_LOOP_S):
            return
        self._mark_loop(start, start + length)
        if self.looping and position > start + length + self.frames(_TURNS_WITHIN_S):
            self.go_to(start + (position - start) % length, length)

    @property
    def _snaps(self) -> bool:
        return bool(self._now.track.grid and (self._get("quantize") or self._transport.in_sync))

    def _beat_frames(self) -> float:
        """A track with no grid goes by `tempo`."""
        grid = self._now.track.grid
        return (grid.period_s if grid else 60 / self._get("tempo")) * self._transport.samplerate

    def _snapped(self, frame: int, beats: float = 1) -> int:
        grid = self._now.track.grid
        return self.frames(grid.snap(frame / self._transport.samplerate, beats)) if grid and self._snaps else frame

    def _go_in_time(self, frame: int) -> None:
        self.go_to(frame, self._beat_frames() if self._snaps else 0.0)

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
        self.switch_loop(False, 0)
        self._put("loop", 0)

    def _keep_cues(self) -> None:
        self._now.track.keep_cues(self.in_seconds([*self.cues, self.start or None]))
