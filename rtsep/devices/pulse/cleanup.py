"""Run as a script: wait until the parent has gone, however it goes, and unload the modules that it has left.

A parent that replaces itself keeps its process number, and so its devices.
"""

import os
import subprocess
import sys
import time

_POLL_S = 0.2


def main(parent: int, mark: str) -> None:
    while os.getppid() == parent:
        time.sleep(_POLL_S)
    listing = subprocess.run(["pactl", "list", "short", "modules"], capture_output=True, text=True, errors="replace")
    for line in reversed(listing.stdout.splitlines()):
        if mark in line:
            subprocess.run(["pactl", "unload-module", line.split()[0]], capture_output=True)


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2])
