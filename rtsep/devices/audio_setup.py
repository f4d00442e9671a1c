"""The user's choice of devices, as plain data."""

import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields, replace
from typing import Any, Self

from rtsep.errors import RtsepError, suggest
from rtsep.model.engine_parameters import LATENCY
from rtsep.model.parameters import Parameter

SAMPLERATE = Parameter("samplerate", "The device's rate", 8000, 192000, unit="Hz", kind="integer")
BUFFER = Parameter("buffer", "The device's block", 16, 16384, unit="frames", kind="integer")

_MOST_NAME_BYTES = 32  # JACK 1's limit


@dataclass(frozen=True)
class AudioSetup:
    """What a scene applies only at the start. None leaves the choice to the system, or to rtsep."""

    input: str | None = None  # devices go by name, since their numbers change when one is plugged in
    output: str | None = None
    samplerate: int | None = None
    buffer: int | None = None  # frames
    latency: float | None = None  # ms
    spatial: bool | None = None
    virtual_mic: bool | None = None  # the master goes to a microphone that other programs can choose
    virtual_speaker: bool | None = None  # the input is a speaker that other programs play into
    monitor: bool | None = None  # the output plays the master as well as the virtual microphone does
    virtual_sources: tuple[str, ...] | None = None  # each is a microphone of its own
    talkover: bool | None = None  # with decks, the input is a microphone over them
    name: str | None = None  # of rtsep's client on JACK or PipeWire
    connect: bool | None = None  # False leaves its ports there unconnected

    @property
    def wants_virtual(self) -> bool:
        return bool(self.virtual_mic or self.virtual_speaker or self.virtual_sources)

    @classmethod
    def from_data(cls, table: Mapping[str, Any]) -> Self:
        """From a scene's [audio] table. Errors name the key."""
        return cls(**{key: _checked(key, value) for key, value in table.items() if value is not None})

    def over(self, base: "AudioSetup") -> "AudioSetup":
        """`base`, with all that this gives in place of its own."""
        return replace(base, **{key: value for key, value in asdict(self).items() if value is not None})


def checked_name(label: str, name: object) -> str:
    """For a client. A colon would end it within a port's name, and JACK makes a file's name of it."""
    text = name.strip() if isinstance(name, str) else ""
    if not (text and text.isprintable() and len(text.encode()) <= _MOST_NAME_BYTES) or re.search(r"[:/\\]", text):
        raise RtsepError(
            f"{label} cannot be {name!r:.60}: give up to {_MOST_NAME_BYTES} letters, with no colon or slash."
        )
    return text


def _checked(key: str, value: Any) -> Any:
    numbers = {parameter.name: parameter.under("audio") for parameter in (SAMPLERATE, BUFFER, LATENCY)}
    if key not in (keys := [field.name for field in fields(AudioSetup)]):
        raise RtsepError(f"There is no key 'audio.{key}'. {suggest(key, keys)}")
    if key in numbers:
        return (int if numbers[key].kind == "integer" else float)(numbers[key].check(value))
    if key == "name":
        return checked_name(f"audio.{key}", value)
    if key == "virtual_sources":
        if isinstance(value, list | tuple) and all(isinstance(name, str) for name in value):
            return tuple(value)
        wanted = "a list of sources in square brackets"
    elif isinstance(value, kind := str if key in ("input", "output") else bool):
        return value
    else:
        wanted = "text in quotes" if kind is str else "true or false"
    raise RtsepError(f"audio.{key} cannot be {value!r:.60}: give {wanted}.")
