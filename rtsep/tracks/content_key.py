"""A key for the audio in a file, which its name, its place and its tags do not change.

The key hashes the coded audio, not the decoded samples, because those differ from one decoder's release to the next.
What users stored hangs on these keys, so the key of a given file must never change.
"""

import hashlib
import os
import re
import shutil
import struct
import subprocess
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

import soundfile

from rtsep.errors import RtsepError
from rtsep.files.containers.part import Part, PartFile
from rtsep.files.decoders.sndfile import native_name

KEY = re.compile(r"[0-9a-f]{24}-[0-9a-f]{1,16}")

_CHUNK_BYTES = 2**18
_SAMPLE_BYTES = 4096
_OGG_PAGE_BYTES = 2**16  # at most
_MOST_BOXES = 100_000
_MP3_KBPS = {
    True: (0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 0),  # MPEG 1
    False: (0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160, 0),
}
_OTHER_CONTAINERS = "ac3,amr,ape,asf,avi,dsf,dts,eac3,flac,flv,matroska,mov,mpc,mpc8,mpeg,mpegts,mxf,tta,wv"

Span = tuple[int, int]  # the first byte, and the one after the last


class _Content(NamedTuple):
    description: bytes  # what a header says that decides the sound
    spans: list[Span]
    size: int


def content_key(path: Path) -> str:
    """Reads all of the audio, since two edits of a song may differ in one word. It ends in `content_size`."""
    with _opened(path) as file:
        return _key(file, path, _content(file, path))


def content_size(path: Path) -> int:
    """The part of the key that headers give away, so that most files can be ruled out unread. It may be 0."""
    with _opened(path) as file:
        return content.size if (content := _content(file, path)) else 0


def fingerprint(path: Path) -> str:
    """From a few kB of the audio, whatever its tags: enough to know a file that has moved. It may be empty."""
    with _opened(path) as file:
        end = file.seek(0, os.SEEK_END)
        head = _read(file, _after_id3(file, end), 42)
        if head.startswith(b"fLaC") and any(head[26:]):
            sample = head[18:]
        elif head.startswith(b"OggS"):  # its last page, without the number and checksum that longer tags change
            page = _read(file, end - _OGG_PAGE_BYTES, _OGG_PAGE_BYTES).rpartition(b"OggS\0")[2]
            sample = page[1:9] + page[21:]
        elif (content := _content(file, path)) and content.spans:
            first, stop = content.spans[-1]
            middle = (first + stop) // 2
            sample = b"%d " % content.size + _read(file, middle, min(_SAMPLE_BYTES, stop - middle))
        else:
            return ""
    return hashlib.sha256(sample).hexdigest()[:16]


def is_flac_behind_id3(path: Path) -> bool:
    with suppress(RtsepError), _opened(path) as file:
        start = _after_id3(file, file.seek(0, os.SEEK_END))
        return bool(start) and _read(file, start, 4) == b"fLaC"
    return False


def packet_key(path: Path, among: Collection[str]) -> str | None:
    """A FLAC's key by its packets, if it is one of `among`. Stores may hold one behind an ID3 tag under this key."""
    with _opened(path) as file:
        content = _flac_packets(file, _after_id3(file, file.seek(0, os.SEEK_END)))
        if content and content.size in map(size_in, among) and (key := _key(file, path, content)) in among:
            return key
    return None


def _key(file: BinaryIO, path: Path, content: _Content | None) -> str:
    digest = hashlib.sha256(content.description if content else b"")
    for chunk in _chunks(file, content.spans) if content else _unpacked(file, path):
        digest.update(chunk)
    return f"{digest.hexdigest()[:24]}-{content.size if content else 0:x}"


def size_in(key: str) -> int:
    return int(key.partition("-")[2], 16)


@contextmanager
def _opened(path: Path) -> Iterator[BinaryIO]:
    try:
        if path.exists() and not path.is_file():
            raise RtsepError(f"{path} is not a file. Give an audio file.")
        with path.open("rb") as file:
            yield file
    except (OSError, ValueError) as error:
        raise RtsepError(f"Cannot open {path}: {getattr(error, 'strerror', None) or error}. Check the path.") from error


