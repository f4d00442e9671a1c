"""The library's database, library.sqlite in the store. Every change is one transaction, whole or not at all."""

import os
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from rtsep.errors import RtsepError
from rtsep.tracks.content_key import fingerprint
from rtsep.tracks.store import Store

FORMAT = 1

_LOCK_TIMEOUT_S = 30
_TABLES = (
    # The files that the other tables speak of. The library shows a `listed` one also outside its folders.
    "TABLE tracks (id INTEGER PRIMARY KEY, path BLOB UNIQUE NOT NULL, fingerprint TEXT NOT NULL, listed INT NOT NULL)",
    "INDEX fingerprints ON tracks (fingerprint)",
    # `facts` is JSON. `tempos` and `beats` are as in ForeignTrack, little-endian. All times are rtsep's.
    "TABLE imports (track INT, program TEXT, location TEXT, facts TEXT, tempos BLOB, beats BLOB,"
    " UNIQUE (track, program))",
    "TABLE revisions (imports INT)",  # it goes up with every change to `imports`
    # `tracks` and `imported` are JSON lists of ids. An imported playlist that was deleted stays, without a name.
    "TABLE playlists (id INTEGER PRIMARY KEY, name TEXT, tracks TEXT, source TEXT UNIQUE, imported TEXT)",
    "TABLE plays (started_at REAL, path BLOB, title TEXT, artist TEXT)",
    "INDEX starts ON plays (started_at)",
)


def canonical(path: str | Path, real_folders: dict[str, str] | None = None) -> str:
    """One spelling for a file, whichever links lead to its folder. `real_folders` is a cache for many calls."""
    (folder, name), known = os.path.split(path), {} if real_folders is None else real_folders
    if folder not in known:
        known[folder] = os.path.join(os.path.realpath(folder), "")  # noqa: PTH118
    return known[folder] + name


@contextmanager
def reading(store: Store) -> Iterator[sqlite3.Connection]:
    """With no file yet, the tables are empty."""
    with _opened(store, writes=False) as database:
        yield database


@contextmanager
def writing(store: Store) -> Iterator[sqlite3.Connection]:
    with _opened(store, writes=True) as database:
        yield database
        database.commit()
        if database.total_changes:
            store.note_change()


def track_id(database: sqlite3.Connection, path: str, known_fingerprint: str | None = None) -> int:
    """`path` is canonical. The track is added if it is new, and listed in any case."""
    name = os.fsencode(path)
    if row := database.execute("SELECT id, listed FROM tracks WHERE path = ?", (name,)).fetchone():
        if not row[1]:
            database.execute("UPDATE tracks SET listed = 1 WHERE id = ?", row[:1])
        return int(row[0])
    mark = fingerprint_of(path) if known_fingerprint is None else known_fingerprint
    return database.execute("INSERT INTO tracks VALUES (NULL, ?, ?, 1)", (name, mark)).lastrowid or 0


def find_track(database: sqlite3.Connection, path: Path) -> int | None:
    """By its path, or else as the one track of the same sound whose file has gone."""
    name = os.fsencode(canonical(path))
    if row := database.execute("SELECT id FROM tracks WHERE path = ?", (name,)).fetchone():
        return int(row[0])
    if not database.execute("SELECT 1 FROM tracks").fetchone() or not (mark := fingerprint_of(path)):
        return None
    rows = database.execute("SELECT id, path FROM tracks WHERE fingerprint = ?", (mark,))
    gone = {number: os.fsdecode(old) for number, old in rows if not os.path.exists(old)}  # noqa: PTH110
    return next(iter(match_moved(gone, [str(path)])), None)


def match_moved(gone: Mapping[int, str], found: list[str]) -> dict[int, str]:
    """Pair the tracks that have gone with new files of the same fingerprint: one with one, or else by file name."""
    if len(gone) == len(found) == 1:
        return dict(zip(gone, found, strict=True))
    old, new = dict[str, list[int]](), dict[str, list[str]]()
    for number, path in gone.items():
        old.setdefault(Path(path).name, []).append(number)
    for path in found:
        new.setdefault(Path(path).name, []).append(path)
    return {numbers[0]: new[name][0] for name, numbers in old.items() if len(numbers) == len(new.get(name, ())) == 1}


def fingerprint_of(path: str | Path) -> str:
    with suppress(RtsepError):
        return fingerprint(Path(path))
    return ""


@contextmanager
def _opened(store: Store, *, writes: bool) -> Iterator[sqlite3.Connection]:
    path = store.folder / "library.sqlite"
    try:
        if writes:
            path.parent.mkdir(parents=True, exist_ok=True)
        with closing(_connect(path, writes)) as database:
            yield database
    except (OSError, sqlite3.OperationalError) as error:
        raise RtsepError(f"Cannot use {path}: {error}. Check that its disk has room and can be written.") from error
    except (sqlite3.Error, ValueError, LookupError, TypeError, ArithmeticError) as error:
        raise RtsepError(f"{path} is damaged ({error}). Put back a copy, or move it away and import again.") from error


def _connect(path: Path, writes: bool) -> sqlite3.Connection:
    exists = writes or (path.is_file() and path.stat().st_size > 0)
    database = sqlite3.connect(path if exists else ":memory:", timeout=_LOCK_TIMEOUT_S, isolation_level=None)
    try:
        database.execute("BEGIN IMMEDIATE" if writes else "BEGIN")
        (version,) = database.execute("PRAGMA user_version").fetchone()
        if version > FORMAT:
            raise RtsepError(f"{path} has format {version}, which is newer than this rtsep can read. Upgrade rtsep.")
        if not version:  # for a reader this is never committed
            for table in _TABLES:
                database.execute(f"CREATE {table}")
            database.execute("INSERT INTO revisions VALUES (0)")
            database.execute(f"PRAGMA user_version = {FORMAT}")
    except BaseException:
        database.close()
        raise
    return database
