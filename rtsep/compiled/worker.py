"""A thread for what the audio thread and the controllers must not wait for."""

import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from rtsep.errors import RtsepError
from rtsep.notices import Notify

Result = TypeVar("Result")


class Worker:
    """Runs jobs in order, and between them `chore`, which returns True if it wants to run again at once.

    While `has_work` is false the chore only follows jobs, since each waking costs more than most chores.
    A failure becomes a notice and the thread lives on, because the show does.
    """

    def __init__(
        self,
        name: str,
        notify: Notify,
        chore: Callable[[], bool | None] | None = None,
        period_s: float = 0.1,
        has_work: Callable[[], object] = lambda: True,
    ) -> None:
        self._notify, self._chore, self.period_s, self._has_work = notify, chore, period_s, has_work
        self._jobs: queue.Queue[Callable[[], object] | None] = queue.Queue()
        self._last_failure = ""
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)
        self._closed = False
        self._thread.start()

    def submit(self, job: Callable[[], object]) -> None:
        self._jobs.put(job)

    def call(self, job: Callable[[], Result]) -> Result:
        """Run `job` on the thread, and return its result or raise its error here."""
        future: Future[Result] = Future()

        def run() -> None:
            try:
                future.set_result(job())
            except Exception as error:
                future.set_exception(error)

        if self._closed:
            raise RtsepError("rtsep is shutting down. Start it again.")
        self.submit(run)
        return future.result()

    def catch_up(self) -> None:
        """Wait until the jobs so far are done and the chore has nothing left to do."""
        while self.call(self._do_chore):
            pass

    def close(self, timeout_s: float = 0.3) -> None:
        self._closed = True
        self._jobs.put(None)
        self._thread.join(timeout_s)

    def _run(self) -> None:
        busy = False
        while True:
            try:
                job = self._jobs.get(
                    block=not busy, timeout=self.period_s if self._chore and self._has_work() else None
                )
            except queue.Empty:
                busy = self._do_chore()
                continue
            if job is None:
                return
            self._last_failure = ""
            self._guarded(job)
            busy = self._do_chore()

    def _do_chore(self) -> bool:
        return bool(self._chore and self._guarded(self._chore))

    def _guarded(self, job: Callable[[], object]) -> object:
        try:
            return job()
        except Exception as error:
            text = str(error) if isinstance(error, RtsepError) else f"Fault in the {self._thread.name}: {error!r}."
            if text != self._last_failure:  # a failing chore would repeat itself many times a second
                self._notify(text, "error")
            self._last_failure = text
            return None
