"""MP3 files. Their packets are counted, because a header may be missing, wrong, or one of several."""

import functools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import BinaryIO, Literal, NamedTuple

from rtsep.files.containers import id3, itunes
from rtsep.files.containers.part import Part, find, read_at, size_of

_SYNC = re.compile(rb"\xff[\xe2-\xff]|ID3[\2-\4]")
_TAGS = (b"ID3", b"TAG", b"APETAGEX", b"LYRICS")
# In kbit/s, by whether it is MPEG-1, and by layer.
_BITRATES = {
    (True, 1): (32, 64, 96, 128, 160, 192, 224, 256, 288, 320, 352, 384, 416, 448),
    (True, 2): (32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384),
    (True, 3): (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320),
    (False, 1): (32, 48, 56, 64, 80, 96, 112, 128, 144, 160, 176, 192, 224, 256),
    (False, 2): (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160),
    (False, 3): (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160),
}
_BITRATE_RANGE = 20  # from the lowest to the highest
_DECODER_DELAY_FRAMES = 529
_SURE_PACKETS = 3  # so many in a row do not happen by chance
_LONG_BYTES = 2**25  # a longer file is not read through if it ends just where its header says
_MAX_NOTE_BYTES = 2**21
_LAME_CHECKED_BYTES = 190  # at most


class _Mp3Packet(NamedTuple):
    size: int
    frames: int
    shape: tuple[int, int, bool]  # sample rate, layer, mono
    header_offset: int  # where "Xing" or "Info" would stand


class _Header(NamedTuple):
    """A silent first packet that describes the rest."""

    packets: int = 0
    size: int = 0
    delay_and_padding: tuple[int, int] | None = None

    def frames(self, packet: _Mp3Packet) -> int:
        return max(self.packets * packet.frames - sum(self.delay_and_padding or ()), 0)


@dataclass
class _Mp3Recording:
    first: _Mp3Packet
    header: _Header | None
    tags: range
    runs: list[range] = field(default_factory=list)
    packets: int = 0
    damaged: bool = False


class Start(NamedTuple):
    """How a file begins. A LAME tag is unchecked if its checksum is wrong, and other encoders' tags count as Xing."""

    header: Literal["none", "vbri", "xing", "unchecked lame", "lame"]
    samplerate: int
    packet_frames: int
    skip_frames: int  # that rtsep drops from the first packets of sound


def parts(file: BinaryIO) -> Iterator[Part]:
    recordings, size = list(_recordings(file)), size_of(file)
    for recording in recordings:
        if recording.packets:
            plain = len(recordings) == 1 and _is_plain(recording, size)
            yield Part() if plain else _trimmed(recording, file)


def stated_frames(file: BinaryIO) -> int:
    """The gapless length by the first header alone, or 0."""
    start = id3.skip_tags(file, 0)
    if (packet := _packet(read_at(file, start, 4))) and (header := _header(file, start, packet)):
        return header.frames(packet)
    return 0


def read_start(file: BinaryIO) -> Start | None:
    """From the first packets alone. None if there are none."""
    if not (found := _next_packet(file, 0, min(size_of(file), id3.skip_tags(file, 0) + _MAX_NOTE_BYTES))):
        return None
    (offset, packet), skip = found, 0
    header, data = _header(file, offset, packet), read_at(file, offset, _LAME_CHECKED_BYTES + 2)
    if header and header.delay_and_padding:
        skip = header.delay_and_padding[0] + _DECODER_DELAY_FRAMES
    elif note := itunes.delay_and_frames(read_at(file, 0, min(offset, _MAX_NOTE_BYTES))):
        skip = note[0] + _DECODER_DELAY_FRAMES
    start = Start("none", packet.shape[0], packet.frames, skip)
    if not header or data.startswith(b"VBRI", 36):
        return start._replace(header="vbri") if header else start
    if not data.startswith(b"LAME", tag := packet.header_offset + 120):
        return start._replace(header="xing")
    checked = _crc_16(data[: tag + 34]) == int.from_bytes(data[tag + 34 : tag + 36])
    return start._replace(header="lame" if checked else "unchecked lame")


def _crc_16(data: bytes) -> int:
    crc, table = 0, _crc_table()
    for byte in data:
        crc = crc >> 8 ^ table[(crc ^ byte) & 255]
    return crc


@functools.cache
def _crc_table() -> list[int]:
    table = list(range(256))
    for _ in range(8):
        table = [value >> 1 ^ 0xA001 * (value & 1) for value in table]
    return table


def _recordings(file: BinaryIO) -> Iterator[_Mp3Recording]:
    """A new one begins at a header, at a change of format, and at a tag that follows a whole recording."""
    current: _Mp3Recording | None = None
    offset, end = 0, size_of(file)
    while found := _next_packet(file, offset, end):
        start, packet = found
        header, tagged = _header(file, start, packet), read_at(file, offset, 8).startswith(_TAGS)
        whole = current and current.header and current.header.packets == current.packets
        if not current or header or packet.shape != current.first.shape or (whole and tagged):
            if current:
                yield current
            current = _Mp3Recording(packet, header, tags=range(offset, start))
        elif not tagged:
            current.damaged = True
        if header and header.size > _LONG_BYTES and header.packets and _ends_at(file, start + header.size, end):
            run, count = range(start + packet.size, start + header.size), header.packets
        else:
            run, count = _run(file, start + packet.size if header else start, end, packet.shape)
        current.runs.append(run)
        current.packets += count
        offset = run.stop
    if current:
        yield current


