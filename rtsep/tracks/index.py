"""What has been read from each file of the library, kept so that a rescan reads only what has changed."""

import json
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from rtsep.errors import RtsepError
from rtsep.files.atomic import write_text
from rtsep.files.audio import AUDIO_SUFFIXES
from rtsep.files.folders import cache_folder
from rtsep.files.tags import read_tags, stated_duration_s
from rtsep.files.walk import walk_files
from rtsep.tracks.content_key import content_size, fingerprint, is_flac_behind_id3
from rtsep.tracks.records import FORMAT, checking, read_record

#: The `content_size` of a file whose entry may have another.
ANY_SIZE = -1

_KINDS = (str, dict, float, float, int, str, str)
_TEXTS = ("title", "artist", "album", "genre", "date", "comment", "key", "publisher", "composer", "grouping")
_MAX_TEXT_LENGTH = 1024


class Indexed(NamedTuple):
    state: str  # it changes when the file does
    texts: dict[str, str]  # by the names of `Tags`
    duration_s: float
    bpm: float  # from its tags, or 0
    content_size: int
    fingerprint: str
    key: str  # empty until the store has an entry that it could be


def walk(folder: str) -> Iterator[tuple[str, str]]:
    """The path and state of each audio file under `folder`."""
    for file in walk_files(Path(folder), AUDIO_SUFFIXES):
        with suppress(OSError):
            yield file.path, state_of(file.stat())


def state_of(status: os.stat_result) -> str:
    return f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"


def read_file(path: Path, state: str) -> Indexed:
    """A damaged file is listed by its name, and says what is wrong when it is loaded."""
    tags, size, mark = read_tags(path), 0, ""
    with suppress(RtsepError):
        size, mark = ANY_SIZE if is_flac_behind_id3(path) else content_size(path), fingerprint(path)
    texts = {name: text[:_MAX_TEXT_LENGTH] for name in _TEXTS if (text := getattr(tags, name))}
    return Indexed(state, texts, stated_duration_s(path), float(tags.bpm or 0), size, mark, "")


def load_index() -> dict[str, Indexed]:
    with suppress(RtsepError), checking(_path()):
        rows = (read_record(_path()) or {}).get("files", {})
        index = {path: Indexed(*row) for path, row in rows.items() if tuple(map(type, row)) == _KINDS}
        return {path: row for path, row in index.items() if set(map(type, row.texts.values())) <= {str}}
    return {}


def save_index(index: dict[str, Indexed]) -> None:
    with suppress(RtsepError):  # it only saves time
        write_text(_path(), json.dumps({"format": FORMAT, "files": index}))


def _path() -> Path:
    return cache_folder("tracks") / "library.json"
