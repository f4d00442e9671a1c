"""Running the ffmpeg and ffprobe programs."""

import json
import re
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

INSTALL_ADVICE = "Install ffmpeg (apt install ffmpeg, brew install ffmpeg or winget install ffmpeg) and try again."

# A file can be a playlist in disguise, which must not send ffmpeg to other files or to the network.
_CONTAINERS = (
    "aac,ac3,aiff,amr,ape,asf,au,avi,caf,dsf,dts,eac3,flac,flv,loas,matroska,mov,mp3,mpc,mpc8,mpeg,mpegts,mxf,ogg,tta,"
    "w64,wav,wv"
)
_INPUT_FLAGS = ("-v", "error", "-protocol_whitelist", "file,subfile,pipe", "-format_whitelist", _CONTAINERS)
_TIMEOUT_S = 30
# ffmpeg looks into every stream and tag when it opens a file, and complains of those that are not the sound too.
_NOT_OF_THE_SOUND = re.compile(
    rb"\[(?:mjpeg|a?png|bmp|gif|webp|tiff|h26[34]|hevc|vp[89]|av1|lib(?:dav1d|aom-av1)|mpeg[124](?:video)?|theora) @"
    rb"|cover|picture|image|mimetype|ID3v2|BOM value|frame \w+, skipped|Last message repeated",
    re.IGNORECASE,
)
_MAX_ERROR_BYTES = 2**16


def installed() -> bool:
    return bool(shutil.which("ffmpeg") and shutil.which("ffprobe"))


def address(path: Path, span: range | None = None) -> str:
    """Without the protocol, a colon or a leading dash in the name would mean something."""
    return f"{f'subfile,,start,{span.start},end,{span.stop},,:' if span else ''}file:{path.absolute()}"


def probe(url: str, *flags: str) -> dict[str, Any]:
    """What ffprobe reports. Empty if it cannot."""
    with suppress(ValueError):
        return dict(json.loads(_output("ffprobe", *flags, "-of", "json", url).decode(errors="replace")))
    return {}


def read_tags(path: Path, *, cover: bool) -> tuple[dict[str, str], bytes]:
    """The tags under their names in lower case, and the attached picture."""
    report = probe(address(path), "-show_entries", "format_tags:stream=index,codec_type:stream_tags:stream_disposition")
    streams, image = report.get("streams", []), b""
    holders = [*[stream for stream in streams if stream.get("codec_type") == "audio"][:1], report.get("format", {})]
    texts = {name.lower(): text for holder in holders for name, text in holder.get("tags", {}).items()}
    pictures = [stream["index"] for stream in streams if stream.get("disposition", {}).get("attached_pic")]
    if cover and pictures:
        image = _output("ffmpeg", "-i", address(path), "-map", f"0:{pictures[0]}", "-c", "copy", "-f", "rawvideo", "-")
    return texts, image


class Ffmpeg:
    """A running ffmpeg, which writes to `output`."""

    def __init__(self, flags: Sequence[str], stdin: int = subprocess.DEVNULL) -> None:
        self._errors = tempfile.TemporaryFile("a+b")  # noqa: SIM115 (closed by `close`)
        self._process = subprocess.Popen(
            ["ffmpeg", "-nostdin", *_INPUT_FLAGS, *flags, "-"],
            stdin=stdin,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            start_new_session=True,  # Ctrl-C is for rtsep, which still has to fade out
        )
        assert self._process.stdout
        self.output = self._process.stdout

    @property
    def complained(self) -> bool:
        """Of the sound, and not only of a cover or a video."""
        self._errors.seek(0)
        lines = self._errors.read(_MAX_ERROR_BYTES).splitlines()
        return any(line.strip() and not _NOT_OF_THE_SOUND.search(line) for line in lines)

    def failed(self) -> bool:
        """Waits for it to end."""
        return bool(self._process.wait())

    def close(self) -> None:
        with self._errors, self._process:
            self._process.kill()


def _output(program: str, *flags: str) -> bytes:
    with suppress(OSError, subprocess.SubprocessError):
        command = [program, *_INPUT_FLAGS, *flags]
        return subprocess.check_output(command, stdin=subprocess.DEVNULL, stderr=subprocess.DEVNULL, timeout=_TIMEOUT_S)
    return b""
