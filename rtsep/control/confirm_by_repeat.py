"""Ask first, on controls that have no screen: the first press asks by a notice, and a second one confirms."""

import time
from collections.abc import Hashable

from rtsep.model.parameters import ParameterStore
from rtsep.notices import Notify

CONFIRM_WITHIN_S = 4.0


class Confirmer:
    def __init__(self, store: ParameterStore, notify: Notify) -> None:
        self._store, self._notify = store, notify
        self._asked: tuple[Hashable, str] | None = None
        self._until_s = 0.0

    @property
    def question(self) -> str | None:
        """The one that waits for its second press."""
        asked = self._asked
        return asked[1] if asked and time.monotonic() < self._until_s else None

    def allows(self, name: str, value: float) -> bool:
        """Whether this press may set the parameter."""
        return self.confirms((name, value), self._store.confirmation(name, value))

    def confirms(self, action: Hashable, question: str | None) -> bool:
        """Whether `action` may go ahead. Any other action in between counts as no."""
        again = self.question and self._asked and self._asked[0] == action
        self._asked = None
        if again or not question:
            return True
        self._asked, self._until_s = (
            (action, f"{question} Press again to confirm."),
            time.monotonic() + CONFIRM_WITHIN_S,
        )
        asked = self._asked[1]
        self._notify(asked, "warning", until=lambda: self.question != asked)
        return False

    def cancel(self) -> None:
        self._asked = None
