"""Another program that splits a track into stems. Its command is a list of arguments, and never meets a shell."""

import hashlib
import os
import re
import shlex
import shutil
import sys
from contextlib import suppress
from dataclasses import dataclass, replace
from importlib.util import find_spec
from pathlib import Path

from rtsep.errors import RtsepError
from rtsep.files.audio import AudioReader, AudioWriter
from rtsep.files.speakers import fold_to_stereo
from rtsep.tracks.analysis import Report
from rtsep.tracks.stems import process
from rtsep.tracks.stems.layouts import StemSet, read_output
from rtsep.tracks.store import Store

_DEMUCS = re.compile(r"demucs(?::(\w[\w.:/-]*))?")
_DEMUCS_MODEL = "htdemucs"
_PLACEHOLDER = re.compile(r"\{(input|output)\}")
_PLAIN_INPUT = re.compile(r"([\w.-]+[=:])?\{input\}")
_INTERPRETERS = re.compile(r"python[\d.]*|py|(ba|da|z)?sh|env|nice|node|uvx?|pipx|run", re.IGNORECASE)
_START_S = 300  # to load a model, or to download it
_TIMES_DURATION = 30
_LOW_PRIORITY_PATIENCE = 5


@dataclass(frozen=True)
class ExternalSeparator:
    arguments: tuple[str, ...]  # just "demucs" or "demucs:MODEL", or else a command with {input} and {output}
    timeout_s: float | None = None  # for each track, in place of the usual limits
    low_priority: bool = False

    @classmethod
    def parse(cls, text: str) -> "ExternalSeparator":
        """What the user typed on the command line, which is the only place that a command may come from."""
        if text.strip() == "default":
            if not (separator := cls.default(Store())):
                raise RtsepError("There is no default separator. Save one: rtsep store --separator demucs")
        else:
            try:
                separator = cls(tuple(shlex.split(text.replace("\\", "\\\\") if os.name == "nt" else text)))
            except ValueError as error:
                raise RtsepError(f"Cannot read the command {text}: {str(error).lower()}. Check its quotes.") from error
        separator.check()
        return separator

    @classmethod
    def default(cls, store: Store) -> "ExternalSeparator | None":
        return cls(arguments) if (arguments := store.settings().separator) else None

    def save_as_default(self, store: Store) -> None:
        store.edit_settings(lambda settings: replace(settings, separator=self._anchored()))

    @property
    def name(self) -> str:
        """The program, or the script that it runs. Not its arguments, which may hold a password."""
        if self._demucs_model:
            return self.arguments[0]
        words = [Path(word).stem for word in self.arguments if not word.startswith("-") and "=" not in word]
        plain = (word for word in words if re.fullmatch(r"[\w .-]+", word) and not _INTERPRETERS.fullmatch(word))
        return next(plain, Path(self.arguments[0]).stem)[:40]

    @property
    def recipe(self) -> str:
        return hashlib.sha256(ascii(self._demucs_model or self._anchored()).encode()).hexdigest()[:16]

    def check(self) -> None:
        if self._demucs_model:
            if not find_spec("demucs"):
                raise RtsepError("Demucs is not installed. Install it with: pip install 'rtsep[demucs]'")
            return
        named = {name for argument in self.arguments[1:] for name in _PLACEHOLDER.findall(argument)}
        if named != {"input", "output"} or _PLACEHOLDER.search(self.arguments[0]):
            raise RtsepError(
                "A separator is 'demucs', or a command with {input} for the track and {output} for a folder, "
                "such as 'spleeter separate -o {output} {input}'."
            )
        if not shutil.which(_expanded(self.arguments[0])):
            raise RtsepError(f"There is no program '{self.arguments[0]}'. Install it, or give its whole path.")

    def run(self, track: Path, duration_s: float, work_folder: Path, report: Report) -> StemSet:
        """The stems are left under `work_folder`."""
        self.check()
        output = work_folder / "output"
        output.mkdir()
        if model := self._demucs_model:
            # -P keeps a demucs.py in the current folder from being run. Unclipped floats add up to the track.
            command = [sys.executable, "-P", "-m", "demucs.separate", "--name", model, "--float32", "--clip-mode=none"]
            track = _decoded(track, work_folder / "track.wav")
            command += ["--out", str(output), str(track)]
        else:
            track = _plainly_named(track, work_folder) if self._reads_input_as_code else track
            values = {"input": str(track.absolute()), "output": str(output)}
            command = [_PLACEHOLDER.sub(lambda match: values[match[1]], _expanded(word)) for word in self.arguments]
        usual_s = (_START_S + _TIMES_DURATION * duration_s) * (_LOW_PRIORITY_PATIENCE if self.low_priority else 1)
        name = f"The separator {self.name}"
        said = process.run(
            name,
            command,
            output,
            report,
            limit_s=self.timeout_s or usual_s,
            idle_limit_s=self.timeout_s or process.IDLE_LIMIT_S,
            low_priority=self.low_priority,
        )
        if not (stems := read_output(output, track)):
            said = f' It said: "{said}"' if said else ""
            raise RtsepError(f"{name} wrote no stems.{said} Check that it writes audio files in the folder {{output}}.")
        return replace(stems, tool=self.name)

    @property
    def _demucs_model(self) -> str | None:
        match = _DEMUCS.fullmatch(self.arguments[0]) if len(self.arguments) == 1 else None
        return (match[1] or _DEMUCS_MODEL) if match else None

    @property
    def _reads_input_as_code(self) -> bool:
        """As `sh -c 'tool {input} {output}'` does, and any batch file on Windows."""
        if Path(shutil.which(self.arguments[0]) or "").suffix.lower() in (".bat", ".cmd"):
            return True
        return any("{input}" in word and not _PLAIN_INPUT.fullmatch(word) for word in self.arguments)

    def _anchored(self) -> tuple[str, ...]:
        """The same command for any current folder and any PATH."""
        if self._demucs_model:
            return self.arguments
        program, *words = map(_expanded, self.arguments)
        anchored = [str(Path(shutil.which(program) or program).absolute())]
        for word in words:
            with suppress(OSError, ValueError):
                if Path(word).is_file() or (os.sep in word and Path(word).exists()):
                    word = str(Path(word).absolute())
            anchored.append(word)
        return tuple(anchored)


def _expanded(word: str) -> str:
    return os.path.expanduser(word) if word.startswith("~/") else word  # noqa: PTH111 (Path drops a closing slash)


def _plainly_named(track: Path, folder: Path) -> Path:
    """The same file, by a name that means nothing in any language."""
    link = folder / f"track{track.suffix if re.fullmatch(r'[.A-Za-z0-9]+', track.suffix) else ''}"
    try:
        link.symlink_to(track.absolute())
    except OSError:
        shutil.copyfile(track, link)
    return link


def _decoded(track: Path, target: Path) -> Path:
    """Demucs then hears just what a deck plays, in whatever format the track is."""
    with AudioReader(track) as reader, AudioWriter(target, reader.samplerate, 2) as writer:
        for block in reader.blocks():
            writer.write(fold_to_stereo(block, reader.speakers))
    return target
