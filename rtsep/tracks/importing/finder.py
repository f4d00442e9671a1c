"""Finding the files of another program's library, which may have moved to another folder, disk or system."""

import functools
import itertools
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import platformdirs

from rtsep.files.audio import AUDIO_SUFFIXES
from rtsep.files.names import name_key
from rtsep.files.tags import stated_duration_s
from rtsep.files.walk import walk_files
from rtsep.tracks.collection.database import canonical
from rtsep.tracks.importing.foreign import ForeignTrack

_MOUNTS = ("Volumes/*", "media/*", "media/*/*", "run/media/*/*", "mnt/*")
_IN_PLACE = 1000  # ranks above any number of names in common
_MAX_NAMES = 24
_MAX_NAMESAKES = 64
_MAX_NEARBY_FOLDERS = 2000  # the library file may lie in the home folder, which is too large to search
_DURATION_SLACK_S = 2.0


def find_files(tracks: Sequence[ForeignTrack], library_file: Path, folders: Sequence[Path]) -> dict[ForeignTrack, str]:
    """The file of each track that has just one. It is sought in `folders`, near `library_file` and on every disk."""
    finder = _Finder(library_file, folders)
    found = {track: match for track in tracks if (match := finder.find(track))}
    claims: dict[str, list[_Rank]] = {}
    for rank, path in found.values():
        claims.setdefault(path, []).append(rank)
    # Two albums may each have had an "Intro". If only one is left, it belongs to the track that fits it better.
    tops = {path: (top := max(ranks), ranks.count(top)) for path, ranks in claims.items()}
    return {
        track: path
        for track, (rank, path) in found.items()
        if tops[path] == (rank, 1) or (rank.names_in_common > 1 and (rank.same_size or rank == tops[path][0]))
    }


class _Rank(NamedTuple):
    names_in_common: int  # at the ends of the two paths. They count first, since loops of one length have one size.
    same_size: bool


