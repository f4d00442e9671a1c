"""Where `tempo` comes from: the deck that is heard, or taps."""

import time
from collections.abc import Sequence

from rtsep.compiled.locks import QuickLock
from rtsep.decks.status import Beat
from rtsep.mixer.channel import Channel
from rtsep.model.mixer_parameters import TAP
from rtsep.model.parameters import ParameterStore

_TAPS_AVERAGED = 8
_WANDERING_STEP = 0.003
_TAKES_OVER_AT = 2.0  # times the amplitude of the deck that was heard so far


class Tempo:
    """A tempo that a person or a clock has set, which shows by its origin, holds until the deck's next changes."""

    def __init__(self, parameters: ParameterStore, channels: Sequence[Channel]) -> None:
        self._parameters, self._channels = parameters, channels
        self.follows_decks = True
        self._heard: Channel | None = None
        self._followed_bpm: float | None = None
        self._following = QuickLock()
        self._taps_s: list[float] = []
        parameters.add(TAP, lambda _: None)
        parameters.subscribe(self._listen)

    def beat(self) -> Beat | None:
        heard = self._heard
        return heard.deck.transport.beat() if heard and heard.deck else None

    def follow(self) -> None:
        with self._following:
            playing = [channel for channel in self._channels if channel.deck and channel.deck.playing]
            favoured = {channel: _TAKES_OVER_AT if channel is self._heard else 1.0 for channel in playing}
            self._heard = heard = max(playing, key=lambda c: (c.gain * favoured[c], favoured[c]), default=None)
            bpm = heard.deck.bpm if heard and heard.deck and heard.gain else None
            if bpm and self.follows_decks and self._has_changed(bpm):
                self._followed_bpm = bpm
                self._parameters.set("tempo", self._within_range(bpm), self)

    def tap(self, now_s: float) -> None:
        """Set the tempo from the latest taps. A pause longer than the slowest beat starts a new count."""
        tempo = self._parameters["tempo"]
        earlier = self._taps_s if self._taps_s and now_s - self._taps_s[-1] <= 60 / tempo.minimum else []
        self._taps_s = taps = [*earlier[1 - _TAPS_AVERAGED :], now_s]
        if len(taps) > 1 and taps[-1] > taps[0]:
            bpm = min(round(60 * (len(taps) - 1) / (taps[-1] - taps[0]), 2), tempo.maximum)
            self._parameters.set(tempo.name, bpm, self)

    def _has_changed(self, bpm: float) -> bool:
        """A tempo that wanders is followed in steps, since each one makes the echo blend two delays."""
        grids = [channel.deck.grid for channel in self._channels if channel.deck and channel.deck.playing]
        step = _WANDERING_STEP if any(grid and not grid.steady for grid in grids) else 0
        return not self._followed_bpm or abs(bpm / self._followed_bpm - 1) > step

    def _within_range(self, bpm: float) -> float:
        tempo = self._parameters["tempo"]
        while not tempo.minimum <= bpm <= tempo.maximum:
            bpm *= 2 if bpm < tempo.minimum else 0.5
        return round(bpm, 3)

    def _listen(self, name: str, _value: float, origin: object) -> None:
        if name == TAP.name:
            self.tap(time.monotonic())
        elif name == "tempo" and origin is None:  # as when a scene is recalled
            self._followed_bpm = None
