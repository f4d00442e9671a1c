"""Decoding the standard input as it arrives, in constant memory."""

import atexit
import functools
import io
import os
import stat
import struct
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from rtsep.errors import RtsepError
from rtsep.files.containers import mp3, mp4, riff
from rtsep.files.decoders import programs
from rtsep.files.decoders.adapters import Unpadded
from rtsep.files.decoders.decoder import Audio, Decoder
from rtsep.files.pipes import RAW, STDIN, input_copy
from rtsep.files.raw_pcm import RawPcm
from rtsep.files.speakers import speakers_in_mask, usual_speakers

_HEAD_BYTES = 4096
_MARK_BYTES = 12  # that tell the start of a file
_MARKS = (b"RIFF", b"RF64", b"BW64", b"FORM", b"riff", b"caff")  # with which those bytes begin
_ONE_STREAM = (b"fLaC", b"OggS", b"ID3", b"\xff")  # in these, ffmpeg need not listen for seconds to find the audio
_STEP_BYTES = 2**16
_MAX_TAG_BYTES = 2**25
_SUBTYPES = {
    (riff.PCM, 1): "PCM_U8",
    **{(riff.PCM, size): f"PCM_{8 * size}" for size in (2, 3, 4)},
    (riff.FLOAT, 4): "FLOAT",
    (riff.FLOAT, 8): "DOUBLE",
}


@dataclass(frozen=True)
class Piped:
    decoder: Decoder
    head: bytes  # what came before the audio, with the tags


@functools.cache
def standard_input() -> Piped | Path:
    """The one stream, however often it is opened. What cannot be decoded as it arrives is copied to a file first."""
    stream = PeekableBytes(functools.partial(os.read, 0))
    if not (head := stream.peek(1 if RAW.input else _MARK_BYTES)):
        raise RtsepError(f"{STDIN} is empty. Check the program that feeds it.")
    if RAW.input:
        return Piped(RawDecoder(stream, RAW.input), b"")
    if not stat.S_ISREG(os.fstat(0).st_mode):
        if head[8:12] == b"WAVE" and _holds_plain_samples(stream):
            decoder = WavDecoder(stream)
            return Piped(decoder, riff.chunk(b"RIFF", b"WAVE" + decoder.tag_chunks))
        if programs.installed() and (head[4:8] != b"ftyp" or mp4.is_fragmented(io.BytesIO(stream.peek(_HEAD_BYTES)))):
            return _through_ffmpeg(stream)
    return input_copy(stream.read_some())


def _holds_plain_samples(wav: "PeekableBytes") -> bool:
    """It waits for the format, and for none of the audio."""
    seen = 0
    while seen < min(len(head := wav.peek_some(seen + 1)), _HEAD_BYTES):
        seen, chunks = len(head), riff.chunks(io.BytesIO(head[:_HEAD_BYTES]))
        if (shape := next((span for name, span in chunks if name == b"fmt "), None)) and shape.stop <= _HEAD_BYTES:
            return bool(_WavFormat.parse(wav.peek(shape.stop)[shape.start :]))
    return False


def _through_ffmpeg(stream: "PeekableBytes") -> Piped:
    head, started = bytearray(), threading.Event()
    reading, writing = os.pipe()

    def feed() -> None:
        with suppress(OSError), open(writing, "wb") as pipe:  # noqa: PTH123 (a descriptor)
            while data := stream.read_some():
                if not started.is_set() and len(head) < _MAX_TAG_BYTES:
                    head.extend(data)
                pipe.write(data)
                pipe.flush()

    hurry = ["-analyzeduration", "1", "-threads", "1"] if stream.peek(4).startswith(_ONE_STREAM) else []
    output = ["-map", "0:a:0", "-af", "asetpts=N", "-c:a", "pcm_f32le", "-flush_packets", "1", "-f", "wav"]
    ffmpeg = programs.Ffmpeg([*hurry, "-i", "pipe:0", *output], reading)
    os.close(reading)
    atexit.register(ffmpeg.close)
    threading.Thread(target=feed, name="standard input", daemon=True).start()
    decoder = WavDecoder(PeekableBytes(functools.partial(os.read, ffmpeg.output.fileno())), ffmpeg)
    started.set()
    frames = mp3.stated_frames(io.BytesIO(head))  # from a pipe, ffmpeg leaves the padding in
    return Piped(Unpadded(decoder, frames) if frames else decoder, bytes(head))


class PeekableBytes:
    """Bytes that can be looked at before they are taken."""

    def __init__(self, read: Callable[[int], bytes]) -> None:
        self._read, self._ahead = read, bytearray()

    def peek(self, count: int) -> bytes:
        try:
            while len(self._ahead) < count and (data := self._read(_STEP_BYTES)):
                self._ahead += data
        except OSError as error:
            raise RtsepError(f"Cannot read {STDIN}: {error.strerror}. Check the program that feeds it.") from error
        return bytes(self._ahead[:count])

    def read(self, count: int) -> bytes:
        data = self.peek(count)
        del self._ahead[:count]
        return data

    def peek_some(self, least: int = 1) -> bytes:
        """What has arrived. Less than `least` only at the end."""
        self.peek(least)
        return bytes(self._ahead)

    def read_some(self, most: int = 2 * _STEP_BYTES) -> bytes:
        return self.read(min(len(self.peek_some()), most))


