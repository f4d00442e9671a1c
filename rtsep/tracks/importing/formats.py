"""Reading a library file with the reader that its content calls for."""

import os
from pathlib import Path

from rtsep.errors import RtsepError
from rtsep.files.playlist import PLAYLIST_SUFFIXES, expand_playlists
from rtsep.tracks.importing import mixxx, rekordbox, traktor
from rtsep.tracks.importing.foreign import ForeignLibrary, ForeignPlaylist, ForeignTrack
from rtsep.tracks.importing.xml_stream import read_elements

#: Stands for the program, where there is none.
PLAYLIST_FILE = "file"

_REMEDY = "Give rekordbox's XML export, Traktor's collection.nml, Mixxx's mixxxdb.sqlite or a playlist such as M3U."


def read_library(path: Path) -> ForeignLibrary:
    try:
        if path.exists() and not path.is_file():
            raise RtsepError(f"{path} is not a file. {_REMEDY}")
        with path.open("rb") as file:
            head = file.read(4096)
        if head.startswith(mixxx.SIGNATURE):
            return mixxx.read_mixxx(path)
        if path.suffix.lower() in PLAYLIST_SUFFIXES:
            tracks = [ForeignTrack(os.path.abspath(track)) for track in expand_playlists([path])]  # noqa: PTH100
            return ForeignLibrary(PLAYLIST_FILE, tracks, [ForeignPlaylist((path.stem,), tracks)])
        if not head.lstrip(b"\0\xef\xbb\xbf\xfe\xff \t\r\n").startswith(b"<"):
            raise RtsepError(f"{path} is {'not a library that rtsep can read' if head else 'empty'}. {_REMEDY}")
        return _read_xml(path)
    except OSError as error:
        raise RtsepError(f"Cannot read {path}: {error.strerror or error}. Check the path.") from error


def _read_xml(path: Path) -> ForeignLibrary:
    readers: dict[str, rekordbox.RekordboxReader | traktor.TraktorReader]
    readers, root = {rekordbox.ROOT: rekordbox.RekordboxReader(), traktor.ROOT: traktor.TraktorReader()}, ""

    def take(names: list[str], attributes: dict[str, str]) -> None:
        nonlocal root
        if (root := names[0]) not in readers:
            raise RtsepError(f"{path} is XML, but not from rekordbox or Traktor. {_REMEDY}")
        readers[root].take(names, attributes)

    read_elements(path, take)
    return readers[root].finish()
