"""The soak of `rtsep live`. The faders stay at unity, so the output must be the delayed input throughout."""

import gc
import itertools
import os
import sys
import threading
import time
from collections.abc import Callable

import numpy as np
from support.jack import PERIOD, SAMPLERATE, Server, delay_between

from tools.release.soak.harness import SoakHarness

PIECE_S = 10
PRESET_EVERY_S = 5


def perform(busy: bool) -> None:
    """The process under test."""
    from rtsep.cli.console_options import ConsoleOptions
    from rtsep.cli.control_options import ControlOptions
    from rtsep.cli.host_options import DeviceOptions, InputOptions
    from rtsep.cli.performance_options import PerformanceFlags
    from rtsep.show.session import Session

    def make_garbage() -> None:
        for turn in itertools.count():
            cycle: list[object] = [str(number) for number in range(1000)]
            cycle.append(cycle)
            if turn % 1000 == 0:
                gc.collect()

    def change_presets(session: Session) -> None:
        while not session.quit.wait(PRESET_EVERY_S):
            session.parameters.set("next_preset", 1)

    def begin(session: Session) -> Callable[[], None]:
        for job in [lambda: change_presets(session), *[make_garbage] * 2 * busy]:
            threading.Thread(target=job, daemon=True).start()
        return lambda: None

    os.nice(10 * busy)  # its spinning must not hold up the recorder, which is Python in JACK's cycle
    PerformanceFlags(
        device=DeviceOptions("system"),
        control=ControlOptions(midi=["virtual"]),
        console=ConsoleOptions(console=0),
        live_input=InputOptions(),
        script=begin,
    ).run()


def soak(server: Server, minutes: float, busy: bool) -> list[str]:
    """Returns the faults."""
    random, latencies, checked, corrupted = np.random.default_rng(0), set(), 0, 0
    with SoakHarness(server, ["-m", __name__, *["busy"] * busy]) as harness:
        harness.wait_for_sound()
        harness.keep_busy(probe := server.probe())
        ends_s = time.monotonic() + 60 * minutes
        while time.monotonic() < ends_s:
            sent, heard = probe.exchange(random.uniform(-0.25, 0.25, (PIECE_S * SAMPLERATE, 2)))
            latencies.add(latency := delay_between(sent, heard))
            wrong = np.abs(heard[latency:] - sent[: len(sent) - latency]).max(axis=1) > 1e-5
            checked, corrupted = checked + len(wrong), corrupted + int(wrong.sum())
            harness.weigh()
            if wrong.any():
                print(f"{wrong.sum()} frames differ, from period {(latency + wrong.argmax()) / PERIOD:.2f} of a piece")
        harness.counts["preset changes"] = harness.output.count("\nPreset")
    print(f"{corrupted} of {checked} frames corrupted ({checked / SAMPLERATE / 60:.1f} minutes of sound)")
    print(f"Latency in frames: {sorted(latencies)}")
    return harness.faults + ["samples were corrupted"] * bool(corrupted) + ["the latency moved"] * (len(latencies) > 1)


if __name__ == "__main__":
    perform(busy="busy" in sys.argv)
