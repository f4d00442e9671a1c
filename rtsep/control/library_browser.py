"""The library from a knob or a key: move the selection, and load it onto a deck."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from rtsep.compiled.worker import MergingJob
from rtsep.decks.deck import Deck
from rtsep.errors import RtsepError
from rtsep.model.show_parameters import BROWSE, LOAD
from rtsep.show.session import Session
from rtsep.tracks.library_cursor import LibraryCursor, LibraryView

_SHOWN_S = 15
_PATIENCE_S = 5
_ROWS = 5


class Browser:
    """The selection is the one that the console shows. Without decks it declares nothing."""

    def __init__(self, session: Session) -> None:
        self._session, self._track_manager = session, session.track_manager
        self._moved_s, self._patient_until_s = -math.inf, math.inf
        if session.decks:
            session.parameters.add(BROWSE, lambda steps: session.later(MergingJob(self._move, steps)))
        for channel, deck in zip(session.channels, session.decks, strict=False):
            load = partial(self._load, deck)
            session.parameters.add(replace(LOAD, name=channel.prefix + LOAD.name), partial(self._press_load, load))

    def recent_view(self) -> LibraryView | None:
        """The tracks around the selection, for a while after it was moved."""
        recent = time.monotonic() - self._moved_s < _SHOWN_S
        return self._track_manager.cursor.view(count=_ROWS) if self._track_manager and recent else None

    def _move(self, steps: list[float]) -> None:
        self._cursor().move(sum(map(round, steps)))
        self._moved_s = time.monotonic()
        self._selected()

    def _press_load(self, load: Callable[[list[float]], None], value: float) -> None:
        self._session.later(MergingJob(load, value))

    def _load(self, deck: Deck, _presses: list[float]) -> None:
        """Keys, pads and the console have asked by now, if the deck is playing."""
        deck.pick(self._selected(), confirmed=True)
        self._moved_s = -math.inf
        self._session.notify(f"Loaded {deck.status().title} on deck {'AB'[self._session.decks.index(deck)]}.")

    def _cursor(self) -> LibraryCursor:
        """The library is read at its first use, and the turn that caused that must not be lost."""
        assert self._track_manager
        cursor = self._track_manager.cursor
        self._patient_until_s = min(self._patient_until_s, time.monotonic() + _PATIENCE_S)
        while cursor.library.scanning and not cursor.selected and time.monotonic() < self._patient_until_s:
            time.sleep(0.02)
        return cursor

    def _selected(self) -> Path:
        cursor = self._cursor()
        if listing := cursor.selected:
            return Path(listing.path)
        if text := cursor.view(count=0).text:
            raise RtsepError(f"No track fits the search '{text}'. Clear it in the console.")
        if cursor.library.scanning:
            raise RtsepError("The library is still being read. Try again in a moment.")
        raise RtsepError("The library is empty. Add your music with `rtsep library --add FOLDER`.")
