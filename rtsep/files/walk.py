"""The one way in which a user's folders are searched."""

import os
from collections import deque
from collections.abc import Container, Iterator
from contextlib import suppress
from pathlib import Path


def walk_files(
    folder: Path, suffixes: Container[str], *, hidden: bool = False, max_folders: int | None = None
) -> Iterator[os.DirEntry[str]]:
    """The files under `folder` that end in one of `suffixes`, in any case. What cannot be read is passed over.

    Links are followed, but each folder is visited once, under its own name if it has one here. A link to a folder above
    `folder` is left alone. `hidden` takes in names that begin with a dot, though never a Mac's side files.
    """
    top = Path(os.path.realpath(folder))
    seen, visits = set(map(str, top.parents)), 0
    waiting, linked = deque([(str(folder), str(top))]), deque[tuple[str, str]]()
    while (waiting or linked) and visits != max_folders:
        parent, real = (waiting or linked).popleft()
        if real in seen:
            continue
        seen.add(real)
        visits += 1
        for entry in _entries(parent):
            with suppress(OSError):
                if entry.name.startswith("._" if hidden else "."):
                    continue
                if not entry.is_dir():
                    if entry.name[entry.name.rfind(".") :].lower() in suffixes and entry.is_file():
                        yield entry
                elif entry.is_symlink() or os.name == "nt":  # a junction does not count as a link
                    linked.append((entry.path, os.path.realpath(entry)))
                else:
                    waiting.append((entry.path, os.path.join(real, entry.name)))  # noqa: PTH118


def _entries(folder: str) -> list[os.DirEntry[str]]:
    with suppress(OSError, ValueError), os.scandir(folder) as entries:
        return sorted(entries, key=lambda entry: entry.name)
    return []
