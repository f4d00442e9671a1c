"""A deck's key as it sounds, and the pitch that makes it fit the other deck's."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from rtsep.decks.kernels.state import PITCH
from rtsep.decks.transport import Transport
from rtsep.model.mixer_parameters import KEY_PARAMETERS
from rtsep.model.parameters import ParameterStore
from rtsep.tracks.musical_key import MusicalKey
from rtsep.tracks.track import Track


class SoundingKey(NamedTuple):
    key: MusicalKey  # the nearest
    detuning: float  # semitones from that, as a change of speed without key lock leaves them


class KeySync:
    """The parameters `pitch` and `key_sync`. `on_switch` is told when key sync goes on, and is to call `follow`."""

    def __init__(
        self, prefix: str, parameters: ParameterStore, transport: Transport, on_switch: Callable[[], None]
    ) -> None:
        self._prefix, self._parameters, self._transport, self._on_switch = prefix, parameters, transport, on_switch
        self._on = False
        self._fitted: Track | None = None
        for parameter in KEY_PARAMETERS:
            apply = self._set_pitch if parameter.name == "pitch" else lambda _: None
            parameters.add(replace(parameter, name=prefix + parameter.name), apply)
        parameters.subscribe(self._listen)

    def sounding(self, key: MusicalKey | None) -> SoundingKey | None:
        semitones = self._get("pitch") + (0 if self._get("key_lock") else 12 * math.log2(self._transport.speed))
        return SoundingKey(key.shifted(round(semitones)), semitones - round(semitones)) if key else None

    def follow(self, track: Track, other: SoundingKey | None) -> None:
        """A track that is on air keeps the pitch that it was given, whatever comes on to the other deck."""
        transport = self._transport
        if not self._on or (self._fitted is track and transport.on_air):
            return
        if self._fitted and transport.on_air and not (transport.other and transport.other.on_air):
            self._put("pitch", 0)  # the playlist has run on, and nothing else is heard
            self._fitted = track
        elif track.key and other:
            self._put("pitch", round(track.key.shift_to_fit(*other), 2))
            self._fitted = track
        elif self._fitted is not track:
            self._put("pitch", 0)

    def _set_pitch(self, semitones: float) -> None:
        self._transport.controls[PITCH] = 2 ** (semitones / 12)

    def _listen(self, name: str, value: float, origin: object) -> None:
        if origin is self:
            return
        if name == f"{self._prefix}key_sync" and bool(value) != self._on:
            self._on, self._fitted = bool(value), None
            if value:
                self._put("key_lock", 1)
                self._on_switch()
            else:
                self._put("pitch", 0)
        elif name == f"{self._prefix}pitch" and self._on:
            self._on = False
            self._put("key_sync", 0)

    def _get(self, name: str) -> float:
        return self._parameters.get(self._prefix + name)

    def _put(self, name: str, value: float) -> None:
        if self._get(name) != value:
            self._parameters.set(self._prefix + name, value, self)
