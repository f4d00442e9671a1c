"""What each key does."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from rtsep.compiled.worker import MergingJob
from rtsep.control.confirm_by_repeat import Confirmer
from rtsep.control.confirmations import confirmation_to_quit
from rtsep.control.scene_manager import SceneManager
from rtsep.show.session import Session


@dataclass(frozen=True)
class Shortcut:
    """One key switches a toggle or fires a trigger. Of two keys, the first steps down and the second up."""

    keys: tuple[str, ...]
    help: str
    target: str = ""  # none for the keys that Keyboard handles itself
    scope: Literal["source", "deck", "session"] = "session"
    step: float = 0.0
    essential: bool = False  # shown in the one-line help


SHORTCUTS = (
    Shortcut(("up", "down"), "source", essential=True),
    Shortcut(("left", "right"), "gain", "gain", "source", 1.0, essential=True),
    Shortcut(("m",), "mute", "mute", "source", essential=True),
    Shortcut(("s",), "solo", "solo", "source", essential=True),
    Shortcut(("[", "]"), "sparsity", "sparsity", "deck", 0.05, essential=True),
    Shortcut((" ",), "play", "play", "deck", essential=True),
    Shortcut(("1-8",), "mute by number"),
    Shortcut(("0",), "reset source"),
    Shortcut(("f", "g"), "filter", "filter", "source", 0.1),
    Shortcut(("e",), "echo", "echo", "source"),
    Shortcut(("h",), "cue source", "cue", "source"),
    Shortcut(("\\",), "cue deck", "headphones", "deck"),
    Shortcut(("k",), "learn source", "capture", "source"),
    Shortcut(("@",), "learn new source", "capture_new", "deck"),
    Shortcut(("!",), "learn room noise", "learn_noise"),
    Shortcut(("/", "*"), "reduction", "reduction", "deck", 3.0),
    Shortcut(("a",), "acapella", "acapella", "deck"),
    Shortcut(("i",), "instrumental", "instrumental", "deck"),
    Shortcut(("b",), "bypass", "bypass", "deck"),
    Shortcut(("{", "}"), "isolation", "isolation", "deck", 0.05),
    Shortcut((",", "."), "jump 10 s", "jump", "deck", 10.0),
    Shortcut(("p",), "previous track", "previous", "deck"),
    Shortcut(("n",), "next track", "next", "deck"),
    Shortcut(("l",), "loop", "loop", "deck"),
    Shortcut(("c",), "cue point", "cue1", "deck"),
    Shortcut(("(", ")"), "speed", "speed", "deck", 0.001),
    Shortcut((";", "'"), "nudge", "jog", "deck", 10.0),
    Shortcut(("d",), "sync", "sync", "deck"),
    Shortcut(("%",), "key lock", "key_lock", "deck"),
    Shortcut(("j",), "prepared or live", "prepared", "deck"),
    Shortcut(("pgup", "pgdn"), "library", "browse", step=1.0),
    Shortcut(("o",), "load", "load", "deck"),
    Shortcut(("\t",), "other deck"),
    Shortcut(("z", "x"), "crossfader", "crossfader", step=0.1),
    Shortcut(("-", "+"), "master", "master.gain", step=1.0),
    Shortcut(("t",), "tap tempo", "tap"),
    Shortcut(("r",), "record", "record"),
    Shortcut(("v",), "next preset", "next_preset"),
    Shortcut(("<",), "previous scene", "previous_scene"),
    Shortcut((">",), "next scene", "next_scene"),
    Shortcut(("w",), "save a new scene"),
    Shortcut(("u",), "undo", "undo"),
    Shortcut(("\x12",), "redo", "redo"),
    Shortcut(("?",), "keys", essential=True),
    Shortcut(("q",), "quit", essential=True),
)
_BY_KEY = {key: shortcut for shortcut in SHORTCUTS for key in shortcut.keys if shortcut.target}
_STRIP = ("gain", "mute", "solo", "pan", "filter", "echo")


class Keyboard:
    """Keys act on the selected source, or on its deck."""

    def __init__(self, session: Session, scenes: SceneManager, on_quit: Callable[[], None]) -> None:
        self.shows_all_keys = False
        self._session = session
        self._store = session.parameters
        self._confirmer = Confirmer(session.parameters, session.notify)
        self._on_quit = on_quit
        self._row = 0
        self._last_key = ""

        def save_new_scene(_presses: list[None]) -> None:
            scenes.save(str(scenes.free_number()))

        self._actions: dict[str, Callable[[], object]] = {
            "up": lambda: self._select(-1),
            "down": lambda: self._select(1),
            "\t": self._select_other_deck,
            "0": self._reset_source,
            "w": lambda: session.later(MergingJob(save_new_scene, None)),
            "?": lambda: setattr(self, "shows_all_keys", not self.shows_all_keys),
        }

    @property
    def selection(self) -> tuple[str, str]:
        """The selected source's deck prefix and name."""
        rows = self._rows()
        return rows[min(self._row, len(rows) - 1)]

    @property
    def question(self) -> str | None:
        return self._confirmer.question

    def shortcuts(self) -> list[Shortcut]:
        """Those that do something now."""
        return [shortcut for shortcut in SHORTCUTS if not shortcut.target or self._target(shortcut) in self._store]

    def press(self, key: str) -> None:
        key = "+" if key == "=" else key.lower()  # with or without Shift and Caps Lock
        if self.question and key != self._last_key:
            if key != "y":
                self._confirmer.cancel()
            if key == "n":  # meant as no, not as the next track
                return
            key = self._last_key if key == "y" else key
        self._last_key = key
        if key == "q":
            if self._confirmer.confirms(key, confirmation_to_quit(self._session)):
                self._on_quit()
        elif key in self._actions:
            self._actions[key]()
        elif key in _BY_KEY:
            shortcut = _BY_KEY[key]
            self._change(self._target(shortcut), shortcut.step if key == shortcut.keys[-1] else -shortcut.step)
        elif key.isdecimal():
            self._change(f"{self.selection[0]}source{key}.mute", 0.0)

    def _rows(self) -> list[tuple[str, str]]:
        return [(channel.prefix, source) for channel in self._session.channels for source in channel.sources]

    def _select(self, direction: int) -> None:
        rows = self._rows()
        self._row = (rows.index(self.selection) + direction) % len(rows)

    def _select_other_deck(self) -> None:
        prefix = self.selection[0]
        self._row = next((row for row, (other, _) in enumerate(self._rows()) if other != prefix), self._row)

    def _reset_source(self) -> None:
        source = "".join(self.selection)
        with self._session.history.step(f"the reset of {source}"):
            for name in (f"{source}.{own}" for own in _STRIP):
                self._store.set(name, self._store[name].default, origin=self)

    def _target(self, shortcut: Shortcut) -> str:
        prefix, source = self.selection
        return {"source": f"{prefix}{source}.", "deck": prefix, "session": ""}[shortcut.scope] + shortcut.target

    def _change(self, name: str, step: float) -> None:
        if name not in self._store:
            return
        parameter = self._store[name]
        if parameter.kind == "trigger":
            value = step or 1.0
        elif step:
            value = parameter.stepped(self._store.get(name), step)
        else:
            value = parameter.minimum if self._store.get(name) else parameter.maximum
        if self._confirmer.allows(name, value):
            self._store.set(name, value, origin=self)
