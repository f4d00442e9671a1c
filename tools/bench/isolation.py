"""What a plugin costs in the audio callback, and in a process of its own. Linux only.

    python -m tools.bench.isolation [--seconds S] [SPEC]

Blocks are fed at the pace of a device, from Python, so late blocks on a busy machine are an upper bound.
"""

import argparse
import time
from pathlib import Path

import numpy as np

from rtsep.effects.rack import Rack
from rtsep.model.parameters import ParameterStore

SAMPLERATE, FRAMES = 48000, 256


def children() -> list[Path]:
    tasks = Path("/proc/self/task").iterdir()
    return [Path("/proc", pid) for task in tasks for pid in (task / "children").read_text().split()]


def children_cpu_s() -> float:
    stats = (stat for child in children() for stat in child.glob("task/*/schedstat"))
    return sum(int(stat.read_text().split()[0]) for stat in stats) / 1e9


def children_megabytes() -> float:
    """Shared pages are split between those who share them."""
    lines = (line for child in children() for line in (child / "smaps_rollup").read_text().splitlines())
    return sum(int(line.split()[1]) for line in lines if line.startswith("Pss:")) / 1024


def measure(spec: str, seconds: float) -> str:
    rack = Rack(ParameterStore(), buses=1, samplerate=SAMPLERATE, max_frames=FRAMES, buffer_frames=FRAMES)
    rack.name_buses(["input"])
    rack.remove(rack.add("input", spec))  # the first time scans and compiles
    rack.reset()
    started_s = time.process_time()
    rack.add("input", spec)
    before_s = children_cpu_s()
    load_s = time.process_time() - started_s + before_s
    blocks = round(seconds * SAMPLERATE / FRAMES)
    noise = np.random.default_rng(0).uniform(-0.2, 0.2, (1, FRAMES, 2)).astype(np.float32)
    callback_s = 0.0
    for _ in range(blocks):
        time.sleep(FRAMES / SAMPLERATE)
        block, started_s = noise.copy(), time.thread_time()
        rack.process(block)
        callback_s += time.thread_time() - started_s
    row = (
        f"{1000 * rack.latency / SAMPLERATE:.1f} ms | {callback_s / seconds:.2%} | "
        f"{(children_cpu_s() - before_s) / seconds:.2%} | {children_megabytes():.0f} MB | {load_s:.2f} s | "
        f"{rack.late_blocks} of {blocks}"
    )
    rack.close()
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description="Measure what isolating a plugin costs.")
    parser.add_argument("spec", nargs="?", default="lv2:urn:zamaudio:ZamCompX2")
    parser.add_argument("--seconds", type=float, default=10.0)
    arguments = parser.parse_args()
    print("| Runs | Latency | Callback | Its process | Its memory | Processor time to load | Late blocks |")
    print("|---|---|---|---|---|---|---|")
    for title, option in (("In the callback", ""), ("Isolated", ",@isolate=on")):
        print(f"| {title} | {measure(arguments.spec + option, arguments.seconds)} |")


if __name__ == "__main__":
    main()
