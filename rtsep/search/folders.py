"""Searching the user's own sample folders, by the names of files and folders and by the files' tags."""

import json
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

from tinytag import TinyTag, TinyTagException

from rtsep.errors import RtsepError
from rtsep.files.atomic import write_text
from rtsep.files.audio import find_audio
from rtsep.files.folders import cache_folder, user_folder
from rtsep.model.preset import Credit
from rtsep.search.hit import Hit, plain
from rtsep.search.keywords import match_class
from rtsep.search.words import corrected_stems, split_words, stem


class _SampleTags(NamedTuple):
    stamp: str  # changes when the file does
    title: str = ""
    author: str = ""
    licence: str = ""
    description: str = ""
    seconds: float | None = None


def sample_folders(given: Sequence[Path] = ()) -> list[Path]:
    """The `given` folders, or else those in RTSEP_SAMPLES and the user's own samples folder."""
    for folder in given:
        if not folder.is_dir():
            raise RtsepError(f"{folder} is not a folder. Give --samples a folder of recordings.")
    listed = [Path(entry).expanduser() for entry in os.environ.get("RTSEP_SAMPLES", "").split(os.pathsep) if entry]
    return list(given) or [folder for folder in (*listed, user_folder("samples")) if folder.is_dir()]


def search_folders(keyword: str, folders: Sequence[Path]) -> list[Hit]:
    """The recordings that fit `keyword`, best first. Samples that have all of its words hide those that have some."""
    samples = {path: entry for folder in folders for path, entry in _describe(folder)}
    typed = corrected_stems(keyword, {word for _, words in samples.values() for word in words})
    scores = {path: len(typed & set(map(stem, words))) for path, (_, words) in samples.items()}
    best = max(scores.values(), default=0)
    if best:
        return [samples[path][0] for path, score in scores.items() if score == best]
    # Nothing is called "applause", but a folder may be called "clapping".
    synonym = match_class(keyword, {path.parent.name for path in samples})
    return [hit for path, (hit, _) in samples.items() if path.parent.name == synonym]


def _describe(folder: Path) -> Iterator[tuple[Path, tuple[Hit, list[str]]]]:
    """Each recording under `folder`, with the words that describe it."""
    folder = folder.resolve()
    for path, tags in _read_all_tags(folder).items():
        name = path.relative_to(folder.parent).with_suffix("")
        credit = Credit(tags.title or plain(path.stem), tags.author, tags.licence, plain(path.name))
        words = split_words(f"{name} {tags.title} {tags.description}")
        yield path, (Hit("folders", credit, tags.seconds, path), words)


def _read_all_tags(folder: Path) -> dict[Path, _SampleTags]:
    """The tags of a large library take long to read, so they are kept until their file changes."""
    index = cache_folder("tags-1") / f"{sha256(os.fsencode(folder)).hexdigest()[:32]}.json"
    try:
        known = {Path(path): _SampleTags(*tags) for path, tags in json.loads(index.read_bytes()).items()}
    except (OSError, ValueError, TypeError, AttributeError):
        known = {}
    try:
        paths = find_audio([folder])
    except RtsepError:  # an empty folder has no hits, which is no error
        return {}
    current = {}
    for path in paths:
        with suppress(OSError):
            status = path.stat()
            stamp = f"{status.st_mtime_ns} {status.st_size}"
            current[path] = known[path] if path in known and known[path].stamp == stamp else _read_tags(path, stamp)
    if current != known:
        with suppress(RtsepError):  # searching works without a writable cache
            write_text(index, json.dumps({str(path): tags for path, tags in current.items()}))
    return current


def _read_tags(path: Path, stamp: str) -> _SampleTags:
    try:
        tag = TinyTag.get(path)
    except TinyTagException:
        return _SampleTags(stamp)
    licence = [*tag.other.get("license", []), *tag.other.get("copyright", [])]
    description = [tag.comment, tag.genre, *tag.other.get("description", []), *tag.other.get("keywords", [])]
    texts = (tag.title, tag.artist, " ".join(licence), " ".join(filter(None, description)))
    title, author, licence_text, words = map(plain, texts)
    return _SampleTags(stamp, title, author, licence_text, words, tag.duration)
