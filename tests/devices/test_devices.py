"""Choosing and losing devices, with a list of them such as a laptop has."""

import dataclasses
import types

import numpy as np
import pytest
from support.mixing import said

from rtsep.devices import drivers, portaudio
from rtsep.devices.audio_setup import AudioSetup
from rtsep.devices.device import Device, StreamPlan
from rtsep.devices.device_names import find_device
from rtsep.devices.stream_planning import feedback_risk, plan_stream
from rtsep.errors import RtsepError
from rtsep.mixer import recorder
from rtsep.mixer.routing import Routing
from rtsep.show import supervisor
from rtsep.show.device_request import DeviceRequest
from rtsep.show.stream import SessionStream

MICROPHONE = Device(0, "Built-in Microphone", "ALSA", 1, 0, 44100, 5, 0, ("input",))
SPEAKERS = Device(1, "Speakers", "ALSA", 0, 2, 44100, 0, 5, ("output",))
HEADPHONES = Device(2, "Headphones", "ALSA", 0, 2, 48000, 0, 5)
INTERFACE = Device(3, "Scarlett 4i4 (hw:2,0)", "ALSA", 4, 4, 48000, 3, 3)
INTERFACE_ON_JACK = Device(4, "Scarlett 4i4", "JACK Audio Connection Kit", 4, 4, 48000, 3, 3)
LAPTOP = [MICROPHONE, SPEAKERS, HEADPHONES, INTERFACE, INTERFACE_ON_JACK]


@pytest.fixture(autouse=True)
def laptop(monkeypatch):
    monkeypatch.setattr(drivers, "list_devices", lambda *_: LAPTOP)
    monkeypatch.setattr(drivers, "_takes", lambda rate, *_: rate == 44100)


def test_a_label_finds_its_device_after_replugging_has_renumbered_it():
    replugged = dataclasses.replace(INTERFACE, index=0, name="Scarlett 4i4 (hw:3,0)")
    assert find_device([replugged, SPEAKERS, INTERFACE_ON_JACK], INTERFACE.label, "output") == replugged


def test_the_defaults_open_a_mono_microphone_and_stereo_speakers_at_their_own_rate():
    assert plan_stream(AudioSetup(), Routing(), with_input=True) == StreamPlan(MICROPHONE, SPEAKERS, 1, 2, 44100, None)


def test_only_the_routed_channels_are_opened_at_a_rate_that_both_devices_take():
    plan = plan_stream(AudioSetup("micro", "scarlett alsa"), Routing(cue=(3,)), with_input=True)
    assert (plan.output, plan.output_channels, plan.samplerate) == (INTERFACE, 3, 44100)


@pytest.mark.parametrize(
    ("audio", "routing", "message"),
    [
        (AudioSetup(input="headphones"), Routing(), "'Headphones' has no inputs. Give --input one of: Built-in Mic"),
        (AudioSetup(output="speekers"), Routing(), "Did you mean 'Speakers'"),
        (AudioSetup(output="scarlett"), Routing(), "fits several devices"),
        (AudioSetup("0", "jack"), Routing(), "--input and --output on the same"),
        (AudioSetup(), Routing(cue=(3, 4)), "2 outputs, not 4. Change --route"),
        (AudioSetup(), Routing(inputs=(2,)), "Change --input-channels"),
    ],
)
def test_a_device_error_names_the_setting_to_change(audio, routing, message):
    with pytest.raises(RtsepError, match=message):
        plan_stream(audio, routing, with_input=True)


@pytest.mark.parametrize(
    ("source", "output", "risk"),
    [(MICROPHONE, SPEAKERS, "likely"), (MICROPHONE, HEADPHONES, "none"), (INTERFACE, INTERFACE, "possible")],
)
def test_feedback_is_foreseen(source, output, risk):
    assert feedback_risk(StreamPlan(source, output, 1, 2, 48000, None)) == risk


@pytest.mark.parametrize(
    ("name", "with_input", "buffer", "latency_s"),
    [
        ("Scarlett", True, None, 0.02),
        ("Scarlett", True, 96, 0.002),
        ("pulse", False, None, 0.02),
        ("pulse", True, None, 0.1),
    ],
)
def test_the_default_latency_is_a_safe_one(name, with_input, buffer, latency_s):
    device = dataclasses.replace(INTERFACE, name=name)
    assert StreamPlan(device if with_input else None, device, 2, 2, 48000, buffer).latency_s == latency_s


def test_a_driver_that_just_stops_calling_counts_as_lost(make_session, monkeypatch):
    driver = types.SimpleNamespace(start=list, close=list, latency=0.01, active=True)
    monkeypatch.setattr(portaudio, "load", lambda: types.SimpleNamespace(PortAudioError=OSError))
    monkeypatch.setattr("rtsep.devices.driver_stream._start", lambda *_: (driver, True))
    session, output = make_session(decks=True), np.empty((64, 2), np.float32)
    stream = SessionStream(session, StreamPlan(None, dataclasses.replace(INTERFACE, host_api="MME"), 0, 2, 48000, None))
    for _ in range(3):
        session.callback(0, output.ctypes.data, 64)
        assert stream.is_alive(2)
    assert [stream.is_alive(2), stream.is_alive(2)] == [True, False]


def test_an_unplugged_device_is_reopened_by_name_and_recording_goes_on_in_a_new_file(
    make_session, monkeypatch, tmp_path
):
    plugged, opened = [INTERFACE, HEADPHONES], []

    class PluggedStream:
        new_samplerate = None

        def __init__(self, _session, plan):
            self.plan = plan
            opened.append(plan.output)

        def is_alive(self, _waited_s):
            return opened[-1] in plugged

        def close(self):
            return True

    monkeypatch.setattr(supervisor, "SessionStream", PluggedStream)
    monkeypatch.setattr(supervisor, "RETRY_S", 0)
    monkeypatch.setattr(drivers, "list_devices", lambda *_: plugged)
    monkeypatch.setattr(drivers, "_takes", lambda *_: True)
    monkeypatch.setattr(supervisor.portaudio, "rescan", lambda: None)
    session, replugged = make_session(decks=True), dataclasses.replace(INTERFACE, index=7, name="Scarlett 4i4 (hw:3,0)")
    session.recorder.set_destination(recorder.MASTER, tmp_path / "set.wav")
    session.recorder.start(recorder.MASTER)
    session.process(4800)
    events = iter([lambda: plugged.remove(INTERFACE), list, list, lambda: plugged.append(replugged)])
    track_manager = supervisor.Supervisor(
        session, device_request := DeviceRequest(AudioSetup(), Routing(), decks=True), device_request.plan()
    )
    assert track_manager.run(lambda: len(opened) == 2, script=lambda: next(events)()) is None
    session.close()
    assert opened == [INTERFACE, replugged]
    assert "Lost Scarlett" in said(session)
    assert sorted(path.name for path in tmp_path.glob("*.wav")) == ["set-2.wav", "set.wav"]
