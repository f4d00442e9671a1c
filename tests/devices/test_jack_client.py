"""rtsep's own JACK client, around the callback that measures a round trip."""

from dataclasses import replace

import pytest
from support.jack import PERIOD, SAMPLERATE, wait_until

from rtsep.devices.audio_setup import AudioSetup
from rtsep.devices.callback import Callback
from rtsep.devices.device import Device, NoDevice
from rtsep.devices.jack_stream import JackStream
from rtsep.devices.loopback import _Burst, find_delay
from rtsep.devices.stream_planning import plan_stream
from rtsep.errors import RtsepError
from rtsep.mixer.routing import Routing

SYSTEM = Device(0, "system", "JACK Audio Connection Kit", 2, 8, SAMPLERATE, 0, 0, ("input", "output"))


@pytest.fixture
def plan(monkeypatch):
    def make(device=SYSTEM, routing=None, **audio):
        monkeypatch.setattr("rtsep.devices.drivers.list_devices", lambda *_: [device])
        monkeypatch.setattr("rtsep.devices.drivers._takes", lambda *_: True)
        return plan_stream(AudioSetup(**audio), routing or Routing(), with_input=True)

    return make


@pytest.fixture
def start(jack_server, monkeypatch):
    for name, value in jack_server.environment.items():
        monkeypatch.setenv(name, value)
    running = []

    def open_client(plan):
        callback = Callback(burst := _Burst(plan))
        running.append((JackStream(plan, callback), burst, callback))
        return running[-1][:2]

    yield open_client
    assert all([stream.close() for stream, *_ in running])  # noqa: C419 (each must be closed)


def test_the_ports_state_the_delay_both_ways_and_follow_it(jack_server, plan, start):
    stream, _ = start(plan())
    capture, playback = jack_server.latency("system:capture_1")[0], jack_server.latency("system:playback_1")[1]
    assert stream.timing() == (SAMPLERATE, PERIOD, 1000 * (capture + playback) / SAMPLERATE)
    for frames in (576, 100):
        stream.state_delay(frames)
        wait_until(lambda: jack_server.latency("rtsep:out_1") == (capture + frames, playback))  # noqa: B023
        wait_until(lambda: jack_server.latency("rtsep:in_0") == (capture, playback + frames))  # noqa: B023


def test_names_do_not_follow_the_order_of_starting(jack_server, plan, start):
    for name in ("Drums ü", None, "vox"):
        start(plan(name=name))
    assert {"Drums ü:out_0", "rtsep:out_0", "vox:in_1"} <= set(jack_server.ports())
    assert jack_server.connections("vox:in_1") == ["system:capture_2"]
    with pytest.raises(NoDevice, match="called 'vox' already"):
        start(plan(name="vox"))


def test_unconnected_ports_may_outnumber_the_device_s_and_play_once_they_are_connected(jack_server, plan, start):
    _, burst = start(plan(routing=Routing((3,), (11, 12)), connect=False))
    assert not any(jack_server.connections(port) for port in jack_server.ports())
    jack_server.run("jack_connect", "rtsep:out_11", "rtsep:in_2")
    burst.state.done[0] = 0
    wait_until(lambda: burst.state.done[0] >= len(burst.state.sent), "the test signal")
    assert find_delay(burst.state.sent, burst.state.heard, SAMPLERATE) == PERIOD


def test_a_wrong_rate_leaves_no_client_behind(jack_server, plan, start):
    with pytest.raises(NoDevice, match="give --samplerate 48000"):
        start(plan(samplerate=44100, name="vox"))
    start(plan(name="vox"))


def test_devices_without_ports_refuse_no_connect_and_say_that_a_name_does_nothing(plan):
    card = replace(SYSTEM, host_api="ALSA")
    with pytest.raises(RtsepError, match="ALSA has no ports"):
        plan(card, connect=False)
    assert "no effect" in plan(card, name="vox").notes[0]


@pytest.mark.parametrize("name", ["", " ", "a:b", "../x", "a\nb", "é" * 17, 3])
def test_a_name_that_a_server_cannot_take_is_refused(name):
    with pytest.raises(RtsepError, match=r"audio\.name cannot be"):
        AudioSetup.from_data({"name": name})
