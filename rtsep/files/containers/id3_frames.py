"""Rewriting an ID3v2 tag in its plainest form, since tinytag knows none of the ways in which frames can be packed."""

import io
import re
import zlib
from collections.abc import Iterator
from contextlib import suppress
from typing import BinaryIO

from rtsep.files.containers.part import read_at, size_of

_UNSYNCHRONISED, _EXTENDED = 0x80, 0x40
#: By version, a frame's flags for: a group's byte, compression, encryption, unsynchronisation and a stated length.
_FRAME_FLAGS = {2: (0, 0, 0, 0, 0), 3: (0x20, 0x80, 0x40, 0, 0x80), 4: (0x40, 0x08, 0x04, 0x02, 0x01)}
_NAME = re.compile(rb"[A-Z][A-Z0-9]{2}[A-Z0-9\0 ]?")
_TEXTS = re.compile(rb"T...?|COMM?|GRP1|GP1")
_PICTURES = (b"APIC", b"PIC")
#: Version 2.2's names, which some programs also wrote into later versions.
_LATER_NAMES = {
    **{b"TT1": b"TIT1", b"TT2": b"TIT2", b"TP1": b"TPE1", b"TP2": b"TPE2", b"TAL": b"TALB", b"TBP": b"TBPM"},
    **{b"TKE": b"TKEY", b"TCO": b"TCON", b"TYE": b"TYER", b"TRK": b"TRCK", b"TPA": b"TPOS", b"TCM": b"TCOM"},
    **{b"TPB": b"TPUB", b"TCR": b"TCOP", b"TXX": b"TXXX", b"COM": b"COMM", b"GP1": b"GRP1", b"PIC": b"APIC"},
}
_MAX_BYTES = 2**25
_MAX_TEXT_BYTES = 2**16
_MAX_FRAMES = 4096
_PADDING = bytes(32)  # tinytag stops ten bytes before a tag's end


def plain_tag(file: BinaryIO, offset: int, *, cover: bool) -> bytes:
    """The texts of the tag at `offset`, and with `cover` its pictures, as version 2.3. Empty if there is no tag."""
    head = read_at(file, offset, 10)
    if len(head) < 10 or not head.startswith(b"ID3") or head[3] not in _FRAME_FLAGS:
        return b""
    version, flags, span = head[3], head[5], range(offset + 10, min(offset + 10 + _synchsafe(head[6:]), size_of(file)))
    if flags & _UNSYNCHRONISED and version < 4:
        data = _resynchronised(read_at(file, span.start, min(len(span), _MAX_BYTES)))
        file, span = io.BytesIO(data), range(len(data))
    if flags & _EXTENDED and version > 2 and not _NAME.fullmatch(size := read_at(file, span.start, 4)):
        span = span[4 + int.from_bytes(size) if version == 3 else _synchsafe(size) :]
    content = bytearray()
    for name, frame_flags, body in _frames(file, span, version):
        if len(content) < _MAX_BYTES and (_TEXTS.fullmatch(name) or (cover and name in _PICTURES)):
            limit = _MAX_BYTES if name in _PICTURES else _MAX_TEXT_BYTES
            frame_flags |= _FRAME_FLAGS[version][3] if flags & _UNSYNCHRONISED else 0
            data = _unpacked(read_at(file, body.start, min(len(body), limit)), frame_flags, version, limit)
            data = data[:1] + b"image/\0" + data[4:] if name == b"PIC" else data  # a format's three letters
            if len(name := _LATER_NAMES.get(name, name)) == 4 and len(data) > 1:
                content += name + len(data).to_bytes(4) + bytes(2) + data
    content += _PADDING
    return b"ID3\3\0\0" + bytes(len(content) >> 7 * place & 127 for place in (3, 2, 1, 0)) + content


def _frames(file: BinaryIO, span: range, version: int) -> list[tuple[bytes, int, range]]:
    """Old releases of iTunes wrote version 2.4 with the plain sizes of 2.3. The reading that gets further is right."""
    readings = [list(_read_frames(file, span, version, synchsafe=version == 4))]
    if version == 4:
        readings.append(list(_read_frames(file, span, version, synchsafe=False)))

    def merit(frames: list[tuple[bytes, int, range]]) -> tuple[bool, int]:
        end = frames[-1][2].stop if frames else span.start
        return end <= span.stop and not any(read_at(file, end, min(span.stop - end, 10))), len(frames)

    return [(name, flags, body[: span.stop - body.start]) for name, flags, body in max(readings, key=merit)]


def _read_frames(file: BinaryIO, span: range, version: int, *, synchsafe: bool) -> Iterator[tuple[bytes, int, range]]:
    width, head_bytes, offset = (3, 6, span.start) if version == 2 else (4, 10, span.start)
    for _ in range(_MAX_FRAMES):
        if offset + head_bytes > span.stop or not _NAME.fullmatch((head := read_at(file, offset, head_bytes))[:width]):
            return
        size = head[width : 2 * width]
        if synchsafe and max(size) > 127:
            return
        start = offset + head_bytes
        offset = start + (_synchsafe(size) if synchsafe else int.from_bytes(size))
        yield head[:width].rstrip(b"\0 "), int.from_bytes(head[8:]), range(start, offset)


def _unpacked(data: bytes, flags: int, version: int, limit: int) -> bytes:
    grouped, compressed, encrypted, unsynchronised, has_length = (bool(flags & bit) for bit in _FRAME_FLAGS[version])
    data = (_resynchronised(data) if unsynchronised else data)[grouped + 4 * (has_length or compressed) :]
    if compressed and not encrypted:
        with suppress(zlib.error):
            return zlib.decompressobj().decompress(data, limit)
    return b"" if compressed or encrypted else data


def _resynchronised(data: bytes) -> bytes:
    """Some programs set the flag and leave the bytes as they are, which shows in pairs that it would have removed."""
    return data if re.search(rb"\xff[\xe0-\xff]", data) else data.replace(b"\xff\0", b"\xff")


def _synchsafe(data: bytes) -> int:
    return sum((byte & 127) << 7 * place for place, byte in enumerate(reversed(data)))
