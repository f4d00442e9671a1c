"""rtsep on a private PipeWire server: delay, processor time and memory, and the first start. Linux only.

python -m tools.bench.desktop [--seconds 20] [--cold live|play]

The delay is measured from the microphone to a program that records. The peer for processor time and memory is
pw-loopback, which only passes the same sound on. With --cold, only a start with an empty cache is timed.
"""

import argparse
import os
import pty
import re
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

import numpy as np
import soundfile

sys.path.append(str(Path(__file__).parents[2] / "tests"))
from support.jack import end_process
from support.pipewire import PipeWireServer, delay_and_gain

CLIP = Path(__file__).parents[2] / "rtsep/show/demo.ogg"
CALL = ("live", "--preset", "voice", "--virtual-mic")
MICROPHONE = "rtsep-microphone"
SETTLE_S = 6  # until the meters rest
ROUTES = (  # the server's quantum, the flags, and the nodes at the two ends
    (1024, CALL, "mic", MICROPHONE),
    (256, (*CALL, "--latency", 12), "mic", MICROPHONE),
    (1024, ("live", "--preset", "voice"), "mic", "speakers"),
    (1024, ("live", "--preset", "karaoke", "--virtual-speaker"), "rtsep-speaker", "speakers"),
)


def cpu_s(pid: int) -> float:
    """Of all its threads."""
    return sum(int(path.read_text().split()[0]) for path in Path(f"/proc/{pid}/task").glob("*/schedstat")) / 1e9


def peak_mb(pid: int) -> float:
    return int(re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[0]) / 1024


def delays() -> None:
    noise = np.random.default_rng(0).uniform(-0.2, 0.2, 48000)
    for quantum, flags, into, out_of in ROUTES:
        with closing(PipeWireServer(quantum)) as server:
            server.start()
            command = server.rtsep(*flags)
            frames, _ = delay_and_gain(*server.exchange(noise, into=into, out_of=out_of))
            shown = re.findall(r"Latency ([\d.]+)", command.stop())[-1]
        print(f"{frames / 48:5.1f} ms, shown {shown}; quantum {quantum}: rtsep {' '.join(map(str, flags))}", flush=True)


@contextmanager
def on_a_terminal(server: PipeWireServer, *flags: str) -> Iterator[int]:
    """rtsep's process id. Drawing its view counts, as it does for a user."""
    ours, theirs = pty.openpty()
    environment = os.environ | server.environment | {"TERM": "xterm-256color"}
    command = [sys.executable, "-m", "rtsep", *flags]
    process = subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs, env=environment)
    os.close(theirs)

    def drain() -> None:
        with suppress(OSError), os.fdopen(ours, "rb") as screen:
            screen.read()

    threading.Thread(target=drain, daemon=True).start()
    try:
        server.wait_for_route(["mic"], [MICROPHONE])
        time.sleep(SETTLE_S)
        yield process.pid
    finally:
        end_process(process)


def cost(seconds: float, stereo: bool) -> None:
    with closing(PipeWireServer()) as server, ExitStack() as stack:
        server.start()
        ours = stack.enter_context(on_a_terminal(server, *CALL, "--set", "reduction=20"))
        pids = ours, server.spawn("pw-loopback").pid
        voice = np.resize(soundfile.read(CLIP)[0].mean(axis=1), round(48000 * seconds))
        started_s, before = time.monotonic(), [cpu_s(pid) for pid in pids]
        server.exchange(voice, into="mic", out_of=MICROPHONE, sides=1 if stereo else 2)
        passed_s = time.monotonic() - started_s
        ours, peer = (100 * (cpu_s(pid) - earlier) / passed_s for pid, earlier in zip(pids, before, strict=True))
        print("Two channels that differ:" if stereo else "The same sound on both channels:", end=" ")
        print(f"{ours:.2f} % of a core ({ours / peer:.0f} × the peer's {peer:.2f} %)")
        print(f"{peak_mb(pids[0]):.0f} MB at most (the peer: {peak_mb(pids[1]):.0f} MB)")


def first_start(command: str, cache: str) -> None:
    with closing(PipeWireServer()) as server:
        server.start()
        server.environment["NUMBA_CACHE_DIR"] = cache
        started_s = time.monotonic()
        running = server.rtsep(*(CALL if command == "live" else ("play", CLIP)))
        sounding_s, memory_mb = time.monotonic() - started_s, peak_mb(running.process.pid)
        running.stop()
        used = os.times()  # the server has not been waited for, so its time is not in this
    print(f"`rtsep {command}` sounds after {sounding_s:.1f} s, on {len(os.sched_getaffinity(0))} cores")
    print(
        f"{used.children_user + used.children_system:.1f} s of CPU in all; {memory_mb:.0f} MB in the process that plays"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seconds", type=float, default=20, help="how long to measure processor time")
    parser.add_argument("--cold", choices=("live", "play"), help="time this command's first start")
    arguments = parser.parse_args()
    if arguments.cold:
        with tempfile.TemporaryDirectory() as cache:
            first_start(arguments.cold, cache)
    else:
        delays()
        for stereo in (False, True):
            cost(arguments.seconds, stereo)


if __name__ == "__main__":
    main()