def _next_packet(file: BinaryIO, offset: int, end: int) -> tuple[int, _Mp3Packet] | None:
    expected = id3.skip_tags(file, offset)
    while (start := find(file, _SYNC, offset)) is not None and start < end:
        if packet := _packet(read_at(file, start, 4)):
            after, count = start, 0
            while count < _SURE_PACKETS and (other := _packet(read_at(file, after, 4))) and other.shape == packet.shape:
                after, count = after + other.size, count + 1
            if start + packet.size <= end and (count == _SURE_PACKETS or (start == expected and after == end)):
                return start, packet
        offset = max(id3.skip_tags(file, start), start + 1)
    return None


def _run(file: BinaryIO, start: int, end: int, shape: tuple[int, int, bool]) -> tuple[range, int]:
    """The whole packets that follow each other from `start`, up to the next header, and their number."""
    offset, count = start, 0
    while (packet := _packet((data := read_at(file, offset, 40))[:4])) and packet.shape == shape:
        if offset + packet.size > end or (count and _has_header(data, packet)):
            break
        offset, count = offset + packet.size, count + 1
    return range(start, offset), count


def _ends_at(file: BinaryIO, offset: int, end: int) -> bool:
    return offset == end or read_at(file, offset, 8).startswith(_TAGS)


@functools.lru_cache(maxsize=1024)
def _packet(head: bytes) -> _Mp3Packet | None:
    if len(head) < 4 or head[0] != 0xFF or head[1] < 0xE0:
        return None
    version, layer, bitrate, rate = head[1] >> 3 & 3, 4 - (head[1] >> 1 & 3), head[2] >> 4, head[2] >> 2 & 3
    if version == 1 or layer == 4 or bitrate in (0, 15) or rate == 3:
        return None
    first_version, mono = version == 3, head[3] >> 6 == 3
    samplerate = (44100, 48000, 32000)[rate] // {3: 1, 2: 2, 0: 4}[version]
    frames = 384 if layer == 1 else 1152 if layer == 2 or first_version else 576
    slot = 4 if layer == 1 else 1
    slots = frames * 125 * _BITRATES[first_version, layer][bitrate - 1] // (samplerate * slot) + (head[2] >> 1 & 1)
    side_bytes = (17 if mono else 32) if first_version else (9 if mono else 17)
    return _Mp3Packet(slot * slots, frames, (samplerate, layer, mono), 4 + side_bytes)


def _has_header(data: bytes, packet: _Mp3Packet) -> bool:
    return data.startswith((b"Xing", b"Info"), packet.header_offset) or data.startswith(b"VBRI", 36)


def _header(file: BinaryIO, start: int, packet: _Mp3Packet) -> _Header | None:
    data = read_at(file, start, max(packet.size, 40))
    if not _has_header(data, packet):
        return None
    if data.startswith(b"VBRI", 36):
        return _Header(packets=int.from_bytes(data[50:54]), size=int.from_bytes(data[46:50]))
    flags, rest = int.from_bytes(data[packet.header_offset + 4 :][:4]), data[packet.header_offset + 8 :]
    values = []
    for bit, length in enumerate((4, 4, 100, 4)):  # packets, bytes, a seek table and the quality, each optional
        length *= flags >> bit & 1
        values.append(int.from_bytes(rest[:length]))
        rest = rest[length:]
    gapless = len(rest) >= 24 and rest[:1].isalpha()  # the encoder's name
    return _Header(values[0], values[1], divmod(int.from_bytes(rest[21:24]), 2**12) if gapless else None)


def _is_plain(recording: _Mp3Recording, size: int) -> bool:
    """Whether the decoder, which trusts the header, will get it right by itself."""
    header, run = recording.header, recording.runs[0]
    return bool(
        header
        and header.delay_and_padding
        and header.packets == recording.packets
        and len(recording.runs) == 1
        and size - run.stop <= 128  # a tag of the first version
    )


def _trimmed(recording: _Mp3Recording, file: BinaryIO) -> Part:
    header, total = recording.header or _Header(), recording.packets * recording.first.frames
    skip, frames, tags = 0, total, recording.tags[:_MAX_NOTE_BYTES]
    if header.delay_and_padding:
        delay, padding = header.delay_and_padding
        skip = delay + _DECODER_DELAY_FRAMES
        frames = total - delay - (padding if recording.packets + 1 >= header.packets else 0)
    elif note := itunes.delay_and_frames(read_at(file, tags.start, len(tags))):
        skip = note[0] + _DECODER_DELAY_FRAMES
        frames = note[1] if total - sum(note) < 4 * recording.first.frames else total
    frames = max(min(frames, total - skip), 0)
    promised = header.frames(recording.first)
    return Part(
        tuple(recording.runs),
        skip_frames=skip,
        frames=frames,
        # With no header, libsndfile would guess the length from the first bit rate and stop there, perhaps in mid-song.
        claimed_bytes=_BITRATE_RANGE * sum(map(len, recording.runs)),
        lost_share=1 - frames / promised if promised > frames else 0.0,
        damaged=recording.damaged,
    )
