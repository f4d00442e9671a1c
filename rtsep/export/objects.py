"""Object files that are kept beside the kernels' cache, so that a second export only links."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from rtsep.compiled.cache import writable_root
from rtsep.errors import RtsepError
from rtsep.files.atomic import atomic_path


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:24]


def cached_object(key: str, folder: Path, make: Callable[[Path], object]) -> Path:
    """The object file in `folder` that `make` writes. `key` must change with all that goes into it."""
    path, root = folder / f"{key}.o", writable_root()
    kept = root / "export" / path.name if root else None
    with suppress(OSError):
        stored = kept.read_bytes() if kept else b""
        if stored[:32] == hashlib.sha256(stored[32:]).digest():  # damaged machine code would crash a host
            path.write_bytes(stored[32:])
            return path
    make(path)
    if kept:
        with suppress(RtsepError), atomic_path(kept) as temporary:
            temporary.write_bytes(hashlib.sha256(code := path.read_bytes()).digest() + code)
    return path
