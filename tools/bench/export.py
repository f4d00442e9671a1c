"""The exported library's CPU against the engine's and RNNoise's in the same run, and how soon an instance is ready."""

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import psutil
import soxr

from rtsep.engine.stream import Engine
from rtsep.files.audio import read_audio
from rtsep.model.library import load_preset
from rtsep.show import demo
from tools.bench.exported_library import ExportedInstance, ExportedLibrary
from tools.quality.rnnoise import RATE, denoise

SECONDS, ROUNDS, INSTANCES, ODD_RATE = 3, 7, 50, 47000


def cpu_s(work: Callable[[], object]) -> float:
    start = time.thread_time()
    work()
    return time.thread_time() - start


def measure(folder: Path, name: str, audio: np.ndarray) -> None:
    start = time.thread_time()
    library = ExportedLibrary(folder, f"rtsep_{name}")
    instances = [ExportedInstance(library, RATE, 2)]
    ready_ms, before = 1000 * (time.thread_time() - start), psutil.Process().memory_info().rss
    instances += [ExportedInstance(library, RATE, 2) for _ in range(INSTANCES)]
    each_mb = (psutil.Process().memory_info().rss - before) / INSTANCES / 1e6
    file_mb = (folder / f"rtsep_{name}.so").stat().st_size / 1e6
    print(f"{name}: loaded and ready in {ready_ms:.1f} ms; {each_mb:.1f} MB an instance; a file of {file_mb:.1f} MB")
    for channels in (1, 2):
        # Each gets the whole clip in one call, so that Python's share is no part of either time.
        sound = np.ascontiguousarray(audio[:, :channels])
        work = {
            "engine": partial(Engine(load_preset(name), samplerate=RATE, channels=channels).process, sound),
            "plugin": partial(ExportedInstance(library, RATE, channels, reduction=15).process, sound),
            "resampled": partial(ExportedInstance(library, ODD_RATE, channels, reduction=15).process, sound),
            "RNNoise": partial(denoise, sound[:, 0]),
        }
        rounds = [{who: cpu_s(job) for who, job in work.items()} for _ in range(ROUNDS)]  # in turns
        pairs = (("plugin", "engine"), ("plugin", "RNNoise"), ("resampled", "engine"))
        ratios = [f"{a} / {b} {np.median([times[a] / times[b] for times in rounds]):.2f}" for a, b in pairs]
        share = 100 * np.median([times["plugin"] for times in rounds]) / SECONDS
        print(f"  {channels} channels: {share:.2f} % of a core; {'; '.join(ratios)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("preset", nargs="?", default="voice")
    name = parser.parse_args().preset
    clip, rate = read_audio(demo.CLIP, SECONDS)
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "rtsep", "export", "--preset", name, "-o", folder]
        subprocess.run(command, check=True, capture_output=True)
        measure(Path(folder), name, np.clip(soxr.resample(clip, rate, RATE), -1, 1))


if __name__ == "__main__":
    main()
