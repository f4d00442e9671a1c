"""What both soaks share: the process under test, its memory, and the MIDI and console traffic."""

import asyncio
import collections
import itertools
import os
import re
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Self

import aiohttp
import numpy as np
import psutil
from support.jack import Probe, Server, wait_until

from tools.release.soak import ROOT

MOST_GROWTH_MB = 10
SETTLED_S = 360
#: In place of `-m rtsep`.
TRACED = ("-c", "import faulthandler, signal, rtsep.cli.app as app; faulthandler.register(signal.SIGUSR1); app.main()")

_STATES = re.compile(r'"(separation|following)":\s*("[^"]*"|true)')


class SoakHarness:
    """Runs `python ARGUMENTS`. Once the block has ended, `faults` lists all that went wrong."""

    def __init__(self, server: Server, arguments: Sequence[object]) -> None:
        self.server, self.faults = server, list[str]()
        self.counts: collections.Counter[str] = collections.Counter()
        self.states: set[str] = set()  # that the console has shown
        self.over = threading.Event()
        self._log, self._threads, self._memory_mb = server.folder / "output.txt", [], []
        self._stolen_before_s, self._started_s = _stolen_s(), time.monotonic()
        with self._log.open("w") as log:
            self.process = start_python(server, arguments, stdout=log, stderr=log)

    @property
    def output(self) -> str:
        return self._log.read_text(errors="replace")

    def wait_for_sound(self) -> None:
        wait_until(lambda: "Running" in self.output or self.process.poll() is not None, "rtsep to start", 900)
        assert self.process.poll() is None, "rtsep did not start"
        self._started_s = time.monotonic()

    def keep_busy(self, probe: Probe, searches: Sequence[str] = ()) -> None:
        address = re.findall(r"http://[\d.]+:\d+", self.output)[0]
        probe.send_midi([0xB0, 16, 64])
        self.beside("MIDI", lambda: self._turn_knobs(probe))
        self.beside("the console", lambda: asyncio.run(self._watch(address)))
        if searches:
            self.beside("searching", lambda: asyncio.run(self._search(address, searches)))

    def beside(self, name: str, job: Callable[[], None]) -> None:
        """`job` must go on until the soak is `over`."""

        def run() -> None:
            try:
                job()
                assert self.over.is_set(), "it ended early"
            except Exception as error:
                self.faults.append(f"{name} failed: {error!r}")

        self._threads.append(thread := threading.Thread(target=run, daemon=True))
        thread.start()

    def weigh(self) -> None:
        self._memory_mb.append(psutil.Process(self.process.pid).memory_info().rss / 1e6)

    def show_threads(self) -> None:
        """Where each of rtsep's threads is, if it runs by way of TRACED."""
        before = len(self.output)
        self.process.send_signal(signal.SIGUSR1)
        time.sleep(0.5)
        for stack in self.output[before:].split("\n\n"):
            print("   ", " < ".join(map(":".join, re.findall(r'(\w+\.py)", line (\d+)', stack)[:7])))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        self.over.set()
        for thread in self._threads:
            thread.join(60)
        ran_s, waited_s = _scheduled_s(self.process.pid)
        self.process.terminate()
        if self.process.wait():
            self.faults.append(f"rtsep ended with status {self.process.returncode}")
        lines = self.output.splitlines()
        if kind:
            print("rtsep said:", *lines[-15:], "jackd said:", *self.server.log.read_text().splitlines()[-15:], sep="\n")
            return
        if "Traceback" in self.output or "Fault in" in self.output:
            self.faults.append("rtsep reported a fault of its own")
        for line, count in collections.Counter(line for line in lines if re.match("Error|Warning", line)).items():
            print(f"{count} × {line}")
        print(lines[-1], ", ".join(f"{count} {name}" for name, count in self.counts.items()), sep="\n")
        print(f"rtsep's threads ran for {ran_s:.0f} s, and waited for a core for {waited_s:.0f} s")
        print(f"A virtual machine's host withheld the processors for {_stolen_s() - self._stolen_before_s:.1f} s")
        sixths = np.array_split(self._memory_mb, min(6, len(self._memory_mb)))
        print("Memory by sixths of the run:", *(f"{np.median(part):.0f}" for part in sixths), "MB")
        growth_mb = np.median(sixths[-1]) - np.median(sixths[min(1, len(sixths) - 1)])
        if time.monotonic() - self._started_s < SETTLED_S:
            print("That is too short a run to tell growth from warming up.")
        elif growth_mb > MOST_GROWTH_MB:
            self.faults.append(f"memory grew by {growth_mb:.0f} MB after the second sixth")

    def _turn_knobs(self, probe: Probe) -> None:
        random = np.random.default_rng(1)
        while not self.over.wait(0.1):
            probe.send_midi(*([0xB0, 16 + index % 2, int(random.integers(128))] for index in range(20)))
            self.counts["MIDI messages"] += 20

    async def _watch(self, address: str) -> None:
        async with aiohttp.ClientSession() as http, http.ws_connect(f"{address}/api/live", origin=address) as socket:
            async for message in socket:
                await socket.send_str("{}")  # as the page does, to ask for more
                self.counts["console updates"] += 1
                self.states |= {
                    name if value == "true" else value[1:-1] for name, value in _STATES.findall(message.data)
                }
                if self.over.is_set():
                    return

    async def _search(self, address: str, texts: Sequence[str]) -> None:
        """Letter by letter, as the page does; and it fetches the waveforms, which has them made."""
        typing = itertools.cycle(text[:length] for text in texts for length in range(len(text) + 1))
        async with aiohttp.ClientSession(address, headers={"Origin": address}, raise_for_status=True) as http:
            for turn, (text, sort) in enumerate(zip(typing, itertools.cycle(("title", "bpm", "artist")))):
                async with http.post("/api/library/search", json={"text": text, "sort": sort, "descending": False}):
                    self.counts["searches"] += 1
                async with http.post("/api/library/rows", json={"start": 0, "count": 50}) as reply:
                    self.counts["rows found"] += len((await reply.json())["rows"])
                if turn % 5 == 0:
                    async with http.get(f"/api/decks/{turn % 2}/waveform", raise_for_status=False) as reply:
                        self.counts["waveforms"] += reply.ok and bool(await reply.read())
                if self.over.is_set():
                    return
                await asyncio.sleep(0.7)


def start_python(server: Server, arguments: Sequence[object], **options: object) -> subprocess.Popen[bytes]:
    environment = os.environ | server.environment | {"RTSEP_HOME": str(server.folder), "PYTHONUNBUFFERED": "1"}
    command = [sys.executable, *map(str, arguments)]
    return subprocess.Popen(command, cwd=ROOT, env=environment, stdin=subprocess.DEVNULL, **options)


def _scheduled_s(pid: int) -> tuple[float, float]:
    ran_s = waited_s = 0.0
    for path in Path(f"/proc/{pid}/task").glob("*/schedstat"):
        with suppress(OSError):
            ran_ns, waited_ns, _ = map(int, path.read_text().split())
            ran_s, waited_s = ran_s + ran_ns / 1e9, waited_s + waited_ns / 1e9
    return ran_s, waited_s


def _stolen_s() -> float:
    """For how long the host of this virtual machine has withheld its processors. That causes xruns."""
    return int(Path("/proc/stat").read_text().split()[8]) / os.sysconf("SC_CLK_TCK")
