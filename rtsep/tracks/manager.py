"""The store at a show: it looks tracks up, analyses and prepares them, and scans the library, all in the background."""

import functools
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from rtsep.compiled.locks import QuickLock
from rtsep.compiled.worker import Worker
from rtsep.errors import RtsepError
from rtsep.files.stem_mp4 import is_stem_file
from rtsep.notices import Notify
from rtsep.tracks.analysis import Report
from rtsep.tracks.background.jobs import Job, JobQueue
from rtsep.tracks.background.library_analysis import LibraryAnalysis
from rtsep.tracks.collection.listing import Match
from rtsep.tracks.library import Library
from rtsep.tracks.library_cursor import LibraryCursor
from rtsep.tracks.store import Store
from rtsep.tracks.track import Change, Track, TrackWorkers

_LOOK_UP_S = 0.15  # the longest that a load waits, before it plays on the live engine
_WATCH_S = 1.0
_LONGEST_UNASKED_S = 20 * 60  # a separator holds all of a track in memory, which a whole mix would fill
_CLOSE_S = 2.0


class TrackManager:
    """Without `background`, as for rendering a file, `load` waits for the look-up and starts nothing else."""

    def __init__(self, notify: Notify, *, background: bool = True, store: Store | None = None) -> None:
        self.store, self._notify, self._background = store or Store(), notify, background
        self._opening_library = threading.RLock()  # held while the disk is read, so no deck may need it
        self._tracks_lock = QuickLock()
        self._tracks: list[Track] = []
        self._cursor: LibraryCursor | None = None
        self.match: Callable[[], Match | None] = lambda: None  # what the library's tracks must fit to be shown
        self.analysis = LibraryAnalysis(self.store, notify)
        self._stamp = self.store.stamp()
        self._closed = self._refresh_waits = False
        # No thread has a low priority: waiting for a core with the interpreter's lock, it would starve the decks.
        store_worker = Worker("track store", notify, self._watch if background else None, _WATCH_S)
        self._workers = TrackWorkers(
            self.store, notify, store_worker, Worker("analysis", notify), Worker("waveforms", notify)
        )
        self._library_worker = Worker("library", notify)
        # A track on a deck goes before those that are not.
        self._preparing = JobQueue(
            "preparing", notify, self._prepare, urgent=lambda job: self._playing(job.path), on_change=self._show_share
        )

    @property
    def cursor(self) -> LibraryCursor:
        with self._opening_library:
            if not self._cursor:
                self._cursor = LibraryCursor(Library(self.store, stopped=lambda: self._closed), lambda: self.match())
                self.rescan()
            return self._cursor

    @property
    def library(self) -> Library:
        return self.cursor.library

    @property
    def separator_name(self) -> str:
        """The default one's, or empty."""
        from rtsep.tracks.stems.separator import ExternalSeparator

        with suppress(RtsepError):
            return separator.name if (separator := ExternalSeparator.default(self.store)) else ""
        return ""

    def load(self, path: Path, on_change: Callable[[Change], None] | None = None) -> Track:
        """`on_change` hears, on any thread, of what the track did not have yet when this returned."""
        track, found = Track(Path(path), self._workers, None), threading.Event()

        def look_up() -> None:
            try:
                track.look_up()
            except RtsepError as error:
                self._notify(str(error), "warning")
            finally:
                found.set()
            if self._background:
                self._workers.analysis_worker.submit(functools.partial(self._follow_up, track))

        with self._tracks_lock:
            self._tracks = [*(other for other in self._tracks if not other.closed), track]
        if not self._closed:
            self._workers.store_worker.submit(look_up)
            found.wait(_LOOK_UP_S if self._background else None)
        track.on_change = on_change
        return track

    def prepare(self, path: Path) -> None:
        """Queue a track for the default separator. No other can be named here."""
        if not self.store.settings().separator:
            raise RtsepError("There is no default separator. Save one in a terminal: rtsep store --separator demucs")
        self._preparing.add([Path(path)], asked=True)

    def cancel_preparing(self, path: Path) -> None:
        self._preparing.cancel(Path(path))

    def jobs(self) -> list[Job]:
        return self._preparing.jobs()

    def rescan(self) -> None:
        """And then analyse the tracks that have no tempo or key, also if that was cancelled before."""
        self.library.scanning = True
        self.analysis.resume()
        self._library_worker.submit(functools.partial(self._update_library, self.library.rescan))

    def catch_up(self) -> None:
        """Wait for all the work so far, and for the work that it leads to."""
        workers = self._workers
        for worker in (
            workers.store_worker,
            workers.analysis_worker,
            self._preparing,
            workers.store_worker,
            workers.waveform_worker,
            self._library_worker,
        ):
            worker.catch_up()

    def close(self) -> None:
        self._closed = True
        for track in self._tracks:
            track.close()
        for worker in (
            self._workers.store_worker,
            self._workers.analysis_worker,
            self._workers.waveform_worker,
            self._preparing,
            self._library_worker,
            self.analysis,
        ):
            worker.close(_CLOSE_S)

    def _follow_up(self, track: Track) -> None:
        if track.closed:
            return
        track.analyse()
        wanted = track.entry and not track.stems and not is_stem_file(track.path)
        if wanted and (track.duration_s or 0) <= _LONGEST_UNASKED_S and self.store.settings().separator:
            self._preparing.add([track.path])

    def _prepare(self, job: Job, report_share: Report) -> None:
        from rtsep.tracks.prepare import PrepareOptions, prepare
        from rtsep.tracks.stems.separator import ExternalSeparator

        def report(share: float) -> None:
            if not job.asked and not self._playing(job.path) and len(self._preparing) > 1:
                raise CancelledError
            report_share(share)

        try:
            report(0)
            if separator := ExternalSeparator.default(self.store):
                outcome = prepare(job.path, self.store, PrepareOptions(replace(separator, low_priority=True)), report)
                if not outcome.skipped:
                    self._notify(f"Prepared {outcome.analysis.title}: {', '.join(outcome.stems)}.")
                for track in self._playing(job.path):
                    self._workers.store_worker.submit(track.refresh)
        except RtsepError as error:
            self._notify(f"Could not prepare {job.path.name}, so it stays on the live engine. {error}", "warning")

    def _playing(self, path: Path) -> list[Track]:
        return [track for track in self._tracks if track.path == path and not track.closed]

    def _show_share(self, job: Job, share: float | None) -> None:
        for track in self._playing(job.path):
            track.preparing = share

    def _watch(self) -> None:
        if (stamp := self.store.stamp()) == self._stamp or self._closed:
            return
        self._stamp = stamp
        for track in self._tracks:
            if not track.closed:
                track.refresh()
        if self._cursor and not self._refresh_waits:
            self._refresh_waits = True
            self._library_worker.submit(functools.partial(self._update_library, self.library.refresh))

    def _update_library(self, update: Callable[[], object]) -> None:
        self._refresh_waits = False
        update()
        if self._background:
            self.analysis.set_tracks(self.library.unanalysed())
