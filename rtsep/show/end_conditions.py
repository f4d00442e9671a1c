"""When a performance is over."""

import time

from rtsep.show.session import Session

_LEAST_PAUSE_S, _USUAL_PAUSE_S = 0.05, 0.5  # each waking costs about as much as 10 ms of sound


class EndConditions:
    """The performance ends when the user quits, after its duration, or when no deck has anything left to play."""

    def __init__(self, session: Session, seconds: float | None, *, stay: bool) -> None:
        self._session, self._seconds, self._stay = session, seconds, stay
        self._started_s = time.monotonic()
        self._last_played = 0

    @property
    def seconds_left(self) -> float | None:
        """By the audio's clock, so that --duration gives that much sound; with no device, by the wall's."""
        session = self._session
        passed_s = (
            session.mixer.clock / session.samplerate
            if session.connection.connected
            else time.monotonic() - self._started_s
        )
        return None if self._seconds is None else self._seconds - passed_s

    def pause_s(self) -> float:
        """How long `has_come` can wait to be asked again, unless the user quits."""
        nearly_done = [
            deck.finished or (deck.playing and deck.is_near_end) for deck in self._session.decks if deck.path
        ]
        if nearly_done and all(nearly_done) and not self._stay:
            return _LEAST_PAUSE_S
        left_s = self.seconds_left
        return _USUAL_PAUSE_S if left_s is None else min(max(left_s, _LEAST_PAUSE_S), _USUAL_PAUSE_S)

    def has_come(self) -> bool:
        session, left_s = self._session, self.seconds_left
        if session.quit.is_set() or (left_s is not None and left_s <= 0):
            return True
        if self._stay or not session.decks or not all(deck.finished or not deck.path for deck in session.decks):
            self._last_played = session.mixer.clock
            return False
        return session.mixer.clock > self._last_played + session.latency  # until the plugins have played it out
