"""Finding the tempo and key of the library's tracks in the background."""

from collections.abc import Sequence
from pathlib import Path

from rtsep.errors import RtsepError
from rtsep.notices import Notify
from rtsep.tracks.analysis import Report, analyse
from rtsep.tracks.background.jobs import Job, JobQueue
from rtsep.tracks.background.process import LowPriorityProcess
from rtsep.tracks.records import Levels
from rtsep.tracks.store import Store
from rtsep.tracks.store_entry import TrackAnalysis

_NAMED_FAILURES = 3


class LibraryAnalysis:
    """Each track is tried once. After `cancel`, none is until `resume`."""

    def __init__(self, store: Store, notify: Notify) -> None:
        self._store, self._notify, self._process = store, notify, LowPriorityProcess()
        self._queue = JobQueue("library's analysis", notify, self._analyse, on_empty=self._finish)
        self.progress, self.catch_up = self._queue.progress, self._queue.catch_up
        self.cancelled = False
        self._tried: set[str] = set()
        self._queued: set[str] = set()
        self._failed: list[str] = []

    @property
    def left_undone(self) -> int:
        """How many tracks a cancelling has left as they were."""
        return len(self._queued) if self.cancelled else 0

    def set_tracks(self, paths: Sequence[str]) -> None:
        """All that need it now. Any other that is waiting has left the library, or has been analysed elsewhere."""
        wanted, running = set(paths), (progress := self.progress()) and progress.running
        for path in self._queued - wanted:
            if not (running and running.path == Path(path)):
                self._queue.cancel(Path(path))
        new = [] if self.cancelled else [path for path in paths if path not in self._tried]
        self._tried.update(new)
        self._queued = wanted
        self._queue.add(map(Path, new))

    def cancel(self) -> None:
        self.cancelled = True
        self._queue.cancel()

    def resume(self) -> None:
        self.cancelled, self._tried = False, set()

    def close(self, timeout_s: float) -> None:
        self._queue.close(timeout_s)
        self._process.close()

    def _analyse(self, job: Job, report: Report) -> None:
        try:
            found = self._process.call(_analysed, job.path, self._store.folder, report=report)
        except RtsepError:
            self._failed.append(job.path.name)
            return
        try:
            if found:
                self._store.entry(found[0]).keep_analysis(*found[1:])
        except RtsepError:
            self.cancel()  # the store would refuse the rest too
            raise

    def _finish(self) -> None:
        self._process.close()
        failed, self._failed = self._failed, []
        if failed:
            more = f" and {len(failed) - _NAMED_FAILURES} more" * (len(failed) > _NAMED_FAILURES)
            names = ", ".join(failed[:_NAMED_FAILURES])
            self._notify(f"Could not analyse {names}{more}. Load a track on a deck to see what is wrong.", "warning")


def _analysed(path: Path, store_folder: Path, report: Report) -> tuple[str, TrackAnalysis, Levels] | None:
    """The entry's key, and what to keep there. None if that has been done meanwhile."""
    entry = Store(store_folder).find(path)
    if (kept := entry.analysis()) and not kept.outdated:
        return None
    analysis, outline = analyse(path, report)
    return entry.key, analysis.replacing(kept), outline
