"""The stored list of plugins that always run in a process of their own, because the user asked or they failed."""

import json
import shlex
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from rtsep.errors import RtsepError
from rtsep.files.atomic import write_text
from rtsep.files.folders import user_folder

ALL = "all"  # in place of a spec
FORMAT = 1

_lock = threading.Lock()


class IsolatedPlugin(NamedTuple):
    name: str
    cause: str = ""  # as the rest of a sentence that starts with the name. Empty if the user asked.
    told: bool = True


def entries() -> dict[str, IsolatedPlugin]:
    """By spec. A list that cannot be read must not stop a show, so it counts as empty."""
    with suppress(OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError):
        plugins = json.loads(_path().read_bytes())["plugins"]
        return {
            spec: IsolatedPlugin(
                str(entry.get("name", spec)), str(entry.get("cause", "")), bool(entry.get("told", True))
            )
            for spec, entry in plugins.items()
        }
    return {}


def is_listed(spec: str) -> bool:
    return bool({spec, ALL} & entries().keys())


def add(spec: str, name: str) -> None:
    with _editing() as listed:
        listed[spec] = IsolatedPlugin(name)


def remove(spec: str) -> None:
    """ALL empties the list."""
    with _editing() as listed:
        for key in list(listed) if spec == ALL else [spec]:
            listed.pop(key, None)


def blame(spec: str, name: str, cause: str) -> None:
    with suppress(RtsepError), _editing() as listed:
        listed[spec] = IsolatedPlugin(name, cause, told=False)


def unreported() -> list[str]:
    """The specs of the failures that no start has named yet."""
    return [spec for spec, entry in entries().items() if not entry.told]


def tell(specs: Iterable[str]) -> list[str]:
    """A notice for each of these that is still untold."""
    notices = []
    with suppress(RtsepError), _editing() as listed:
        for spec in specs:
            if (entry := listed.get(spec)) and not entry.told:
                listed[spec] = entry._replace(told=True)
                notices.append(
                    f"Last time, the plugin {entry.name} ({spec}) {entry.cause}. It is now isolated in a process of "
                    f"its own, which adds some latency. To undo that: rtsep plugins --trust {shlex.quote(spec)}"
                )
    return notices


def _path() -> Path:
    return user_folder("plugins") / "isolated.json"


@contextmanager
def _editing() -> Iterator[dict[str, IsolatedPlugin]]:
    with _lock:
        before = entries()
        listed = dict(before)
        yield listed
        if listed != before:
            plugins = {spec: entry._asdict() for spec, entry in listed.items()}
            write_text(_path(), json.dumps({"format": FORMAT, "plugins": plugins}, indent=2) + "\n")
