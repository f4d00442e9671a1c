"""rtsep on a real PipeWire server: what other programs hear, and what happens when things go and come back."""

import json
import re
import shutil
import signal

import numpy as np
import pytest
from support.jack import wait_until
from support.mixing import write_wav
from support.pipewire import SINK, SOURCE, delay_and_gain

from rtsep.errors import RtsepError
from rtsep.mixer.routing import Routing

MICROPHONE, SPEAKER = "rtsep-microphone", "rtsep-speaker"
NOISE = np.random.default_rng(0).uniform(-0.2, 0.2, 24000)
HALF = {"master.gain": 20 * np.log10(0.5)}


def measured(pipewire, into, out_of):
    """The delay in ms, and the gain."""
    frames, gain = delay_and_gain(*pipewire.exchange(NOISE, into=into, out_of=out_of))
    return 1000 * frames / pipewire.samplerate, round(gain, 3)


def assert_shown(pipewire, running, into, out_of, gain=1):
    delay_ms, measured_gain = measured(pipewire, into, out_of)
    assert (running.session.status().latency.total_ms, measured_gain) == (pytest.approx(delay_ms, abs=0.1), gain)
    return delay_ms


def test_one_command_gives_programs_a_microphone_that_goes_even_on_sigkill(pipewire):
    pipewire.start_pulse()
    live = pipewire.rtsep("live", "--preset", "voice", "--virtual-mic", "--gain", "master=-20")
    assert pipewire.route() == ({"mic"}, {MICROPHONE})
    sources = pipewire.run("pactl", "list", "sources")
    assert re.search(rf"Name: {MICROPHONE}\n\s*Description: rtsep microphone\n", sources)
    delay_ms, gain = measured(pipewire, "mic", MICROPHONE)
    assert gain == 0.1
    assert delay_ms <= 50
    live.wait_for(f"Latency {delay_ms:.1f} ms")
    assert "feedback" not in live.output
    live.process.send_signal(signal.SIGKILL)
    wait_until(lambda: not pipewire.serial(MICROPHONE), "the microphone to go")


def test_a_set_is_played_to_a_stream_with_the_cue_kept_out(pipewire, tmp_path):
    track = write_wav(tmp_path / "track.wav", np.full((48000 * 60, 2), 0.25, np.float32))
    play = pipewire.rtsep("play", track, "--virtual-mic", "--route", "cue=1,2")
    assert pipewire.links() == {
        *(("rtsep:out_0", "speakers:playback_FL"), ("rtsep:out_1", "speakers:playback_FR")),
        *(("rtsep:out_2", f"{MICROPHONE}:input_FL"), ("rtsep:out_3", f"{MICROPHONE}:input_FR")),
    }
    assert pipewire.exchange(NOISE, into=None, out_of=MICROPHONE)[1].max() == pytest.approx(0.25, abs=1e-4)
    assert not pipewire.exchange(NOISE, into=None, out_of="speakers")[1].any()
    play.stop()
    assert not pipewire.serial(MICROPHONE)


@pytest.mark.parametrize(
    ("audio", "into", "out_of", "outputs"),
    [
        ({}, "mic", "speakers", {"speakers"}),
        ({"virtual_speaker": True}, SPEAKER, "speakers", {"speakers"}),
        ({"virtual_mic": True, "monitor": True}, "mic", MICROPHONE, {MICROPHONE, "speakers"}),
        ({"virtual_mic": True, "virtual_speaker": True}, SPEAKER, MICROPHONE, {MICROPHONE}),
    ],
)
def test_the_delay_shown_is_the_delay_measured(pipewire, perform, audio, into, out_of, outputs):
    running = perform(parameters=HALF, **audio)
    assert pipewire.route() == ({into}, outputs)
    assert assert_shown(pipewire, running, into, out_of, gain=0.5) <= 50


def test_a_change_of_quantum_or_rate_is_followed_and_the_microphone_stays(pipewire, perform):
    running = perform(virtual_mic=True, latency=12, parameters=HALF)
    serial = pipewire.serial(MICROPHONE)
    pipewire.run("pw-metadata", "-n", "settings", 0, "clock.quantum", 512)
    wait_until(lambda: running.session.callback.block_frames == 512, "the new usual quantum")
    for quantum in (2048, 256):
        pipewire.force("quantum", quantum)
        wait_until(lambda: running.session.callback.block_frames == quantum)  # noqa: B023
        delay_ms = assert_shown(pipewire, running, "mic", MICROPHONE, gain=0.5)
    assert delay_ms <= 20
    pipewire.force("rate", 44100)
    running.wait_for("at 44100 Hz")
    assert_shown(pipewire, running, "mic", MICROPHONE, gain=0.5)
    assert pipewire.serial(MICROPHONE) == serial


