"""Which device channels each signal uses. Channels count from 1, as on the back of an interface."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from rtsep.errors import RtsepError
from rtsep.mixer.format import Format

MAX_DEVICE_CHANNELS = 128
#: The whole decks, which take outputs and inserts as a source does.
DECKS = ("deck_a", "deck_b")

#: One channel for mono, two for stereo.
Channels = tuple[int, ...]


@dataclass(frozen=True)
class Routing:
    inputs: Channels = ()  # none given: the first two, like the master; on a stage, one for each microphone
    master: Channels = ()
    cue: Channels = ()
    sources: Mapping[str, Channels] = field(default_factory=dict)  # or whole decks; these leave the master

    def outputs_of(self, source: str) -> Channels:
        return next((numbers for name, numbers in self.sources.items() if name.casefold() == source.casefold()), ())

    def outputs(self) -> Iterator[tuple[str, Channels]]:
        yield from (("master", self.master), ("cue", self.cue), *self.sources.items())

    def over(self, base: "Routing") -> "Routing":
        """`base`, with all that this routing gives in place of its own."""
        sources = {name: numbers for name, numbers in base.sources.items() if not self.outputs_of(name)}
        return Routing(
            self.inputs or base.inputs, self.master or base.master, self.cue or base.cue, sources | dict(self.sources)
        )

    def with_defaults(self, input_channels: int, output_channels: int) -> "Routing":
        return replace(
            self, inputs=self.inputs or (1, 2)[:input_channels], master=self.master or (1, 2)[:output_channels]
        )

    def for_mics(self, mics: int) -> "Routing":
        """With an input for each microphone: the first ones, if none are given. 0 stands for no stage."""
        if not mics and len(self.inputs) > 2:
            raise RtsepError(f"{len(self.inputs)} inputs are chosen. Give one or two, or name each with --mics.")
        if mics and len(self.inputs) not in (0, mics):
            raise RtsepError(f"There are {mics} microphones, and {len(self.inputs)} inputs are chosen. Give one each.")
        return replace(self, inputs=self.inputs or tuple(range(1, mics + 1)))

    def fitted(self, format: Format) -> "Routing":
        """With the defaults filled in, or an error if it uses a channel that is not open."""
        routing = self.for_mics(format.mics).with_defaults(format.input_channels, format.output_channels)
        uses = [(f"output {name}", numbers, format.output_channels) for name, numbers in routing.outputs()]
        if format.input_channels or not format.decks:
            uses.append(("input", routing.inputs, format.input_channels))
        for name, numbers, count in uses:
            if max(numbers, default=0) > count:
                raise RtsepError(
                    f"The {name} is routed to channel {max(numbers)}, and only {count} are open. "
                    "Start rtsep with this routing, which opens as many as it needs."
                )
        return routing


def check_channels(key: str, value: object, most: int = 2) -> Channels:
    """From "3,4", "3-4", "3", a number or a list of numbers. Where `most` is over 2, "3-6" is four channels."""
    if most > 2 and isinstance(value, str):
        value = re.sub(r"\b(\d{1,3}) *- *(\d{1,3})\b", _spelled_out, value)
    items = value.replace("-", ",").split(",") if isinstance(value, str) else value
    texts = [str(item).strip() for item in (items if isinstance(items, list | tuple) else [items])]
    numbers = tuple(int(text) if text.isdecimal() and len(text) < 9 else 0 for text in texts)
    if not 1 <= len(set(numbers)) == len(numbers) <= most or not all(1 <= n <= MAX_DEVICE_CHANNELS for n in numbers):
        wanted = "one channel or two different ones" if most == 2 else f"up to {most} different channels"
        raise RtsepError(f"{key} cannot be {value!r:.60}: give {wanted}, from 1, such as 3,4.")
    return numbers


def _spelled_out(span: re.Match[str]) -> str:
    return ",".join(map(str, range(int(span[1]), int(span[2]) + 1)))
