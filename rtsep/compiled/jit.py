"""How kernels are compiled and cached."""

import ctypes
import functools
import hashlib
import logging
import os
import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, cast

import numba
import platformdirs
from numba.core import caching, event
from numba.core.compiler_lock import global_compiler_lock

Function = TypeVar("Function", bound=Callable[..., Any])

# Without numba's runtime, code that would allocate does not compile. The numpy error model never raises.
# "nnan" and "ninf" stay off, because the guards against bad samples rely on both.
_OPTIONS: dict[str, Any] = {
    "_nrt": False,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "arcp", "nsz", "afn"},
    "cache": True,
}
_INNER_OPTIONS = _OPTIONS | {"cache": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_LOG = logging.getLogger("rtsep")
_KERNEL_IMPORT = re.compile(r"^from rtsep\.((?:compiled|[\w.]+\.kernels)\.\w+) import", re.MULTILINE)
_PACKAGE = Path(__file__).parents[1]


def kernel(function: Function) -> Function:
    """Compile on first use, for calls from Python (which release the GIL) or from other kernels."""
    with _cached_by_source(function):
        return cast(Function, numba.njit(nogil=True, no_cfunc_wrapper=True, **_OPTIONS)(function))


def inner(function: Function) -> Function:
    """Like `kernel`, for calls from other kernels only. It compiles faster; calling it from Python is an error."""
    return cast(Function, numba.njit(**_INNER_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Like `inner`, for a step of a hot loop, which LLVM might otherwise leave as a call."""
    return cast(Function, numba.njit(forceinline=True, **_INNER_OPTIONS)(function))


class KernelRequest(NamedTuple):
    function: Callable[..., Any]
    signature: str


_COMPILED: dict[KernelRequest, Any] = {}
_POSTPONED: ContextVar[list[KernelRequest] | None] = ContextVar("postponed", default=None)
_DOES_NOTHING = ctypes.CFUNCTYPE(ctypes.c_int64)(lambda: 0)


def c_address(function: Callable[..., Any], signature: str) -> int:
    """Compile a plain function with the C calling convention, and return an address that stays valid.

    Ask again for each object that needs it, and keep it nowhere else: while `postponing`, it may be a stand-in's.
    """
    order, postponed = KernelRequest(function, signature), _POSTPONED.get()
    if order not in _COMPILED:
        refusing = nullcontext() if postponed is None else event.install_listener("numba:run_pass", _CompileBlocker())
        try:
            with global_compiler_lock, _cached_by_source(function), refusing:
                _COMPILED.setdefault(order, numba.cfunc(signature, **_OPTIONS)(function))
        except _NotCached:
            if postponed is not None and order not in postponed:
                postponed.append(order)
            return ctypes.cast(_DOES_NOTHING, ctypes.c_void_p).value or 0
    return int(_COMPILED[order].address)


@contextmanager
def postponing() -> Iterator[list[KernelRequest]]:
    """On this thread, `c_address` only lists a function that is not in the cache, and gives one that does nothing."""
    token = _POSTPONED.set(orders := list[KernelRequest]())
    try:
        yield orders
    finally:
        _POSTPONED.reset(token)


class _NotCached(BaseException):
    """numba would take an ordinary exception for a fault in the function."""


class _CompileBlocker(event.Listener):  # type: ignore[misc]
    def on_start(self, _compiler_pass: Any) -> None:
        raise _NotCached

    def on_end(self, _compiler_pass: Any) -> None:
        pass


class _CompileNotifier(event.Listener):  # type: ignore[misc]
    """Says why a start is slow, when the first kernel is not in the cache."""

    said = False

    def on_start(self, compilation: Any) -> None:
        module = str(compilation.data["dispatcher"].py_func.__module__)  # it hears the host program's kernels too
        if not self.said and module.startswith("rtsep.") and _POSTPONED.get() is None:
            self.said = True
            _LOG.info("Compiling for this processor. This happens once, and takes up to a minute.")

    def on_end(self, _compilation: Any) -> None:
        pass


event.register("numba:compile", _CompileNotifier())


class _CacheLocator(caching.UserProvidedCacheLocator):  # type: ignore[misc]
    """Leaves the installation's path out of the cache's, so that a second installation does not compile again."""

    @classmethod
    def get_suitable_cache_subpath(cls, py_file: str) -> str:
        return Path(py_file).parent.name


@contextmanager
def _cached_by_source(function: Callable[..., Any]) -> Iterator[None]:
    """numba misses changes to a callee in another file, so the cache folder is named after all the sources."""
    previous = numba.config.CACHE_DIR, getattr(numba.config, "CACHE_LOCATOR_CLASSES", "")
    numba.config.CACHE_LOCATOR_CLASSES = f"{__name__}._CacheLocator"
    numba.config.CACHE_DIR = str(cache_root() / _source_hash(Path(function.__code__.co_filename)))
    try:
        yield
    finally:
        numba.config.CACHE_DIR, numba.config.CACHE_LOCATOR_CLASSES = previous


@functools.cache
def cache_root() -> Path:
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_path("rtsep") / "kernels")
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError:
        return Path(tempfile.mkdtemp(prefix="rtsep-kernels-"))
    return root


@functools.cache
def _source_hash(path: Path) -> str:
    source = path.read_text(encoding="utf-8")
    imported = [_source_hash(_PACKAGE / f"{name.replace('.', '/')}.py") for name in _KERNEL_IMPORT.findall(source)]
    return hashlib.sha256("".join([source, *imported]).encode()).hexdigest()[:16]
