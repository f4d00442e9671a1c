"""Read keys from the terminal as they are pressed, or line by line where that is not possible."""

import importlib
import os
import queue
import re
import select
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO

#: Waits up to so many seconds, and returns the keys that were pressed: characters, or names such as "up".
KeyReader = Callable[[float], list[str]]

_ANSI_KEYS = {"A": "up", "B": "down", "C": "right", "D": "left", "5~": "pgup", "6~": "pgdn"}
_WINDOWS_KEYS = {"H": "up", "P": "down", "M": "right", "K": "left", "I": "pgup", "Q": "pgdn"}
_ESCAPE_OR_CHARACTER = re.compile(r"\x1b\[([56]~)|\x1b(?:\[+[0-9;]*|O)?(.?)|(.)", re.DOTALL)


@contextmanager
def read_keys(stream: TextIO) -> Iterator[KeyReader]:
    if not stream.isatty():
        yield _no_keys
    elif termios := _optional("termios"):
        with _posix_keys(stream.fileno(), termios) as reader:
            yield reader
    elif msvcrt := _optional("msvcrt"):
        yield lambda timeout_s: _windows_keys(msvcrt, timeout_s)
    else:
        yield _line_keys(stream)


def split_keys(text: str) -> list[str]:
    """Escape sequences without a name are dropped whole, so that F2 (ESC O Q) is not taken for letters."""
    keys = (plain or _ANSI_KEYS.get(page or final) for page, final, plain in _ESCAPE_OR_CHARACTER.findall(text))
    return [key for key in keys if key]


def _optional(module: str) -> Any:
    with suppress(ImportError):
        return importlib.import_module(module)
    return None


def _no_keys(timeout_s: float) -> list[str]:
    time.sleep(timeout_s)
    return []


@contextmanager
def _posix_keys(descriptor: int, termios: Any) -> Iterator[KeyReader]:
    def read(timeout_s: float) -> list[str]:
        with suppress(OSError):  # the terminal has gone
            if not _in_background(descriptor):
                if not select.select([descriptor], [], [], timeout_s)[0]:
                    return []
                if data := os.read(descriptor, 1024):
                    return split_keys(data.decode(errors="ignore"))
        return _no_keys(timeout_s)

    if _in_background(descriptor):
        yield _no_keys
        return
    saved, settings = termios.tcgetattr(descriptor), termios.tcgetattr(descriptor)
    settings[3] &= ~(termios.ICANON | termios.ECHO)  # Ctrl-C still interrupts
    settings[6][termios.VMIN], settings[6][termios.VTIME] = 1, 0
    termios.tcsetattr(descriptor, termios.TCSANOW, settings)
    try:
        yield read
    finally:
        with suppress(termios.error):
            if not _in_background(descriptor):
                termios.tcsetattr(descriptor, termios.TCSAFLUSH, saved)


def _in_background(descriptor: int) -> bool:
    """A background job that reads or sets its terminal is suspended, and the sound with it."""
    if sys.platform != "win32":
        with suppress(OSError):
            return os.tcgetpgrp(descriptor) != os.getpgrp()
    return False


def _windows_keys(msvcrt: Any, timeout_s: float) -> list[str]:
    deadline_s = time.monotonic() + timeout_s
    while not msvcrt.kbhit() and time.monotonic() < deadline_s:
        time.sleep(0.01)
    keys = []
    while msvcrt.kbhit():
        key = msvcrt.getwch()
        keys.append(_WINDOWS_KEYS.get(msvcrt.getwch()) if key in "\x00\xe0" else key)
    return [key for key in keys if key]


def _line_keys(stream: TextIO) -> KeyReader:
    """The portable way: keys count once Enter is pressed."""
    lines: queue.Queue[str] = queue.Queue(maxsize=16)  # a pipe that is faster has to wait

    def collect() -> None:
        with suppress(OSError, ValueError):
            for line in stream:
                lines.put(line.rstrip("\r\n"))

    def read(timeout_s: float) -> list[str]:
        try:
            return split_keys(lines.get(timeout=timeout_s))
        except queue.Empty:
            return []

    threading.Thread(target=collect, name="keys", daemon=True).start()
    return read
