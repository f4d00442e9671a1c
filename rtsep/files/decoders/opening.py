"""Choosing the decoder for a file."""

import functools
from contextlib import suppress
from pathlib import Path

import soundfile

from rtsep.errors import RtsepError
from rtsep.files.containers.part import Part
from rtsep.files.containers.sniff import find_parts
from rtsep.files.decoders import programs
from rtsep.files.decoders.adapters import Joined
from rtsep.files.decoders.decoder import Decoder
from rtsep.files.decoders.ffmpeg import open_ffmpeg
from rtsep.files.decoders.sndfile import SndfileDecoder
from rtsep.files.held_file import HeldFile


def open_file(file: HeldFile) -> Decoder:
    path = file.name
    try:
        status = (now := file.path).stat()
        if not status.st_size:
            raise RtsepError(f"{path} is empty. Export or copy the file again.")
        version = (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
        parts = _parts(now, path.suffix.lower() == ".mp3", version)
    except (OSError, ValueError) as error:
        raise RtsepError(f"Cannot open {path}: {getattr(error, 'strerror', None) or error}. Check the path.") from error
    openers = [functools.partial(_open_part, file, part) for part in parts]
    return Joined(openers) if len(openers) > 1 else openers[0]()


@functools.lru_cache(maxsize=8)
def _parts(path: Path, named_mp3: bool, _version: tuple[int, ...]) -> list[Part]:
    """Remembered, since a track is opened several times over: to play it, to draw it and to find its beat."""
    with path.open("rb") as file:
        return find_parts(file, named_mp3=named_mp3)


def _open_part(file: HeldFile, part: Part) -> Decoder:
    if not (part.needs_ffmpeg and programs.installed()):
        # TypeError: soundfile wants a rate for a name in .raw
        with suppress(soundfile.SoundFileError, TypeError, OSError):
            return SndfileDecoder(file.path, part)
    spans = [piece for piece in part.pieces if isinstance(piece, range)]
    return open_ffmpeg(file, span=range(spans[0].start, spans[-1].stop) if spans else None)
