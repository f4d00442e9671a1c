"""A thread for what the audio thread and the controllers must not wait for."""

import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any, Generic, TypeVar

from rtsep.compiled.locks import will_wait
from rtsep.errors import RtsepError
from rtsep.notices import Notify

Result = TypeVar("Result")
Value = TypeVar("Value")

MOST_WAITING = 1000

_CLOSED = "rtsep is shutting down. Start it again."


class MergingJob(Generic[Value]):
    """For a control that can be worked faster than its job runs, as by a held key.

    Those for one `function` that wait in a row become one call, which gets all their values in order.
    """

    def __init__(self, function: Callable[[list[Value]], object], value: Value) -> None:
        self.function, self.values = function, [value]

    def __call__(self) -> object:
        return self.function(self.values)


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
        self._jobs: deque[Callable[[], object]] = deque()
        self._changed = threading.Condition()
        self._last_failure = ""
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)
        self._closed = False
        self._thread.start()

    def submit(self, job: Callable[[], object]) -> None:
        """Raises RtsepError if too many wait already. After `close` it does nothing."""
        self._accept(job)

    def call(self, job: Callable[[], Result]) -> Result:
        """Run `job` on the thread, and return its result or raise its error here."""
        if threading.current_thread() is self._thread:
            return job()
        will_wait(f"the {self._thread.name}")
        future: Future[Result] = Future()
        if not self._accept(partial(_fulfil, future, job)):
            raise RtsepError(_CLOSED)
        return future.result()

    def catch_up(self) -> None:
        """Wait until the jobs so far are done and the chore has nothing left to do."""
        while self.call(self._do_chore):
            pass

    def close(self, timeout_s: float = 0.3) -> None:
        """The jobs that wait are still run."""
        with self._changed:
            self._closed = True
            self._changed.notify()
        self._thread.join(timeout_s)

    def _accept(self, job: Callable[[], object]) -> bool:
        with self._changed:
            if self._closed:
                return False
            last = self._jobs[-1] if self._jobs else None
            if isinstance(job, MergingJob) and isinstance(last, MergingJob) and job.function == last.function:
                last.values += job.values
                del last.values[:-MOST_WAITING]
            elif len(self._jobs) < MOST_WAITING:
                self._jobs.append(job)
            else:
                raise RtsepError(f"Too many commands wait for the {self._thread.name}. Send them more slowly.")
            self._changed.notify()
            return True

    def _run(self) -> None:
        busy = False
        while True:
            rest_s = 0 if busy else self.period_s if self._chore and self._has_work() else None
            with self._changed:
                self._changed.wait_for(lambda: self._jobs or self._closed, rest_s)
                if self._closed and not self._jobs:
                    return
                job = self._jobs.popleft() if self._jobs else None
            if job:
                self._last_failure = ""
                self._guarded(job)
                del job  # it may hold a track or a preset, and the next may be long in coming
            busy = self._do_chore()

    def _do_chore(self) -> bool:
        return bool(self._chore and self._guarded(self._chore))

    def _guarded(self, job: Callable[[], object]) -> object:
        try:
            return job()
        except BaseException as error:  # even SystemExit: those who wait in `call` need the thread
            text = str(error) if isinstance(error, RtsepError) else f"Fault in the {self._thread.name}: {error!r}."
            if text != self._last_failure:  # a failing chore would repeat itself many times a second
                self._notify(text, "error")
            self._last_failure = text
            return None


def _fulfil(future: Future[Any], job: Callable[[], object]) -> None:
    try:
        future.set_result(job())
    except BaseException as error:
        future.set_exception(error)
