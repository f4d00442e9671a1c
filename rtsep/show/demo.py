"""The built-in clip, and the fader moves that go with it."""

import itertools
from pathlib import Path

from rtsep.show.session import Session

CLIP = Path(__file__).with_name("demo.ogg")

_MOVE_S = 0.5
#: When each part begins, what it is called, and the sources that are up in it.
_PARTS = (
    (0.0, "The whole mix", ("vocals", "drums", "bass", "other")),
    (4.2, "The voice alone", ("vocals",)),
    (8.6, "All but the voice", ("drums", "bass", "other")),
    (13.1, "Drums and bass", ("drums", "bass")),
    (17.5, "The whole mix again", ("vocals", "drums", "bass", "other")),
)


class DemoAutomation:
    """Moves a fader only while a part begins, so that the listener can have a go in between."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._reached = 0  # parts whose move is over
        self._announced = 0

    def move_faders(self, time_s: float) -> None:
        moves = itertools.pairwise(_PARTS)
        for number, ((_, _, before), (start_s, title, after)) in enumerate(moves, start=1):
            if time_s < start_s or number <= self._reached:
                continue
            if number > self._announced:
                self._announced = number
                self._session.notify(title)
            progress = min((time_s - start_s) / _MOVE_S, 1.0)
            for source in set(before) ^ set(after):
                fader = self._session.parameters[f"{source}.gain"]
                up = progress if source in after else 1 - progress
                self._session.parameters.set(fader.name, round(fader.from_position(up * fader.to_position(0.0)), 2))
            if progress == 1:
                self._reached = number
