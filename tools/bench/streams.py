"""What a voice service pays for `Denoiser`, in packets of 20 ms at 16 kHz. Run it on an idle machine.

python -m tools.bench.streams

The peers are streams that share nothing, hashlib (which holds no GIL) on two threads, and importing numba.
"""

import hashlib
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import soxr

from rtsep import Denoiser
from rtsep.compiled import sharing
from rtsep.files.audio import read_audio
from rtsep.model import library
from rtsep.show.demo import CLIP

RATE, PACKET_BYTES, PACKET_S = 16000, 640, 0.02
STREAMS, ROUNDS = 50, 5


def packets(seconds: float) -> list[bytes]:
    audio, samplerate = read_audio(CLIP, seconds)
    data = (soxr.resample(audio.mean(axis=1), samplerate, RATE) * 20000).astype(np.int16).tobytes()
    return [data[start : start + PACKET_BYTES] for start in range(0, len(data), PACKET_BYTES)]


def new_streams(*, share: bool) -> tuple[list[Denoiser], float]:
    """And the megabytes of each."""
    before, streams = psutil.Process().memory_info().rss, []
    for _ in range(STREAMS):
        if not share:
            sharing._IN_USE.clear()
            library._IN_USE.clear()
        streams.append(Denoiser(RATE))
        streams[-1].process(bytes(4 * PACKET_BYTES))
    return streams, (psutil.Process().memory_info().rss - before) / STREAMS / 1e6


def serve(streams: list[Denoiser], audio: list[bytes]) -> None:
    for packet in audio:
        for stream in streams:
            stream.process(packet)


def speed_up(halves: list[Callable[[], object]]) -> float:
    """Of two threads over one."""

    def wall_s(threads: int) -> float:
        started_s = time.perf_counter()
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(lambda half: half(), halves))
        return time.perf_counter() - started_s

    return statistics.median(wall_s(1) / wall_s(2) for _ in range(ROUNDS))


def first_line_s(program: str) -> float:
    def once() -> float:
        started_s = time.perf_counter()
        with subprocess.Popen([sys.executable, "-uc", f"{program}; print()"], stdout=subprocess.PIPE) as process:
            assert process.stdout.readline()
            return time.perf_counter() - started_s

    return statistics.median(once() for _ in range(3))


def main() -> None:
    audio, first = packets(1), Denoiser(RATE)
    first.process(audio[0])
    started_s = time.process_time()
    streams, shared_mb = new_streams(share=True)
    making_ms = (time.process_time() - started_s) / STREAMS * 1000
    apart_mb = new_streams(share=False)[1]
    print(f"A stream takes {shared_mb:.2f} MB ({shared_mb / apart_mb:.2f} of the {apart_mb:.1f} MB if unshared)")
    print(f"Making one takes {making_ms:.0f} ms of CPU")

    started_s = time.process_time()
    serve(streams, audio)
    print(f"{STREAMS} streams take {(time.process_time() - started_s) / (len(audio) * PACKET_S):.0%} of a core")

    ours = speed_up([lambda half=half: serve(streams[half::2], audio) for half in range(2)])
    peer = speed_up([lambda: hashlib.pbkdf2_hmac("sha256", b"", b"", 500_000)] * 2)
    print(f"Two threads are {ours:.2f} times as fast as one; for hashlib, {peer:.2f}")

    sound_s = first_line_s("import rtsep; rtsep.Denoiser().process(bytes(640))")
    print(f"A new process has its first sound after {sound_s:.2f} s; numba alone, {first_line_s('import numba'):.2f} s")


if __name__ == "__main__":
    main()