def test_a_buffer_and_a_rate_that_are_asked_for_are_granted(pipewire, perform):
    running = perform(buffer=2048, samplerate=44100)
    pipewire.samplerate = 44100
    assert_shown(pipewire, running, "mic", "speakers")
    assert (len(running.sessions), running.session.samplerate, running.session.callback.block_frames) == (
        1,
        44100,
        2048,
    )


@pytest.mark.parametrize("route", [{"virtual_sources": ("noise",)}, {"routing": Routing(sources={"noise": (3, 4)})}])
def test_a_routed_source_is_a_device_of_its_own(pipewire, perform, route):
    running = perform(virtual_mic=True, parameters={"voice.mute": 1}, **route)
    assert pipewire.route() == ({"mic"}, {MICROPHONE, "rtsep-noise"})
    assert pipewire.exchange(NOISE, into="mic", out_of="rtsep-noise")[1].any()
    assert not pipewire.exchange(NOISE, into="mic", out_of=MICROPHONE)[1].any()
    assert running.session.setup().audio.virtual_sources == ("noise",)


def test_after_a_server_restart_the_virtual_devices_wait_for_the_real_ones(pipewire, perform):
    running = perform(virtual_mic=True, parameters=HALF)
    pipewire.stop()
    running.wait_for("Lost Microphone")
    pipewire.start(devices=False)
    serial = wait_until(lambda: pipewire.serial(MICROPHONE), "the virtual microphone")
    pipewire.plug("mic", "Microphone", SOURCE)
    running.wait_for("is back")
    assert measured(pipewire, "mic", MICROPHONE)[1] == 0.5
    assert pipewire.serial(MICROPHONE) == serial


def test_without_its_input_the_microphone_stays_silent_and_takes_no_other(pipewire, perform):
    pipewire.plug("webcam", "Webcam", SOURCE, priority=1500)
    running = perform(virtual_mic=True)
    serial = pipewire.serial(MICROPHONE)
    pipewire.unplug("mic")
    running.wait_for("Lost Microphone")
    assert not pipewire.exchange(NOISE, into="webcam", out_of=MICROPHONE)[1].any()
    pipewire.plug("mic", "Microphone", SOURCE, priority=2000)
    pipewire.wait_for_route({"mic"}, {MICROPHONE})
    assert pipewire.serial(MICROPHONE) == serial


def test_a_virtual_device_that_is_destroyed_is_made_again(pipewire, perform):
    perform(virtual_mic=True)
    serial = pipewire.serial(MICROPHONE)
    pipewire.unplug(MICROPHONE)
    wait_until(lambda: pipewire.serial(MICROPHONE) not in (None, serial), "another microphone")
    pipewire.wait_for_route({"mic"}, {MICROPHONE})


@pytest.mark.parametrize("rest", [set(), {MICROPHONE}])
def test_an_output_that_is_removed_is_reported_and_linked_again(pipewire, perform, rest):
    pipewire.plug("phones", "Headphones", SINK, priority=1500)
    running = perform(output="headph", virtual_mic=bool(rest), monitor=True)
    pipewire.unplug("phones")
    running.wait_for("Lost")
    pipewire.wait_for_route({"mic"} if rest else (), rest)
    pipewire.plug("phones", "Headphones", SINK, priority=1500)
    running.wait_for("is back")
    assert measured(pipewire, "mic", "phones")[1] == 1


def test_the_desktop_s_new_defaults_are_followed_even_to_a_mono_microphone(pipewire, perform):
    pipewire.plug("phones", "Headphones", SINK)
    pipewire.plug("headset", "Headset", SOURCE, positions="MONO")
    running = perform(parameters=HALF)
    pipewire.choose_default("sink", "phones")
    pipewire.wait_for_route({"mic"}, {"phones"})
    pipewire.choose_default("source", "headset")
    running.wait_for("Running on Headset > Headphones")
    assert measured(pipewire, "headset", "phones")[1] == 0.5
    assert running.session.setup().audio.input is None


@pytest.mark.parametrize(
    "names",
    [
        {"input": "Speakers", "output": "Speakers"},
        {"input": "Microphone", "output": "Microphone"},
        {"output": "Speakers"},
        *({"input": name, "output": name} for name in ("default", "pipewire", "pulse")),
    ],
)
def test_no_way_of_naming_a_device_links_a_monitor_back_in(pipewire, perform, names):
    pipewire.choose_default("source", "speakers")
    perform(**names)
    assert pipewire.route() == ({"mic"}, {"speakers"})


