"""Saving and recalling scenes while the session runs."""

import itertools
from collections.abc import Callable
from contextlib import nullcontext, suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from rtsep.compiled.worker import MergingJob
from rtsep.control import scene_remainder, targets
from rtsep.control.confirmations import confirmation_to_recall
from rtsep.control.midi.hub import MidiHub
from rtsep.control.scenes import (
    PRESETS,
    REPLACED,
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
from rtsep.files.atomic import atomic_path, remove_abandoned
from rtsep.files.folders import user_folder
from rtsep.files.text import read_bytes
from rtsep.model.parameters import Parameter
from rtsep.show.session import Session
from rtsep.show.setup import Setup
from rtsep.show.undo.history import Entries
from rtsep.show.undo.mixer_parts import STAGE

Wish = TypeVar("Wish")

_DIRECTIONS = {targets.NEXT_SCENE.name: 1, targets.PREVIOUS_SCENE.name: -1}
_SCENE, _FILES = "scene", "scene files"  # parts of what Undo restores
_BYTES_AS_TEXT = "latin-1"


class SceneManager:
    """The user's scenes, by name and never by path. It declares the parameters through which pads reach them."""

    def __init__(self, session: Session, midi: MidiHub) -> None:
        self.osc: str | None = None  # where OSC listens, to be saved
        self._session = session
        self._midi = midi
        self._declared: set[str] = set()
        # The "current" scene, and the "remainder" that its recall left. They outlast a change of device.
        self._state: Entries = session.restart_data.setdefault(_SCENE, {})
        session.history.track(_SCENE, self._state.copy, self._write_state)
        session.history.track(_FILES, _read_files, _write_files, in_every_step=False)
        if session.decks:
            self._give_the_decks_their_settings()
        for folder in ("", PRESETS, REPLACED):
            remove_abandoned(user_folder("scenes") / folder)
        self._declare(targets.RECALL_SCENE, self._recall_last, _scene_numbered)
        self._declare(targets.SAVE_SCENE, self._save_each, _scene_numbered)
        self._declare(targets.NEXT_SCENE, self._step, lambda _: 1)
        self._declare(targets.PREVIOUS_SCENE, self._step, lambda _: -1)
        session.parameters.add_confirmation(self._confirmation)
        self.names()

    @property
    def current(self) -> str | None:
        return self._state.get("current")

    @current.setter
    def current(self, name: str) -> None:
        self._state["current"] = name

    def waiting_devices(self) -> dict[str, Any]:
        """What the current scene has in place of the devices in use, by the keys of [audio] and `live`."""
        return scene_remainder.device_changes(self._waiting())

    def names(self) -> list[str]:
        """The scenes on disk now. Each of them is then a trigger too."""
        names = list(scene_paths())
        for name in set(names) - self._declared:
            self._declared.add(name)
            self._declare(targets.scene_trigger(name), self._recall_last, partial(_scene_named, name))
        return names

    def free_number(self) -> int:
        used = {scene_number(name) for name in self.names()}
        return next(number for number in itertools.count(1) if number not in used)

    def snapshot(self) -> Scene:
        setup, midi = self._session.setup().to_data(), self._midi
        return Scene(setup, tuple(midi.setups()), self.osc, midi_clock=midi.clock_ports(), live=not self._session.decks)

    def save(self, name: str) -> Path:
        """With the preset too, if it was learned here. A scene that this replaces is kept in a folder beside it."""
        history = self._session.history
        with history.changing:
            path = path_to_save(name.strip())
            displaced = displaced_by(path)
            self._session.presets.version.keep(path.parent / PRESETS)
            remainder = self._state.get("remainder", {}) if self.current in [old.stem for old in displaced] else {}
            title = f"saving over the scene {_listed(displaced)}"
            with history.step(title, also=[_FILES]) if displaced else nullcontext():
                copies = [keep_copy(old) for old in displaced]
                write_scene(scene_remainder.with_remainder(self.snapshot(), remainder, self._session), path)
                _remove(set(displaced) - {path})
                self._state.update(current=path.stem, remainder=remainder)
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
        with self._session.history.step(
            f"the recall of the scene {path.stem}", also=[STAGE] if "learned" in scene.setup else ()
        ):
            with scene.blame():
                setup = Setup.from_data(scene.setup)
                silenced = self._session.silenced_by(setup)
                self._session.recall(setup)
            self._midi.restore(scene.midi)
            for port in scene.midi_clock:
                self._midi.send_clock(port, wait=True)
            remainder = scene_remainder.remainder_of(scene, self._session, self.osc)
            self._state.update(current=path.stem, remainder=remainder)
        waiting = scene_remainder.describe(self._waiting())
        later = f" This applies only when rtsep starts with it: {waiting}." if waiting else ""
        self._session.notify(f"Recalled the scene {path.stem}.{later}")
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

    def _waiting(self) -> dict[str, Any]:
        return scene_remainder.still_waiting(self._state.get("remainder", {}), self._session, self.osc)

    def _give_the_decks_their_settings(self) -> None:
        """Those of a scene that was recalled while the live input played."""
        remainder, session = dict(self._state.get("remainder", {})), self._session
        effects, values = (
            {name: saved for name, (saved, _) in remainder.pop(table, {}).items()}
            for table in ("effects", "parameters")
        )
        if not (effects or values):
            return
        self._state["remainder"] = remainder
        now = session.setup()
        try:
            session.recall(Setup(parameters={**now.parameters, **values}, effects={**now.effects, **effects}))
        except RtsepError as error:
            session.notify(f"The decks lack the settings of the scene {self.current}. {error}", "warning")

    def _write_state(self, entries: Entries) -> None:
        self._state.clear()
        self._state.update(entries)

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

    def _recall_last(self, names: list[str]) -> None:
        self.recall(names[-1])

    def _save_each(self, names: list[str]) -> None:
        for name in dict.fromkeys(names):
            self.save(name)

    def _in_turn(self, direction: int) -> list[str]:
        names = self.names()
        start = names.index(self.current) + direction if self.current in names else min(direction, 0)
        return [names[(start + step * direction) % len(names)] for step in range(len(names))]

    def _step(self, directions: list[int]) -> None:
        """A scene with a mistake is reported and stepped over, so that it does not hide those behind it."""
        if not (steps := sum(directions)):
            return None
        if not (names := self._in_turn(1 if steps > 0 else -1)):
            raise RtsepError("There are no scenes yet. Save one with the w key or from the console.")
        if abs(steps) > 1 and (readable := list(filter(_is_readable, names))):
            start = names.index(readable[(abs(steps) - 1) % len(readable)])
            names = names[start:] + names[:start]
        for name in names:
            try:
                return self.recall(name)
            except RtsepError as error:
                self._session.notify(str(error), "error")
        return None

    def _declare(self, trigger: Parameter, job: Callable[[list[Wish]], None], wish: Callable[[float], Wish]) -> None:
        """`job` gets the wishes of all the presses that have waited."""
        self._session.parameters.add(trigger, lambda value: self._session.later(MergingJob(job, wish(value))))


def _scene_numbered(number: float) -> str:
    return str(round(number))


def _scene_named(name: str, _value: float) -> str:
    return name


def _listed(paths: list[Path]) -> str:
    return " and ".join(path.stem for path in paths)


def _is_readable(name: str) -> bool:
    with suppress(RtsepError):
        return bool(read_scene(saved_scene(name)))
    return False


def _read_files() -> Entries:
    """One that cannot be read is left out, and so left alone."""
    contents = {}
    for path in scene_paths().values():
        with suppress(RtsepError):
            contents[str(path)] = read_bytes(path).decode(_BYTES_AS_TEXT)
    return contents


def _write_files(contents: Entries) -> None:
    now = _read_files()
    for name in (name for name in now | contents if now.get(name) != contents.get(name)):
        if name in now:
            keep_copy(Path(name))
        if name in contents:
            with atomic_path(Path(name)) as temporary:
                temporary.write_bytes(contents[name].encode(_BYTES_AS_TEXT))
        else:
            _remove({Path(name)})


def _remove(paths: set[Path]) -> None:
    for path in paths:
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            raise RtsepError(f"Cannot remove {path}: {error.strerror or error}. Remove it by hand.") from error
