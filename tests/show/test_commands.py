"""The commands that need no audio server."""

import os

import numpy as np
import pytest
import soundfile
from support.mixing import RATE, assert_same, noise, preset, separated, write_wav
from support.plugins import built_plugins, plugins  # noqa: F401

from rtsep.show.demo import CLIP
from rtsep.show.render import Render
from rtsep.show.setup import Setup


def read(path):
    return soundfile.read(path, dtype="float32", always_2d=True)[0]


@pytest.mark.parametrize(("frames", "channels"), [(5, 1), (1000, 2), (4096, 2), (9000, 5)])
def test_a_render_at_unity_is_the_file(tmp_path, frames, channels):
    audio = noise(frames / RATE, channels) * 4
    render = Render(write_wav(tmp_path / "in.wav", audio, 44100), preset("stems"), Setup())
    assert_same(np.concatenate(list(render.blocks(frames=512))), audio)
    render.close()


@pytest.mark.usefixtures("plugins")
def test_remix_applies_the_scene_then_the_flags_and_stays_aligned(rtsep, tmp_path):
    audio, scene = noise(1), tmp_path / "scene.toml"
    scene.write_text("format = 1\n[parameters]\nbass.mute = true\nvocals.gain = 3\nb.drums.mute = true\n")
    flags = ["--gain", "Vocals=-20dB", "--mute", "other", "--set", "drums.pan=1", "--fx", "drums=ladspa:lag,amount=300"]
    rtsep("remix", write_wav(tmp_path / "in.wav", audio), "-o", tmp_path / "out.wav", "--scene", scene, *flags)
    sources = separated(np.pad(audio, ((0, RATE), (0, 0))))
    latency = np.argmax(np.abs(sum(sources.values())[:, 0]) > 1e-4)
    expected = sources["vocals"] * 0.1 + sources["drums"] * [0, 1]
    assert_same(read(tmp_path / "out.wav"), expected[latency : latency + RATE])


@pytest.mark.parametrize(
    ("flags", "message"),
    [(["--mute", "vocal"], "Did you mean 'vocals'"), (["--gain", "bass=99"], "-60 to 6"), (["-o", "in.wav"], "input")],
)
def test_bad_remix_flags_get_one_line_and_write_nothing(rtsep, tmp_path, flags, message):
    write_wav(tmp_path / "in.wav", noise(0.1))
    result = rtsep(
        "remix", "in.wav", *(flags if "-o" in flags else ["-o", "out.wav", *flags]), fails=True, cwd=tmp_path
    )
    assert message in result.stderr.splitlines()[-1]
    assert [path.name for path in tmp_path.glob("*.wav")] == ["in.wav"]
    assert_same(read(tmp_path / "in.wav"), noise(0.1), 0)


@pytest.fixture
def no_portaudio(tmp_path, monkeypatch):
    (tmp_path / "sounddevice.py").write_text("raise OSError('PortAudio library not found')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)


@pytest.mark.usefixtures("no_portaudio")
def test_without_portaudio_the_demo_writes_its_files_and_succeeds(rtsep, tmp_path):
    result = rtsep("demo", cwd=tmp_path)
    folder, clip, rate = tmp_path / "rtsep-demo", read(CLIP), soundfile.info(CLIP).samplerate
    assert str(folder) in result.stdout
    stems = {name: read(folder / f"{name}.wav") for name in ("vocals", "drums", "bass", "other")}
    assert_same(sum(stems.values()), clip)
    remix = read(folder / "remix.wav")
    assert_same(remix[: 4 * rate], clip[: 4 * rate])
    assert_same(remix[5 * rate : 8 * rate], stems["vocals"][5 * rate : 8 * rate])


@pytest.mark.usefixtures("no_portaudio")
def test_without_portaudio_the_other_commands_say_what_to_install(rtsep, tmp_path):
    assert "libportaudio2" in rtsep("live", fails=True).stderr
    assert "gone.wav" in rtsep("play", tmp_path / "gone.wav", fails=True).stderr
    report = rtsep("doctor").stdout
    assert "problem  PortAudio" in report
    assert "ok       Presets" in report
