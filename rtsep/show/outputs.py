"""Which of the device's outputs carry sound, and which a change would silence."""

from collections.abc import Iterable, Mapping

from rtsep.mixer.routing import DECKS, Channels, Routing

_PREFIXES = ("", "b.")


def fed_outputs(routing: Routing, sources: Iterable[str]) -> dict[str, Channels]:
    """The outputs of the master, and of each deck and each of a preset's `sources` that has its own."""
    names = [*DECKS, *(prefix + source for source in sources for prefix in _PREFIXES)]
    return {"master": routing.master} | {name: numbers for name in names if (numbers := routing.outputs_of(name))}


def describe_silenced(before: Mapping[str, Channels], after: Mapping[str, Channels]) -> str:
    """Such as "output 3 (singer)", or nothing if every output that was fed still is."""
    fed = {number for numbers in after.values() for number in numbers}
    lost = {name: [str(number) for number in numbers if number not in fed] for name, numbers in before.items()}
    return " and ".join(
        f"output{'s' * (len(numbers) > 1)} {', '.join(numbers)} ({name})" for name, numbers in lost.items() if numbers
    )
