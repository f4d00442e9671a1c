"""A deck: its parameters and its thread, joined to a playlist, the marks of a track and the transport."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from rtsep.compiled.worker import MergingJob, Worker
from rtsep.decks.cues_and_loops import CuesAndLoops
from rtsep.decks.kernels.state import PLAYING, SLIP
from rtsep.decks.key_sync import KeySync, SoundingKey
from rtsep.decks.missing_grid import explain_missing_grid, explain_missing_key
from rtsep.decks.speed import SpeedControls
from rtsep.decks.status import Bookmark, DeckContent, DeckStatus
from rtsep.decks.track_loader import LoadedTrack, TrackLoader
from rtsep.decks.transport import Transport
from rtsep.errors import RtsepError
from rtsep.files.audio import find_audio
from rtsep.files.playlist import expand_playlists
from rtsep.model.mixer_parameters import CUE_POINTS, TRANSPORT_PARAMETERS
from rtsep.model.parameters import ParameterStore
from rtsep.notices import Notify
from rtsep.tracks.grid import Grid
from rtsep.tracks.manager import TrackManager

_POLL_S = 0.5  # each waking costs CPU
_ALERT_POLL_S = 0.02  # during a jump and near the end
_RESTART_AFTER_S = 3  # further into a track than this, "previous" means its start
_GRID_EDITS = ("halve", "double", "shift", "here", "downbeat", "move_beat")
_NEED_A_GRID = ("sync", "bar_sync", "quantize", *(f"grid_{name}" for name in _GRID_EDITS))

#: Takes the parameter's value, and the frame that was heard when it was set.
_Command = Callable[[float, int], None]


class DeckIsPlaying(RtsepError):
    """Loading would stop the music, so the user must be asked."""


class Deck:
    """Commands run in order on the deck's own thread, which also keeps the pages around the head in memory.

    The signal is read through `transport.address`. On that thread, `on_content` hears what the signal holds for this
    track and the next before either sounds, and `on_poll` is called a few times a second.
    """

    def __init__(
        self,
        prefix: str,
        parameters: ParameterStore,
        samplerate: int,
        notify: Notify,
        track_manager: TrackManager,
        *,
        live: bool = True,
    ) -> None:
        self._prefix, self._parameters, self._notify = prefix, parameters, notify
        self._letter = prefix[:1].upper() or "A"
        self.transport = transport = Transport(samplerate)
        self.on_content: Callable[[DeckContent, DeckContent | None], None] = lambda *_: None
        self.on_poll: Callable[[], None] = lambda: None
        self.on_load: Callable[[], None] = lambda: None  # not when the playlist runs on by itself
        self._other: Deck | None = None
        self.finished = False  # it has played its last track to the end
        self._stalls = 0
        self._track_loader = TrackLoader(transport, track_manager, notify, self._queue_track_change, live=live)
        self._marks = CuesAndLoops(self._track_loader, transport, self._get, self._put, self._warn)
        self._pace = SpeedControls(prefix, parameters, transport, self._merging(self._move))
        self.worker = Worker(f"deck {self._letter}", notify, self._maintain, _POLL_S, lambda: self.loaded)
        self._key_sync = KeySync(prefix, parameters, transport, lambda: self._submit(self._explain_key_sync))
        commands, merging = self._commands(), self._merging_commands()
        for parameter in TRANSPORT_PARAMETERS:
            apply = merging.get(parameter.name) or partial(self._press, parameter.name, commands.get(parameter.name))
            parameters.add(replace(parameter, name=prefix + parameter.name), apply)
        parameters.subscribe(self._explain_sync)

    def pair_with(self, other: "Deck") -> None:
        self._other = other
        self.transport.pair_with(other.transport)

    @property
    def paths(self) -> tuple[Path, ...]:
        return self._track_loader.paths

    @property
    def loaded(self) -> LoadedTrack | None:
        return self._track_loader.now

    @property
    def path(self) -> Path | None:
        return now.track_buffer.path if (now := self.loaded) else None

    @property
    def playing(self) -> bool:
        return bool(self.loaded and self.transport.playing)

    @property
    def is_near_end(self) -> bool:
        return self._track_loader.is_near_end(1)

    @property
    def bpm(self) -> float | None:
        """Where the deck is, and at its speed."""
        grid, transport = self.grid, self.transport
        if grid and not grid.steady and (beat := transport.beat()):
            return beat.bpm
        return grid.bpm_at(transport.position / transport.samplerate) * transport.speed if grid else None

    @property
    def grid(self) -> Grid | None:
        return now.track.grid if (now := self.loaded) else None

    @property
    def key(self) -> SoundingKey | None:
        return self._key_sync.sounding(now.track.key) if (now := self.loaded) else None

    def load(self, paths: Sequence[Path], play: bool = False) -> None:
        """Replace the playlist by these files, folders and playlists. An error leaves the deck as it was."""
        tracks = tuple(find_audio(expand_playlists([Path(path) for path in paths])))
        self.worker.call(lambda: self._change(partial(self._track_loader.open, tracks, range(len(tracks))), play))

    def pick(self, path: Path, *, confirmed: bool = False) -> None:
        """Load a user's choice, paused. The playlist stays, unless `path` is a folder or a playlist itself."""
        if self.playing and not confirmed:
            raise DeckIsPlaying(f"Deck {self._letter} is playing, and loading a track would stop it. Pause it first.")
        if find_audio(expand_playlists([path])) != [Path(path)]:
            self.load([path])
        else:
            self.worker.call(lambda: self._change(partial(self._track_loader.pick, Path(path)), play=False))

    def seek(self, seconds: float) -> None:
        self._submit(lambda: self._marks.go_to(self._marks.frames(seconds)))

    def status(self) -> DeckStatus:
        now, transport, marks, rate = self.loaded, self.transport, self._marks, self.transport.samplerate
        if not now:
            return DeckStatus(cues_s=(None,) * CUE_POINTS, speed=transport.speed)
        track, grid, loop = now.track, now.track.grid, marks.marked_loop
        position_s, loop_s = (
            min(transport.position, now.track_buffer.end) / rate,
            loop and (loop[0] / rate, loop[1] / rate),
        )
        key, slip_frame = self.key, transport.slip_frame
        return DeckStatus(
            path=str(now.track_buffer.path),
            title=track.title,
            artist=track.artist,
            track=now.index + 1,
            tracks=len(self.paths),
            position_s=position_s,
            duration_s=max(now.frames / rate, position_s),
            playing=transport.playing,
            loop_s=loop_s if marks.looping else None,
            marked_loop_s=loop_s,
            cues_s=marks.in_seconds(marks.cues),
            start_s=marks.start / rate,
            speed=transport.speed,
            following=transport.following,
            grid=("steady" if grid.steady else "varying") if grid else "none" if track.analysed else "analysing",
            track_bpm=grid.bpm if grid else None,
            bpm=self.bpm,
            first_beat_s=grid.first_beat_s if grid else None,
            beat=grid.beat_at(position_s) if grid else None,
            stems=now.prepared.names if now.prepared else now.track_buffer.stems,
            preparing=track.preparing is not None,
            gain_db=track.gain_db,
            grid_id=1 + hash(grid) % 2**31 if grid else 0,
            key=key.key.name if key else "",
            camelot=key.key.camelot if key else "",
            track_key=track.key.name if track.key else "",
            slip_s=None if slip_frame is None else slip_frame / rate,
        )

    def idle_parameters(self) -> list[str]:
        """Those that have nothing to act on, for want of a beat grid or a key."""
        names = (*(() if self.grid else _NEED_A_GRID), *(() if self.key else ("key_sync",)))
        return [self._prefix + name for name in names]

    def bookmark(self) -> Bookmark:
        now, marks = self.status(), self._marks
        return Bookmark(
            paths=tuple(map(str, self.paths)),
            index=max(now.track - 1, 0),
            position_s=now.position_s,
            playing=now.playing,
            finished=self.finished,
            looping=marks.looping,
            loop_s=marks.in_seconds(marks.loop),
            cues_s=now.cues_s,
            speed=self._get("speed"),
            sync=bool(self._get("sync")),
            start_s=now.start_s,
            headphones=bool(self._get("headphones")),
            pitch=self._get("pitch"),
        )

    def resume(self, mark: Bookmark) -> None:
        def run() -> None:
            self._change(partial(self._track_loader.open, tuple(map(Path, mark.paths)), [mark.index]), play=False)
            self._marks.go_to(self._marks.frames(mark.position_s))
            self._marks.restore(mark.loop_s, [*[*mark.cues_s, *[None] * CUE_POINTS][:CUE_POINTS], mark.start_s])
            self.finished = mark.finished
            for name in ("speed", "sync", "headphones"):
                self._put(name, getattr(mark, name))
            if not self._get("key_sync"):
                self._put("pitch", mark.pitch)
            self._put("loop", mark.looping)
            self._put("play", mark.playing)

        if mark.paths:
            self.worker.call(run)

    def close(self) -> None:
        self.worker.submit(self._track_loader.close)
        self.worker.close()

    def _commands(self) -> dict[str, _Command]:
        marks = self._marks
        commands: dict[str, _Command] = {
            "play": lambda on, _: marks.go_to(0, ends_slip=True) if on and self.finished else None,
            "back_to_cue": self._back_to_cue,
            "loop": lambda on, frame: marks.switch_loop(bool(on), frame),
            "loop_in": lambda _, frame: marks.mark_loop_in(frame),
            "loop_out": lambda _, frame: marks.mark_loop_out(frame),
            "beat_loop": marks.loop_beats,
            "auto_loop": marks.loop_beats_or_leave,
            "slip": lambda on, _: marks.switch_slip(bool(on)),
            "loop_halve": lambda *_: marks.scale_loop(0.5),
            "loop_double": lambda *_: marks.scale_loop(2),
        }
        for name in (*_GRID_EDITS, "bpm", "tap", "reset"):
            commands[f"grid_{name}"] = partial(self._correct_grid, name)
        for index in range(CUE_POINTS):
            commands[f"cue{index + 1}"] = partial(lambda index, _, frame: marks.cue(index, frame), index)
            commands[f"clear_cue{index + 1}"] = partial(lambda index, *_: marks.clear_cue(index), index)
        return commands

    def _merging_commands(self) -> dict[str, Callable[[float], None]]:
        """Those that a held key or a knob can send faster than the disk follows."""
        marks, skip = self._marks, self._merging(self._skip)
        return {
            "seek": self._merging(lambda shares: marks.seek(shares[-1])),
            "jump": self._merging(lambda seconds: marks.jump(sum(seconds))),
            "beat_jump": self._merging(lambda beats: marks.jump_beats(sum(beats))),
            "next": lambda _: skip(1),
            "previous": lambda _: skip(-1),
            "prepared": self._merging(lambda _: self._announce()),
        }

    def _merging(self, command: Callable[[list[float]], None]) -> Callable[[float], None]:
        def run(values: list[float]) -> None:
            self._run(partial(command, values))

        return lambda value: self.worker.submit(MergingJob(run, value)) if self.loaded else None

    def _press(self, name: str, command: _Command | None, value: float) -> None:
        if name == "play":  # needs no disk, so it does not wait its turn
            self.transport.controls[PLAYING] = value
        if name == "slip" and (value or not self.loaded):
            self.transport.controls[SLIP] = value
        if command:
            self._submit(partial(command, value, self.transport.position))

    def _submit(self, job: Callable[[], None]) -> None:
        if self.loaded:
            self.worker.submit(partial(self._run, job))

    def _run(self, job: Callable[[], None]) -> None:
        self._follow_playlist()  # the next track may have begun since the thread last looked
        job()

    def _get(self, name: str) -> float:
        return self._parameters.get(name if name == "tempo" else self._prefix + name)

    def _put(self, name: str, value: float) -> None:
        if self._get(name) != value:
            self._parameters.set(self._prefix + name, value)

    def _change(self, open_track: Callable[[], None], play: bool) -> None:
        open_track()
        if not play:
            self._put("play", False)
        self._begin_track()
        self.on_load()
        self._marks.go_to(0, ends_slip=True)
        self._put("play", play)

    def _begin_track(self) -> None:
        self.finished = False
        self._marks.begin_track()
        self._explain_idle_sync()
        self._announce()

    def _announce(self) -> None:
        now, upcoming, use_stems = self.loaded, self._track_loader.upcoming, bool(self._get("prepared"))
        if now:
            self.on_content(now.content(use_stems), upcoming.content(use_stems) if upcoming else None)

    def _skip(self, steps: list[float]) -> None:
        """Go where these presses of "next" (1) and "previous" (-1) lead, and open none of the tracks on the way."""
        assert self.loaded
        index = current = self.loaded.index
        at_start, moved = self.transport.position < self._marks.frames(_RESTART_AFTER_S), False
        for step in steps:
            if step < 0 or index + 1 < len(self.paths):
                index = index + 1 if step > 0 else max(index - at_start, 0)
                at_start = moved = True
        if index != current:
            # Past a track that does not open it goes on in the same direction, and then tries those that it passed.
            way = self._track_loader.neighbours(1 if index > current else -1)
            candidates = [*way[way.index(index) :], *reversed(way[: way.index(index)])]
            self._change(partial(self._track_loader.open, self.paths, candidates), self.transport.playing)
        elif moved:
            self._marks.go_to(0, ends_slip=True)

    def _move(self, seconds: list[float]) -> None:
        self._marks.go_to(self.transport.position + self._marks.frames(sum(seconds)))

    def _back_to_cue(self, _value: float, frame: int) -> None:
        was_playing = self.transport.playing or self.finished
        self._put("play", False)
        self._marks.back_to_cue(was_playing, frame)

    def _correct_grid(self, how: str, value: float, frame: int) -> None:
        assert self.loaded
        track, time_s = self.loaded.track, frame / self.transport.samplerate
        corrections: dict[str, Callable[[], object]] = {
            "halve": track.halve,
            "double": track.double,
            "shift": track.shift,
            "here": partial(track.set_first_beat, time_s),
            "downbeat": partial(track.set_downbeat, time_s),
            "move_beat": partial(track.move_beat, time_s),
            "bpm": partial(track.set_bpm, value, time_s),
            "tap": partial(track.tap, time_s),
            "reset": track.reset_grid,
        }
        corrections[how]()

    def _explain_sync(self, name: str, value: float, _origin: object) -> None:
        if value and name in (f"{self._prefix}sync", f"{self._prefix}bar_sync"):
            for deck in filter(None, (self, self._other)):
                self._warn(explain_missing_grid(deck.loaded, "sync has nothing to hold"))
        elif value and name == f"{self._prefix}quantize":
            self._warn(explain_missing_grid(self.loaded, "nothing snaps to it"))

    def _explain_key_sync(self) -> None:
        for deck in filter(None, (self, self._other)):
            self._warn(explain_missing_key(deck.loaded))

    def _warn(self, text: str | None) -> None:
        if text:
            self._notify(text, "warning")

    def _queue_track_change(self, what: str) -> None:
        self.worker.submit(partial(self._apply_track_change, what))

    def _apply_track_change(self, what: str) -> None:
        for loaded in filter(None, (self.loaded, self._track_loader.upcoming)):
            loaded.track_buffer.set_grid(loaded.track.grid)
        if what == "marks" and self.loaded:
            self._marks.recall()
        if what == "analysis":
            self._announce()
            self._explain_idle_sync()

    def _explain_idle_sync(self) -> None:
        if self.transport.in_sync and self.loaded and self.loaded.track.analysed:
            self._warn(explain_missing_grid(self.loaded, "sync has nothing to hold"))

    def _follow_playlist(self) -> None:
        if self._track_loader.take_upcoming():
            self._begin_track()

    def _maintain(self) -> bool:
        track_loader, transport = self._track_loader, self.transport
        if not track_loader.now:
            return False
        transport.jumps.collect()
        self._follow_playlist()
        if self._change_track_buffers():
            return True
        if transport.position < track_loader.now.frames:
            self.finished = False
        if transport.playing and not self.finished and track_loader.has_run_out:
            self.finished = True
            self._put("play", False)
        self._report()
        alert = transport.jumps.pending or (transport.playing and self.is_near_end)
        self.worker.period_s = _ALERT_POLL_S if alert else _POLL_S
        return track_loader.read_ahead(self._marks.wanted_frames())

    def _change_track_buffers(self) -> bool:
        """The reader hears of a track buffer before the audio thread can reach it."""
        track_loader, transport = self._track_loader, self.transport
        if track_loader.take_in_stems():
            assert track_loader.now
            self._marks.apply_loop()
            self._announce()
            transport.swap(track_loader.now.track_buffer)
            return True
        if track_loader.look_ahead():
            assert track_loader.now and track_loader.upcoming
            self._announce()
            track_loader.now.track_buffer.join(track_loader.upcoming.track_buffer)
            return True
        return False

    def _report(self) -> None:
        if self._stalls != self.transport.stalls and self.path:
            self._stalls = self.transport.stalls
            self._notify(f"{self.path.name} could not be read in time. Copy it to a faster disk.", "warning")
        self._track_loader.report()
        self._pace.show_speed()
        if self.loaded and self._other:
            self._key_sync.follow(self.loaded.track, self._other.key)
        self.on_poll()