def _content(file: BinaryIO, path: Path) -> _Content | None:
    end = file.seek(0, os.SEEK_END)
    start = _after_id3(file, end)
    head = _read(file, start, 12)
    if head[:4] == b"fLaC":
        return _flac(file, path, start)
    description = b""
    if head[:4] in (b"RIFF", b"RF64") and head[8:] == b"WAVE":
        description, spans = _wav(file, start, end)
    elif head[:4] == b"FORM" and head[8:] in (b"AIFF", b"AIFC"):
        description, spans = _aiff(file, start, end)
    elif head[:4] == b"OggS":
        spans = list(_ogg(file, start, end))
    elif head[4:8] == b"ftyp":
        spans = list(_mp4(file, start, end))
    elif len(head) == 12 and head[0] == 0xFF and head[1] >= 0xE0:
        spans = [(start + _info_frame_bytes(_read(file, start, 64)), _before_tags(file, end))]
    else:
        return None
    spans = [(first, min(stop, end)) for first, stop in spans if first < min(stop, end)]
    return _Content(description, spans, sum(stop - first for first, stop in spans)) if spans else None


def _read(file: BinaryIO, offset: int, count: int) -> bytes:
    file.seek(max(offset, 0))
    return file.read(count)


def _chunks(file: BinaryIO, spans: Iterable[Span]) -> Iterator[bytes]:
    for first, stop in spans:
        for offset in range(first, stop, _CHUNK_BYTES):
            yield _read(file, offset, min(_CHUNK_BYTES, stop - offset))


def _after_id3(file: BinaryIO, end: int) -> int:
    start = 0
    while len(head := _read(file, start, 10)) == 10 and head.startswith(b"ID3"):
        size = sum(byte << 7 * place for place, byte in enumerate(reversed(head[6:])))
        start = min(start + 10 + size + (10 if head[5] & 0x10 else 0), end)
        if (head := _read(file, start, 8)).startswith(b"\0") and head[4:] != b"ftyp":
            padding = _read(file, start, _CHUNK_BYTES)
            start += len(padding) - len(padding.lstrip(b"\0"))
    return start


def _before_tags(file: BinaryIO, end: int) -> int:
    """Where an MP3 ends without its ID3v1, APE and Lyrics3 tags."""
    while end > 128:
        tail = _read(file, end - 128, 128)
        if tail[-32:-24] == b"APETAGEX":
            size, _, flags = struct.unpack("<III", tail[-20:-8])
            end -= max(size, 32) + (32 if flags >> 31 else 0)
        elif tail.startswith(b"TAG"):
            end -= 128
        elif tail.endswith(b"LYRICS200") and tail[-15:-9].isdigit():
            end -= 15 + int(tail[-15:-9])
        else:
            break
    return end


def _info_frame_bytes(head: bytes) -> int:
    """The length of an MP3's first frame if it is the silent one that taggers rewrite, else 0."""
    version, rate_index = head[1] >> 3 & 3, head[2] >> 2 & 3
    if head[1] >> 1 & 3 != 1 or version == 1 or rate_index == 3 or not re.search(b"Xing|Info|VBRI", head[:42]):
        return 0
    samplerate = (44100, 48000, 32000)[rate_index] // {3: 1, 2: 2, 0: 4}[version]
    kbps = _MP3_KBPS[version == 3][head[2] >> 4]
    return (144_000 if version == 3 else 72_000) * kbps // samplerate + (head[2] >> 1 & 1)


def _iff_chunks(file: BinaryIO, offset: int, end: int, layout: str) -> Iterator[tuple[bytes, int, int]]:
    """The kind, start and stated size of each."""
    for _ in range(_MOST_BOXES):
        if offset + 8 > end:
            return
        kind, size = struct.unpack(layout, _read(file, offset, 8))
        yield kind, offset + 8, size
        offset += 8 + size + size % 2


