"""rtsep as users run it: a process on a JACK server, fed and recorded by another."""

import os
import resource
import signal
import subprocess
import threading

import numpy as np
import pytest
import soundfile
from support.jack import PERIOD, delay_between, wait_until
from support.mixing import RATE, assert_same, delayed, largest_step, noise, preset, tone, write_wav

from rtsep.engine.stream import Engine
from rtsep.show.demo import CLIP

# A hop of whole periods leaves few places where the hops can fall in what the probe sends.
LATENCY_MS, LATENCY = 21.34, 4 * PERIOD
LIVE = ("live", "--latency", LATENCY_MS)


def control(number, value):
    return [0xB0, number, value]


def gain_of(probe):
    """By how much rtsep scales what it is fed, if it does no more than that."""
    sent, heard = probe.exchange(noise(0.25))
    sent, heard = sent[:-LATENCY], heard[LATENCY:]
    gain = float((heard * sent).sum() / (sent * sent).sum())
    return round(gain, 4) if np.abs(heard - gain * sent).max() < 1e-5 else None


def test_live_passes_the_input_and_follows_a_gain_and_lambda_over_midi(jack_server):
    forgetful = ("--spatial", "off", "--guide", 0)  # positions and the guide remember too long for this
    live = jack_server.rtsep(*LIVE, "--midi", "virtual", *forgetful)
    probe = jack_server.probe()
    probe.record(0.1)
    sent, heard = probe.exchange(noise(1))
    assert delay_between(sent, heard) == LATENCY
    assert_same(heard, delayed(sent, LATENCY))

    probe.send_midi(*(control(source, 64) for source in range(4)))
    half_way = round(10 ** (6 / 20) * (64 / 127) ** 2, 4)
    wait_until(lambda: gain_of(probe) == half_way, "the faders to move")

    # The voice alone, at each end of λ, against an engine here.
    probe.send_midi(*(control(source, 0) for source in (1, 2, 3)), control(17, 127))
    clip = soundfile.read(CLIP, frames=2 * RATE, start=5 * RATE, dtype="float32")[0]
    voices = []
    for knob in (0, 127):
        probe.send_midi(control(16, knob))
        probe.record(0.5)
        voices.append(probe.exchange(clip)[1][RATE : 2 * RATE] / half_way)
    for voice, other, sparsity in zip(voices, reversed(voices), (0, 1), strict=True):
        references = [voice_of(clip, sparsity, offset)[RATE : 2 * RATE] for offset in range(0, LATENCY, PERIOD)]
        error, wrong = (min((heard - reference).std() for reference in references) for heard in (voice, other))
        assert error < 0.3 * wrong

    output = live.stop()
    assert "feedback" in output
    assert "Python callback" not in output


def voice_of(clip, sparsity, offset):
    engine = Engine(preset("stems"), samplerate=RATE, channels=2, latency_ms=LATENCY_MS, spatial=False)
    engine.parameters.set("sparsity", sparsity)
    engine.parameters.set("guide", 0)
    engine.parameters.set("step_size", 1)
    return engine.process(np.pad(clip, ((offset, 0), (0, 0))))[0, offset:]


def test_play_routes_records_and_ends_with_its_playlist(jack_server, tmp_path):
    tracks = [write_wav(tmp_path / f"{seed}.wav", noise(0.7, seed=seed)) for seed in (1, 2)]
    play = jack_server.rtsep("play", *tracks, "--record", tmp_path / "set.wav", "--route", "master=7,8")
    assert play.process.wait(60) == 0
    recorded = soundfile.read(tmp_path / "set.wav", dtype="float32")[0]
    for seed in (1, 2):
        track = noise(0.7, seed=seed)
        start = delay_between(track, recorded)
        assert_same(recorded[start + 200 : start + len(track)], track[200:])


def test_ctrl_c_fades_out_and_closes_the_recording(jack_server, tmp_path):
    track = write_wav(tmp_path / "tone.wav", tone(120, rate=8000), 8000)
    play = jack_server.rtsep("play", track, "--record", tmp_path / "set.wav")
    probe = jack_server.probe()
    wait_until(lambda: probe.record(0.05)[0].any())
    threading.Timer(0.3, play.process.send_signal, [signal.SIGINT]).start()
    heard = probe.record(1.2)
    assert play.process.wait(30) == 0
    assert largest_step(heard) < 0.01
    assert "leak" not in play.output
    assert soundfile.info(tmp_path / "set.wav").duration > 0.3