@dataclass(frozen=True)
class _WavFormat:
    pcm: RawPcm
    mask: int

    @staticmethod
    def parse(content: bytes) -> "_WavFormat | None":
        """None unless the samples are plain."""
        kind, channels, samplerate, frame_bytes, mask, inner = struct.unpack(
            "<HHI4xH6xIH", content[:26].ljust(26, b"\0")
        )
        kind, mask = (inner, mask) if kind == riff.EXTENSIBLE else (kind, 0)
        subtype = _SUBTYPES.get((kind, frame_bytes // channels)) if channels and not frame_bytes % channels else None
        return _WavFormat(RawPcm(subtype, samplerate, channels), mask) if subtype else None


class RawDecoder(Decoder):
    def __init__(self, audio: PeekableBytes, pcm: RawPcm) -> None:
        self._audio, self._pcm = audio, pcm
        self.samplerate, self.speakers = pcm.samplerate, usual_speakers(pcm.channels)

    def read(self, frames: int) -> Audio:
        data = self._audio.read(frames * self._pcm.frame_bytes)
        return self._pcm.decode(data) if len(data) >= self._pcm.frame_bytes else self.silence()

    def arrived(self, most: int) -> int:
        return min(len(self._audio.peek_some(self._pcm.frame_bytes)) // self._pcm.frame_bytes, most) or most

    def seek(self, frame: int) -> None:
        raise RtsepError(f"{STDIN} can be read only once, from start to end. Give a file instead.")

    def close(self) -> None:
        """The stream stays open for the next reader."""


class WavDecoder(RawDecoder):
    """A program that writes to a pipe cannot know the length, so the audio goes on until a chunk follows."""

    def __init__(self, stream: PeekableBytes, ffmpeg: programs.Ffmpeg | None = None) -> None:
        self._source, self._ffmpeg = stream, ffmpeg
        self._format: _WavFormat | None = None
        self.tag_chunks = b""
        data = self._audio_bytes()
        audio = PeekableBytes(lambda _: next(data, b""))
        if not audio.peek(1) or not self._format:
            raise RtsepError(
                f"Cannot open {STDIN}: it is damaged or holds no audio. "
                "Pipe in WAV, FLAC, MP3 or Ogg, or describe bare samples with --raw."
            )
        super().__init__(audio, self._format.pcm)
        self.speakers = speakers_in_mask(self._format.mask, self._format.pcm.channels)
        self.frames = self.promised_frames

    def read(self, frames: int) -> Audio:
        block = super().read(frames)
        if self._ffmpeg and len(block) < frames:
            self.damaged = self._ffmpeg.failed() or self._ffmpeg.complained
        return block

    def _audio_bytes(self) -> Iterator[bytes]:
        source = self._source
        while len(head := source.read(8)) == 8:
            name, size = struct.unpack("<4sI", head)
            if riff.begins_file(head + source.peek(4)):
                source.read(4)
            elif name == b"data" and self._format:
                self.promised_frames += size // self._format.pcm.frame_bytes if size < riff.PLACEHOLDER_SIZES else 0
                if size < riff.PLACEHOLDER_SIZES:
                    yield from self._up_to(size)
                    if riff.is_metadata(source.peek(24), room=_MAX_TAG_BYTES if len(source.peek(8)) == 8 else 0):
                        source.read(0 if riff.begins_file(source.peek(12)) else size % 2)
                        continue
                yield from self._up_to_next_file()
            elif size <= _MAX_TAG_BYTES:
                self._take_chunk(name, source.read(size + size % 2)[:size])
            else:
                return

    def _up_to(self, size: int) -> Iterator[bytes]:
        while size and (data := self._source.read_some(size)):
            size -= len(data)
            yield data

    def _up_to_next_file(self) -> Iterator[bytes]:
        """As when a shell's loop feeds the pipe. Bytes that could be the first part of a header are held back."""
        while data := self._source.peek_some():
            last = range(max(len(data) - _MARK_BYTES + 1, 0), len(data))
            doubtful = (at for at in last if any(mark.startswith(data[at : at + 4]) for mark in _MARKS))
            count = header.start() if (header := riff.NEW_FILE.search(data)) else next(doubtful, len(data))
            if not count and riff.begins_file(self._source.peek(_MARK_BYTES)):
                return
            yield self._source.read(count or 1)

    def _take_chunk(self, name: bytes, content: bytes) -> None:
        if name == b"fmt ":
            if self._format not in (None, shape := _WavFormat.parse(content)):
                raise RtsepError(f"The audio in {STDIN} changes its format midway. Convert it to one format first.")
            self._format = shape
        elif name in (b"LIST", b"id3 ", b"ID3 ") and len(self.tag_chunks) < _MAX_TAG_BYTES:
            self.tag_chunks += riff.chunk(name, content)