def _wav(file: BinaryIO, start: int, end: int) -> tuple[bytes, list[Span]]:
    description, long_size = b"", 0
    for kind, first, size in _iff_chunks(file, start + 12, end, "<4sI"):
        if kind == b"ds64":
            long_size = int.from_bytes(_read(file, first + 8, 8), "little")
        elif kind == b"fmt ":
            description = _read(file, first + 2, 6) + _read(file, first + 14, 2)  # channels, rate, bits
        elif kind == b"data":
            stop = min(first + (long_size or size), end)
            following = _read(file, stop, 5)
            # A recorder that crashed leaves more audio than it counted.
            counted = len(following) < 5 or re.match(rb"\0?(?:[\w ]{4}|ID3|TAG)", following)
            return description, [(first, stop if counted and stop > first else end)]
    return description, []


def _aiff(file: BinaryIO, start: int, end: int) -> tuple[bytes, list[Span]]:
    description, spans = b"", []
    for kind, first, size in _iff_chunks(file, start + 12, end, ">4sI"):
        if kind == b"COMM":
            description = _read(file, first, 18)
        elif kind == b"SSND":
            spans.append((first + 8, first + size))
    return description, spans


def _flac(file: BinaryIO, path: Path, start: int) -> _Content | None:
    """FLAC carries a checksum of its samples, which holds for a file that is whole."""
    description = _read(file, start + 18, 24)  # rate, channels, bits, frames and MD5
    frames = int.from_bytes(description[3:8], "big") & (2**36 - 1)
    if frames and any(description[8:]):
        with suppress(soundfile.SoundFileError), ExitStack() as stack:
            part = Part((range(start, file.seek(0, os.SEEK_END)),))  # libsndfile misjudges the end behind a tag
            source = stack.enter_context(PartFile(path.open("rb"), part)) if start else native_name(path)
            sound = stack.enter_context(soundfile.SoundFile(source))
            sound.seek(max(frames - 2, 0))
            if len(sound.read(1)):
                return _Content(description, [], frames)
    return _flac_packets(file, start)


def _flac_packets(file: BinaryIO, start: int) -> _Content | None:
    offset, end = start + 4, file.seek(0, os.SEEK_END)
    while len(header := _read(file, offset, 4)) == 4:
        offset += 4 + int.from_bytes(header[1:], "big")
        if header[0] & 0x80:
            break
    return _Content(b"", [(offset, end)], end - offset) if offset < end else None


def _ogg(file: BinaryIO, offset: int, end: int) -> Iterator[Span]:
    """The pages' bodies, from the first that ends at a time after 0. The headers and tags come before it."""
    begun = False
    while offset + 27 <= end and (page := _read(file, offset, 27 + 255)).startswith(b"OggS"):
        first = offset + 27 + page[26]
        offset = first + sum(page[27 : 27 + page[26]])
        begun = begun or int.from_bytes(page[6:14], "little", signed=True) > 0
        if begun:
            yield first, offset


def _mp4(file: BinaryIO, offset: int, end: int) -> Iterator[Span]:
    for _ in range(_MOST_BOXES):
        if offset + 16 > end:
            return
        size, kind, long_size = struct.unpack(">I4sQ", _read(file, offset, 16))
        first, stop = (offset + 16, offset + long_size) if size == 1 else (offset + 8, offset + size if size else end)
        if stop < first:
            return
        if kind == b"mdat":
            yield first, stop
        offset = stop


def _unpacked(file: BinaryIO, path: Path) -> Iterator[bytes]:
    """The audio of the rarer containers: samples from libsndfile, else packets from ffmpeg, else the whole file."""
    found = False
    with suppress(soundfile.SoundFileError, TypeError), soundfile.SoundFile(native_name(path)) as sound:
        while len(block := sound.read(_CHUNK_BYTES, dtype="float32")):
            found = True
            yield block.tobytes()
    if not found and shutil.which("ffmpeg"):
        command = [
            *("ffmpeg", "-nostdin", "-v", "quiet", "-protocol_whitelist", "file"),
            *("-format_whitelist", _OTHER_CONTAINERS, "-i", f"file:{path.absolute()}"),
            *("-map", "0:a:0", "-c", "copy", "-f", "data", "-"),
        ]
        with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, start_new_session=True) as run:
            while run.stdout and (chunk := run.stdout.read(_CHUNK_BYTES)):
                found = True
                yield chunk
    if not found:
        yield from _chunks(file, [(0, file.seek(0, os.SEEK_END))])
