"""A track as the library lists it, and searching and sorting such tracks."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from rtsep.errors import RtsepError, suggest
from rtsep.tracks.musical_key import MusicalKey, parse_key

TEXT_FIELDS = ("title", "artist", "album", "genre", "comment", "label", "composer", "grouping", "name")
SORTS = (*TEXT_FIELDS, "bpm", "key", "year", "length")
#: The order of a playlist itself.
OWN_ORDER = "position"
#: How far a tempo may be from another, or from half or double that, and still fit it.
FITTING_TEMPO = 0.06

_PLAIN_LETTERS = str.maketrans({"ø": "o", "đ": "d", "ł": "l", "æ": "ae", "œ": "oe", "ı": "i"})  # noqa: RUF001
_UNSPOKEN = re.compile("[\u0300-\u036f'\u2019.]")  # accents, apostrophes and full stops
_TERM = re.compile(r'(?:([a-zA-Z]+):)?(?:["\u201c]([^"\u201d]*)["\u201d]?|(\S*))')
_RANGE = re.compile(r"(\d{1,4}(?:\.\d+)?)?(?:(-|\u2013)(\d{1,4}(?:\.\d+)?)?)?")
_CAMELOT = re.compile(r"(?:1[0-2]|[1-9])[ab]")


@dataclass(frozen=True, slots=True)
class Listing:
    path: str
    title: str
    artist: str
    duration_s: float  # 0 if unknown
    bpm: float | None
    prepared: bool  # it has stems
    played: bool
    key: str | None = None  # as "G minor"
    camelot: str | None = None
    genre: str = ""
    year: int | None = None
    album: str = ""
    comment: str = ""
    label: str = ""
    composer: str = ""
    grouping: str = ""
    playlists: tuple[str, ...] = ()
    cues_s: tuple[float | None, ...] = ()  # by pad
    loop_s: tuple[float, float] | None = None
    position: int | None = None  # in the playlist that is being listed


class Match(NamedTuple):
    """What a track must fit. What is unknown rules nothing out."""

    key: MusicalKey | None
    bpm: float | None


class Row(NamedTuple):
    listing: Listing
    key: MusicalKey | None
    text: str  # the folded TEXT_FIELDS, a line each
    needs_analysis: bool

    def field(self, name: str) -> str:
        return self.text.split("\n")[TEXT_FIELDS.index(name)]


def searchable(listing: Listing, file_name: str) -> str:
    """The `text` of its row."""
    texts = (*(getattr(listing, field) for field in TEXT_FIELDS[:-1]), file_name)
    return folded("\n".join(text.replace("\n", " ") for text in texts))


def searched(rows: list[Row], text: str, match: Match | None = None) -> list[Row]:
    """Those that have every word somewhere, and every term such as genre:house, key:8A or year:1990-1999."""
    for field, quoted, plain in dict.fromkeys(_TERM.findall(text)):
        field, value = field.lower(), quoted or plain
        if field in (*TEXT_FIELDS, "key", "bpm", "year"):
            rows = list(filter(_test(field, value), rows)) if value else rows
            continue
        for word in [folded(value)] if quoted and not field else folded(f"{field}:" * bool(field) + value).split():
            rows = _with_word(rows, word)
    return list(filter(partial(_fits, match), rows)) if match else rows


def in_order(rows: Iterable[Row], sort: str, descending: bool) -> list[Row]:
    """Tracks that lack the value come last either way. Keys go round the Camelot wheel."""
    if sort not in SORTS:
        raise RtsepError(f"The library cannot be sorted by '{sort}'. {suggest(sort, SORTS)}")

    def value(row: Row) -> Any:
        if sort in TEXT_FIELDS:
            return row.field(sort)
        if sort == "key":
            return row.key and (row.key.hour, not row.key.minor)
        return getattr(row.listing, "duration_s" if sort == "length" else sort)

    by_title = [(value(row), row) for row in sorted(rows, key=lambda row: row.text)]
    known = sorted((pair for pair in by_title if pair[0]), key=lambda pair: pair[0], reverse=descending)
    return [row for _, row in known] + [row for found, row in by_title if not found]


def folded(text: str) -> str:
    text = text.casefold()
    if not text.isascii():
        text = unicodedata.normalize("NFKD", text).translate(_PLAIN_LETTERS)
    return _UNSPOKEN.sub("", text).replace("_", " ").replace("-", " ")


def _with_word(rows: list[Row], word: str) -> list[Row]:
    """A word may also be a track's year, or its place on the wheel."""
    if _CAMELOT.fullmatch(word):
        key, whole_word = parse_key(word), re.compile(rf"\b{word}\b")  # 1A is not 11A
        return [row for row in rows if row.key == key or whole_word.search(row.text)]
    if re.fullmatch(r"[0-9]{4}", word):
        return [row for row in rows if word in row.text or row.listing.year == int(word)]
    return [row for row in rows if word in row.text]


def _test(field: str, value: str) -> Callable[[Row], object]:
    """A term that is only half typed finds nothing, which is no error."""
    if field == "key":
        key = parse_key(value)
        return lambda row: key and row.key == key
    if field in TEXT_FIELDS:
        word = folded(value)
        return lambda row: word in row.text and word in row.field(field)
    if not (span := _RANGE.fullmatch(value.replace(",", "."))):
        return lambda _: False
    low = float(span[1] or 0)
    high = float(span[3] or "inf") if span[2] else low
    return lambda row: (number := getattr(row.listing, field)) and low - 0.5 <= number < high + 0.5


def _fits(match: Match, row: Row) -> bool:
    bpm = row.listing.bpm or 0
    in_time = not match.bpm or any(abs(times * bpm / match.bpm - 1) <= FITTING_TEMPO for times in (1, 2, 0.5))
    return in_time and (not match.key or bool(row.key and row.key.fits(match.key)))
