"""Compile on every core the kernels that something needs and the cache lacks, and no others.

Which those are is found by building the thing: any kernel that it asks `c_address` for is noted.
"""

import importlib
import logging
import os
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

from numba.core import event

from rtsep.compiled import cache
from rtsep.compiled.jit import KernelRequest, c_address, postponing

Built = TypeVar("Built")
#: Entered while kernels compile. What it yields is told the share that is done.
Progress = Callable[[], AbstractContextManager[Callable[[float], None]]]

_MOST_WORKERS = 4  # each takes about 400 MB, and the largest kernel is a quarter of the work
_SHARE_OF_CALLEES = 0.7  # of a kernel's time; the rest is LLVM's work on the whole
_DONE, _FAILED = "done", "failed: "
_LOG = logging.getLogger("rtsep")


@contextmanager
def no_progress() -> Iterator[Callable[[float], None]]:
    yield lambda _: None


def build_compiled(
    build: Callable[[], Built], discard: Callable[[Built], object] = lambda _: None, progress: Progress = no_progress
) -> Built:
    """What `build` returns. If kernels were missing, its first result is of no use: that goes to `discard`."""
    with postponing() as orders:
        built = build()
    if not orders:
        return built
    discard(built)
    with progress() as report:
        if folder := cache.writable_root():
            _compile_in_workers(orders, folder, report)
        return build()  # this compiles whatever a worker has failed on


def _compile_in_workers(orders: Sequence[KernelRequest], folder: Path, report: Callable[[float], None]) -> None:
    sizes = {order: _code_sizes(order.function, {}) for order in orders}
    weights = {order: sum(sizes[order].values()) for order in orders}
    waiting, done, lock = sorted(orders, key=weights.__getitem__), dict.fromkeys(orders, 0.0), threading.Lock()
    failures: list[str] = []

    def serve(worker: "subprocess.Popen[str]") -> None:
        assert worker.stdin and worker.stdout
        with suppress(IndexError, OSError), worker.stdin, worker.stdout:
            while order := waiting.pop():  # the largest first
                print(_name(order.function), order.signature, file=worker.stdin, flush=True)
                while (line := worker.stdout.readline().strip()) != _DONE:
                    if not line or line.startswith(_FAILED):
                        failures.append(line.removeprefix(_FAILED))
                        return
                    done[order] += _SHARE_OF_CALLEES * sizes[order].pop(line, 0)
                    with lock:
                        report(sum(done.values()) / sum(weights.values()))
                done[order] = weights[order]

    workers = []
    try:
        for _ in range(min(_cores(), len(orders), _MOST_WORKERS)):
            workers.append(_start_worker(folder))
    except OSError as error:
        failures.append(str(error))
    with ThreadPoolExecutor(_MOST_WORKERS) as threads:
        try:
            list(threads.map(serve, workers))
        finally:
            for worker in workers:
                worker.kill()  # quicker than numba's exit, and the cache is written atomically
                worker.wait()
    if done != weights:
        reason = max(failures, key=len, default="") or "it ended early"
        _LOG.warning(f"A compiler process failed ({reason}). rtsep compiles the rest by itself, which takes longer.")
    report(1.0)


def _start_worker(folder: Path) -> "subprocess.Popen[str]":
    variables = {"NUMBA_CACHE_DIR": str(folder), "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
        env=os.environ | variables,
    )


def _cores() -> int:
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _name(function: Callable[..., Any]) -> str:
    return f"{function.__module__}:{function.__name__}"


def _code_sizes(function: Callable[..., Any], sizes: dict[str, int]) -> dict[str, int]:
    """Of a kernel and all that it calls, by name, in bytes of bytecode. Compiling takes about that long."""
    if _name(function) not in sizes:
        sizes[_name(function)] = len(function.__code__.co_code)
        for name in function.__code__.co_names:
            if callee := getattr(function.__globals__.get(name), "py_func", None):
                _code_sizes(callee, sizes)
    return sizes


class _CompileReporter(event.Listener):  # type: ignore[misc]
    def on_start(self, _compilation: Any) -> None:
        pass

    def on_end(self, compilation: Any) -> None:
        print(_name(compilation.data["dispatcher"].py_func), flush=True)


def _work() -> None:
    """Compile the kernel that each line of the input names, into the cache."""
    from rtsep.compiled.numba_speedups import compile_leanly

    compile_leanly()
    cache.build_for_own_target()
    event.register("numba:compile", _CompileReporter())
    for line in sys.stdin:
        name, signature = line.strip().split(" ", 1)
        module, _, function = name.partition(":")
        c_address(getattr(importlib.import_module(module), function), signature)
        print(_DONE, flush=True)


if __name__ == "__main__":
    try:
        _work()
    except Exception as failure:
        print(_FAILED + " ".join("".join(traceback.format_exception_only(failure)).split())[:300], flush=True)
