"""Saving and recalling scenes while the session runs."""

import itertools
from collections.abc import Callable
from contextlib import nullcontext, suppress
from functools import partial
from pathlib import Path

from rtsep.control import targets
from rtsep.control.confirmations import confirmation_to_recall
from rtsep.control.midi.hub import MidiHub
from rtsep.control.scenes import (
    PRESETS,
    Scene,
    displaced_by,
    keep_copy,
    path_to_save,
    read_scene,
    saved_scene,
    scene_number,
    scene_paths,
    write_scene,
)
from rtsep.errors import RtsepError
from rtsep.files.atomic import atomic_path
from rtsep.files.text import read_bytes
from rtsep.model.parameters import Parameter
from rtsep.show.session import Session
from rtsep.show.setup import Setup

_DIRECTIONS = {targets.NEXT_SCENE.name: 1, targets.PREVIOUS_SCENE.name: -1}


class SceneManager:
    """The user's scenes, by name and never by path. It declares the parameters through which pads reach them."""

    def __init__(self, session: Session, midi: MidiHub) -> None:
        self.current: str | None = None
        self.osc: str | None = None  # where OSC listens, to be saved
        self._session = session
        self._midi = midi
        self._declared: set[str] = set()
        self._declare(targets.RECALL_SCENE, lambda number: self.recall(str(round(number))))
        self._declare(targets.SAVE_SCENE, lambda number: self.save(str(round(number))))
        self._declare(targets.NEXT_SCENE, lambda _: self._step(1))
        self._declare(targets.PREVIOUS_SCENE, lambda _: self._step(-1))
        session.parameters.add_confirmation(self._confirmation)
        self.names()

    def names(self) -> list[str]:
        """The scenes on disk now. Each of them is then a trigger too."""
        names = list(scene_paths())
        for name in set(names) - self._declared:
            self._declared.add(name)
            self._declare(targets.scene_trigger(name), partial(self._recall_by_trigger, name))
        return names

    def free_number(self) -> int:
        used = {scene_number(name) for name in self.names()}
        return next(number for number in itertools.count(1) if number not in used)

    def snapshot(self) -> Scene:
        return Scene(
            self._session.setup().to_data(), tuple(self._midi.setups()), self.osc, midi_clock=self._midi.clock_ports()
        )

    def save(self, name: str) -> Path:
        """With the preset too, if it was learned here. A scene that this replaces is kept in a folder beside it."""
        history = self._session.history
        with history.changing:
            path = path_to_save(name.strip())
            displaced = displaced_by(path)
            self._session.presets.version.keep(path.parent / PRESETS)
            snapshot = partial(_snapshot_of_files, {path, *displaced})
            with history.step(f"saving over the scene {_listed(displaced)}", snapshot) if displaced else nullcontext():
                copies = [keep_copy(old) for old in displaced]
                write_scene(self.snapshot(), path)
                _remove(set(displaced) - {path})
            self.current = path.stem
        self.names()
        kept = f" The old {_listed(displaced)} is in {copies[0].parent}." if copies else ""
        self._session.notify(f"Saved the scene {path.stem} in {path.parent}.{kept}")
        if capture := self._session.capture.progress:
            self._session.notify(
                f"It lacks the capture of {capture.source}. Save it again once that is learned.", "warning"
            )
        return path

    def recall(self, name: str) -> None:
        path = saved_scene(name)
        scene = read_scene(path)
        with scene.blame():
            setup = Setup.from_data(scene.setup)
            silenced = self._session.silenced_by(setup)
            self._session.recall(setup, f"the recall of the scene {path.stem}")
        self._midi.restore(scene.midi)
        for port in scene.midi_clock:
            self._midi.send_clock(port, wait=True)
        self.current = path.stem
        self._session.notify(f"Recalled the scene {path.stem}.")
        if silenced:
            self._session.notify(f"Nothing plays on {silenced} now. Undo goes back.", "warning")

    def confirmation_to_save(self, name: str) -> str | None:
        displaced = displaced_by(path_to_save(name.strip()))
        return f"Replace the scene {_listed(displaced)}?" if displaced else None

    def confirmation_to_recall(self, name: str) -> str | None:
        """Nothing for a scene that cannot be read: recalling it says what is wrong, and changes nothing."""
        with suppress(RtsepError):
            path = saved_scene(name)
            return confirmation_to_recall(self._session, path.stem, Setup.from_data(read_scene(path).setup))
        return None

    def _confirmation(self, name: str, value: float) -> str | None:
        if name == targets.SAVE_SCENE.name:
            return self.confirmation_to_save(str(round(value)))
        if name in _DIRECTIONS:
            return next(map(self.confirmation_to_recall, filter(_is_readable, self._in_turn(_DIRECTIONS[name]))), None)
        kind, dot, scene = name.partition(".")
        return (
            self.confirmation_to_recall(scene if dot else str(round(value)))
            if kind == targets.RECALL_SCENE.name
            else None
        )

    def _recall_by_trigger(self, name: str, _value: float) -> None:
        self.recall(name)

    def _in_turn(self, direction: int) -> list[str]:
        names = self.names()
        start = names.index(self.current) + direction if self.current in names else min(direction, 0)
        return [names[(start + step * direction) % len(names)] for step in range(len(names))]

    def _step(self, direction: int) -> None:
        """A scene with a mistake is reported and stepped over, so that it does not hide those behind it."""
        if not (names := self._in_turn(direction)):
            raise RtsepError("There are no scenes yet. Save one with the w key or from the console.")
        for name in names:
            try:
                return self.recall(name)
            except RtsepError as error:
                self._session.notify(str(error), "error")
        return None

    def _declare(self, trigger: Parameter, job: Callable[[float], object]) -> None:
        self._session.parameters.add(trigger, lambda value: self._session.later(partial(job, value)))


def _listed(paths: list[Path]) -> str:
    return " and ".join(path.stem for path in paths)


def _is_readable(name: str) -> bool:
    with suppress(RtsepError):
        return bool(read_scene(saved_scene(name)))
    return False


def _snapshot_of_files(paths: set[Path]) -> Callable[[], None]:
    contents = {path: read_bytes(path) for path in paths if path.exists()}

    def restore() -> None:
        for path in filter(Path.exists, paths):
            keep_copy(path)
        for path, content in contents.items():
            with atomic_path(path) as temporary:
                temporary.write_bytes(content)
        _remove(paths - set(contents))

    return restore


def _remove(paths: set[Path]) -> None:
    for path in paths:
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            raise RtsepError(f"Cannot remove {path}: {error.strerror or error}. Remove it by hand.") from error
