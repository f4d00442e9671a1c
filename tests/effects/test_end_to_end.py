"""Plugins through the commands: rendered by `remix`, and live on a JACK server."""

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose
from support.buses import noise
from support.jack import PERIOD, wait_until


@pytest.fixture
def remix(rtsep, plugins, tmp_path):
    soundfile.write(tmp_path / "in.wav", 0.2 * noise(24000)[0], 48000, "FLOAT")

    def run(*flags):
        rtsep("remix", tmp_path / "in.wav", "-o", tmp_path / "out.wav", *flags)
        return soundfile.read(tmp_path / "out.wav")[0]

    return run


def test_each_format_reaches_only_its_source_in_a_remix(remix):
    quarter = 20 * np.log10(0.25)
    with_faders = remix(*(f"--gain={source}={quarter}" for source in ("vocals", "drums", "bass")))
    with_plugins = remix(
        f"--fx=vocals=ladspa:amp,AMPS_GAIN={quarter}",
        "--fx=drums=lv2:urn:rtsep:strict",
        f"--fx=bass=vst3:ZamDelay,dry_wet=0,output_gain={quarter}",
    )
    assert np.abs(with_faders - 0.2 * noise(24000)[0]).max() > 0.01
    assert_allclose(with_plugins, with_faders, atol=1e-4)


def test_a_remix_through_plugins_with_latency_is_aligned_with_its_input(remix):
    chains = ("vocals=ladspa:lag,amount=333", "vocals=ladspa:lag,amount=1", "master=ladspa:lag,amount=77")
    assert_allclose(remix(*(f"--fx={chain}" for chain in chains)), 0.2 * noise(24000)[0], atol=1e-5)


PROFILE = """format = 1
takeover = false

[[control]]
cc = 20
target = "master.fx1.{parameter}"
range = {span}
"""


@pytest.mark.parametrize(
    ("spec", "parameter", "span", "gains", "bridge_frames"),
    [
        ("ladspa:amp", "amps_gain", [-20, 0], (0.1, 1), 0),
        ("lv2:urn:rtsep:strict", "plugin_wet", [4800, 24000], (0.1, 0.5), 0),
        ("vst3:ZamDelay,dry_wet=0", "output_gain", [-20, -6.0206], (0.1, 0.5), PERIOD + 720),
    ],
)
def test_a_midi_knob_moves_a_plugin_in_a_live_stream(
    plugins, jack_server, tmp_path, spec, parameter, span, gains, bridge_frames
):
    (tmp_path / "knob.toml").write_text(PROFILE.format(parameter=parameter, span=span))
    flags = (
        "--fx",
        "vocals=ladspa:lag,amount=100",
        "--fx",
        f"master={spec}",
        "--midi",
        f"virtual={tmp_path}/knob.toml",
    )
    live = jack_server.rtsep("live", "--latency", 21.34, "--buffer", PERIOD, *flags)
    probe = jack_server.probe()
    latency = 1024 + 100 + bridge_frames

    def is_scaled_by(gain):
        sent, heard = probe.exchange(noise(6000)[0])
        return np.allclose(heard[latency:], gain * sent[:-latency], atol=2e-4)

    for knob, gain in zip((0, 127), gains, strict=True):
        probe.send_midi([0xB0, 20, knob])
        wait_until(lambda gain=gain: is_scaled_by(gain), f"a gain of {gain}", timeout=60)
    assert f"plugins {(100 + bridge_frames) / 48:.1f}" in live.stop()


@pytest.mark.parametrize(("failure", "word"), [(1, "crashed"), (3, "hung")])
def test_a_live_stream_outlasts_a_plugin_that_fails_in_the_callback(plugins, jack_server, tmp_path, failure, word):
    (tmp_path / "knob.toml").write_text(PROFILE.format(parameter="amount", span=[0, failure]))
    flags = ("--fx", "master=fragile", "--midi", f"virtual={tmp_path}/knob.toml")
    live = jack_server.rtsep("live", "--latency", 21.34, "--buffer", PERIOD, *flags)
    probe, latency = jack_server.probe(), 1024 + 100

    def is_scaled_by(gain):
        sent, heard = probe.exchange(noise(6000)[0])
        return np.allclose(heard[latency:], gain * sent[:-latency], atol=2e-4)

    wait_until(lambda: is_scaled_by(-1), "the plugin's sound", timeout=60)
    probe.send_midi([0xB0, 20, 127])
    wait_until(lambda: is_scaled_by(1), "the dry sound", timeout=60)
    assert f"master.fx1 (Test [b]fragile) {word}" in live.stop()
