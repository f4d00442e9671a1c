"""Checked reading of the TOML files that users edit, so that each mistake is reported with its file and key."""

import os
import re
import tomllib
import unicodedata
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

from rtsep.errors import RtsepError, suggest
from rtsep.files.text import read_text, read_toml

FORMAT = 2
MAX_PROFILE_BYTES = 256 * 1024

T = TypeVar("T")

_DEEPEST = 16
_TYPOGRAPHY = {
    **dict.fromkeys(map(ord, "\u00a0\u2007\u2009\u202f\u3000"), " "),
    **dict.fromkeys(map(ord, "\u201c\u201d\u201e"), '"'),
    ord("\u2212"): "-",
}
_TYPE_NAMES = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text in quotes",
    list: "a list in [brackets]",
    dict: "a table",
}


@contextmanager
def blame(place: object) -> Iterator[None]:
    """Put a file or a key in front of the message of any RtsepError raised inside."""
    try:
        yield
    except RtsepError as error:
        raise RtsepError(f"{place}: {error}") from error


def documents_in(folder: Path) -> list[Path]:
    """The TOML files of a folder, without the hidden ones that editors and macOS leave there."""
    return sorted(folder.glob("[!.]*.[tT][oO][mM][lL]"))


def read_document(path: Path, max_bytes: int = MAX_PROFILE_BYTES) -> dict[str, Any]:
    """The keys of a scene or a profile, with its `format`, which is 1 if it is left out."""
    if os.path.isfile(path) and path.stat().st_size > max_bytes:  # noqa: PTH113 (never raises)
        raise RtsepError(f"{path} is larger than {max_bytes // 1024} kB, so it is no scene or profile. Check the name.")
    document: dict[str, Any] = _composed(_read_as_typed(path))
    if not document:  # as a scene, it would reset the whole mix
        raise RtsepError(f"{path} is empty. Save it again, or check the name.")
    with blame(path):
        if (version := read_key(document, "format", int, 1)) > FORMAT:
            raise RtsepError(f"format {version} is newer than this rtsep can read. Upgrade rtsep.")
    return document | {"format": version}


def _read_as_typed(path: Path) -> dict[str, Any]:
    """Word processors and web pages put in curly quotes and special spaces, which TOML takes only inside text."""
    try:
        return read_toml(path)
    except RtsepError:
        with suppress(ValueError, RecursionError):
            return tomllib.loads(re.sub(r"(?m)^```\w*$", "", read_text(path).translate(_TYPOGRAPHY)))
        raise


def _composed(value: Any, depth: int = 0) -> Any:
    """With each accent joined to its letter, however the editor stored it. Not in paths: Linux tells the two apart."""
    if isinstance(value, dict) and depth < _DEEPEST:
        return {_composed(key): _composed(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list) and depth < _DEEPEST:
        return [_composed(item, depth + 1) for item in value]
    is_name = isinstance(value, str) and not re.search(r"[/\\=]|\.(toml|rtsep)$", value)
    return unicodedata.normalize("NFC", value) if is_name else value


def check_keys(table: Mapping[str, Any], valid: Collection[str]) -> None:
    for key in table:
        if key not in valid:
            raise RtsepError(f"There is no key '{key}'. {suggest(key, valid)}")


def check_type(key: str, value: object, kind: type[T]) -> T:
    value = _unquoted(value) if kind in (int, float) else value
    if kind is float and type(value) is int and abs(value) < 2**63:
        value = float(value)
    if not isinstance(value, kind) or (isinstance(value, bool) and kind is not bool) or value != value:  # or NaN
        raise RtsepError(f"{key} cannot be {value!r:.60}: give {_TYPE_NAMES[kind]}.")
    return value


def read_key(table: Mapping[str, Any], key: str, kind: type[T], default: T) -> T:
    return check_type(key, table[key], kind) if key in table else default


def read_list(table: Mapping[str, Any], key: str, kind: type[T]) -> list[T]:
    return [check_type(key, item, kind) for item in read_key(table, key, list, [])]


def read_integer(table: Mapping[str, Any], key: str, lowest: int, highest: int) -> int | None:
    if key not in table:
        return None
    value = _unquoted(table[key])
    if type(value) is not int or not lowest <= value <= highest:
        raise RtsepError(f"{key} cannot be {value!r:.60}: give a whole number from {lowest} to {highest}.")
    return value


def _unquoted(value: object) -> object:
    """The number, if it was written in quotes."""
    if isinstance(value, str) and (match := re.fullmatch(r" *[-+]?[0-9]{1,15}(\.[0-9]+)? *", value)):
        return float(value) if match[1] else int(value)
    return value
