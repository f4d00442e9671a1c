"""Calling a function in another process, which has the lowest priority.

A thread cannot have that: waiting for a core with the interpreter's lock, it would starve the decks' readers.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, TypeVar

from rtsep.errors import RtsepError

NICENESS = 19

Result = TypeVar("Result")

_TICK_S = 0.2
_Replies = queue.Queue[tuple[str, Any]]


class LowPriorityProcess:
    """It starts at the first call, and serves the next ones until `close`. For one thread at a time."""

    def __init__(self) -> None:
        self._child: tuple[subprocess.Popen[bytes], _Replies] | None = None

    def call(self, function: Callable[..., Result], *arguments: object, report: Callable[[float], None]) -> Result:
        """`function(*arguments, report)`, all of which must pickle. If `report` raises, the process is ended.

        The function should leave the store's lock to the caller, since a busy machine may give it no time for long.
        """
        process, replies = self._child = self._child or _start()
        kind, value = "share", 0.0
        try:
            with suppress(OSError):  # then it has died, which its replies show
                _send(process.stdin, (NICENESS, function, arguments))
            while kind == "share":
                report(value)
                with suppress(queue.Empty):
                    kind, value = replies.get(timeout=_TICK_S)
        except BaseException:
            self.close()
            raise
        if kind == "ended":
            self.close()
            raise RtsepError("The work was cut off, perhaps for lack of memory. Close other programs, and try again.")
        if kind == "error":
            raise RtsepError(value)
        return value  # type: ignore[return-value]

    def close(self) -> None:
        if child := self._child:
            self._child = None
            child[0].kill()
            with suppress(OSError):
                child[0].stdin.close()  # type: ignore[union-attr]


def _start() -> tuple["subprocess.Popen[bytes]", _Replies]:
    if sys.platform == "win32":
        group, flags = None, subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.IDLE_PRIORITY_CLASS
    else:
        group, flags = 0, 0  # Ctrl-C is for rtsep
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        process_group=group,
        creationflags=flags,
    )
    replies = _Replies()

    def listen() -> None:
        assert process.stdout
        with suppress(Exception), process.stdout:  # it may end in mid-reply
            while True:
                replies.put(pickle.load(process.stdout))
        replies.put(("ended", None))
        process.wait()

    threading.Thread(target=listen, name="background process", daemon=True).start()
    return process, replies


def _send(pipe: IO[bytes] | None, message: object) -> None:
    assert pipe
    pipe.write(pickle.dumps(message))
    pipe.flush()


def _serve() -> None:
    """Until either pipe closes, which it does however rtsep ends."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a library prints must not get among them
    with suppress(OSError):  # if memory runs out, Linux is to end this process and not the show
        Path("/proc/self/oom_score_adj").write_text("1000")
    while True:
        niceness, function, arguments = pickle.load(sys.stdin.buffer)
        if sys.platform != "win32":
            os.nice(max(niceness - os.nice(0), 0))
        try:
            reply = ("result", function(*arguments, lambda share: _send(replies, ("share", share))))
        except Exception as error:
            reply = ("error", str(error) if isinstance(error, RtsepError) else f"Fault in the background: {error!r}.")
        _send(replies, reply)


if __name__ == "__main__":
    _serve()
