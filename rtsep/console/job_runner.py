"""Running a job in a process of its own, at low priority, where it can neither hold up nor crash the sound."""

import asyncio
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any, BinaryIO, TypeVar, cast

from rtsep.errors import RtsepError

Result = TypeVar("Result")
Report = dict[str, Any]


class JobReporter:
    """A job's way to tell the page how it is doing."""

    def __init__(self, pipe: BinaryIO) -> None:
        self._pipe, self._lock = pipe, threading.Lock()
        self._last: Report = {}

    def stage(self, text: str) -> Callable[[float], None]:
        """Begin a stage. Returns the function that reports how far it is, from 0 to 1."""
        self._progress(text, None)
        return lambda share: self._progress(text, round(float(share), 2))

    def notice(self, text: str) -> None:
        self.send("report", {"notice": text})

    def send(self, kind: str, content: object) -> None:
        message = pickle.dumps((kind, content))
        with self._lock:
            self._pipe.write(message)
            self._pipe.flush()

    def _progress(self, text: str, share: float | None) -> None:
        if (report := {"stage": text, "share": share}) != self._last:
            self._last = report
            self.send("report", report)


class JobRunner:
    """At most `count` jobs at once; the rest wait."""

    def __init__(self, count: int) -> None:
        self._free = asyncio.Semaphore(count)
        self._threads = ThreadPoolExecutor(count, "console job")

    async def run(
        self, job: Callable[[JobReporter], Result], on_report: Callable[[Report], Awaitable[None]] | None = None
    ) -> Result:
        """`job` and its result must pickle. Cancelling the call ends the process."""
        in_thread = partial(asyncio.get_running_loop().run_in_executor, self._threads)
        async with self._free:
            process = _start()
            assert process.stdout
            try:
                await in_thread(_hand_over, job, process)
                while True:
                    kind, content = await in_thread(pickle.load, process.stdout)
                    if kind != "report":
                        break
                    if on_report:
                        await on_report(content)
            except (EOFError, BrokenPipeError, pickle.UnpicklingError):
                raise RtsepError("The work stopped half-way. If memory ran out, try a shorter file.") from None
            finally:
                process.kill()
                await asyncio.shield(in_thread(process.communicate))
        if kind == "error":
            raise RtsepError(content)
        return cast(Result, content)


def _start() -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-P", "-c", f"import {__name__}; {__name__}.work()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        process_group=0,  # Ctrl-C is for rtsep
    )


def _hand_over(job: object, process: subprocess.Popen[bytes]) -> None:
    assert process.stdin
    pickle.dump(job, process.stdin)
    process.stdin.flush()


def work() -> None:
    """The other process: read a job from standard input, and answer on standard output."""
    if sys.platform != "win32":
        os.nice(10)
    reporter = JobReporter(os.fdopen(os.dup(sys.stdout.fileno()), "wb"))
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # a library that prints must not garble the answer
    with suppress(BrokenPipeError, EOFError):  # rtsep has gone
        job = pickle.load(sys.stdin.buffer)
        threading.Thread(target=_leave_with_rtsep, daemon=True).start()
        try:
            reporter.send("result", job(reporter))
        except RtsepError as error:
            reporter.send("error", str(error))


def _leave_with_rtsep() -> None:
    """Standard input ends when rtsep does, however that happens."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)