class _Finder:
    def __init__(self, library_file: Path, folders: Sequence[Path]) -> None:
        self._near, self._folders = library_file.absolute().parent, folders
        self._real_folders: dict[str, str] = {}
        self._listing = functools.cache(_listing)
        self._folders_like = functools.lru_cache(maxsize=256)(self._folders_ending_in)

    def find(self, track: ForeignTrack) -> tuple[_Rank, str] | None:
        if os.path.splitext(track.location)[1].lower() not in AUDIO_SUFFIXES:  # noqa: PTH122
            return None  # the console hands out the library's files, so a list must not bring in any other
        spellings = list(dict.fromkeys(filter(None, (track.location, track.raw_location))))
        for spelling in spellings:
            if os.path.isfile(path := os.path.join(self._near, spelling)):  # noqa: PTH113, PTH118
                return _Rank(_IN_PLACE, True), canonical(path, self._real_folders)
        for thorough, spelling in itertools.product((False, True), spellings):
            if (names := _names(spelling)) and (match := self._best(track, names, self._namesakes(names, thorough))):
                return match
        return None

    def _best(self, track: ForeignTrack, names: tuple[str, ...], paths: Iterable[str]) -> tuple[_Rank, str] | None:
        common = {path: _in_common(names, _names(path)) for path in paths}
        ranks: dict[str, _Rank] = {}
        for path in sorted(common, key=common.__getitem__, reverse=True)[:_MAX_NAMESAKES]:
            with suppress(OSError):
                same_size = abs(os.stat(path).st_size - track.size_bytes) < track.size_step_bytes  # noqa: PTH116
                if same_size or common[path] > 1 or _lasts_as_long(path, track):
                    ranks.setdefault(canonical(path, self._real_folders), _Rank(common[path], same_size))
        order = sorted(ranks, key=ranks.__getitem__, reverse=True)
        if len(order) > 1 and ranks[order[0]] == ranks[order[1]]:
            order = [path for path in order if ranks[path] == ranks[order[0]] and _lasts_as_long(path, track)]
            order = order if len(order) == 1 else []
        return (ranks[order[0]], order[0]) if order else None

    def _namesakes(self, names: tuple[str, ...], thorough: bool) -> Iterator[str]:
        for index in (self._in_library, self._nearby) if thorough else (self._in_library,):
            # A name such as "01.mp3" may be in thousands of folders, so the folder's name narrows it first.
            yield from (index.get(names[-3:]) or index.get(names[-2:]) or index.get(names[-1:], []))[:_MAX_NAMESAKES]
        for folder in self._folders_like(names[:-1]):
            yield from filter(os.path.isfile, self._inside(folder, names[-1]))

    @functools.cached_property
    def _in_library(self) -> dict[tuple[str, ...], list[str]]:
        return _by_ending(file.path for folder in self._folders for file in walk_files(folder, AUDIO_SUFFIXES))

    @functools.cached_property
    def _nearby(self) -> dict[tuple[str, ...], list[str]]:
        return _by_ending(file.path for file in walk_files(self._near, AUDIO_SUFFIXES, max_folders=_MAX_NEARBY_FOLDERS))

    @functools.cached_property
    def _bases(self) -> list[str]:
        bases = [self._near, *self._near.parents, platformdirs.user_music_path(), Path.home()]
        if os.name == "nt":
            bases += [Path(f"{letter}:\\") for letter in "CDEFGHIJKLMNOPQRSTUVWXYZ"]
        for pattern in _MOUNTS:
            with suppress(OSError):
                bases += Path("/").glob(pattern)
        return [base for base in dict.fromkeys(map(str, bases)) if self._listing(base)]

    def _folders_ending_in(self, names: tuple[str, ...]) -> list[str]:
        """The folders that are a base followed by the last of `names`, and the library file's own."""
        found = [str(self._near)]
        for base, first in itertools.product(self._bases, range(len(names))):
            if names[first] in self._listing(base):
                folders = [base]
                for name in names[first:]:
                    folders = [path for folder in folders for path in self._inside(folder, name)][:_MAX_NAMESAKES]
                found += folders
        return found

    def _inside(self, folder: str, key: str) -> list[str]:
        return [os.path.join(folder, name) for name in self._listing(folder).get(key, ())]  # noqa: PTH118


def _listing(folder: str) -> dict[str, list[str]]:
    listing: dict[str, list[str]] = {}
    with suppress(OSError):
        for name in sorted(os.listdir(folder)):  # noqa: PTH208
            listing.setdefault(_key(name), []).append(name)
    return listing


def _by_ending(paths: Iterable[str]) -> dict[tuple[str, ...], list[str]]:
    index: dict[tuple[str, ...], list[str]] = {}
    for path in paths:
        names = _names(path)
        for ending in {names[-1:], names[-2:], names[-3:]}:
            index.setdefault(ending, []).append(path)
    return index


def _key(text: str) -> str:
    """Names on the disk are read as UTF-8 also in a locale that is not."""
    return text.lower() if text.isascii() else name_key(text.encode(errors="surrogateescape").decode(errors="replace"))


def _names(path: str) -> tuple[str, ...]:
    """Alike for every spelling of a path: either slash, any case, accents composed or not."""
    return tuple(name for name in re.split(r"[/\\]", _key(path))[-_MAX_NAMES:] if name not in ("", ".", ".."))


def _in_common(one: Sequence[str], other: Sequence[str]) -> int:
    pairs = zip(reversed(one), reversed(other), strict=False)
    return sum(1 for _ in itertools.takewhile(lambda pair: pair[0] == pair[1], pairs))


def _lasts_as_long(path: str, track: ForeignTrack) -> bool:
    """True also if either length is unknown. New tags change a file's size, but not this."""
    duration_s = track.duration_s and stated_duration_s(Path(path))
    return not duration_s or abs(duration_s - track.duration_s) <= _DURATION_SLACK_S
