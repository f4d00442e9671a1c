"""The plugins in real hosts."""

import os
import shutil

import numpy as np
import pedalboard
import pytest
import soundfile
from support.exporting import (
    RATE,
    ROOT,
    assert_valid_lv2,
    cleaned,
    delayed,
    error_db,
    need,
    noisy_song,
    run,
    separated,
    through_ffmpeg,
)
from support.jack import wait_until
from support.pipewire import PipeWireServer

LAYOUTS = pytest.mark.parametrize(("layout", "channels"), [("mono", 1), ("stereo", 2)])


def through_lilv(audio, name, exported, folder, *controls):
    soundfile.write(folder / "in.wav", audio, RATE, "FLOAT")
    files = ["-i", folder / "in.wav", "-o", folder / "out.wav"]
    run("lv2apply", *files, *controls, f"urn:rtsep:plugin:{name}", env=os.environ | {"LV2_PATH": str(exported)})
    return soundfile.read(folder / "out.wav", dtype="float32", always_2d=True)[0]


@LAYOUTS
def test_ladspa_in_ffmpeg(exported, tmp_path, layout, channels):
    audio = noisy_song(channels, 44100)
    effect = f"ladspa=file={exported / 'rtsep_voice.so'}:plugin=rtsep_voice_{layout}:controls=20"
    assert error_db(through_ffmpeg(audio, 44100, effect, tmp_path), cleaned(audio, 20, 44100)) < -60


def test_ffmpeg_takes_the_latency_out(exported, tmp_path):
    audio = noisy_song(1)
    effect = f"ladspa=file={exported / 'rtsep_voice.so'}:plugin=rtsep_voice_mono:latency=1"
    assert error_db(through_ffmpeg(audio, RATE, effect, tmp_path), audio) < -120


@LAYOUTS
def test_lv2_in_lilv(exported, tmp_path, layout, channels):
    audio = noisy_song(channels)
    found = through_lilv(audio, f"voice_{layout}", exported, tmp_path, "-c", "reduction", 20)
    assert error_db(found, cleaned(audio, 20)) < -60


@LAYOUTS
def test_lv2_gives_each_source_an_output(exported, tmp_path, layout, channels):
    audio = noisy_song(channels)
    found = through_lilv(audio, f"voice_{layout}_sources", exported, tmp_path, "-c", "noise_gain", -20)
    (voice, noise), _ = separated(audio)
    assert max(map(error_db, np.hsplit(found, 3), [voice + noise / 10, voice, noise / 10])) < -60


def test_the_lv2_bundle_is_valid(exported):
    assert_valid_lv2(exported / "rtsep_voice.lv2")


@pytest.fixture
def vst3(exported):
    return pedalboard.load_plugin(str(exported / "rtsep_voice.vst3"))


def test_vst3_in_pedalboard_which_takes_the_latency_out(vst3):
    vst3.parameters["reduction_db"].raw_value = 20 / 60
    for channels, samplerate in [(2, RATE), (1, 44100), (2, 96000)]:
        audio = noisy_song(channels, samplerate)
        found = vst3(audio.T, samplerate, buffer_size=333).T
        latency = separated(audio[:1], samplerate)[1]
        assert vst3.reported_latency_samples == latency
        assert error_db(delayed(found, latency)[latency:], cleaned(audio, 20, samplerate)[latency:]) < -60


def test_vst3_is_saved_with_the_project(vst3, exported):
    vst3.reduction_db, vst3.voice_gain_db, vst3.sparsity = 24, -6, 0.8
    audio = noisy_song(2).T
    wanted, reopened = vst3(audio, RATE), pedalboard.load_plugin(str(exported / "rtsep_voice.vst3"))
    reopened.raw_state = vst3.raw_state
    assert (reopened.reduction_db, reopened.voice_gain_db, reopened.sparsity) == pytest.approx((24, -6, 0.8))
    assert error_db(reopened(audio, RATE), wanted) < -100


def test_vst3_opens_what_the_first_release_saved(vst3):
    vst3.preset_data = (ROOT / "tests/fixtures/exported/voice.vstpreset").read_bytes()
    assert (vst3.reduction_db, vst3.voice_gain_db, vst3.sparsity) == pytest.approx((24, -6, 0.8))


@pytest.mark.usefixtures("own_server")
def test_pipewire_makes_a_clean_microphone_of_the_file(exported):
    need("pipewire", "wireplumber", "pw-cat")
    server = PipeWireServer()
    shutil.copy(exported / "rtsep_voice.conf", server.folder / "config/pipewire/pipewire.conf.d")
    server.environment["LADSPA_PATH"] = str(exported)
    try:
        server.start()
        wait_until(lambda: server.ports("rtsep_voice", "-o"), "the microphone")
        wait_until(lambda: any(a.startswith("mic:") and "rtsep_voice" in b for a, b in server.links()), "its link")
        hiss = 0.05 * np.random.default_rng(0).standard_normal(3 * RATE)
        sent, heard = server.exchange(hiss, into="mic", out_of="rtsep_voice")
    finally:
        server.close()
    blocks = [(a.std(), b.std()) for a, b in zip(np.array_split(sent, 30), np.array_split(heard, 30), strict=True)]
    assert np.median([20 * np.log10(b / a + 1e-9) for a, b in blocks if a > 0.04]) == pytest.approx(-15, abs=3.5)