def test_a_disk_that_takes_no_more_stops_the_recording_and_not_the_sound(jack_server, tmp_path):
    live = jack_server.rtsep(*LIVE, "--record", tmp_path / "set.wav")
    limit = (tmp_path / "set.wav").stat().st_size + 100_001
    resource.prlimit(live.process.pid, resource.RLIMIT_FSIZE, (limit, limit))
    live.wait_for("What was recorded is kept")
    assert gain_of(jack_server.probe()) == 1
    assert 0 < soundfile.info(tmp_path / "set.wav").frames <= limit / 8
    live.stop()


def test_when_the_server_dies_and_returns_the_same_mix_plays_on(jack_server, tmp_path):
    live = jack_server.rtsep(*LIVE, "--midi", "virtual", "--gain", "master=-20", "--record", tmp_path / "set.wav")
    probe = jack_server.probe()
    probe.send_midi(*(control(source, 127) for source in range(4)))
    wait_until(lambda: gain_of(probe) == 0.1995, "the faders to move")
    jack_server.stop()
    live.wait_for("Lost system")
    jack_server.start()
    live.wait_for("Running", count=2)
    probe = jack_server.probe()
    wait_until(lambda: gain_of(probe) == 0.1995, "the mix to return")
    probe.send_midi(*(control(source, 0) for source in range(4)))
    wait_until(lambda: gain_of(probe) == 0, "MIDI to work again")
    live.stop(signal.SIGTERM)
    assert all(soundfile.read(tmp_path / name)[0].any() for name in ("set.wav", "set-2.wav"))


def test_a_stalled_server_is_reported_and_waited_for(jack_server):
    live = jack_server.rtsep(*LIVE)
    with jack_server.frozen():
        live.wait_for("has stalled")
    probe = jack_server.probe()
    wait_until(lambda: gain_of(probe) == 1, "the sound to return")
    assert "Lost" not in live.stop()


def test_a_signal_ends_the_wait_for_a_dead_server(jack_server, tmp_path):
    live = jack_server.rtsep(*LIVE)
    jack_server.stop()
    live.wait_for("Looking for")
    live.stop(signal.SIGTERM)


@pytest.mark.parametrize("compiled", [True, False])
def test_portaudio_plays_the_same_even_through_a_python_callback(jack_server, tmp_path, monkeypatch, compiled):
    """JACK stands in for the devices that only PortAudio reaches."""
    (tmp_path / "sitecustomize.py").write_text(
        "from rtsep.devices import jack, portaudio\n"
        "jack.is_usable, portaudio._JACK_CLIENT_NAME.value = lambda: False, b'rtsep'\n"
        + ("" if compiled else "portaudio.takes_compiled_callback = lambda: False")
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    live = jack_server.rtsep(*LIVE, "--input-channels", "2", "--route", "master=2,1")
    probe = jack_server.probe()
    probe.record(0.1)
    sent, heard = probe.exchange(noise(0.5))
    assert_same(heard, delayed(sent[:, [1, 1]], LATENCY))
    assert ("Python callback" in live.stop()) != compiled


def test_the_latency_shown_follows_the_period(jack_server):
    def shown(live):
        return live.stop().splitlines()[-1].partition(";")[0]

    live = jack_server.rtsep(*LIVE)
    subprocess.run(["jack_bufsize", "2048"], env=os.environ | jack_server.environment, check=True, capture_output=True)
    fresh = jack_server.rtsep(*LIVE)
    assert "buffer 42.7" in (expected := shown(fresh))
    assert shown(live) == expected


def test_a_name_no_connections_and_the_delay_reach_the_server(jack_server):
    live = jack_server.rtsep(*LIVE, "--name", "vox", "--no-connect")
    assert not jack_server.connections("vox:out_0")
    wait_until(lambda: jack_server.latency("vox:out_0") == (LATENCY, 0), "the delay")
    assert "feedback" not in live.stop()


def test_devices_and_their_errors(jack_server, rtsep):
    environment = os.environ | jack_server.environment
    assert "JACK" in rtsep("devices", env=environment).stdout
    refusal = rtsep("live", "--device", "system", "--samplerate", 44100, fails=True, env=environment).stderr
    assert "give --samplerate 48000" in refusal
