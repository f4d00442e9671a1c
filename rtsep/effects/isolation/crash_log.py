"""What a plugin in this process leaves behind if rtsep ends without unloading it, and how the next start reads that."""

import json
import os
import re
import secrets
import sys
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from rtsep.effects.info import PluginInfo
from rtsep.effects.isolation import isolated_list
from rtsep.effects.isolation.shared_memory import memory_folder
from rtsep.files.folders import cache_folder

_MARKS_PREFIX = "rtsep-marks-"


class CrashLog:
    """A file that is locked while the plugin is loaded. A fatal fault appends its stack to `report_file`.

    `marks` outlive the process too. Their first column says which threads are in the plugin.
    """

    def __init__(self, plugin: PluginInfo, shape: tuple[int, int], *, live: bool) -> None:
        self.marks, self.report_file = np.zeros(shape, np.int64), -1
        self._path = cache_folder("plugins") / "loaded" / secrets.token_hex(8)
        self._file: IO[bytes] | None = None
        with suppress(OSError):  # a home that cannot be written must not keep a plugin from playing
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._file = self._path.open("ab", buffering=0)
            _lock(self._file)
            self._file.write(
                json.dumps({"spec": plugin.spec, "name": plugin.name, "path": plugin.path}).encode() + b"\n"
            )
            self.report_file = self._file.fileno()
            if live:  # a render is in its plugins so much of the time that any kill would seem their fault
                self.marks = np.asarray(np.memmap(_marks_path(self._path), np.int64, "w+", shape=shape))
                self.marks.fill(0)

    def close(self) -> None:
        _remove(self._path, self._file)


class _CrashReport(NamedTuple):
    plugin: dict[str, Any]
    stack: str  # of a fatal fault, if there was one
    was_running: bool


def review_past_runs() -> None:
    """Isolate the plugins that ended an earlier rtsep. One that was merely loaded when it was killed is left alone."""
    found = [
        remains for path in (cache_folder("plugins") / "loaded").glob("*") if (remains := _take_crash_report(path))
    ]
    for stack in {remains.stack for remains in found}:
        together = [remains for remains in found if remains.stack == stack]
        culprits = [one for one in together if (_names(stack, one.plugin["path"]) if stack else one.was_running)]
        for one in culprits or (together if stack else ()):
            cause = "ended rtsep" if culprits else "was loaded when rtsep crashed"
            isolated_list.blame(one.plugin["spec"], one.plugin["name"], cause)


def _names(stack: str, path: str) -> bool:
    """Linux gives a library's path in a stack, and macOS its name."""
    libraries = [Path(path), *(file for file in Path(path).glob("*") if file.suffix in (".so", ".dylib"))]
    return any(
        re.search(rf"(^| ){re.escape(text)}[( ]", stack, re.MULTILINE)
        for one in libraries
        for text in (str(one), one.name)
    )


def _take_crash_report(path: Path) -> _CrashReport | None:
    """None while the process that left it lives."""
    try:
        with path.open("rb") as file:
            _lock(file)
            header, _, stack = file.read().partition(b"\n")
        if sys.platform == "win32":
            path.rename(path)  # refused while the file is open anywhere
    except OSError:
        return None
    marks = b""
    with suppress(OSError):
        marks = _marks_path(path).read_bytes()
    if header:  # else it is being written
        _remove(path)
    with suppress(ValueError, KeyError, TypeError):
        plugin = {key: str(json.loads(header)[key]) for key in ("spec", "name", "path")}
        return _CrashReport(plugin, os.fsdecode(stack), bool(np.frombuffer(marks, np.int64)[::2].any()))
    return None


def _lock(file: IO[bytes]) -> None:
    if sys.platform != "win32":
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _marks_path(path: Path) -> Path:
    return memory_folder() / f"{_MARKS_PREFIX}{path.name}"


def _remove(path: Path, file: IO[bytes] | None = None) -> None:
    if file:
        file.close()
    for leftover in (path, _marks_path(path)):
        with suppress(OSError):
            leftover.unlink()
