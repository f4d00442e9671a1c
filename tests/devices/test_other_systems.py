"""Windows and macOS, against a stand-in for sounddevice that refuses what their PortAudio refuses."""

import os
import signal
import sys
import time
import types

import pytest

from rtsep.cli.commands import doctor
from rtsep.devices import portaudio
from rtsep.devices.audio_setup import AudioSetup
from rtsep.devices.driver_stream import DriverStream
from rtsep.devices.stream_planning import plan_stream, virtual_hint
from rtsep.errors import RtsepError
from rtsep.mixer.routing import Routing
from rtsep.show import restart
from rtsep.show.dropout_warnings import DropoutWarnings

WASAPI = "Windows WASAPI"
MICROPHONE, SPEAKERS = ("Microphone Array (Realtek High Definition Audio)", 2, 0, 44100), ("Speakers", 0, 2, 48000)
VB_CABLE = [
    ("CABLE Output (VB-Audio Virtual Cable)", 2, 0, 48000),
    ("CABLE Input (VB-Audio Virtual Cable)", 0, 2, 48000),
]
MAC = [("MacBook Microphone", 1, 0, 48000), ("MacBook Speakers", 0, 2, 48000)]
BLACKHOLE, WIDE_BLACKHOLE = ("BlackHole 2ch", 2, 2, 48000), ("BlackHole 16ch", 16, 16, 48000)


class PortAudioError(Exception):
    pass


class Sounddevice:
    """Each host API's defaults are its first input and output, and PortAudio's are those of the first API."""

    PortAudioError = PortAudioError
    WasapiSettings = types.SimpleNamespace
    stop_takes_s = 0

    def __init__(self, apis):
        self._apis, self._devices = [], []
        for number, (api, devices) in enumerate(apis.items()):
            own = [self._add(number, name[:31] if api == "MME" else name, *rest) for name, *rest in devices]
            first = {way: next(d["index"] for d in own if d[f"max_{way}_channels"]) for way in ("input", "output")}
            self._apis.append({"name": api} | {f"default_{way}_device": index for way, index in first.items()})
        self.default = types.SimpleNamespace(device=[self._apis[0][f"default_{w}_device"] for w in ("input", "output")])
        self.query_hostapis, self.query_devices = lambda: self._apis, lambda: self._devices

    def check_input_settings(self, device, _channels=None, *, samplerate, extra_settings=None, **_):
        info = self._devices[device]
        converts = self._apis[info["hostapi"]]["name"] == "MME" or getattr(extra_settings, "auto_convert", False)
        if samplerate != info["default_samplerate"] and not converts:
            raise PortAudioError("Error opening Stream: Invalid sample rate", -9997)

    check_output_settings = check_input_settings

    def Stream(self, device, **options):
        for index in device:
            self.check_input_settings(index, **options)

        def stop(**_):
            time.sleep(self.stop_takes_s)

        return types.SimpleNamespace(start=list, stop=stop, close=dict, latency=(0.01, 0.01), active=True)

    def _add(self, api, name, inputs, outputs, rate):
        info = {"index": len(self._devices), "name": name, "hostapi": api, "default_samplerate": rate}
        info |= {"max_input_channels": inputs, "max_output_channels": outputs}
        self._devices.append(info | {f"default_low_{way}_latency": 0.003 for way in ("input", "output")})
        return self._devices[-1]


@pytest.fixture
def system(monkeypatch):
    monkeypatch.setenv("SD_ENABLE_ASIO", "")
    monkeypatch.delenv("SD_ENABLE_ASIO")

    def become(platform, devices):
        apis = dict.fromkeys(("MME", "Windows DirectSound", WASAPI) if platform == "win32" else ["Core Audio"], devices)
        plain, with_asio = Sounddevice(apis), Sounddevice(apis | {"ASIO": [("Focusrite USB", 2, 2, 48000)]})
        monkeypatch.setattr(portaudio, "load", lambda: with_asio if "SD_ENABLE_ASIO" in os.environ else plain)
        monkeypatch.setattr(sys, "platform", platform)
        return plain

    return become


def plan(routing=None, **audio):
    return plan_stream(AudioSetup(**audio), routing or Routing(), with_input=True)


@pytest.mark.parametrize(
    ("audio", "host_api"),
    [
        ({}, WASAPI),
        ({"input": "realtek", "output": "speakers"}, WASAPI),
        ({"output": "speakers mme"}, "MME"),
        ({"input": "micro directsound", "output": "speakers"}, "Windows DirectSound"),
        ({"input": "asio", "output": "asio"}, "ASIO"),
    ],
)
def test_windows_uses_wasapi_unless_another_host_api_is_named(system, audio, host_api):
    system("win32", [MICROPHONE, SPEAKERS])
    chosen = plan(**audio)
    assert (chosen.input.host_api, chosen.output.host_api) == (host_api, host_api)
    assert ("SD_ENABLE_ASIO" in os.environ) == (host_api == "ASIO")


