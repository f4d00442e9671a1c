"""Replies and recordings kept on disk. A file's name is the hash of its address, never a name that a server chose."""

import time
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

from rtsep.errors import RtsepError
from rtsep.files.atomic import atomic_path
from rtsep.files.folders import cache_folder

MOST_BYTES = 500_000_000


def recent_reply(url: str, kept_s: float) -> bytes:
    """What `url` answered within the last `kept_s`, or nothing."""
    with suppress(OSError):
        path = _path(url, ".json")
        if time.time() - path.stat().st_mtime < kept_s:
            return path.read_bytes()
    return b""


def keep_reply(url: str, body: bytes) -> None:
    with suppress(RtsepError):  # searching works without a writable cache
        keep(url, ".json", body)


def find(url: str) -> Path | None:
    path = next(cache_folder("search").glob(_path(url, ".*").name), None)
    if path:
        with suppress(OSError):
            path.touch()  # the least recently used go first
    return path


def keep(url: str, suffix: str, body: bytes) -> Path:
    path = _path(url, suffix)
    _make_room(len(body))
    with atomic_path(path) as temporary:
        temporary.write_bytes(body)
    return path


def _path(url: str, suffix: str) -> Path:
    return cache_folder("search") / (sha256(url.encode(errors="replace")).hexdigest()[:32] + suffix)


def _make_room(needed_bytes: int) -> None:
    with suppress(OSError):  # another download may be tidying up as well
        files = [(path.stat(), path) for path in cache_folder("search").glob("[!.]*")]
        for status, path in sorted(files, key=lambda file: -file[0].st_mtime_ns):
            needed_bytes += status.st_size
            if needed_bytes > MOST_BYTES:
                path.unlink()
