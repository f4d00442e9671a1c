"""What has been read from each file of the library, kept so that a rescan reads only what has changed."""

import json
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from tinytag import TinyTag

from rtsep.errors import RtsepError
from rtsep.files.atomic import write_text
from rtsep.files.audio import AUDIO_SUFFIXES
from rtsep.files.folders import cache_folder
from rtsep.files.tags import read_tags
from rtsep.files.walk import walk_files
from rtsep.tracks.content_key import content_size
from rtsep.tracks.records import FORMAT, checking, read_record

_KINDS = (str, str, str, float, float, int, str)


class Indexed(NamedTuple):
    state: str  # it changes when the file does
    title: str
    artist: str
    duration_s: float
    bpm: float  # from its tags, or 0
    content_size: int
    key: str  # empty until the store has an entry that it could be


def walk(folder: str) -> Iterator[tuple[str, str]]:
    """The path and state of each audio file under `folder`."""
    for file in walk_files(Path(folder), AUDIO_SUFFIXES):
        with suppress(OSError):
            status = file.stat()
            yield file.path, f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"


def read_file(path: Path, state: str) -> Indexed:
    """A damaged file is listed by its name, and says what is wrong when it is loaded."""
    tags, duration_s, size = read_tags(path), 0.0, 0
    with suppress(Exception):  # tinytag raises all sorts
        duration_s = float(TinyTag.get(path, tags=False).duration or 0)
    with suppress(RtsepError):
        size = content_size(path)
    return Indexed(state, tags.title, tags.artist, duration_s, float(tags.bpm or 0), size, "")


def load_index() -> dict[str, Indexed]:
    with suppress(RtsepError), checking(_path()):
        rows = (read_record(_path()) or {}).get("files", {})
        return {path: Indexed(*row) for path, row in rows.items() if tuple(map(type, row)) == _KINDS}
    return {}


def save_index(index: dict[str, Indexed]) -> None:
    with suppress(RtsepError):  # it only saves time
        write_text(_path(), json.dumps({"format": FORMAT, "files": index}))


def _path() -> Path:
    return cache_folder("tracks") / "library.json"
