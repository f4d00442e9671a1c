"""Finding stems among the files that other tools write.

Demucs, Spleeter   .../TRACK/STEM.wav
audio-separator    TRACK_(Stem)_MODEL.flac
UVR                N_TRACK_(Stem).wav, perhaps with a time stamp in front and _MODEL after TRACK
"""

import hashlib
import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from rtsep.errors import RtsepError
from rtsep.files.audio import AUDIO_SUFFIXES, AudioReader
from rtsep.files.names import name_key, source_name_from
from rtsep.files.walk import walk_files
from rtsep.tracks.stem_types import REST, is_stem_name, stem_type
from rtsep.tracks.store_entry import MAX_STEMS

_BRACKETED = re.compile(r"(?P<track>.*)_\((?P<stem>[^()]+)\)(?P<model>_.*)?")
_SUFFIXED = re.compile(r"(?P<track>.+?)(?:_| - )(?P<stem>(?:no_|minus_)?[^\W_]+)(?P<model>)")
_WHOLE = ("mixture", "mix", "original", "master")
_LOSSLESS = (".wav", ".flac", ".aif", ".aiff")
_SAME_LENGTH_S = 0.3
_MOST_GUESSES = 8


@dataclass(frozen=True)
class StemSet:
    """The files of one run of one tool on one track."""

    track: str  # as the tool spelled it
    files: dict[str, Path]  # by the stem's name
    tool: str = "your files"

    @property
    def label(self) -> str:
        first = next(iter(self.files.values()))
        return str(first.parent) if first.parent.name == self.track else f"{first} and its fellows"

    @property
    def recipe(self) -> str:
        states = [(name, (status := path.stat()).st_size, status.st_mtime_ns) for name, path in self.files.items()]
        return hashlib.sha256(ascii(states).encode()).hexdigest()[:16]


class StemFolder:
    """The stems that a user already has, anywhere under one folder."""

    def __init__(self, folder: Path) -> None:
        if not folder.is_dir():
            raise RtsepError(f"{folder} is not a folder. Give the one that holds your stems.")
        self.folder, self.sets = folder, sorted(_sets(_audio_under(folder)), key=_merit, reverse=True)
        if not self.sets:
            raise RtsepError(
                f"There are no stems in {folder}. They are named like TRACK/vocals.wav or TRACK_(Vocals).wav."
            )
        self._real_paths = {os.path.realpath(path) for stems in self.sets for path in stems.files.values()}
        self._exact: dict[str, list[StemSet]] = defaultdict(list)
        self._loose: dict[str, list[StemSet]] = defaultdict(list)
        self._durations_s: list[float] | None = None
        for stems in self.sets:
            titles = {stems.track, re.sub(r"^\d+_", "", stems.track), re.sub(r"^\d+_\d+_", "", stems.track)}
            for key in set(map(_title_key, titles)):
                self._exact[key].append(stems)
            for key in {_title_key(title[: cut.start()]) for title in titles for cut in re.finditer("_", title)}:
                self._loose[key].append(stems)

    def holds(self, path: Path) -> bool:
        """Whether this file is a stem, and so no track."""
        return os.path.realpath(path) in self._real_paths

    def named_after(self, track: Path) -> list[StemSet]:
        """The best first."""
        return self._exact.get(_title_key(track.stem), [])

    def guesses(self, track: Path, duration_s: float) -> Iterator[StemSet]:
        """Those whose name only begins with the track's, then those as long as it, in case it has been renamed."""
        yield from self._loose.get(_title_key(track.stem), [])[:_MOST_GUESSES]
        if self._durations_s is None:
            self._durations_s = list(map(_duration_s, self.sets))
        misses_s = sorted((abs(own_s - duration_s), index) for index, own_s in enumerate(self._durations_s))
        yield from (self.sets[index] for miss_s, index in misses_s[:_MOST_GUESSES] if miss_s < _SAME_LENGTH_S)


def read_output(folder: Path, track: Path) -> StemSet | None:
    """All that a separator has written is of one track, so any naming will do."""
    paths = list(_audio_under(folder))
    words = [re.findall(r"[^\W_]+", " ".join(path.relative_to(folder).with_suffix("").parts)) for path in paths]
    named = []
    for path, own in zip(paths, words, strict=True):
        untitled = path.stem.replace(track.stem, "", 1) if len(path.stem) > len(track.stem) + 1 else path.stem
        match = _BRACKETED.fullmatch(untitled) or _BRACKETED.fullmatch(path.stem)
        if path.stem.startswith(track.stem) and not _BRACKETED.fullmatch(untitled):
            match = None  # the brackets are the track's own
        if is_stem_name(path.stem):
            name = path.stem
        elif match:
            name = match["stem"]
        elif is_stem_name(untitled):
            name = untitled
        else:  # what tells this file from the others
            name = " ".join(word for word in own if not all(word in other for other in words)) or untitled
        named.append((name, path))
    files = _by_name(named)
    return StemSet(track.stem, files) if files else None


def _sets(paths: Iterable[Path]) -> Iterator[StemSet]:
    flat: dict[tuple[Path, str, str], list[tuple[str, Path]]] = defaultdict(list)
    folders: dict[Path, list[tuple[str, Path]]] = defaultdict(list)
    for path in paths:
        match = _BRACKETED.fullmatch(path.stem) or _SUFFIXED.fullmatch(path.stem)
        if match and is_stem_name(match["stem"]) and not is_stem_name(path.stem):
            flat[path.parent, match["track"], match["model"] or ""].append((match["stem"], path))
        elif name_key(path.stem) != name_key(path.parent.name) or is_stem_name(path.stem):
            folders[path.parent].append((path.stem, path))
    for (_, track, _), named in flat.items():
        if len(named) > 1 or _BRACKETED.fullmatch(named[0][1].stem):  # "Song - Instrumental" alone is a track
            yield StemSet(track, _by_name(named))
    for folder, named in folders.items():
        files = _by_name(named)
        known = {name: path for name, path in files.items() if is_stem_name(name)}
        if known and 2 * len(known) >= len(files):
            yield StemSet(folder.absolute().name, files)


def _by_name(named: Iterable[tuple[str, Path]]) -> dict[str, Path]:
    """With the stem that holds the rest last. Of two files of one stem, the lossless one."""
    files: dict[str, Path] = {}
    for title, path in sorted(named, key=lambda pair: (pair[1].suffix.lower() not in _LOSSLESS, pair)):
        if (name := source_name_from(title)) and name not in _WHOLE:
            files.setdefault(name, path)
    order = {"vocals": 0, "drums": 1, "bass": 2, REST: 4}
    return {name: files[name] for name in sorted(files, key=lambda name: (order.get(stem_type(name), 3), name))}


def _merit(stems: StemSet) -> tuple[int, float]:
    """More stems are better, and then newer ones."""
    with suppress(OSError):
        if len(stems.files) <= MAX_STEMS:
            return len(stems.files), max(path.stat().st_mtime for path in stems.files.values())
    return 0, 0.0


def _audio_under(folder: Path) -> Iterator[Path]:
    """With names that begin with a dot, as a title may."""
    return map(Path, walk_files(folder, AUDIO_SUFFIXES, hidden=True))


def _title_key(title: str) -> str:
    """Tools replace a title's punctuation as they see fit."""
    return re.sub(r"[\s_<>:\"/\\|?*.'’,-]+", "", name_key(title))  # noqa: RUF001


def _duration_s(stems: StemSet) -> float:
    with suppress(RtsepError), AudioReader(next(iter(stems.files.values()))) as reader:
        return reader.frames / reader.samplerate
    return -1.0
