"""How kernels are compiled."""

import ctypes
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple, TypeVar, cast

import numba
from numba.core import ccallback, sigutils

# Imported whole, these stay out of the hash that names a kernel's cache. They have no say in its code.
from rtsep.compiled import cache, compatibility

Function = TypeVar("Function", bound=Callable[..., Any])

# Without numba's runtime, code that would allocate does not compile. The numpy error model never raises.
# "nnan" and "ninf" stay off, because the guards against bad samples rely on both.
_OPTIONS: dict[str, Any] = {
    "_nrt": False,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "arcp", "nsz", "afn"},
}
_INNER_OPTIONS = _OPTIONS | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}

compatibility.check_numba()


def kernel(function: Function) -> Function:
    """Compile on first use, for calls from Python (which release the GIL) or from other kernels."""
    dispatcher = numba.njit(nogil=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
    return cast(Function, cache.attach(dispatcher, function, _announce))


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
        compiled = ccallback.CFunc(function, sigutils.normalize_signature(signature), {}, dict(_OPTIONS))
        try:
            cache.attach(compiled, function, _announce if postponed is None else _refuse).compile()
        except _NotCached:
            if postponed is not None and order not in postponed:
                postponed.append(order)
            return ctypes.cast(_DOES_NOTHING, ctypes.c_void_p).value or 0
        _COMPILED.setdefault(order, compiled)
    return int(_COMPILED[order].address)


def compiled_at(address: int) -> Any:
    """numba's C callback for which `c_address` returned this."""
    return {compiled.address: compiled for compiled in list(_COMPILED.values())}[address]


@contextmanager
def postponing() -> Iterator[list[KernelRequest]]:
    """On this thread, `c_address` only lists a function that is not in the cache, and gives one that does nothing."""
    token = _POSTPONED.set(orders := list[KernelRequest]())
    try:
        yield orders
    finally:
        _POSTPONED.reset(token)


class _NotCached(Exception):
    pass


def _refuse() -> None:
    raise _NotCached


def _announce() -> None:
    if _POSTPONED.get() is None:
        cache.announce_compiling()
