"""Musical keys: their names, their places on the Camelot wheel, and which of them go together."""

import re
import unicodedata
from dataclasses import dataclass

_LETTERS = {"c": 0, "d": 2, "e": 4, "f": 5, "g": 7, "a": 9, "b": 11, "h": 11}
_MAJOR_TONICS = ("C", "Db", "D", "Eb", "E", "F", "F#", "G", "Ab", "A", "Bb", "B")
_MINOR_TONICS = ("C", "C#", "D", "Eb", "E", "F", "F#", "G", "G#", "A", "Bb", "B")
_FIFTH = 7  # semitones, and one step on the wheel
_C_ON_THE_WHEEL = 8
_NATURAL_SEMITONES = 3.5  # a voice that is shifted further changes its character
_ON_A_WHEEL = re.compile(r"(1[0-2]|0?[1-9]) ?([abdm])", re.IGNORECASE)
_BY_NAME = re.compile(r"([a-h])[ -]?(#|♯|sharp|b|♭|flat)?[ :-]?(m|min|minor|moll|maj|major|dur)?\.?", re.IGNORECASE)


@dataclass(frozen=True)
class MusicalKey:
    tonic: int  # semitones above C, from 0 to 11
    minor: bool

    @property
    def name(self) -> str:
        return f"{_MINOR_TONICS[self.tonic]} minor" if self.minor else f"{_MAJOR_TONICS[self.tonic]} major"

    @property
    def short_name(self) -> str:
        """As tags have it: "Gm" or "Bb"."""
        return f"{_MINOR_TONICS[self.tonic]}m" if self.minor else _MAJOR_TONICS[self.tonic]

    @property
    def hour(self) -> int:
        """Its number on the Camelot wheel, from 1 to 12. A minor key shares it with its relative major."""
        return (_FIFTH * (self.tonic + 3 * self.minor) + _C_ON_THE_WHEEL - 1) % 12 + 1

    @property
    def camelot(self) -> str:
        return f"{self.hour}{'A' if self.minor else 'B'}"

    def shifted(self, semitones: int) -> "MusicalKey":
        return MusicalKey((self.tonic + semitones) % 12, self.minor)

    def fits(self, other: "MusicalKey") -> bool:
        """The same key, its relative major or minor, or a neighbour on the wheel."""
        steps = (self.hour - other.hour) % 12
        return steps == 0 or (steps in (1, 11) and self.minor == other.minor)

    def shift_to_fit(self, other: "MusicalKey", detuning: float = 0.0) -> float:
        """The fewest semitones that make this key fit `other`, which sounds `detuning` semitones above its name.

        Where the relative of a key in the other mode is far off, one of its neighbours will do: their scales differ
        from the other's by one note, as any neighbours' do.
        """

        def fitting(key: MusicalKey) -> list[int]:
            return [semitones for semitones in range(-24, 25) if self.shifted(semitones).fits(key)]

        shifts = [semitones for semitones in fitting(other) if abs(semitones + detuning) < _NATURAL_SEMITONES]
        shifts = shifts or fitting(MusicalKey((other.tonic + (3 if other.minor else -3)) % 12, not other.minor))
        return detuning + min(shifts, key=lambda n: (abs(n + detuning), self.shifted(n).hour != other.hour, -n))


def parse_key(text: str) -> MusicalKey | None:
    """A name ("G minor", "Gm", "B♭"), Camelot ("6A") or Open Key ("11m"). None for anything else.

    Taggers also join two notations, or add a rating, as in "6A - Gm" and "6A/Energy 7". The first part counts.
    """
    text = " ".join(unicodedata.normalize("NFKC", text).replace("\0", " ").split())
    for part in (text, re.split(r" - |[/,;(|]", text)[0].strip()):
        if match := _ON_A_WHEEL.fullmatch(part):
            number, letter = int(match[1]), match[2].lower()
            fifths, minor = number - (_C_ON_THE_WHEEL if letter in "ab" else 1), letter in "am"
            return MusicalKey((_FIFTH * fifths - 3 * minor) % 12, minor)
        if match := _BY_NAME.fullmatch(part):
            accidental, mode = (match[2] or "").lower(), (match[3] or "").lower()
            step = 1 if accidental in ("#", "♯", "sharp") else -1 if accidental else 0
            minor = mode in ("m", "min", "minor", "moll")
            return MusicalKey((_LETTERS[match[1].lower()] + step) % 12, minor)
    return None


def best_key(imported: MusicalKey | None, tag: str, detected: MusicalKey | None) -> MusicalKey | None:
    """What another DJ program had wins over the file's tag, and either wins over what analysis found."""
    return imported or parse_key(tag) or detected
