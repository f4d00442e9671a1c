"""What a file says about its recording: title, artist, tempo, cover."""

import io
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import BinaryIO, Self, cast

from tinytag import TinyTag, TinyTagException, UnsupportedFormatError

from rtsep.files.containers import id3, riff
from rtsep.files.containers.id3_frames import plain_tag
from rtsep.files.containers.part import Part, PartFile, read_at, size_of
from rtsep.files.decoders import programs
from rtsep.files.pipes import STDIN
from rtsep.files.text import undo_latin_1

MAX_COVER_BYTES = 2**24 - 2**10  # what FLAC can hold

_MAX_TEXT_LENGTH = 4096
_ID3_V1_BYTES = 128
_IMAGE_TYPES = {
    rb"\xff\xd8\xff": "image/jpeg",
    rb"\x89PNG": "image/png",
    rb"GIF8": "image/gif",
    rb"RIFF....WEBP": "image/webp",
    rb"BM": "image/bmp",
}
# Each field's names in tinytag and in ffmpeg, the best first.
_NAMES = {
    "title": ("title",),
    "artist": ("artist", "author"),
    "album": ("album",),
    "bpm": ("bpm", "tbpm", "tempo", "tmpo"),
    "key": ("initial_key", "initialkey", "initial key", "tkey", "key", "key signature"),
    "album_artist": ("albumartist", "album_artist", "album artist"),
    "genre": ("genre",),
    "date": ("year", "date"),
    "track": ("track", "part_number"),
    "comment": ("comment", "description"),
    "composer": ("composer",),
    "publisher": ("publisher", "label", "organization"),
    "copyright": ("copyright",),
    "grouping": ("grouping",),
    "disc": ("disc",),
}


@dataclass(frozen=True)
class Cover:
    data: bytes
    mime: str  # by the content, whatever the tag claims


@dataclass(frozen=True)
class Tags:
    title: str = ""
    artist: str = ""
    album: str = ""
    bpm: float | None = None
    key: str = ""
    cover: Cover | None = None
    album_artist: str = ""
    genre: str = ""
    date: str = ""
    track: str = ""
    comment: str = ""
    composer: str = ""
    publisher: str = ""
    copyright: str = ""
    grouping: str = ""
    disc: str = ""

    def texts(self) -> dict[str, str]:
        """Each field that is set, but for the cover."""
        values = {name: getattr(self, name) for name in _NAMES} | {"bpm": self.bpm and f"{self.bpm:g}"}
        return {name: value for name, value in values.items() if value}

    def for_stem(self, source: str, path: Path) -> Self:
        """The tags of one source of the file at `path`, whose name stands in for a missing title."""
        title = self.title or ("" if path == STDIN else clean_text(path.stem.removesuffix(".stem")))
        return replace(self, title=f"{title} ({source})" if title else source)

    def over(self, other: Self) -> Self:
        """These tags, with `other`'s where they have none."""
        names = [field.name for field in fields(self) if not getattr(self, field.name)]
        return replace(self, **{name: getattr(other, name) for name in names})


def read_tags(path: Path, *, cover: bool = False) -> Tags:
    """A file that is damaged, missing or untagged gives empty tags. The content decides the format."""
    path = Path(path)
    with suppress(OSError, ValueError):
        if path.is_file():
            with path.open("rb") as file:
                tags = parse_tags(file, cover=cover)
            return _tags(*programs.read_tags(path, cover=cover)) if tags is None else tags
    return Tags()


def stated_duration_s(path: Path) -> float:
    """By its headers alone, or 0."""
    with suppress(Exception):  # tinytag raises all sorts
        return float(TinyTag.get(path, tags=False).duration or 0)
    return 0.0


def parse_tags(file: BinaryIO, *, cover: bool = False) -> Tags | None:
    """None for a format that only ffmpeg knows."""
    if start := id3.skip_tags(file, 0):
        return _behind_id3(file, start, cover)
    found = dict(riff.chunks(file))
    if not found or read_at(file, 0, 4) == b"caff":
        return _parse(file, cover)
    # ID3 says which encoding it is in, and a WAV file's own tags do not, so it comes first.
    chunk = found.get(b"id3 ") or found.get(b"ID3 ")
    tags = _parse(io.BytesIO(plain_tag(file, chunk.start, cover=cover)), cover) if chunk else None
    if chunk:  # tinytag would read it again, as it stands
        pieces = (range(chunk.start - 8), b"JUNK", range(chunk.start - 4, size_of(file)))
        file = _view(file, Part(pieces))
    own = _parse(file, cover)
    if own is None and (info := found.get(b"LIST")):  # RF64, which tinytag does not open
        content = b"WAVE" + riff.chunk(b"LIST", read_at(file, info.start, min(len(info), 2**20)))
        own = _parse(io.BytesIO(riff.chunk(b"RIFF", content)), cover)
    return (tags or Tags()).over(own or Tags())


def _behind_id3(file: BinaryIO, start: int, cover: bool) -> Tags:
    """The tags of the format itself come first, if it has any, and an MP3's first version of ID3 comes last."""
    end = size_of(file)
    tail = read_at(file, max(end - _ID3_V1_BYTES, start), _ID3_V1_BYTES)
    tag = plain_tag(file, 0, cover=cover) + bytes(_ID3_V1_BYTES) + (tail if tail.startswith(b"TAG") else b"")
    tags = _parse(io.BytesIO(tag), cover) or Tags()
    if read_at(file, start, 4) in (b"fLaC", b"OggS", b"RIFF", b"FORM"):
        return (parse_tags(_view(file, Part((range(start, end),))), cover=cover) or Tags()).over(tags)
    return tags


class _View(PartFile):
    def close(self) -> None:
        """The file is still in use."""


def _view(file: BinaryIO, part: Part) -> BinaryIO:
    return cast(BinaryIO, _View(file, part))


def _parse(file: BinaryIO, cover: bool) -> Tags | None:
    try:
        file.seek(0)
        tag = TinyTag.get(file_obj=file, duration=False, image=cover)
    except UnsupportedFormatError:
        return None
    except (TinyTagException, ValueError):
        return Tags()
    lists = {name: values for name, values in tag.as_dict().items() if isinstance(values, list) and values}
    texts = {name: "; ".join(values) if name in ("artist", "genre") else values[0] for name, values in lists.items()}
    for name in ("track", "disc"):
        if name in texts and f"{name}_total" in texts:
            texts[name] += f"/{texts[f'{name}_total']}"
    image = tag.images.any
    return _tags(texts, image.data if image else b"")


def _tags(texts: Mapping[str, str], image: bytes) -> Tags:
    found = {
        field: next((clean_text(texts[name]) for name in names if texts.get(name)), "")
        for field, names in _NAMES.items()
    }
    mime = next((mime for mark, mime in _IMAGE_TYPES.items() if re.match(mark, image, re.DOTALL)), None)
    cover = Cover(image, mime) if mime and len(image) <= MAX_COVER_BYTES else None
    return Tags(bpm=_bpm(found.pop("bpm")), cover=cover, **found)


def clean_text(text: str) -> str:
    text = undo_latin_1(text[:_MAX_TEXT_LENGTH]).encode(errors="replace").decode()
    return re.sub(r"[\0-\x09\x0b-\x1f\x7f-\x9f\ufeff]", " ", text).strip()


def _bpm(text: str) -> float | None:
    number = re.match(r"\d{1,3}(?:[.,]\d+)?(?!\d)", text)
    return (float(number[0].replace(",", ".")) or None) if number else None
