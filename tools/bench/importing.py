"""Time `rtsep library --import` on a large library that has moved from another system, and take its peak memory.

    python -m tools.bench.importing [--tracks 20000] [--only rekordbox]

The tracks are short MP3s, since an import reads only a few kB of each. Each has eight cues, a loop, a grid and a key,
every tenth has a tempo that wanders, and each is in a playlist of 100. The peer only reads the same file, with Python's
own XML or SQLite reader. All is made in a scratch folder.
"""

import argparse
import io
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile

from tests.support.dj_libraries import WRITERS, Song

XML_PEER = "import sys, xml.etree.ElementTree as tree; tree.parse(sys.argv[1])"
SQLITE_PEER = "import sqlite3, sys; list(sqlite3.connect(sys.argv[1]).iterdump())"
WRITE = "import sys; from tools.bench.importing import write_export; write_export(*sys.argv[1:])"


def name_of(number: int) -> str:
    return f"Artist {number // 50}/Album {number // 10}/{number % 10 + 1:02} Track.mp3"


def write_music(folder: Path, count: int) -> None:
    soundfile.write(file := io.BytesIO(), np.random.default_rng(0).normal(0, 0.1, (4000, 2)), 44100, format="MP3")
    for number in range(count):
        (path := folder / name_of(number)).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(file.getvalue()[:-4] + number.to_bytes(4))


def write_export(program: str, path: str, count: str) -> None:
    songs = []
    for number in range(int(count)):
        tempos = [(0.05 + 16 * bar, 120.0 + bar % 3) for bar in range(20 if number % 10 == 0 else 1)]
        cues_s = {pad: 0.05 + 30.0 * pad for pad in range(8)}
        location = f"D:/Music/{name_of(number)}"
        songs.append(Song(location, f"Track {number}", "House", number % 24, cues_s, (60.0, 68.0), tuple(tempos)))
    playlists = {f"Sets/Set {at}": range(at, min(at + 100, len(songs))) for at in range(0, len(songs), 100)}
    WRITERS[program](Path(path), songs, playlists)


def run(*arguments: object) -> tuple[float, float, float]:
    """A Python process's seconds on the clock and of CPU, and its peak memory in MB."""
    started = time.perf_counter()
    process = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = status
    if status:
        raise SystemExit(f"{arguments} failed")
    peak_mb = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    return time.perf_counter() - started, usage.ru_utime + usage.ru_stime, peak_mb


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--tracks", type=int, default=20_000)
    parser.add_argument("--only", choices=list(WRITERS))
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="rtsep-") as scratch:
        write_music(music := Path(scratch, "disk"), options.tracks)
        for program in [options.only] if options.only else WRITERS:
            os.environ["RTSEP_HOME"], export = str(Path(scratch, program)), Path(scratch, "export")
            run("-c", WRITE, program, export, options.tracks)  # apart, since a child inherits its parent's peak
            _, peer_s, peer_mb = run("-c", SQLITE_PEER if program == "Mixxx" else XML_PEER, export)
            clock_s, cpu_s, peak_mb = run("-m", "rtsep", "library", "--add", music, "--import", export)
            print(
                f"{program:10} {export.stat().st_size / 1e6:5.1f} MB file: {cpu_s:5.1f} s of CPU ({clock_s:.1f} s on "
                f"the clock), {cpu_s / peer_s:.1f} times the peer's; {peak_mb:.0f} MB, and the peer {peer_mb:.0f} MB",
                flush=True,
            )


if __name__ == "__main__":
    main()
