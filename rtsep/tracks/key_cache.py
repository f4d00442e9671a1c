"""Remembers the key of each file, so that its audio is hashed only once."""

import hashlib
import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from rtsep.files.folders import cache_folder
from rtsep.tracks.content_key import KEY, content_key, is_flac_behind_id3

_SAMPLES, _SAMPLE_BYTES = 4, 1024


def key_of(path: Path) -> str:
    """A file that has only been renamed is known by its number on the disk."""
    if is_flac_behind_id3(path):  # the cache may have its `packet_key`, and its header is quick to read
        return content_key(path)
    name, (file, changed_ns) = os.fsencode(path.absolute()), _state(path)
    known: dict[bytes, tuple[int, str]] = {}
    with _cache() as cache:
        rows = cache.execute("SELECT path, changed_ns, key FROM files WHERE file = ?", (file,))
        known = {row[0]: row[1:] for row in rows if KEY.fullmatch(str(row[2]))}
    # Taggers put the time of modification back, but not the time of the last change, which a renaming moves too.
    if name in known and known[name][0] == changed_ns:
        return known[name][1]
    key = max(known.values())[1] if known and name not in known else content_key(path)
    if file and (file, changed_ns) == _state(path):
        with _cache() as cache:
            cache.execute("REPLACE INTO files VALUES (?, ?, ?, ?)", (file, name, changed_ns, key))
    return key


def _state(path: Path) -> tuple[str, int]:
    """What tells the file from others, with a little of its content because disks use numbers again; and its ctime."""
    with suppress(OSError, ValueError):
        if path.is_file():
            with path.open("rb", buffering=0) as file:
                status, digest = os.fstat(file.fileno()), hashlib.sha256()
                for index in range(_SAMPLES):
                    file.seek(status.st_size * index // _SAMPLES)
                    digest.update(file.read(_SAMPLE_BYTES))
            return (
                f"{status.st_ino} {status.st_size} {status.st_mtime_ns} {digest.hexdigest()[:16]}",
                status.st_ctime_ns,
            )
    return "", 0


@contextmanager
def _cache() -> Iterator[sqlite3.Connection]:
    """Any trouble with it costs only the time to hash again."""
    with suppress(sqlite3.Error), closing(_connect(cache_folder("tracks") / "keys.sqlite")) as connection, connection:
        yield connection


def _connect(path: Path | None) -> sqlite3.Connection:
    connection = None
    try:
        if path:
            path.parent.mkdir(parents=True, exist_ok=True)
        connection = sqlite3.connect(path or ":memory:", timeout=0.02)
        connection.execute("PRAGMA synchronous = OFF")
        connection.execute("CREATE TABLE IF NOT EXISTS files (file, path, changed_ns, key, PRIMARY KEY (file, path))")
    except (OSError, sqlite3.Error) as error:
        if connection:
            connection.close()
        if not path:
            raise
        if type(error) is sqlite3.DatabaseError:  # damaged, rather than busy
            with suppress(OSError):
                path.unlink()
        return _connect(None)
    return connection
