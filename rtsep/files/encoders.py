"""Turning samples into the bytes of a file, tags included. They raise OSError for a write that fails."""

import errno
import os
import shutil
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np
import soundfile
import soxr

from rtsep.files.containers import flac, id3, ogg, riff
from rtsep.files.decoders.decoder import Audio
from rtsep.files.decoders.sndfile import native_name
from rtsep.files.raw_pcm import RawPcm
from rtsep.files.speakers import (
    Speakers,
    mask_of,
    place_among,
    rearrange,
    usual_speakers,
    vorbis_speakers,
)
from rtsep.files.tags import Cover, Tags

_STEP_FRAMES = 4096  # libvorbis takes what it is given onto the stack
_MOST_VORBIS_CHANNELS = 8


def _copy_with_id3(source: BinaryIO, target: BinaryIO, texts: Mapping[str, str], cover: bytes, mime: str) -> None:
    target.write(id3.tag(texts, cover, mime))
    source.seek(id3.skip_tags(source, 0))
    shutil.copyfileobj(source, target)


@dataclass(frozen=True)
class Codec:
    name: str
    container: str
    subtype: str
    copy_with_tags: Callable[[BinaryIO, BinaryIO, Mapping[str, str], bytes, str], None]
    compression: float | None = None  # libsndfile's scale, on which 0 is the most bits
    samplerates: tuple[int, ...] = ()  # if it cannot take just any

    def samplerate_for(self, samplerate: int) -> int:
        """The nearest that loses nothing, or else the highest."""
        higher = (rate for rate in self.samplerates if rate >= samplerate)
        return next(higher, max(self.samplerates, default=samplerate))

    def speakers_for(self, speakers: Speakers) -> Speakers:
        """In the codec's own order. Ogg knows one layout for each count, so some channels may stay silent."""
        if self.container == "FLAC" or len(speakers) <= 2:
            return speakers
        if self.container == "MP3":
            return usual_speakers(2)
        layouts = [vorbis_speakers(count) for count in range(len(speakers), _MOST_VORBIS_CHANNELS + 1)]
        roomy = (layout for layout in layouts if all(place_among(name, speakers, layout) for name in speakers))
        return next(roomy, layouts[-1])


CODECS = {
    ".flac": Codec("FLAC", "FLAC", "PCM_24", flac.copy_with_tags),
    # 320 kbit/s, or 160 below 32 kHz
    ".mp3": Codec("MP3", "MP3", "MPEG_LAYER_III", _copy_with_id3, 0.0, (16000, 22050, 24000, 32000, 44100, 48000)),
    ".ogg": Codec("Vorbis", "OGG", "VORBIS", ogg.copy_with_tags, 0.2),  # quality 8
    ".opus": Codec("Opus", "OGG", "OPUS", ogg.copy_with_tags, 0.64, (48000,)),  # 96 kbit/s a channel
}


class WavEncoder:
    """32-bit float. It needs no seeking, so `file` may be a pipe, whose reader is told that the length is unknown."""

    def __init__(self, file: BinaryIO, samplerate: int, speakers: Speakers, tags: Tags) -> None:
        self._file, self._samplerate, self._speakers, self._frames = file, samplerate, speakers, 0
        cover = tags.cover or Cover(b"", "")
        self._tags = riff.tag_chunks(tags.texts(), id3.tag(tags.texts(), cover.data, cover.mime))
        self._start = file.tell() if file.seekable() else None
        file.write(riff.float_header(samplerate, speakers, None, self._tags))

    def write(self, block: Audio) -> None:
        self._file.write(block.astype("<f4", copy=False).tobytes())
        self._file.flush()
        self._frames += len(block)

    def finish(self) -> None:
        if self._start is not None and not _appends(self._file):
            self._file.seek(self._start)
            self._file.write(riff.float_header(self._samplerate, self._speakers, self._frames, self._tags))
            self._file.seek(0, os.SEEK_END)
        self._file.flush()

    def close(self) -> None:
        with suppress(OSError):  # `finish` has already flushed all that matters
            self._file.close()


class RawEncoder:
    def __init__(self, file: BinaryIO, pcm: RawPcm) -> None:
        self._file, self._pcm = file, pcm

    def write(self, block: Audio) -> None:
        """With no header to tell of it, mono that an effect has made stereo goes back to mono."""
        fitted = block if block.shape[1] == self._pcm.channels else block.mean(axis=1, keepdims=True)
        self._file.write(self._pcm.encode(fitted))
        self._file.flush()

    def finish(self) -> None:
        """Every block has been flushed."""

    def close(self) -> None:
        with suppress(OSError):
            self._file.close()


class SndfileEncoder:
    """libsndfile writes no covers, and garbles some text, so its file is copied to `path` with tags of our own."""

    def __init__(self, path: Path, codec: Codec, samplerate: int, speakers: Speakers, tags: Tags) -> None:
        self._path, self._codec, self._speakers = path, codec, speakers
        self._frames = 0
        self._stored, self._samplerate = codec.speakers_for(speakers), codec.samplerate_for(samplerate)
        self._texts, self._cover = tags.texts(), tags.cover or Cover(b"", "")
        if codec.container == "FLAC" and speakers != usual_speakers(len(speakers)):
            self._texts["waveformatextensible_channel_mask"] = f"0x{mask_of(speakers):04X}"
        self._bare = path.with_suffix(".bare")
        self._bare.touch()  # unlike libsndfile, this says why it fails
        try:
            self._file = soundfile.SoundFile(
                native_name(self._bare),
                *("w", self._samplerate, len(self._stored), codec.subtype),
                format=codec.container,
                compression_level=codec.compression,
                bitrate_mode="CONSTANT" if codec.container == "MP3" else None,
            )
        except soundfile.SoundFileError as error:
            self._bare.unlink()
            raise OSError(errno.EINVAL, f"libsndfile cannot write this as {codec.name} ({error})") from error
        resampled = self._samplerate != samplerate
        self._resampler = soxr.ResampleStream(samplerate, self._samplerate, len(self._stored)) if resampled else None

    def write(self, block: Audio, *, last: bool = False) -> None:
        block = rearrange(block, self._speakers, self._stored)
        if self._resampler:
            block = self._resampler.resample_chunk(np.ascontiguousarray(block), last=last)
        self._frames += len(block)
        try:
            for start in range(0, len(block), _STEP_FRAMES):
                self._file.write(block[start : start + _STEP_FRAMES])
            if last:
                self._file.close()
            # libsndfile lets some failed writes pass.
            whole = not (last and self._frames) or soundfile.info(native_name(self._bare)).frames >= self._frames
        except (soundfile.SoundFileError, AssertionError):  # soundfile asserts that a write was whole
            whole = False
        if not whole:
            raise OSError(errno.ENOSPC, "the disk is full or gone")

    def finish(self) -> None:
        self.write(np.zeros((0, len(self._speakers)), np.float32), last=True)
        if not (self._frames and (self._texts or self._cover.data)):
            self._bare.replace(self._path)
            return
        with self._bare.open("rb") as source, self._path.open("wb") as target:
            self._codec.copy_with_tags(source, target, self._texts, self._cover.data, self._cover.mime)

    def close(self) -> None:
        self._resampler = None  # soxr reports one that is still alive at exit as a leak
        with suppress(soundfile.SoundFileError):
            self._file.close()
        self._bare.unlink(missing_ok=True)


def _appends(file: BinaryIO) -> bool:
    """After a shell's >>, every write goes to the end."""
    if sys.platform == "win32":
        return False
    import fcntl

    return bool(fcntl.fcntl(file, fcntl.F_GETFL) & os.O_APPEND)
