"""A file that can be opened again after it has been renamed, moved, replaced or deleted."""

import os
import sys
import weakref
from contextlib import suppress
from pathlib import Path

from rtsep.errors import RtsepError


class HeldFile:
    """`name` is for messages, and `path` for opening. Windows lets nobody rename a file that is held."""

    def __init__(self, name: Path) -> None:
        self.name = name
        try:
            if name.exists() and not name.is_file():
                raise RtsepError(f"{name} is not a file. Give an audio file.")
            self._descriptor = os.open(name, os.O_RDONLY)
        except (OSError, ValueError) as error:  # ValueError: a name that this system cannot spell
            reason = getattr(error, "strerror", None) or error
            raise RtsepError(f"Cannot open {name}: {reason}. Check the path.") from error
        self._release = weakref.finalize(self, os.close, self._descriptor)

    @property
    def path(self) -> Path:
        """One that leads to the file now, also for another program."""
        if not self._release.alive:
            return self.name
        with suppress(OSError):
            if os.path.samestat(self.name.stat(), os.fstat(self._descriptor)):
                return self.name
        if sys.platform == "darwin":
            import fcntl

            with suppress(OSError):
                return Path(os.fsdecode(fcntl.fcntl(self._descriptor, fcntl.F_GETPATH, bytes(1024)).rstrip(b"\0")))
        return link if (link := Path(f"/proc/{os.getpid()}/fd/{self._descriptor}")).exists() else self.name

    def close(self) -> None:
        self._release()
