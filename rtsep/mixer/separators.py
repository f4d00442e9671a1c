"""What turns a channel's sound into buses, for this track and the next, and handing that to the audio thread."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rtsep.compiled.handover import Handover
from rtsep.compiled.state import I64, Pinned
from rtsep.decks.status import DeckContent
from rtsep.engine.stream import Engine
from rtsep.mixer.kernels import channel as kernel
from rtsep.mixer.layout import Layout, lay_out
from rtsep.model.preset import MAX_SOURCES, Preset

BUSES = 1 + MAX_SOURCES


@dataclass(frozen=True, eq=False)
class ChannelSeparator:
    layout: Layout
    engine: Engine  # it holds the parameters' values also where the layout does not run it
    bus_of: dict[str, int]  # by source, in order
    separator: Pinned[kernel.SeparatorState]


class ChannelSeparators:
    """An engine cannot crossfade into itself, so each layout that runs one has its own. Calls must not overlap."""

    def __init__(self, counters: I64, make_engine: Callable[[Preset], Engine]) -> None:
        self._counters, self._make_engine = counters, make_engine
        self._handover = Handover(
            counters,
            wanted=kernel.WANTED_PLAN,
            reading=kernel.READING_PLAN,
            taken=kernel.TAKEN_PLAN,
            in_use=(kernel.INCOMING, kernel.SEPARATOR),
        )
        self.collect = self._handover.collect
        self._content: DeckContent = DeckContent()
        self._next_content: DeckContent | None = None
        self._now: ChannelSeparator | None = None
        self.upcoming: ChannelSeparator | None = None

    @property
    def now(self) -> ChannelSeparator:
        assert self._now, "a channel needs an engine first"
        return self._now

    @property
    def splits(self) -> list[ChannelSeparator]:
        """The one that plays comes last."""
        return [split for split in (self.upcoming, self._now) if split]

    @property
    def pending(self) -> bool:
        return self._handover.pending

    @property
    def stems_would_serve(self) -> bool:
        """Whether the track has prepared stems that the preset can use, be they in use or not."""
        content = DeckContent(stems=self._content.stems, is_stem_file=self._content.is_stem_file)
        return lay_out(content, self.now.engine.preset).separation in ("prepared", "partly prepared")

    def plan_engine(self, engine: Engine) -> None:
        bus_of = self._now.bus_of if self._now else {}
        self._now, self.upcoming = _new_split(lay_out(self._content, engine.preset), engine, bus_of), None

    def plan_content(self, content: DeckContent, next_content: DeckContent | None) -> None:
        self._content, self._next_content = content, next_content
        self._now = self._split_for(content)

    def plan_next(self) -> None:
        """Once the parameters are on the engine of `now`, from which that of the next track takes them."""
        self.upcoming = self._split_for(self._next_content) if self._next_content else None

    def hand_over(self) -> None:
        now, upcoming, counters = self.now, self.upcoming or self.now, self._counters
        highest = max(*now.bus_of.values(), *upcoming.bus_of.values())
        counters[kernel.BUSES_USED] = max(counters[kernel.BUSES_USED], highest + 1)
        next_serial = self._next_content.serial if self._next_content else -1
        plan = kernel.SeparatorPlan(
            now.separator.address, self._content.serial, upcoming.separator.address, next_serial
        )
        if not counters[kernel.SEPARATOR]:
            counters[kernel.SEPARATOR] = plan.separator
        self._handover.offer(Pinned(plan), (now, upcoming), (plan.separator, plan.next_separator))

    def _split_for(self, content: DeckContent) -> ChannelSeparator:
        engine = self.now.engine
        layout = lay_out(content, engine.preset)
        if known := next((split for split in reversed(self.splits) if split.layout == layout), None):
            return known
        if layout.needs_engine:
            values, engine = engine.parameters.values(), self._make_engine(engine.preset)
            for name in sorted(values, key=lambda name: "." in name):
                engine.parameters.set(name, values[name])
        return _new_split(layout, engine, self.now.bus_of)


def _new_split(layout: Layout, engine: Engine, buses_before: dict[str, int]) -> ChannelSeparator:
    """A source keeps its bus. A new one takes a bus that is not fading out, if there is one."""
    kept = {source: bus for source, bus in buses_before.items() if source in layout.sources}
    free = sorted(set(range(1, BUSES)) - set(kept.values()), key=lambda bus: (bus in buses_before.values(), bus))
    bus_of = {source: kept.get(source) or free.pop(0) for source in layout.sources}
    outputs = engine.sources if layout.needs_engine else layout.rest
    separator = kernel.SeparatorState(
        function=engine.function_address if layout.needs_engine else 0,
        state=engine.state_address,
        latency=engine.latency,
        channels=engine.channels,
        buses=np.array([bus_of[name if name in layout.rest else layout.catch_all] for name in outputs], np.int64),
        stem_buses=np.array([bus_of[name] if name else kernel.DRY_BUS for name in layout.stem_sources], np.int64),
    )
    return ChannelSeparator(layout, engine, bus_of, Pinned(separator))
