"""FLAC files. The last packet tells the true length, whatever the header says."""

import re
import shutil
import struct
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import BinaryIO, NamedTuple

from rtsep.files.containers import id3
from rtsep.files.containers.part import Part, find, patched, read_at, size_of

_START = re.compile(rb"fLaC[\0\x80]\0\0\x22")
_SYNC = re.compile(rb"\xff[\xf8\xf9]")
_STREAMINFO, _COMMENTS, _PICTURE = 0, 4, 6
_LAST_BLOCK = 0x80
_MAX_BLOCKS = 1000
_LENGTH_OFFSET, _LENGTH_BITS = 21, 36  # in the five bytes at this offset
_PROBES = 8
_WINDOWS_BYTES = (2**15, 2**18, 2**22)  # the last is longer than any packet
_COMMENT_NAMES = {
    "key": ("INITIALKEY", "KEY"),
    "album_artist": ("ALBUMARTIST",),
    "track": ("TRACKNUMBER",),
    "disc": ("DISCNUMBER",),
}


class _FlacPacket(NamedTuple):
    offset: int
    first_frame: int
    frames: int


class _FlacStream:
    def __init__(self, file: BinaryIO, span: range) -> None:
        self._file, self._span = file, span
        info = read_at(file, span.start, _LENGTH_OFFSET + 5)
        self._block_frames = int.from_bytes(info[10:12])
        self._depth_bits, self._stated_frames = divmod(int.from_bytes(info[_LENGTH_OFFSET:]), 2**_LENGTH_BITS)
        self._audio = range(max((block.stop for _, block in _blocks(file, span.start)), default=span.stop), span.stop)
        self._model = read_at(file, self._audio.start, 4).ljust(4)

    def looks_single(self) -> bool:
        """A few looks that spare reading a large file through: in joined files, the count starts again."""
        offsets = self._audio[:: len(self._audio) // _PROBES + 1]
        found = [*(self._packet_near(offset, last=False) for offset in offsets), self._last_packet()]
        packets = sorted({packet for packet in found if packet})
        rising = all(before.first_frame < after.first_frame for before, after in pairwise(packets))
        last = found[-1]
        return rising and last is not None and last.first_frame + last.frames == self._stated_frames

    def part(self) -> Part:
        first, last = self._packet_near(self._audio.start, last=False), self._last_packet()
        if not first or not last or first.first_frame:  # cut from a longer stream
            return Part((self._span,), needs_ffmpeg=True)
        frames = last.first_frame + last.frames
        if frames != self._stated_frames and not self._is_whole(last):
            frames = last.first_frame
        if frames >= 2**_LENGTH_BITS:
            return Part((self._span,), needs_ffmpeg=True)
        length = (self._depth_bits << _LENGTH_BITS | frames).to_bytes(5)
        lost_share = max(self._stated_frames - frames, 0) / max(self._stated_frames, 1)
        return Part(patched(self._span, self._span.start + _LENGTH_OFFSET, length), lost_share=lost_share)

    def _is_whole(self, packet: _FlacPacket) -> bool:
        data = read_at(self._file, packet.offset, self._span.stop - packet.offset)
        return not _crc(data[:-128] if data[-128:].startswith(b"TAG") else data, 0x8005, 16)

    def _last_packet(self) -> _FlacPacket | None:
        return self._packet_near(self._span.stop, last=True)

    def _packet_near(self, offset: int, *, last: bool) -> _FlacPacket | None:
        """The first packet from `offset` on, or the last one before it."""
        for window in _WINDOWS_BYTES:
            start = max(offset - window, self._audio.start) if last else offset
            data = read_at(self._file, start, max(min(window, self._span.stop - start), 0))
            places = [match.start() for match in _SYNC.finditer(data)]
            for place in reversed(places) if last else places:
                if packet := self._packet(start + place, data[place : place + 16]):
                    return packet
        return None

    def _packet(self, offset: int, head: bytes) -> _FlacPacket | None:
        model = self._model
        if len(head) < 6 or head[1] != model[1] or (head[2] ^ model[2]) & 15 or (head[3] ^ model[3]) & 15:
            return None
        ones = 8 - (head[4] ^ 0xFF).bit_length()  # the packet's number is coded as UTF-8 codes a character
        number, after = head[4] & 0x7F >> ones, 4 + max(ones, 1)
        for byte in head[5:after]:
            number = number << 6 | byte & 63
        code = head[2] >> 4
        extra = {6: 1, 7: 2}.get(code, 0)
        frames = int.from_bytes(head[after : after + extra]) + 1 if extra else (144 if code < 6 else 1) << code
        after += extra + {12: 1, 13: 2, 14: 2}.get(head[2] & 15, 0)
        if not code or ones in (1, 8) or len(head) <= after or _crc(head[: after + 1], 0x07, 8):
            return None
        return _FlacPacket(offset, number if head[1] & 1 else number * self._block_frames, 192 if code == 1 else frames)


def parts(file: BinaryIO) -> Iterator[Part]:
    start, end = id3.skip_tags(file, 0), size_of(file)
    if _FlacStream(file, range(start, end)).looks_single():
        yield Part((range(start, end),) if start else ())  # behind a tag, libsndfile misjudges where it ends
        return
    while start < end:
        stop = find(file, _START, start + 4) or end
        yield _FlacStream(file, range(start, stop)).part()
        start = stop


def comments(file: BinaryIO) -> bytes:
    """The raw block of comments."""
    found = (block for kind, block in _blocks(file, id3.skip_tags(file, 0)) if kind == _COMMENTS)
    return next((read_at(file, block.start, len(block)) for block in found), b"")


def comment_block(texts: Mapping[str, str]) -> bytes:
    """Vorbis comments, which Ogg files use too."""
    lines = [f"{name}={text}" for field, text in texts.items() for name in _COMMENT_NAMES.get(field, [field.upper()])]
    counted = b"".join(_counted("<", line.encode()) for line in lines)
    return _counted("<", b"rtsep") + struct.pack("<I", len(lines)) + counted


def picture_block(cover: bytes, mime: str) -> bytes:
    unstated = bytes(20)  # the description's length, the width, the height, the depth and the number of colours
    return struct.pack(">I", id3.FRONT_COVER) + _counted(">", mime.encode()) + unstated + _counted(">", cover)


def copy_with_tags(source: BinaryIO, target: BinaryIO, texts: Mapping[str, str], cover: bytes, mime: str) -> None:
    old = list(_blocks(source, 0))
    blocks = [(_STREAMINFO, read_at(source, old[0][1].start, len(old[0][1]))), (_COMMENTS, comment_block(texts))]
    if cover:
        blocks.append((_PICTURE, picture_block(cover, mime)))
    target.write(b"fLaC")
    for number, (kind, content) in enumerate(blocks, 1):
        target.write(bytes([kind | _LAST_BLOCK * (number == len(blocks))]) + len(content).to_bytes(3) + content)
    source.seek(old[-1][1].stop)
    shutil.copyfileobj(source, target)


def _blocks(file: BinaryIO, start: int) -> Iterator[tuple[int, range]]:
    offset = start + 4
    for _ in range(_MAX_BLOCKS):
        if len(head := read_at(file, offset, 4)) < 4:
            return
        block = range(offset + 4, offset + 4 + int.from_bytes(head[1:]))
        yield head[0] & ~_LAST_BLOCK, block
        if head[0] & _LAST_BLOCK:
            return
        offset = block.stop


def _counted(order: str, data: bytes) -> bytes:
    return struct.pack(f"{order}I", len(data)) + data


def _crc(data: bytes, polynomial: int, bits: int) -> int:
    """0 for data that ends in its own check."""
    value = 0
    for byte in data:
        value ^= byte << bits - 8
        for _ in range(8):
            value = (value << 1 ^ polynomial * (value >> bits - 1)) % 2**bits
    return value
