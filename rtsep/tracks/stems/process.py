"""Running a separator's process, and telling a slow one from one that hangs."""

import os
import re
import signal
import subprocess
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, NamedTuple

import psutil

from rtsep.errors import RtsepError
from rtsep.tracks.analysis import Report

IDLE_LIMIT_S = 60

_TICK_S = 0.25
_TICKS_PER_LOOK = 8
_WORK_S = 0.3  # of processor time, which a program that only polls does not gather within the idle limit
_DOWNLOAD_BYTES = 2**16
_COUNTERS = ("read_bytes", "write_bytes", "read_chars", "write_chars")
_KEPT_BYTES = 4096


def run(
    name: str,
    command: Sequence[str],
    output: Path,
    report: Report,
    *,
    limit_s: float,
    idle_limit_s: float,
    low_priority: bool,
) -> str:
    """Returns the last line that it printed. Time is counted in ticks, so a computer's sleep does not count."""
    with _start(command, low_priority) as guard:
        assert guard.stdin and guard.stdout and guard.stderr
        printed = _Printed(guard.stderr)
        try:
            ticks, idle_since, before = 0, 0, _Activity()
            while not _ended(guard):
                ticks += 1
                report(printed.share())
                if ticks % _TICKS_PER_LOOK == 0:
                    now = _activity(guard.pid, printed.total_bytes + _bytes_in(output))
                    if now.differs_from(before):
                        idle_since, before = ticks, now
                if ticks * _TICK_S > limit_s:
                    raise RtsepError(f"{name} did not finish within {limit_s:.0f} s. If it is slow, raise --timeout.")
                if (ticks - idle_since) * _TICK_S > idle_limit_s:
                    raise RtsepError(
                        f"{name} hung: it did nothing for {idle_limit_s:.0f} s. If it waits for another computer, "
                        "give it more time with --timeout."
                    )
        finally:
            guard.stdin.close()
            guard.wait()
            printed.finish()
        outcome = guard.stdout.read().decode(errors="replace").strip()
    if outcome != "0":
        said = f' It said: "{printed.last_line()}"' if printed.last_line() else ""
        raise RtsepError(f"{name} {_describe(outcome)}.{said} Run it on its own to find out more.")
    return printed.last_line()


class _Printed:
    """The end of what the program has printed."""

    def __init__(self, pipe: IO[bytes]) -> None:
        self.total_bytes, self._tail = 0, b""
        self._thread = threading.Thread(target=self._read, args=(os.dup(pipe.fileno()),), daemon=True)
        self._thread.start()

    def share(self) -> float:
        """Most separators show a bar with a percentage."""
        found = re.findall(rb"(?<![\d.])(\d{1,3})(?:\.\d+)? ?%", self._tail[-400:])
        return min(int(found[-1]) / 100, 1) if found else 0

    def last_line(self) -> str:
        lines = re.sub(r"\x1b\[[\d;?]*\w", "", self._tail.decode(errors="replace")).splitlines()
        return next((line.strip()[-300:] for line in reversed(lines) if line.strip()), "")

    def finish(self) -> None:
        self._thread.join(1)  # a daemon that the program has left running may keep the pipe open

    def _read(self, descriptor: int) -> None:
        with open(descriptor, "rb", buffering=0) as pipe:
            while chunk := pipe.read(65536):
                self.total_bytes, self._tail = self.total_bytes + len(chunk), (self._tail + chunk)[-_KEPT_BYTES:]


def _start(command: Sequence[str], low_priority: bool) -> "subprocess.Popen[bytes]":
    environment = dict(os.environ)
    if environment.get("OPENBLAS_NUM_THREADS") == "1" and not low_priority:
        del environment["OPENBLAS_NUM_THREADS"]  # rtsep's setting for itself
    if sys.platform == "win32":
        group, flags = None, subprocess.CREATE_NEW_PROCESS_GROUP | low_priority * subprocess.IDLE_PRIORITY_CLASS
    else:
        group, flags = 0, 0  # not a new session, to which Linux would give a full share of the processor
    watchdog = [sys.executable, "-I", str(Path(__file__).with_name("watchdog.py")), "low" if low_priority else "normal"]
    pipe = subprocess.PIPE
    return subprocess.Popen(
        [*watchdog, *command], 0, None, pipe, pipe, pipe, env=environment, process_group=group, creationflags=flags
    )


def _ended(process: "subprocess.Popen[bytes]") -> bool:
    with suppress(subprocess.TimeoutExpired):
        process.wait(_TICK_S)
    return process.returncode is not None


class _Activity(NamedTuple):
    """Running totals for a program and all that it has started."""

    cpu_s: float = 0.0
    moved_bytes: int = 0  # printed, read or written, anywhere
    received_bytes: int = 0  # by the whole computer, while the program has a connection: no system counts its share

    def differs_from(self, other: "_Activity") -> bool:
        downloads = self.received_bytes and abs(self.received_bytes - other.received_bytes) > _DOWNLOAD_BYTES
        return bool(downloads) or self.moved_bytes != other.moved_bytes or abs(self.cpu_s - other.cpu_s) > _WORK_S


def _activity(pid: int, moved_bytes: int) -> _Activity:
    cpu_s, connected, processes = 0.0, False, []
    with suppress(psutil.Error):
        processes = psutil.Process(pid).children(recursive=True)
    for process in processes:
        with suppress(psutil.Error, OSError):
            cpu_s += sum(process.cpu_times()[:4])
            moved_bytes += _moved_bytes(process)
        with suppress(psutil.Error, OSError):
            connected |= any(link.status == psutil.CONN_ESTABLISHED for link in process.net_connections())
    network = psutil.net_io_counters() if connected else None
    return _Activity(cpu_s, moved_bytes, network.bytes_recv if network else 0)


def _moved_bytes(process: psutil.Process) -> int:
    """macOS has no counters, and nor have some sandboxes. There the sizes of its open files must do."""
    with suppress(AttributeError, psutil.Error, OSError, RuntimeError, ValueError):
        counters = getattr(process, "io_counters")()  # noqa: B009 (not on every system)
        if total := sum(getattr(counters, name, 0) for name in _COUNTERS):
            return total
    return sum(Path(file.path).stat().st_size for file in process.open_files())


def _bytes_in(folder: Path) -> int:
    with suppress(OSError):
        return sum(path.lstat().st_size + 1 for path in folder.rglob("*"))
    return 0


def _describe(outcome: str) -> str:
    if outcome.isdigit():
        return f"failed with exit status {outcome}"
    if re.fullmatch(r"-\d+", outcome):
        memory = ", perhaps for lack of memory" if outcome == "-9" else ""
        return f"crashed ({signal.strsignal(-int(outcome))}{memory})"
    return f"could not be started: {outcome}" if outcome else "was killed"
