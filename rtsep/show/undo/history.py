"""Undo and redo, for the edits that the control that made them cannot take back.

A step does not say what it changes. The whole state is read before and after it, and what differs is kept as plain
data. So no step can leave a part out, a fader that was moved since stays, and the steps outlive their session.
"""

import threading
import time
from collections import deque
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from typing import Any, NamedTuple

from rtsep.errors import RtsepError
from rtsep.mixer.settings import is_setting, leader_of
from rtsep.model.parameters import ParameterStore
from rtsep.model.show_parameters import REDO, UNDO
from rtsep.notices import Notify

#: One part of the state, fit for JSON. In a step, None stands for a key that was absent.
Entries = dict[str, Any]
#: Runs a job that is too slow for a controller's thread.
Later = Callable[[Callable[[], object]], None]

_VALUES = "values"  # the part that holds the parameters
_DEPTH = 50
_FRESH_S = 60  # undoing an older change is more likely a slip itself


class _TrackedPart(NamedTuple):
    read: Callable[[], Entries]
    write: Callable[[Entries], None]
    in_every_step: bool


class _Step(NamedTuple):
    title: str  # "the capture of vocals"
    earlier: dict[str, Entries]  # by part: what the step has changed, as it was
    time_s: float


class UndoHistory:
    """Hold `changing` to keep the preset and the set-up as they are."""

    def __init__(self, parameters: ParameterStore, notify: Notify, later: Later) -> None:
        self.changing = threading.RLock()
        self._parameters, self._notify = parameters, notify
        self._parts: dict[str, _TrackedPart] = {}
        self._done: deque[_Step] = deque(maxlen=_DEPTH)
        self._undone: deque[_Step] = deque()
        self._stepping = threading.local()
        parameters.add(UNDO, lambda _: later(self.undo))
        parameters.add(REDO, lambda _: later(self.redo))
        parameters.add_confirmation(self._confirmation)

    @property
    def to_undo(self) -> str | None:
        return next((step.title for step in reversed(self._done.copy())), None)

    @property
    def to_redo(self) -> str | None:
        return next((step.title for step in reversed(self._undone.copy())), None)

    def track(
        self, part: str, read: Callable[[], Entries], write: Callable[[Entries], None], *, in_every_step: bool = True
    ) -> None:
        """Add state that is not a parameter. `write` gets all of the part, and must leave alone what is so already.

        Parts are written in the order of these calls, and the parameters last.
        """
        self._parts[part] = _TrackedPart(read, write, in_every_step)

    @contextmanager
    def step(self, title: str, *, also: Collection[str] = (), under: str = "") -> Iterator[None]:
        """What the block changes can be undone. A block that fails is no step, and one inside another is part of it.

        `also` names parts that are not in every step. A slow edit gives `under`, the start of all the keys that it
        may change, and then other steps need not wait for it.
        """
        if getattr(self._stepping, "title", None):
            yield
            return
        self._stepping.title = title
        try:
            with nullcontext() if under else self.changing, self._moved_by_others() as moved:
                before = self._read(also)
                yield
                self.record(title, _differences(before, self._read(also), moved, under))
        finally:
            self._stepping.title = None

    def record(self, title: str, earlier: dict[str, Entries]) -> None:
        """A step that has been made, for a thread that must not wait."""
        self._done.append(_Step(title, earlier, time.monotonic()))
        self._undone.clear()

    def undo(self) -> None:
        self._notify(f"Undid {self._move(self._done, self._undone, 'undo')}.")

    def redo(self) -> None:
        self._notify(f"Redid {self._move(self._undone, self._done, 'redo')}.")

    def to_data(self) -> dict[str, list[Any]]:
        return {"done": list(self._done), "undone": list(self._undone)}

    def load(self, data: Mapping[str, list[Any]]) -> None:
        """Replace the steps by those of `to_data`, or by none."""
        for steps, name in ((self._done, "done"), (self._undone, "undone")):
            steps.clear()
            steps.extend(_Step(*step) for step in data.get(name, ()))

    def _move(self, origin: deque[_Step], destination: deque[_Step], verb: str) -> str:
        """A part that cannot be restored is reported, and bars neither the other parts nor the steps behind it."""
        with self.changing, self._moved_by_others() as moved:
            if not origin:
                raise RtsepError(f"There is nothing to {verb}.")
            step = origin.pop()
            now, problems = self._read(step.earlier), []
            for part, entries in now.items():
                merged = entries | step.earlier.get(part, {})
                wanted = {key: value for key, value in merged.items() if value is not None}
                try:
                    self._write_values(wanted, moved) if part == _VALUES else self._parts[part].write(wanted)
                except RtsepError as error:
                    problems.append(str(error))
            back = _differences(now, self._read(step.earlier), moved)
            destination.append(_Step(step.title, back, time.monotonic()))
        if problems:
            raise RtsepError(f"Could not {verb} all of {step.title}. {' '.join(problems)}")
        return step.title

    def _read(self, also: Collection[str]) -> dict[str, Entries]:
        parts = {name: part.read() for name, part in list(self._parts.items()) if part.in_every_step or name in also}
        settings = {parameter.name for parameter in self._parameters if is_setting(parameter)}
        return parts | {_VALUES: {name: value for name, value in self._parameters.values().items() if name in settings}}

    def _write_values(self, values: Entries, moved: Collection[str]) -> None:
        store = self._parameters
        for name in sorted(values, key=lambda name: bool(leader_of(name))):
            if name not in moved and name in store and values[name] != store.get(name):
                store.set(name, values[name])

    @contextmanager
    def _moved_by_others(self) -> Iterator[set[str]]:
        """The parameters that other threads set meanwhile, as a hand on the crossfader does. No step owns those."""
        moved, own = set[str](), threading.get_ident()
        stop = self._parameters.subscribe(lambda name, *_: None if threading.get_ident() == own else moved.add(name))
        try:
            yield moved
        finally:
            stop()

    def _confirmation(self, name: str, _value: float) -> str | None:
        if name not in (UNDO.name, REDO.name) or not (
            steps := (self._done if name == UNDO.name else self._undone).copy()
        ):
            return None
        age_s = time.monotonic() - steps[-1].time_s
        return f"{name.capitalize()} {steps[-1].title}, from {age_s / 60:.0f} min ago?" if age_s > _FRESH_S else None


def _differences(
    before: dict[str, Entries], after: dict[str, Entries], moved: Collection[str], under: str = ""
) -> dict[str, Entries]:
    """The entries of `before` that `after` has otherwise."""
    earlier: dict[str, Entries] = {}
    for part, old in before.items():
        for key in old | after[part]:
            is_own = key.casefold().startswith(under.casefold()) and not (part == _VALUES and key in moved)
            if is_own and old.get(key) != after[part].get(key):
                earlier.setdefault(part, {})[key] = old.get(key)
    return earlier
