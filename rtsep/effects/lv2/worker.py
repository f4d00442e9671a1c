"""The thread on which a live LV2 plugin does what the audio thread must not, such as loading a file."""

import threading
from collections.abc import Callable, Sequence

import numpy as np

from rtsep.compiled.state import Pinned
from rtsep.effects.kernels.message_queue import POPPED, PUSHED, Queue

_QUEUE_WORDS = 1 << 13
_POLL_S = 0.005  # the callback may not make the system call that would wake it
_PATIENCE_S = 10.0


def new_queue() -> Pinned[Queue]:
    # Unlike np.zeros, np.full touches the pages now, and not on the audio thread.
    return Pinned(Queue(*(np.full(size, 0, np.int64) for size in (_QUEUE_WORDS, 2, _QUEUE_WORDS))))


class WorkerThread:
    """Calls `work` whenever one of `jobs` is not empty."""

    def __init__(self, jobs: Sequence[Queue], work: Callable[[], None]) -> None:
        self._jobs, self._work = jobs, work
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="plugin worker", daemon=True)
        self._thread.start()

    def stop(self) -> bool:
        """False if it is stuck in the plugin."""
        self._stopping.set()
        self._thread.join(_PATIENCE_S)
        return not self._thread.is_alive()

    def _run(self) -> None:
        while not self._stopping.wait(_POLL_S):
            if any(queue.positions[PUSHED] != queue.positions[POPPED] for queue in self._jobs):
                self._work()
