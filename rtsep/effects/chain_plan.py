"""Which inserts the audio thread runs, and in what order: those that are wanted, and those that still fade out."""

import itertools
from collections.abc import Sequence

import numpy as np

from rtsep.compiled.pointers import publish
from rtsep.compiled.state import Pinned
from rtsep.effects.insert import Insert
from rtsep.effects.kernels import rack as kernel


class ChainPlanner:
    """Publishes plans to one rack's kernel, and gives up an insert once no plan in use has it. One thread at a time."""

    def __init__(self, rack: kernel.RackState) -> None:
        self._rack = rack
        self._rows: list[tuple[Insert, int]] = []  # with a place, which is a number that is never used again
        self._places = itertools.count(1)
        self._wanted: dict[Insert, int] = {}
        self._leaving: set[Insert] = set()
        self._retired: list[Insert] = []  # silent, but perhaps in the plan that the audio thread is reading
        self._plans: list[Pinned[kernel.ChainPlan]] = []
        self._publish()

    @property
    def is_tidy(self) -> bool:
        return len(self._plans) == 1 and not self._retired and len(self._rows) == len(self._wanted)

    def arrange(self, inserts: Sequence[Insert], moved: Insert | None = None) -> None:
        """Have these, in this order. One that is out of order fades to a new place, and so does `moved`."""
        cursor = 0
        for insert in inserts:
            row = (insert, self._wanted.get(insert, 0))
            if insert is not moved and row in self._rows[cursor:]:
                cursor = self._rows.index(row) + 1
            else:
                self._wanted[insert] = next(self._places)
                self._rows.insert(cursor, (insert, self._wanted[insert]))
                cursor += 1
        successors = {(insert.name, insert.bus): insert for insert in inserts}
        for insert in self._wanted.keys() - self._leaving - set(inserts):
            # It is heard until its successor is, so that no dry signal shows between them.
            insert.leave(successors.get((insert.name, insert.bus)))
            self._leaving.add(insert)
        self._publish()

    def discard(self, insert: Insert) -> None:
        """Have `tidy` give up an insert that was loaded in vain."""
        if not insert.has_left and insert not in self._wanted:
            insert.leave(None)
            self._retired.append(insert)

    def tidy(self, *, stopped: bool = False) -> list[Insert]:
        """Returns the inserts to unload. With `stopped`, no audio is being processed, so nothing is left to fade."""
        for insert in [insert for insert in self._leaving if stopped or insert.gone]:
            self._leaving.remove(insert)
            del self._wanted[insert]
            self._retired.append(insert)
        # An insert that has arrived has no more need of the rows that it moved from.
        arrived = {insert: place for insert, place in self._wanted.items() if stopped or insert.place == place}
        rows = [(one, place) for one, place in self._rows if one in self._wanted and arrived.get(one, place) == place]
        if rows != self._rows:
            self._rows = rows
            self._publish()
        if stopped or self._rack.flags[kernel.IN_USE] == self._plans[-1].address:
            del self._plans[:-1]
            retired, self._retired = self._retired, []
            return retired
        return []

    def _publish(self) -> None:
        rows = [(insert.bus, insert.address, place, self._wanted[insert]) for insert, place in self._rows]
        self._plans.append(Pinned(kernel.ChainPlan(np.array(rows, np.int64).reshape(-1, 4))))
        publish(self._rack.flags, kernel.PUBLISHED, self._plans[-1].address)