def test_wasapi_opens_devices_at_different_rates_and_a_slow_stop_is_waited_for(system):
    system("win32", [MICROPHONE, SPEAKERS]).stop_takes_s = 1.1
    stream = DriverStream(chosen := plan(), None)
    assert (chosen.samplerate, stream.maintain(chosen)) == (48000, True)
    assert stream.close()


def test_a_refused_rate_is_never_advised(system):
    system("darwin", [MICROPHONE, SPEAKERS])
    with pytest.raises(RtsepError, match=r"44100 Hz and 'Speakers' at 48000 Hz: set both") as refusal:
        DriverStream(plan(), None)
    assert "--samplerate" not in str(refusal.value)


def test_on_windows_a_restart_keeps_its_arguments_and_the_prompt(monkeypatch, tmp_path):
    program = "import sys; open(sys.argv[1], 'w').write(repr(sys.argv[2:])); sys.exit(7)"
    monkeypatch.setattr(sys, "orig_argv", ["python", "-c", program, str(tmp_path / "heard"), "My Song.wav", 'a "b"'])
    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setattr(os, "_exit", sys.exit)
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    with pytest.raises(SystemExit, match="7"):
        restart.start_again()
    assert (tmp_path / "heard").read_text() == repr(["My Song.wav", 'a "b"'])


def test_two_core_audio_devices_get_the_advice_to_aggregate_them(system):
    system("darwin", [*MAC, ("Scarlett", 2, 2, 48000)])
    assert "Aggregate Device" in plan().notes[0]
    assert "Aggregate Device" in doctor._clocks()
    assert plan(input="scarlett", output="scarlett").notes == ()


@pytest.mark.parametrize(
    ("platform", "devices", "flag", "ends", "to_choose"),
    [
        ("win32", [*VB_CABLE, MICROPHONE, SPEAKERS], "virtual_mic", ("Microphone", "CABLE Input"), "CABLE Output"),
        ("win32", [*VB_CABLE, MICROPHONE, SPEAKERS], "virtual_speaker", ("CABLE Output", "Speakers"), "CABLE Input"),
        ("darwin", [BLACKHOLE, *MAC], "virtual_mic", ("MacBook Mic", "BlackHole"), "BlackHole 2ch"),
        ("darwin", [BLACKHOLE, *MAC], "virtual_speaker", ("BlackHole", "MacBook Speakers"), "BlackHole 2ch"),
    ],
)
def test_the_virtual_flags_use_a_cable_even_if_it_is_the_default(system, platform, devices, flag, ends, to_choose):
    system(platform, devices)
    chosen = plan(**{flag: True})
    assert chosen.input.name.startswith(ends[0])
    assert chosen.output.name.startswith(ends[1])
    assert f"choose '{to_choose}" in chosen.notes[0]
    assert virtual_hint() == ""


def test_a_wide_cable_carries_a_source_and_a_second_one_the_speaker(system):
    system("darwin", [*MAC, BLACKHOLE, WIDE_BLACKHOLE])
    chosen = plan(virtual_mic=True, virtual_speaker=True, virtual_sources=("noise",))
    assert (chosen.input.name, chosen.output.name) == ("BlackHole 2ch", "BlackHole 16ch")
    assert chosen.routing.sources == {"noise": (3, 4)}


@pytest.mark.parametrize(
    ("platform", "devices", "audio", "message"),
    [
        ("darwin", MAC, {"virtual_mic": True}, "brew install blackhole"),
        ("win32", [MICROPHONE, SPEAKERS], {"virtual_speaker": True}, "Install VB-CABLE"),
        ("darwin", [*MAC, BLACKHOLE], {"virtual_mic": True, "virtual_speaker": True}, "second cable"),
        ("darwin", [*MAC, BLACKHOLE], {"input": "blackhole", "output": "blackhole"}, "would feed itself"),
        ("win32", [*VB_CABLE, SPEAKERS], {"input": "cable", "virtual_mic": True}, "would feed itself"),
    ],
)
def test_a_missing_cable_or_a_loop_through_one_is_refused(system, platform, devices, audio, message):
    system(platform, devices)
    with pytest.raises(RtsepError, match=message):
        plan(**audio)


@pytest.mark.parametrize(("on_jack", "setting"), [(False, "--buffer"), (True, "JACK's period")])
def test_advice_on_dropouts_names_the_setting_that_works(on_jack, setting):
    said, callback = [], types.SimpleNamespace(overload="dry", xruns=9, server_sets_buffer=on_jack)
    DropoutWarnings(callback, lambda text, _level: said.append(text)).check()
    assert [f"Raise {setting}" in text for text in said] == [True, True]
