"""Compiled kernels on disk, one file for each kernel, signature and processor.

It stands in for numba's cache, which misses changes to a callee in another file, cannot read a folder that it cannot
write, and serves only the very model of processor that filled it.
"""

import atexit
import functools
import hashlib
import itertools
import logging
import os
import pickle
import re
import secrets
import shutil
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
import platformdirs
from numba.core import bytecode, compiler, serialize

from rtsep.compiled.processors import LEVELS, levels_within

_LOG = logging.getLogger("rtsep")
_KERNEL_IMPORT = re.compile(r"^from rtsep\.((?:compiled|[\w.]+\.kernels)\.\w+) import", re.MULTILINE)
_PACKAGE = Path(__file__).parents[1]
_DIGEST_BYTES = 32
_SYMBOLS_PER_LEVEL = 10**7

_announced = threading.Lock()  # taken for good by whoever says it first
_own_target_only = threading.Event()
#: The files that this process could not write.
unsaved: list[Path] = []


def attach(compilable: Any, function: Callable[..., Any], on_miss: Callable[[], None]) -> Any:
    """Give numba's dispatcher or C callback of `function` this cache. `on_miss` is called before it compiles."""
    compilable._cache = KernelCache(function, on_miss)
    return compilable


class KernelCache:
    """numba calls the two methods. Code for a processor's whole family serves where its own is missing."""

    cache_path = None  # for a dispatcher's `stats`

    def __init__(self, function: Callable[..., Any], on_miss: Callable[[], None]) -> None:
        self._function, self._on_miss = function, on_miss
        self._folder = _source_hash(Path(function.__code__.co_filename))  # now, in case an upgrade replaces the file

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        triple, processor, features = context.codegen().magic_tuple()
        levels = [] if _own_target_only.is_set() else levels_within(features)
        names = [self._name(signature, (triple, processor, features))]
        names += [self._name(signature, (triple, level, LEVELS[level])) for level in levels]
        for root in _roots():
            for name in names:
                if content := _read(root / name):
                    return compiler.CompileResult._rebuild(context, *pickle.loads(content))
        self._on_miss()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if (root := writable_root()) and not result.library.has_dynamic_globals:  # those are this process's addresses
            _write(root / self._name(signature, result.codegen.magic_tuple()), serialize.dumps(result._reduce()))

    def _name(self, signature: Any, target: tuple[str, str, str]) -> Path:
        """The installation's path is no part of it, so that a second installation does not compile again."""
        function = self._function
        cells = [serialize.dumps(cell.cell_contents) for cell in function.__closure__ or ()]
        versions = (sys.implementation.cache_tag, numba.__version__, llvmlite.__version__)
        key = (function.__module__, function.__code__.co_firstlineno, cells, str(signature), target, versions)
        return Path(self._folder, f"{function.__name__}-{hashlib.sha256(repr(key).encode()).hexdigest()[:24]}.nbc")


def build_for_own_target() -> None:
    """For a process that fills the cache: take nothing from it that was compiled for another processor."""
    _own_target_only.set()
    if (processor := numba.config.CPU_NAME) in LEVELS:
        # Levels pass vectors in different registers, so where two meet in a process they must share no symbol.
        bytecode.FunctionIdentity._unique_ids = itertools.count(_SYMBOLS_PER_LEVEL * (1 + [*LEVELS].index(processor)))


def is_first_announcement() -> bool:
    """True once in a process, so that the user is told once that it compiles."""
    return _announced.acquire(blocking=False)


def announce_compiling() -> None:
    if not is_first_announcement():
        return
    if writable_root() == cache_root():
        _LOG.info("Compiling for this processor. This happens once, and takes up to a minute.")
    else:
        _LOG.warning(
            f"Compiling for this processor, which takes up to a minute at every start while {cache_root()} is "
            "read-only. Fill it with `rtsep compile`, or set NUMBA_CACHE_DIR to a writable folder."
        )


@functools.cache
def cache_root() -> Path:
    return Path(os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_path("rtsep") / "kernels").absolute()


@functools.cache
def writable_root() -> Path | None:
    """The cache; or else a folder that lasts as long as the process; or None if nothing can be written."""
    with suppress(OSError):
        cache_root().mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=cache_root()).close()
        return cache_root()
    with suppress(OSError):
        folder = tempfile.mkdtemp(prefix="rtsep-kernels-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        return Path(folder)
    return None


def _roots() -> Iterator[Path]:
    yield cache_root()
    if (spare := writable_root()) and spare != cache_root():
        yield spare


def _read(path: Path) -> bytes:
    """Empty if it is missing or damaged. Damaged machine code would crash the process."""
    try:
        stored = path.read_bytes()
    except OSError:
        return b""
    digest, content = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
    return content if hashlib.sha256(content).digest() == digest else b""


def _write(path: Path, content: bytes) -> None:
    temporary = path.with_name(f".{secrets.token_hex(6)}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        temporary.write_bytes(hashlib.sha256(content).digest() + content)
        temporary.replace(path)
    except OSError as error:  # the kernel runs all the same
        unsaved.append(path)
        _LOG.warning(f"Cannot keep compiled code in {path.parents[1]}: {error.strerror}. Free some space there.")
        with suppress(OSError):
            temporary.unlink()


@functools.cache
def _source_hash(path: Path) -> str:
    """Of a kernel's file and of all the kernels' files that it imports."""
    source = path.read_text(encoding="utf-8")
    imported = [_source_hash(_PACKAGE / f"{name.replace('.', '/')}.py") for name in _KERNEL_IMPORT.findall(source)]
    return hashlib.sha256("".join([source, *imported]).encode()).hexdigest()[:16]
