"""The library from a knob or a key: move the selection, edit playlists, and load a deck."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from rtsep.compiled.worker import MergingJob
from rtsep.decks.deck import Deck
from rtsep.errors import RtsepError
from rtsep.model import library_parameters as table
from rtsep.model.show_parameters import BROWSE, LOAD
from rtsep.show.session import Session
from rtsep.tracks.collection.listing import Listing, Match
from rtsep.tracks.library_cursor import LibraryCursor, LibraryView
from rtsep.tracks.musical_key import parse_key

_SHOWN_S = 15
_PATIENCE_S = 5
_ROWS = 5
_MOST_QUEUED = 500


class Browser:
    """The selection is the one that the console shows. Without decks it declares nothing."""

    def __init__(self, session: Session) -> None:
        self._session, self._track_manager = session, session.track_manager
        self._moved_s, self._patient_until_s = -math.inf, math.inf
        self._last_match: Match | None = None
        if not (session.decks and self._track_manager):
            return
        for parameter, step in (
            (BROWSE, self._move),
            (table.BROWSE_PLAYLIST, self._step_playlist),
            (table.PLAYLIST_MOVE, self._reorder),
        ):
            session.parameters.add(parameter, self._merging(step))
        for parameter, action in (
            (table.PLAYLIST_NEW, self._new_playlist),
            (table.PLAYLIST_ADD, self._add),
            (table.PLAYLIST_REMOVE, self._remove),
        ):
            session.parameters.add(parameter, partial(self._press, action))
        session.parameters.add(table.BROWSE_FITTING, lambda _: None)
        self._track_manager.match = self._match
        for channel, deck in zip(session.channels, session.decks, strict=False):
            for parameter, load in ((LOAD, self._load), (table.LOAD_PLAYLIST, self._queue)):
                named = replace(parameter, name=channel.prefix + parameter.name)
                session.parameters.add(named, self._merging(partial(load, deck)))

    def recent_view(self) -> LibraryView | None:
        """The tracks around the selection, for a while after it was moved."""
        recent = time.monotonic() - self._moved_s < _SHOWN_S
        return self._track_manager.cursor.view(count=_ROWS) if self._track_manager and recent else None

    def _press(self, action: Callable[[int], None], value: float) -> None:
        self._session.later(partial(action, round(value)))

    def _merging(self, action: Callable[[int], None]) -> Callable[[float], None]:
        """Presses that wait become one, with the sum of their values."""

        def run(values: list[int]) -> None:
            action(sum(values))

        return lambda value: self._session.later(MergingJob(run, round(value)))

    def _move(self, steps: int) -> None:
        self._cursor().move(steps)
        self._moved_s = time.monotonic()
        self._selected()

    def _step_playlist(self, steps: int) -> None:
        cursor = self._cursor()
        if not cursor.library.playlist_sizes():
            raise RtsepError("There are no playlists yet. Add a track to make the first.")
        cursor.step_playlist(steps)
        self._moved_s = time.monotonic()

    def _new_playlist(self, _value: int) -> None:
        self._session.notify(f"Made {self._cursor().new_playlist()}. Tracks that you add now go there.")

    def _add(self, _value: int) -> None:
        track = self._selected()
        self._session.notify(f"Added {track.title} to {self._cursor().add_to_playlist(Path(track.path))}.")

    def _remove(self, _value: int) -> None:
        track, playlist = self._cursor().remove_selected()
        self._session.notify(f"Took {track.title} out of {playlist}.")

    def _reorder(self, steps: int) -> None:
        self._cursor().move_selected(steps)
        self._moved_s = time.monotonic()

    def _load(self, deck: Deck, _value: int) -> None:
        """Keys, pads and the console have asked by now, if the deck is playing."""
        deck.pick(Path(self._selected().path), confirmed=True)
        self._tell_of_load(deck, "")

    def _queue(self, deck: Deck, _value: int) -> None:
        self._selected()
        deck.load([Path(track.path) for track in self._cursor().from_selected_on()[:_MOST_QUEUED]])
        self._tell_of_load(deck, f", with {len(deck.paths) - deck.status().track} more to follow")

    def _tell_of_load(self, deck: Deck, more: str) -> None:
        self._moved_s = -math.inf
        self._session.notify(f"Loaded {deck.status().title} on deck {'AB'[self._session.decks.index(deck)]}{more}.")

    def _match(self) -> Match | None:
        """The key and tempo that the next track must fit: of the deck on air that has longer to go.

        While none is on air, it stays what it was, so that trying a track in the headphones leaves the list alone.
        """
        if not self._session.parameters.get(table.BROWSE_FITTING.name):
            self._last_match = None
            return None
        decks = [deck for deck in self._session.decks if deck.loaded]
        on_air = [deck for deck in decks if deck.transport.on_air]
        if not on_air and self._last_match and any(self._last_match):
            return self._last_match
        if deck := max(on_air or decks[:1], key=_time_left_s, default=None):
            status = deck.status()
            self._last_match = Match(
                parse_key(status.camelot), round(status.track_bpm * status.speed) if status.track_bpm else None
            )
        return self._last_match

    def _cursor(self) -> LibraryCursor:
        """The library is read at its first use, and the turn that caused that must not be lost."""
        assert self._track_manager
        cursor = self._track_manager.cursor
        self._patient_until_s = min(self._patient_until_s, time.monotonic() + _PATIENCE_S)
        while cursor.library.scanning and not cursor.selected and time.monotonic() < self._patient_until_s:
            time.sleep(0.02)
        return cursor

    def _selected(self) -> Listing:
        cursor = self._cursor()
        if listing := cursor.selected:
            return listing
        view = cursor.view(count=0)
        if view.text:
            raise RtsepError(f"No track fits the search '{view.text}'. Clear it in the console.")
        if view.match:
            raise RtsepError("No track here fits the playing one in key and tempo. Switch Fits off to see them all.")
        if view.playlist:
            raise RtsepError(f"{view.playlist} has no tracks. Go to the whole library, and add some.")
        if cursor.library.scanning:
            raise RtsepError("The library is still being read. Try again in a moment.")
        raise RtsepError("The library is empty. Add your music with `rtsep library --add FOLDER`.")


def _time_left_s(deck: Deck) -> float:
    status = deck.status()
    return status.duration_s - status.position_s
