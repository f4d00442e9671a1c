"""Which track is on a deck: the playlist, reading ahead, joining the next track on, and taking in stems that arrive."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from rtsep.decks.airtime import Airtime
from rtsep.decks.status import DeckContent
from rtsep.decks.track_buffer import TrackBuffer
from rtsep.decks.transport import Transport
from rtsep.errors import RtsepError
from rtsep.files.stem_mp4 import is_stem_file
from rtsep.notices import Notify
from rtsep.tracks.manager import TrackManager
from rtsep.tracks.store_entry import StoredStems
from rtsep.tracks.track import Track

_READ_AHEAD_S = 4
_LOOK_AHEAD_S = 20  # time enough to open the next track and find its grid, also on a busy machine


@dataclass(frozen=True)
class LoadedTrack:
    index: int  # in the playlist
    track: Track
    track_buffer: TrackBuffer
    prepared: StoredStems | None  # the last that were tried, whether or not they opened

    @property
    def frames(self) -> int:
        """The best figure there is: a file may state too low a length, or none."""
        track_buffer, measured_s = self.track_buffer, self.track.duration_s
        return (
            track_buffer.frames if track_buffer.exact or not measured_s else round(measured_s * track_buffer.samplerate)
        )

    @property
    def length_is_known(self) -> bool:
        return self.track_buffer.exact or bool(self.track.duration_s)

    def content(self, use_stems: bool) -> DeckContent:
        track_buffer = self.track_buffer
        return DeckContent(
            track_buffer.serial, track_buffer.stems, is_stem_file(track_buffer.path), use_stems, self.track.gain_db
        )

    def close(self) -> None:
        self.track_buffer.close()
        self.track.close()


class TrackLoader:
    """For the deck's thread alone, but for reading `paths` and `now`. Any thread may call `on_news` about a track."""

    def __init__(
        self,
        transport: Transport,
        track_manager: TrackManager,
        notify: Notify,
        on_news: Callable[[str], None],
        *,
        live: bool,
    ) -> None:
        self._live = live  # a track that is rendered to a file has not been played
        self._transport, self._track_manager, self._notify, self._on_news = transport, track_manager, notify, on_news
        self.paths: tuple[Path, ...] = ()
        self.now: LoadedTrack | None = None
        self.upcoming: LoadedTrack | None = None
        self._guest: int | None = None  # the index of a track that was picked from outside the playlist
        self._looked_ahead = self._told_of_damage = False
        self._airtime: Airtime | None = None  # until the track counts as played

    def open(self, paths: tuple[Path, ...], candidates: Sequence[int]) -> None:
        """Take the first candidate that opens. The last one's error is raised, and nothing has changed then."""
        loaded = self._first_to_open(paths, candidates)
        self.close()
        self._guest = self._guest if paths is self.paths else None
        self.paths = paths
        self._begin(loaded)

    def pick(self, path: Path) -> None:
        """The playlist stays. A track from outside goes in after the current one, in place of the last such."""
        same = [index for index, listed in enumerate(self.paths) if listed.absolute() == path.absolute()]
        current = self.now.index if self.now else -1
        if same:
            self.open(self.paths, [next((index for index in same if index >= current), same[0])])
            return
        before, after = (
            [self.paths[index] for index in indices if index != self._guest]
            for indices in (range(current + 1), range(current + 1, len(self.paths)))
        )
        self.open((*before, path, *after), [len(before)])
        self._guest = len(before)

    def neighbours(self, step: int) -> range:
        """The indices of the tracks after the current one, or with a `step` of -1 of those before it."""
        return range(self.now.index + step, len(self.paths) if step > 0 else -1, step) if self.now else range(0)

    def take_upcoming(self) -> bool:
        """True if the next track has just begun to be heard."""
        transport, now, upcoming = self._transport, self.now, self.upcoming
        if not (now and upcoming and not transport.jumps.pending and transport.is_heard(upcoming.track_buffer)):
            return False
        now.close()
        self._begin(upcoming)
        transport.swap(upcoming.track_buffer)
        return True

    def look_ahead(self) -> bool:
        """Open the next track shortly before this one ends. True if that has just happened."""
        if self._looked_ahead or not self.is_near_end(_LOOK_AHEAD_S):
            return False
        self._looked_ahead = True
        if candidates := self.neighbours(1):
            self.upcoming = self._first_to_open(self.paths, candidates)
        return self.upcoming is not None

    def take_in_stems(self) -> bool:
        """Make a track buffer with the stems that have been prepared meanwhile. True if that has just happened."""
        now, transport = self.now, self._transport
        if not now or not (stems := now.track.stems) or stems == now.prepared or is_stem_file(now.track_buffer.path):
            return False
        if now.track_buffer.stems or (self.upcoming and self.is_near_end(_READ_AHEAD_S)):  # the head may have left it
            return False
        self.now = replace(now, prepared=stems)
        track_buffer = TrackBuffer(now.track_buffer.path, transport.samplerate, stems, live=self._live)
        try:  # the old track buffer is not read any further, so the new one must be ready to take over
            while track_buffer.load_next(self._ahead_of(transport.position)):
                pass
        except RtsepError:
            track_buffer.close()
            raise
        track_buffer.set_grid(now.track.grid)
        if self.upcoming:
            track_buffer.join(self.upcoming.track_buffer)
        now.track_buffer.close()
        self.now = replace(self.now, track_buffer=track_buffer)
        return True

    def is_near_end(self, seconds: float) -> bool:
        now, frame = self.now, self._transport.position + seconds * self._transport.samplerate
        return bool(now and frame > (now.frames if now.length_is_known else now.track_buffer.end))

    @property
    def has_run_out(self) -> bool:
        transport, now = self._transport, self.now
        ended = now and not transport.jumps.pending and transport.position >= now.track_buffer.end
        return bool(ended and self._looked_ahead and not self.upcoming)

    def read_ahead(self, marks: Sequence[int]) -> bool:
        """Load one page: around a jump, the head or one of `marks`. False if all are there."""
        now, transport, second = self.now, self._transport, self._transport.samplerate
        assert now
        head, landing = transport.head_on(now.track_buffer), transport.landing
        near = [frame + ahead for frame in (landing, head) if frame is not None for ahead in (0, second)]
        ahead = self._ahead_of(transport.position if landing is not None or head is None else head)
        if now.track_buffer.load_next([*near, *ahead, *marks]):
            return True
        return bool(self.upcoming and self.upcoming.track_buffer.load_next(self._ahead_of(0)))

    def report(self) -> None:
        now = self.now
        if now and now.track_buffer.damaged and not self._told_of_damage:
            self._told_of_damage = True
            damage = f"The stems of {now.track_buffer.path.name} are damaged, so the bad stretches are split live."
            self._notify(f"{damage} Prepare the track again to mend them.", "warning")
        if now and self._airtime and (started_at := self._airtime.started_at(ended=self.has_run_out)):
            self._airtime = None
            now.track.mark_played(started_at)

    def close(self) -> None:
        for loaded in (self.now, self.upcoming):
            if loaded:
                loaded.close()

    def _ahead_of(self, frame: int) -> list[int]:
        """And those before it, since sync may move the head half a bar back."""
        return [
            frame + seconds * self._transport.samplerate for seconds in (0, 1, -1, *range(2, _READ_AHEAD_S + 1), -2)
        ]

    def _begin(self, loaded: LoadedTrack) -> None:
        self.now, self.upcoming = loaded, None
        self._looked_ahead = self._told_of_damage = False
        if self._live:
            self._airtime = Airtime(self._transport)

    def _first_to_open(self, paths: tuple[Path, ...], candidates: Sequence[int]) -> LoadedTrack:
        for index in candidates:
            try:
                return self._load(paths[index], index)
            except RtsepError as error:
                if index == candidates[-1]:
                    raise
                self._notify(f"Skipped a track. {error}", "warning")
        raise RtsepError("There is no track to load. Give audio files, or a playlist that lists some.")

    def _load(self, path: Path, index: int) -> LoadedTrack:
        track = self._track_manager.load(path, self._on_news)
        try:
            stems = track.stems
            track_buffer = self._open_track_buffer(path, stems)
        except BaseException:
            track.close()
            raise
        track_buffer.set_grid(track.grid)
        return LoadedTrack(index, track, track_buffer, stems)

    def _open_track_buffer(self, path: Path, stems: StoredStems | None) -> TrackBuffer:
        try:
            return TrackBuffer(path, self._transport.samplerate, stems, live=self._live)
        except RtsepError as error:
            if not stems:
                raise
            track_buffer = TrackBuffer(path, self._transport.samplerate)
            self._notify(f"Playing {path.name} on the live engine. {error}", "warning")
            return track_buffer