def test_a_monitor_is_an_input_only_for_another_output(pipewire, perform):
    with pytest.raises(RtsepError, match="would feed itself"):
        perform(input="Monitor of Speakers", output="speakers")
    pipewire.plug("phones", "Headphones", SINK)
    perform(input="Speakers")
    assert pipewire.route() == ({"speakers"}, {"phones"})


@pytest.mark.parametrize("device", ["Speakers", "system"])
def test_under_pw_jack_there_is_no_loop_either(pipewire, device, monkeypatch):
    if not shutil.which("pw-jack"):
        pytest.skip("pw-jack is not installed")
    libraries = pipewire.run("pw-jack", "sh", "-c", 'echo "$LD_LIBRARY_PATH"').strip()
    pipewire.environment |= {"LD_LIBRARY_PATH": libraries, "PIPEWIRE_PROPS": "{ jack.default-as-system = true }"}
    live = pipewire.rtsep("live", "--preset", "voice", "--device", device)
    assert pipewire.route() == ({"mic"}, {"speakers"})
    live.stop()


def test_its_own_devices_as_the_defaults_make_no_loop_now_or_at_the_next_start(pipewire, perform):
    for _ in range(2):
        running = perform(virtual_speaker=True, virtual_mic=True, monitor=True)
        pipewire.choose_default("sink", SPEAKER)
        pipewire.choose_default("source", MICROPHONE)
        assert measured(pipewire, SPEAKER, "speakers")[1] == 1
        assert pipewire.route() == ({SPEAKER}, {MICROPHONE, "speakers"})
        running.stop()
    perform(virtual_mic=True)
    wait_until(lambda: MICROPHONE in pipewire.run("pw-metadata", 0, "default.audio.source"))
    assert measured(pipewire, "mic", MICROPHONE)[1] == 1


def test_a_loop_through_another_program_s_device_cuts_the_input_while_it_lasts(pipewire, perform):
    capture = json.dumps({"media.class": SINK, "node.name": "equaliser", "node.description": "Equaliser"})
    pipewire.spawn("pw-loopback", "--capture-props", capture)
    wait_until(lambda: len(pipewire.ports("equaliser", "-i")) == 2)
    running = perform(virtual_speaker=True, output="Equaliser")
    pipewire.choose_default("sink", SPEAKER)  # the equaliser's output goes along
    running.wait_for("leads back into rtsep speaker")
    pipewire.wait_for_route((), {"equaliser"})
    pipewire.choose_default("sink", "speakers")
    pipewire.wait_for_route({SPEAKER}, {"equaliser"})


def test_a_scene_waits_for_its_device_and_a_second_rtsep_gets_a_microphone_of_its_own(pipewire, perform, tmp_path):
    perform(virtual_mic=True)
    audio = 'input = "Headset"\nvirtual_mic = true\nvirtual_sources = ["noise"]'
    (tmp_path / "calls.toml").write_text(f'format = 1\n[sources]\npreset = "voice"\n[audio]\n{audio}\n')
    second = pipewire.rtsep("live", "--scene", tmp_path / "calls.toml", "--wait", until="Looking for")
    wait_until(lambda: pipewire.serial(f"{MICROPHONE}-2"), "the second microphone")
    pipewire.plug("headset", "Headset", SOURCE)
    second.wait_for("Running on Headset > rtsep microphone 2 + rtsep noise")
    assert pipewire.exchange(NOISE, into="headset", out_of="rtsep-noise")[1].any()
    assert not pipewire.exchange(NOISE, into="mic", out_of="rtsep-noise")[1].any()


def test_devices_and_doctor_name_the_real_devices(pipewire, rtsep):
    pipewire.plug("interface", "Scarlett 4i4", SINK, positions="AUX0,AUX1,AUX2,AUX3")
    table = rtsep("devices").stdout
    assert re.search(r"Scarlett 4i4 +PipeWire +0 +4 +48000", table)
    assert re.search(r"Microphone +PipeWire +2 +0 .* input", table)
    assert not re.search(r" (default|pulse|pipewire) +ALSA", table)
    report = rtsep("doctor").stdout
    assert "ok       Audio output: Speakers, PipeWire: 2 channels at 48000 Hz (also Scarlett 4i4)" in report
    assert "ok       Virtual devices" in report


def test_loopback_measures_a_monitor_as_one_quantum(pipewire, rtsep):
    assert "(1024 frames)" in rtsep("loopback", "--device", "Speakers", "--buffer", 1024).stdout
