"""Runs a separator, and ends it and all that it has started once the standard input closes.

That happens however rtsep ends, so not even a kill leaves a separator behind. This is a script, which uses only the
standard library: `watchdog.py low|normal PROGRAM ARGUMENT...`. It prints the program's exit status or why it did not
start, and sends all that the program prints to the standard error.
"""

import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path


def _end_all() -> None:
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/T", "/F", "/PID", str(os.getpid())], capture_output=True, check=False)
    else:
        os.killpg(os.getpid(), signal.SIGKILL)  # rtsep made this process the leader of a group
    os._exit(1)


def _watch_input() -> None:
    os.read(0, 1)
    _end_all()


def _main(priority: str, *command: str) -> None:
    threading.Thread(target=_watch_input, daemon=True).start()
    if sys.platform != "win32":
        signal.signal(signal.SIGHUP, lambda *_: _end_all())
        if priority == "low":
            os.nice(19)
            with suppress(OSError):  # if memory runs out, Linux is to end the separator and not the show
                Path("/proc/self/oom_score_adj").write_text("1000")
    try:
        try:
            outcome = str(subprocess.call(command, stdin=subprocess.DEVNULL, stdout=sys.stderr))
        except OSError as error:
            outcome = str(error.strerror)
        print(outcome, flush=True)
    finally:
        _end_all()


if __name__ == "__main__":
    _main(*sys.argv[1:])
