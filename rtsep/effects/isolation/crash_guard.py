"""A net under a plugin that runs in this process: a crash or a hang in a call to it costs that plugin alone.

The plugin is never called again, and is isolated from then on. The net cannot hold a fault on the plugin's own
threads, or undo harm to our memory; if rtsep ends, the plugin's `CrashLog` names it at the next start.
"""

import ctypes
import functools
import signal
import sys
import threading
import time
from contextlib import suppress

import numpy as np
from llvmlite import binding

from rtsep.compiled.jit import c_address
from rtsep.compiled.pointers import address_of
from rtsep.compiled.state import I64, Pinned
from rtsep.effects.info import PluginInfo
from rtsep.effects.isolation import isolated_list
from rtsep.effects.isolation.crash_log import CrashLog
from rtsep.effects.kernels import crash_guard as kernel

_GATES = 3  # of one plugin
_MOST_GATES = 2048
_JUMP_WORDS, _SIGACTION_WORDS, _STACK_DEPTH = 128, 32, 64  # each more than any system needs
_SIGNALS = 64
_LIVE_PATIENCE_S, _RENDER_PATIENCE_S = 1.0, 10.0
_LEAST_LOOKS = 5

_lock = threading.Lock()


class Stall:
    """Tells when a count has stood still for long. Looks count too, so that a pause of the whole machine is no hang."""

    def __init__(self, patience_s: float) -> None:
        self._patience_s = patience_s
        self._count: int | None = None
        self._since_s, self._looks = 0.0, 0

    def is_long(self, count: int | None) -> bool:
        """`count` is None while nothing is awaited."""
        if count is None or count != self._count:
            self._count, self._since_s, self._looks = count, time.monotonic(), 0
        self._looks += 1
        return self._looks > _LEAST_LOOKS and time.monotonic() - self._since_s > self._patience_s


class Gate:
    """Compiled code passes with call(function_address, (address, second argument))."""

    def __init__(self, marks: I64, lost: I64, pthread_self: int, report_file: int) -> None:
        self.marks = marks
        state = kernel.GateState(
            np.zeros(6, np.int64), marks, lost, np.ones(_JUMP_WORDS, np.int64), pthread_self, report_file
        )
        self._pinned = Pinned(state)
        self.address, self.function_address = self._pinned.address, _pass_address()
        self._pass = ctypes.CFUNCTYPE(None, ctypes.c_int64, ctypes.c_int64)(self.function_address)

    def aim(self, function: int, first: int, *third_and_later: int) -> None:
        self._pinned.state.words[: 2 + len(third_and_later)] = function, first, *third_and_later

    def enter(self, second: int) -> None:
        self._pass(self.address, second)

    def call(self, function: int, first: int, second: int = 0, *rest: int) -> None:
        """Call a C function of at most six integers or pointers, unless the plugin is lost."""
        self.aim(function, first, *rest)
        self.enter(second)


class CrashGuard:
    """A gate for each thread that calls one plugin. With no `plugin` they catch nothing."""

    def __init__(self, plugin: PluginInfo | None, *, live: bool) -> None:
        self._plugin = plugin
        self.lost = np.zeros(1, np.int64)
        self._trace = CrashLog(plugin, (_GATES, 2), live=live) if plugin else None
        self._stall = Stall(_LIVE_PATIENCE_S if live else _RENDER_PATIENCE_S)
        with _lock:
            self._handler = _installed_handler() if plugin else None
            marks = self._trace.marks if self._trace else np.zeros((_GATES, 2), np.int64)
            report_file = self._trace.report_file if self._trace else -1
            pthread_self = self._handler.pthread_self if self._handler else 0
            self._gates = [Gate(row, self.lost, pthread_self, -1 if i else report_file) for i, row in enumerate(marks)]
            if self._handler:
                free = np.flatnonzero(self._handler.gates == 0)[:_GATES]
                self._handler.gates[free] = [gate.address for gate in self._gates][: len(free)]
        self.audio, self.worker, self.control = self._gates

    def watch(self) -> None:
        thread, calls = self.audio.marks[[kernel.THREAD, kernel.CALLS]].tolist()
        if self._stall.is_long(calls if thread else None):
            self.lost[0] = kernel.HUNG
            if self._handler and sys.platform != "win32":
                signal.pthread_kill(thread, self._handler.interrupt)
        self._remember_loss()

    def close(self) -> None:
        self._remember_loss()
        if self._handler:
            with _lock:
                self._handler.gates[np.isin(self._handler.gates, [gate.address for gate in self._gates])] = 0
        if self._trace:
            self._trace.close()

    def _remember_loss(self) -> None:
        if self.lost[0] and self._plugin:
            cause = "hung" if self.lost[0] == kernel.HUNG else "crashed"
            isolated_list.blame(self._plugin.spec, self._plugin.name, f"{cause} inside rtsep")
            self._plugin = None


@functools.cache
def _pass_address() -> int:
    # Windows has no such jumps, and its gates never make the call.
    setjmp = 1 if sys.platform == "win32" else _c_function("__sigsetjmp") or _c_function("sigsetjmp")
    binding.add_symbol(kernel.SETJMP_SYMBOL, setjmp)
    return c_address(kernel.pass_gate, "void(int64, int64)")


def _installed_handler() -> kernel.FaultHandlerState | None:
    """Some plugins and libraries take the signals for themselves, so they are taken back for each new guard."""
    if sys.platform == "win32":
        return None
    pinned, function = _handler()
    libc = ctypes.CDLL(None)
    libc.signal.restype, libc.signal.argtypes = ctypes.c_void_p, [ctypes.c_int, ctypes.c_void_p]
    for number in (
        signal.SIGSEGV,
        signal.SIGBUS,
        signal.SIGFPE,
        signal.SIGILL,
        signal.SIGABRT,
        signal.SIGTRAP,
        signal.SIGURG,
    ):
        previous = np.zeros(_SIGACTION_WORDS, np.int64)
        libc.sigaction(number, None, ctypes.c_void_p(previous.ctypes.data))
        if libc.signal(number, function) != function:
            pinned.state.previous[number] = previous
    return pinned.state


@functools.cache
def _handler() -> tuple[Pinned[kernel.FaultHandlerState], int]:
    names = ("pthread_self", "siglongjmp", "sigaction", "raise", "backtrace", "backtrace_symbols_fd")
    state = kernel.FaultHandlerState(
        np.zeros(_MOST_GATES, np.int64),
        np.zeros((_SIGNALS, _SIGACTION_WORDS), np.int64),
        np.zeros(_STACK_DEPTH, np.int64),
        int(signal.Signals["SIGURG"]),  # otherwise ignored, so one that comes after the call has returned does no harm
        *map(_c_function, names),
    )
    if state.backtrace:  # its first call loads a library, which a handler must not
        ctypes.CDLL(None).backtrace(ctypes.c_void_p(state.stack.ctypes.data), 1)
    pinned = Pinned(state)
    binding.add_symbol(kernel.HANDLER_SYMBOL, pinned.address)
    return pinned, c_address(kernel.handle_signal, "void(int32)")


def _c_function(name: str) -> int:
    with suppress(AttributeError):
        return address_of(ctypes.CDLL(None)[name])
    return 0
