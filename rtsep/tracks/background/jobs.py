"""A queue of slow jobs on tracks, which run one at a time, show their progress and can be cancelled."""

import threading
from collections.abc import Callable, Iterable
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from rtsep.compiled.worker import Worker
from rtsep.notices import Notify
from rtsep.tracks.analysis import Report


@dataclass
class Job:
    path: Path
    asked: bool = False  # by the user
    share: float = 0.0
    running: bool = False
    cancelled: bool = False


class QueueProgress(NamedTuple):
    done: int  # since the queue was last empty
    total: int
    running: Job | None


class JobQueue:
    """`run` does a job, and must call its report often, which raises CancelledError when the job is to end.

    The jobs that are `urgent` go first. `on_change` hears of each job's share, and None when the job is over.
    `on_empty` is called when the last is over.
    """

    def __init__(
        self,
        name: str,
        notify: Notify,
        run: Callable[[Job, Report], None],
        *,
        urgent: Callable[[Job], object] = lambda _: True,
        on_change: Callable[[Job, float | None], None] = lambda *_: None,
        on_empty: Callable[[], None] = lambda: None,
    ) -> None:
        self._run, self._urgent, self._on_change, self._on_empty = run, urgent, on_change, on_empty
        self._worker, self._lock = Worker(name, notify), threading.RLock()
        self._jobs: dict[Path, Job] = {}
        self._running: Job | None = None
        self._done, self._busy, self._closed = 0, False, False

    def __len__(self) -> int:
        return len(self._jobs)

    def add(self, paths: Iterable[Path], *, asked: bool = False) -> None:
        """A track is in the queue only once."""
        with self._lock:
            for path in () if self._closed else paths:
                job = self._jobs.setdefault(path, Job(path))
                job.asked |= asked
                self._on_change(job, job.share)
            if self._jobs and not self._busy:
                self._busy, self._done = True, 0
                self._worker.submit(self._run_next)

    def cancel(self, path: Path | None = None) -> None:
        """One track's job, or all."""
        with self._lock:
            for job in filter(None, [self._jobs.get(path)] if path else list(self._jobs.values())):
                job.cancelled = True
                self._remove(job)

    def jobs(self) -> list[Job]:
        with self._lock:
            return [replace(job) for job in self._jobs.values()]

    def progress(self) -> QueueProgress | None:
        with self._lock:
            running = replace(self._running) if self._running and not self._running.cancelled else None
            return QueueProgress(self._done, self._done + len(self._jobs), running) if self._jobs else None

    def catch_up(self) -> None:
        while self._busy and not self._closed:
            self._worker.catch_up()

    def close(self, timeout_s: float) -> None:
        self._closed = True
        self.cancel()
        self._worker.close(timeout_s)

    def _run_next(self) -> None:
        with self._lock:
            jobs = self._jobs.values()
            job = self._running = next(filter(self._urgent, jobs), None) or next(iter(jobs), None)
        try:
            if job:
                job.running = True
                with suppress(CancelledError):
                    self._report(job, 0)
                    self._run(job, lambda share: self._report(job, share))
        finally:
            self._finish(job)

    def _report(self, job: Job, share: float) -> None:
        with self._lock:
            if job.cancelled:
                raise CancelledError
            job.share = share
            self._on_change(job, share)

    def _finish(self, job: Job | None) -> None:
        with self._lock:
            self._running = None
            if job and not job.cancelled:
                self._done += 1
                self._remove(job)
            self._busy = busy = bool(self._jobs)
            if busy:
                self._worker.submit(self._run_next)
        if not busy:
            self._on_empty()

    def _remove(self, job: Job) -> None:
        del self._jobs[job.path]
        self._on_change(job, None)
