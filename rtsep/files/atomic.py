"""Write a file whole or not at all."""

import os
import platform
import re
import secrets
import sys
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rtsep.errors import RtsepError

_TEMPORARY = re.compile(r"\.rtsep-(?:([0-9a-f]{8})-([0-9]{1,9})-)?[0-9a-z]+(\.[^.]*)?")  # its writer's computer and id
_COMPUTER = f"{zlib.crc32(os.fsencode(platform.node())):08x}"  # a folder may be shared over the network
_UNTOUCHED_S = 24 * 3600  # after which a temporary file is abandoned, whoever may have that id by now

_swept: set[Path] = set()


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a temporary path with the same suffix, which replaces `path` if the block ends without an error."""
    temporary = path.with_name(f".rtsep-{_COMPUTER}-{os.getpid()}-{secrets.token_hex(6)}{path.suffix}")
    if path.parent not in _swept:
        _swept.add(path.parent)
        remove_abandoned(path.parent)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        temporary.replace(path)
    except OSError as error:
        raise write_failure(path, error) from error
    finally:
        with suppress(OSError):
            temporary.unlink()


def remove_abandoned(folder: Path) -> None:
    """Remove the temporary files in `folder` whose writer was killed."""
    with suppress(OSError):
        for path in folder.glob(".rtsep-*"):
            with suppress(OSError):
                if (name := _TEMPORARY.fullmatch(path.name)) and _is_abandoned(path, name[1], int(name[2] or 0)):
                    path.unlink()


def _is_abandoned(path: Path, computer: str | None, pid: int) -> bool:
    """One that names no writer is from an earlier release. On Windows, asking after a process would end it."""
    if not pid or time.time() - path.stat().st_mtime > _UNTOUCHED_S:
        return True
    if computer != _COMPUTER or sys.platform == "win32":
        return False
    try:
        os.kill(pid, 0)
    except ProcessLookupError:
        return True
    return False


def write_failure(path: Path, error: OSError) -> RtsepError:
    return RtsepError(f"Cannot write {path}: {error.strerror or error}. Choose a writable folder with free space.")


def write_text(path: Path, text: str) -> None:
    with atomic_path(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="\n")
