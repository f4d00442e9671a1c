"""What was played and when, and a night's track list in the forms that others ask for."""

import csv
import io
import os
from collections.abc import Iterable, Sequence
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from rtsep.errors import RtsepError
from rtsep.tracks.collection.database import reading, writing
from rtsep.tracks.records import number, typed
from rtsep.tracks.store import Store

#: A longer pause than this ends a night.
NIGHT_GAP_S = 6 * 3600
SUFFIXES = (".txt", ".csv", ".m3u8", ".m3u")

_DAY_ENDS = timedelta(hours=6)  # a set that starts after midnight belongs to the evening before
_FORMULA_STARTS = ("=", "+", "-", "@")


class Play(NamedTuple):
    started_at: float  # seconds since 1970
    path: str
    title: str
    artist: str


def note_play(store: Store, play: Play) -> None:
    texts = (" ".join(text.encode(errors="replace").decode().split()) for text in (play.title, play.artist))
    with writing(store) as database:
        database.execute("INSERT INTO plays VALUES (?, ?, ?, ?)", (play.started_at, os.fsencode(play.path), *texts))


def night(store: Store, day: date | None = None) -> list[Play]:
    """The plays of the last night, or of those that began on `day`, in order."""
    found: list[Play] = []
    with reading(store) as database:
        plays: list[Play] = []  # of one night, the latest first
        rows = database.execute("SELECT started_at, path, title, artist FROM plays ORDER BY started_at DESC")
        for started_at, path, title, artist in rows:
            if plays and plays[-1].started_at - started_at > NIGHT_GAP_S:
                if not day:
                    break
                found, plays = found + plays * (day_of(plays[-1]) == day), []
            plays.append(Play(number(started_at, 1e6, 1e10), os.fsdecode(path), typed(title, str), typed(artist, str)))
    if not (found := found + plays * bool(plays and day in (None, day_of(plays[-1])))):
        when = f"on the night of {day}" if day else "yet"
        raise RtsepError(f"Nothing has been played {when}. A track counts once it has been on air for 20 seconds.")
    return found[::-1]


def day_of(play: Play) -> date:
    return (datetime.fromtimestamp(play.started_at) - _DAY_ENDS).date()


def track_list(plays: Sequence[Play], suffix: str = ".txt") -> str:
    """Text has each track's time into the set, as sites for mixes want it, and then the time of day."""
    if suffix.lower() not in SUFFIXES:
        raise RtsepError(f"A track list cannot be a '{suffix}' file. Give a name that ends in .txt, .csv or .m3u8.")
    if suffix.lower().startswith(".m3u"):
        return m3u((play.path, full_title(play.artist, play.title), 0) for play in plays)
    elapsed = [_elapsed(play.started_at - plays[0].started_at) for play in plays]
    rows = [(*pair, datetime.fromtimestamp(pair[0].started_at)) for pair in zip(plays, elapsed, strict=True)]
    if suffix.lower() == ".txt":
        return "".join(f"{into}  {full_title(play.artist, play.title)}  ({at:%H:%M})\n" for play, into, at in rows)
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    writer.writerow(["started", "elapsed", "artist", "title", "path"])
    for play, into, at in rows:
        writer.writerow([f"{at:%Y-%m-%d %H:%M:%S}", into, *map(_as_text, (play.artist, play.title, play.path))])
    return f"\ufeff{text.getvalue()}"  # without the mark, Excel guesses a code page


def m3u(tracks: Iterable[tuple[str, str, float]]) -> str:
    """From each track's path, title and length in seconds, which may be 0."""
    lines = ["#EXTM3U"]
    for path, title, seconds in tracks:
        location = path if path.isprintable() else Path(path).as_uri()
        lines += [f"#EXTINF:{round(seconds) or -1},{' '.join(title.split())}", location]
    return _storable("\n".join(lines) + "\n")


def full_title(artist: str, title: str) -> str:
    return " - ".join(filter(None, (artist, title)))


def _elapsed(seconds: float) -> str:
    return f"{int(seconds // 3600)}:{int(seconds // 60 % 60):02}:{int(seconds % 60):02}"


def _as_text(cell: str) -> str:
    """A spreadsheet would take some titles for formulas."""
    return "'" * cell.startswith(_FORMULA_STARTS) + _storable(cell)


def _storable(text: str) -> str:
    return text.encode(errors="replace").decode()
