"""The files that the user has opened. The page knows them by id alone, so it can ask for no other file."""

import hashlib
import os
import re
import secrets
import threading
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rtsep.errors import RtsepError
from rtsep.files.audio import AUDIO_SUFFIXES
from rtsep.files.names import file_name_from
from rtsep.files.tags import read_tags
from rtsep.model.preset import Credit

_LONGEST_NAME_BYTES = 200
_SUFFIX = r"\.[A-Za-z0-9]{1,12}"


@dataclass
class OpenFile:
    id: str
    path: Path
    credit: Credit
    is_track: bool  # offered to the decks, unlike examples and stems
    overview: dict[str, Any] | None = None
    playable: Path | None = None  # a copy, where browsers cannot play the file itself
    title: str = ""  # by its tags, like the next
    artist: str = ""
    stamp: tuple[int, int] | None = None  # its size and time when `overview` and `playable` were made

    def describe(self) -> dict[str, str]:
        return {
            "id": self.id,
            "title": self.title or self.credit.title,
            "artist": self.artist,
            "name": self.credit.title,
        }

    def forget_if_changed(self) -> None:
        """Another program may have written a new file in its place."""
        with suppress(OSError):
            found = self.path.stat()
            if (stamp := (found.st_size, found.st_mtime_ns)) != self.stamp:
                self.stamp, self.overview, self.playable = stamp, None, None


class OpenFiles:
    """`folder` holds uploads and stems until rtsep ends."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._files: dict[Path, OpenFile] = {}
        self._by_id: dict[str, OpenFile] = {}
        self._tracks: list[OpenFile] = []
        self._listed: set[str] = set()
        self._listing = threading.Lock()
        self._tag_reader = ThreadPoolExecutor(1, "tags")  # a playlist may be long, and on a slow disk
        self.add_tracks(sorted(folder.glob("upload-*/[!.]*")))

    def __getitem__(self, file_id: str) -> OpenFile:
        if file_id not in self._by_id:
            raise RtsepError("That file is not open any more. Open it, or search for it, again.")
        return self._by_id[file_id]

    def add(self, path: Path, credit: Credit | None = None, *, is_track: bool = False) -> OpenFile:
        if path not in self._files:
            file_id = id_of(path)
            credit = credit or Credit(path.stem.removesuffix(".stem"))
            self._files[path] = self._by_id[file_id] = OpenFile(file_id, path, credit, is_track=False)
        file = self._files[path]
        if is_track and not file.is_track:
            file.is_track = True
            self._tag_reader.submit(self.list_track, file)
        return file

    def list_track(self, file: OpenFile) -> None:
        """Read its tags, and then list it. `add` has this done in the background."""
        with suppress(RtsepError):
            tags = read_tags(file.path)
            file.title, file.artist = tags.title, tags.artist
        with self._listing:
            if file.id not in self._listed:
                self._listed.add(file.id)
                self._tracks.append(file)

    def close(self) -> None:
        self._tag_reader.shutdown(wait=False, cancel_futures=True)

    def take_over(self, earlier: "OpenFiles") -> None:
        """The files that were open before a change of device."""
        for file in earlier._by_id.values():
            self.add(file.path, file.credit, is_track=file.is_track)

    def add_tracks(self, paths: Iterable[Path]) -> None:
        for path in paths:
            self.add(path, is_track=True)

    def tracks(self) -> Sequence[OpenFile]:
        """In the order of opening. None is ever taken away."""
        return self._tracks

    def new_folder(self, kind: str) -> Path:
        """A place of its own for one upload or one job. It does not exist yet."""
        return self._folder / f"{kind}-{secrets.token_hex(6)}"

    def path_for_upload(self, name: str) -> Path:
        path = self.new_folder("upload") / storable_name(name)
        if path.suffix.lower() not in AUDIO_SUFFIXES:
            raise RtsepError(f"'{name}' is not an audio file. Open WAV, FLAC, AIFF, MP3, Ogg, M4A or a video.")
        return path

    def without_upload_folders(self, text: str) -> str:
        """An uploaded file goes by its name."""
        return re.sub(re.escape(str(self._folder / "upload-")) + r"[0-9a-f]+[/\\]", "", text)

    def uploaded_bytes(self) -> int:
        return sum(path.stat().st_size for path in self._folder.glob("upload-*/*"))


def id_of(path: Path) -> str:
    return hashlib.sha256(os.fsencode(path)).hexdigest()[:20]


def storable_name(name: str) -> str:
    """An uploaded file's name is kept as far as every system allows it, since the page shows it."""
    stem, suffix = os.path.splitext(re.sub(r'[\x00-\x1f<>:"/\\|?*]', "_", name))  # noqa: PTH122
    stem = stem.encode(errors="replace")[:_LONGEST_NAME_BYTES].decode(errors="ignore").lstrip(". ")
    return file_name_from(f"{stem or 'track'}{suffix if re.fullmatch(_SUFFIX, suffix) else ''}")
