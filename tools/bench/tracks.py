"""Time the store and the library at full size, and the analysis of whole songs.

    python -m tools.bench.tracks [SONG...] [--tracks 10000]

A song with its tempo in its name, as in caesium_130bpm.ogg, also gets its error. All is made in a scratch folder.
"""

import argparse
import os
import re
import shutil
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import soundfile

from rtsep.tracks.analysis import analyse
from rtsep.tracks.content_key import content_key
from rtsep.tracks.library import Library
from rtsep.tracks.library_cursor import LibraryCursor
from rtsep.tracks.prepare import PrepareOptions, prepare
from rtsep.tracks.store import Store

WORDS = "love night deep house dub mix blue fire rain soul edit dance city gold wave moon"


def timed(label: str, job: Callable[[], object]) -> None:
    wall, cpu = time.perf_counter(), time.process_time()
    job()
    print(f"{label:58} {1000 * (time.perf_counter() - wall):8.1f} ms, {1000 * (time.process_time() - cpu):8.1f} of CPU")


def fill(music: Path, store: Store, count: int) -> None:
    """Short tagged tracks, each with a copy of one entry."""
    rng, model = np.random.default_rng(0), None
    for index in range(count):
        title, artist = (" ".join(rng.choice(WORDS.split(), size)) for size in (3, 2))
        (path := music / str(index // 100) / f"{index} {title}.wav").parent.mkdir(parents=True, exist_ok=True)
        with soundfile.SoundFile(path, "w", 8000, 1) as file:
            file.title, file.artist = title, artist
            file.write(rng.uniform(-0.1, 0.1, 100))
        if model:
            shutil.copytree(model, store.entry(content_key(path)).folder, copy_function=os.link)
        else:
            prepare(path, store, PrepareOptions())
            model = store.find(path).folder


def time_look_ups(scratch: Path, store: Store) -> None:
    audio = np.random.default_rng(0).integers(-9000, 9000, (240 * 44100, 2), np.int16)
    for suffix in (".wav", ".flac", ".mp3"):
        soundfile.write(path := scratch / f"song{suffix}", audio, 44100)
        prepare(path, store, PrepareOptions())
        moved = path.rename(path.with_stem("moved"))
        for state in ("just moved", "seen before"):
            timed(f"Find a 4-minute {suffix}, {state}", lambda moved=moved: store.find(moved).analysis().grid)


def time_library(music: Path, store: Store) -> None:
    library = Library(store)
    library.add_folder(music)
    timed("First scan", library.rescan)
    timed("Rescan", library.rescan)
    timed("Rescan after a restart", Library(store).rescan)
    cursor = LibraryCursor(library)
    for text, sort in (("", "title"), ("", "bpm"), ("l", "bpm"), ("love ni", "artist"), ("zebra", "artist")):
        timed(f"Search for '{text}' by {sort}", lambda text=text, sort=sort: (cursor.search(text, sort), cursor.view()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("songs", nargs="*", type=Path)
    parser.add_argument("--tracks", type=int, default=10000)
    args = parser.parse_args()
    for song in args.songs:
        started = time.process_time()
        analysis, _ = analyse(song)
        bpm, stated = analysis.grid.bpm if analysis.grid else 0, re.search(r"([\d.]+)bpm", song.stem)
        error = f", {bpm - float(stated[1]):+.4f} off" if stated else ""
        print(
            f"{song.name}, {analysis.duration_s:.0f} s: {bpm} BPM{error}, {time.process_time() - started:.2f} s of CPU"
        )
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["RTSEP_HOME"] = str(Path(scratch, "home"))
        fill(music := Path(scratch, "music"), store := Store(), args.tracks)
        print(f"With {len(store.keys())} tracks in the store and the library:")
        time_look_ups(Path(scratch), store)
        time_library(music, store)


if __name__ == "__main__":
    main()
