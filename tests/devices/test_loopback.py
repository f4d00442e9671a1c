import os
from contextlib import ExitStack, suppress

import numpy as np
import pytest
from support.jack import PERIOD, Command, end_process, wait_until

from rtsep.devices.loopback import find_delay

BURST = np.pad(np.random.default_rng(0).uniform(-1, 1, 24000) * np.hanning(24000), 48000)


@pytest.mark.parametrize("gain", [1, -0.1])
def test_the_delay_is_found_to_the_frame_in_louder_noise_and_with_either_polarity(gain):
    heard = gain * np.roll(BURST, 777) + np.random.default_rng(1).normal(0, 0.2, len(BURST))
    assert find_delay(BURST, heard, 48000) == 777


@pytest.mark.parametrize("seed", range(10))
def test_noise_hum_and_silence_give_no_delay(seed):
    hum = np.sin(np.arange(len(BURST)) * 0.007 * (seed + 1))
    for heard in (np.random.default_rng(seed + 1).normal(0, 1, len(BURST)), hum, 0 * hum):
        assert find_delay(BURST, heard, 48000) is None


def test_a_connection_on_jack_measures_one_period(jack_server):
    import jack

    # One client does all the looking: libjack can deadlock a program that closes a client as another one arrives.
    with jack.Client("cable", servername=jack_server.name, no_start_server=True) as cable, ExitStack() as stack:
        command = Command(["loopback", "--device", "system", "--output-channel", 3], jack_server)
        stack.callback(end_process, command.process)

        def connect():
            with suppress(jack.JackError):
                cable.connect("rtsep:out_2", "rtsep:in_0")
                return True

        wait_until(lambda: cable.get_ports("^rtsep:out_2$") and connect(), timeout=120)
        assert command.process.wait(60) == 0, command.output
    report = command.output
    assert f"({PERIOD} frames)" in report
    assert "estimate is 10.7 ms" in report  # a period each way for the system's ports, which this connection skips


def test_a_missing_cable_or_channel_names_the_remedy(jack_server, rtsep):
    def error(*flags):
        return rtsep(
            "loopback", "--device", "system", *flags, fails=True, env=os.environ | jack_server.environment
        ).stderr

    assert "Connect output 1 to input 2" in error("--input-channel", 2)
    assert "has 8 outputs, not 9. Change --output-channel." in error("--output-channel", 9)
