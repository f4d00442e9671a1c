"""The standard input and output, in place of a file."""

import atexit
import functools
import os
import shutil
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import soundfile

from rtsep.errors import RtsepError
from rtsep.files.raw_pcm import RawPcm

#: Readers and writers take these for the streams. No "-" in a playlist or a folder can be mistaken for one.
STDIN, STDOUT = Path("<stdin>"), Path("<stdout>")


@dataclass
class RawPipes:
    """What the streams carry, if it is bare samples."""

    input: RawPcm | None = None
    output_subtype: str | None = None


RAW = RawPipes()


def input_path(argument: Path) -> Path:
    """STDIN for "-", unless a file has that name. A named pipe, as from a shell's <(...), becomes STDIN too."""
    if str(argument) == "-" and not argument.is_file():
        if sys.stdin is None or sys.stdin.isatty():
            raise RtsepError("'-' reads audio from a pipe, and there is none. Pipe some in, or give a file.")
        return STDIN
    try:
        if not argument.is_fifo():
            return argument
        with argument.open("rb") as pipe:
            os.dup2(pipe.fileno(), 0)
    except OSError:
        return argument  # opening it will give the reason
    return STDIN


def output_path(argument: Path) -> Path:
    """STDOUT for "-"."""
    if argument not in (Path("-"), Path("/dev/stdout")):
        return argument
    if sys.stdout is None or sys.stdout.isatty():
        raise RtsepError("'-o -' writes audio to a pipe, and there is none. Pipe it to a program, or give a file.")
    standard_output()
    return STDOUT


@functools.cache
def standard_output() -> BinaryIO:
    """Keep it for the audio. Whatever else is printed from now on, by a plugin too, goes to the standard error."""
    sys.stdout.flush()
    audio = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    return audio


def input_copy(head: bytes = b"") -> Path:
    """The standard input as a file that lasts until rtsep ends. `head` is what was already read from it."""
    try:
        folder = tempfile.mkdtemp(prefix="rtsep-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        path = Path(folder, "stdin")
        if raw := RAW.input:
            with soundfile.SoundFile(path, "w", raw.samplerate, raw.channels, "FLOAT", format="RF64") as sound:
                while data := sys.stdin.buffer.read(raw.samplerate * raw.frame_bytes):
                    sound.write(raw.decode(data))
        else:
            with path.open("wb") as copy:
                copy.write(head)
                shutil.copyfileobj(sys.stdin.buffer, copy)
    except (OSError, soundfile.SoundFileError, AssertionError) as error:  # soundfile asserts that a write was whole
        reason = getattr(error, "strerror", None) or "the disk is full or gone"
        raise RtsepError(f"Cannot keep a copy of {STDIN}: {reason}. Give a file, not a pipe.") from error
    return path
