"""The store's small files: JSON records and tables of levels, each with the number of its format."""

import json
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import safetensors.numpy
from numpy.typing import NDArray

from rtsep.errors import RtsepError
from rtsep.files.atomic import atomic_path, write_text
from rtsep.files.text import read_text

FORMAT = 1

Record = dict[str, Any]
Levels = NDArray[np.float32]
T = TypeVar("T")


class DamagedError(RtsepError):
    """The file makes no sense, which is not so of one in a newer format or on a failing disk."""


def read_record(path: Path, newest: int = FORMAT) -> Record | None:
    """None if there is no such file."""
    try:
        data = path.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        raise RtsepError(f"Cannot read {path}: {error.strerror or error}. Check its permissions.") from error
    with checking(path):
        try:
            record = json.loads(data)
        except ValueError:
            record = json.loads(read_text(path))  # an editor may have saved it in a code page
        version = typed(record["format"], int)
    if version > newest:
        raise RtsepError(f"{path} has format {version}, which is newer than this rtsep can read. Upgrade rtsep.")
    return typed(record, dict)


def write_record(path: Path, record: Mapping[str, Any]) -> None:
    write_text(path, json.dumps({"format": FORMAT, **record}, indent=1) + "\n")


@contextmanager
def checking(path: Path) -> Iterator[None]:
    """Turn whatever goes wrong in taking a record apart into one error."""
    try:
        yield
    except (RtsepError, ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError) as error:
        where = f" at line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
        raise DamagedError(f"{path} is damaged{where}. Correct it in a text editor, or delete it.") from error


def typed(value: object, kind: type[T]) -> T:
    if type(value) is not kind:
        raise TypeError(value)
    return value


def number(value: Any, lowest: float = -1e9, highest: float = 1e15) -> float:
    if isinstance(value, bool) or not math.isfinite(value) or not lowest <= value <= highest:
        raise ValueError(value)
    return float(value)


def write_levels(path: Path, levels: Levels) -> None:
    """`levels` is (rows, columns)."""
    tensors = {"levels": np.ascontiguousarray(np.minimum(levels, 6e4), np.float16), "format": np.array([FORMAT])}
    with atomic_path(path) as temporary:
        temporary.write_bytes(safetensors.numpy.save(tensors))


def read_levels(path: Path, rows: int) -> Levels | None:
    """None if the file is missing or of no use: levels can be measured again."""
    try:
        tensors = safetensors.numpy.load(path.read_bytes())
        levels = tensors["levels"].astype(np.float32)
        usable = tensors["format"].tolist() == [FORMAT] and levels.ndim == 2 and len(levels) == rows and levels.size
    except (OSError, safetensors.SafetensorError, LookupError, TypeError, ValueError):
        return None
    return levels if usable and np.isfinite(levels).all() and levels.min() >= 0 else None
