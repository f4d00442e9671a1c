"""Undo and redo, for the changes that the control that made them cannot take back."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from rtsep.errors import RtsepError
from rtsep.model.parameters import ParameterStore
from rtsep.model.show_parameters import REDO, UNDO
from rtsep.notices import Notify

#: Notes how something is now, and returns the function that makes it so again.
Snapshot = Callable[[], Callable[[], object]]
#: Runs a job that is too slow for a controller's thread.
Later = Callable[[Callable[[], object]], None]

_DEPTH = 50
_FRESH_S = 60  # undoing an older change is more likely a slip itself


class _Step(NamedTuple):
    title: str  # "the capture of vocals"
    snapshot: Snapshot
    restore: Callable[[], object]
    time_s: float


class UndoHistory:
    """Hold `changing` to keep the preset and the set-up as they are."""

    def __init__(self, parameters: ParameterStore, notify: Notify, later: Later) -> None:
        self.changing = threading.RLock()
        self._notify = notify
        self._done: deque[_Step] = deque(maxlen=_DEPTH)
        self._undone: deque[_Step] = deque()
        parameters.add(UNDO, lambda _: later(self.undo))
        parameters.add(REDO, lambda _: later(self.redo))
        parameters.add_confirmation(self._confirmation)

    @property
    def to_undo(self) -> str | None:
        return next((step.title for step in reversed(self._done.copy())), None)

    @property
    def to_redo(self) -> str | None:
        return next((step.title for step in reversed(self._undone.copy())), None)

    @contextmanager
    def step(self, title: str, snapshot: Snapshot) -> Iterator[None]:
        """What the block changes can be undone, as far as `snapshot` covers it. A block that fails is no step."""
        with self.changing:
            restore = snapshot()
            yield
            self._done.append(_Step(title, snapshot, restore, time.monotonic()))
            self._undone.clear()

    def undo(self) -> None:
        self._notify(f"Undid {self._move(self._done, self._undone, 'undo')}.")

    def redo(self) -> None:
        self._notify(f"Redid {self._move(self._undone, self._done, 'redo')}.")

    def _move(self, origin: deque[_Step], destination: deque[_Step], verb: str) -> str:
        """A step that fails is dropped, so that it does not bar the way to those behind it."""
        with self.changing:
            if not origin:
                raise RtsepError(f"There is nothing to {verb}.")
            step = origin.pop()
            back = step.snapshot()
            step.restore()
            destination.append(step._replace(restore=back, time_s=time.monotonic()))
            return step.title

    def _confirmation(self, name: str, _value: float) -> str | None:
        if name not in (UNDO.name, REDO.name) or not (
            steps := (self._done if name == UNDO.name else self._undone).copy()
        ):
            return None
        age_s = time.monotonic() - steps[-1].time_s
        return f"{name.capitalize()} {steps[-1].title}, from {age_s / 60:.0f} min ago?" if age_s > _FRESH_S else None
