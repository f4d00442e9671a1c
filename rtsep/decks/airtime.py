"""Telling when a track counts as played."""

import time

from rtsep.decks.transport import Transport

PLAYED_AFTER_S = 20


class Airtime:
    """Of one track on a deck. Time in the headphones alone does not count."""

    def __init__(self, transport: Transport) -> None:
        self._transport = transport
        self._counted_to, self._frames = transport.frames_unrolled, 0

    def started_at(self, *, ended: bool) -> float | None:
        """When it went on air, in seconds since 1970, once it has been there long enough. Call this often."""
        transport, before = self._transport, self._counted_to
        self._counted_to = transport.frames_unrolled
        self._frames += (self._counted_to - before) * transport.audible
        on_air_s = self._frames / transport.samplerate
        return time.time() - on_air_s if on_air_s > PLAYED_AFTER_S or (ended and on_air_s) else None
