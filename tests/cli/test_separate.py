import os
import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import soundfile
from support.annotated import RATE, SOURCES
from support.media import TAGS, error_db, needs_ffmpeg, tones, write_stem_file

from rtsep import Separator
from rtsep.files.audio import AudioWriter, read_audio
from rtsep.files.tags import read_tags

STEMS = ("vocals", "drums", "bass", "other")
NOISE = np.random.default_rng(0).normal(0, 0.1, (70000, 8)).astype(np.float32)


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def save(name, audio, samplerate=RATE):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(os.fsencode(name), audio, samplerate, "FLOAT")


def load(folder, names=STEMS, suffix=".wav"):
    return np.stack([read_audio(f"{folder}/{name}{suffix}")[0] for name in names])


def test_stems_are_the_live_engines_moved_back(rtsep):
    save("song.wav", song := NOISE[:, :2] + tones(70000), 48000)
    rtsep("separate", "song.wav", "-o", "out", "--sparsity", 0.2)
    separator = Separator("stems", samplerate=48000, channels=2)
    separator.set("sparsity", 0.2)
    live = separator.process(np.pad(song, [(0, separator.latency), (0, 0)]))[:, separator.latency :]
    np.testing.assert_allclose(load("out/song"), live, atol=1e-6)
    info = soundfile.info("out/song/bass.wav")
    assert (info.format, info.subtype, info.samplerate) == ("WAV", "FLOAT", 48000)


@pytest.mark.parametrize("flags", [[], ["--offline"]])
def test_any_shape_and_name_sums_to_the_input(rtsep, flags):
    shapes = {
        "-1": (1, 1, 8000),
        "[bold]é 夜": (100, 2, 44100),
        os.fsdecode(b"caf\xe9"): (3000, 3, 22050),
        "wide": (20000, 8, 192000),
    }
    for name, (frames, channels, samplerate) in shapes.items():
        save(f"in/{name}.wav", NOISE[:frames, :channels], samplerate)
    rtsep("separate", "in", "-o", "out", *flags)
    for name, (frames, channels, _) in shapes.items():
        stems = load(f"out/{name}")
        assert stems.shape == (4, frames, channels)
        assert error_db(stems.sum(axis=0), NOISE[:frames, :channels]) < -100


def test_a_batch_goes_on_after_a_bad_file_and_keeps_namesakes_apart(rtsep, tmp_path):
    save("a/song.wav", NOISE[:500, :1])
    save("b/song.wav", NOISE[:700, :1])
    (tmp_path / "bad.wav").write_text("not audio")
    (tmp_path / "set.m3u").write_text("gone.wav\nb/song.wav\na/song.wav")
    errors = rtsep("separate", "bad.wav", "a/song.wav", "set.m3u", "-o", "out", fails=True).stderr
    assert "bad.wav" in errors and "gone.wav" in errors and "2 of 4 files failed" in errors
    assert {path.name: load(path).shape[1] for path in (tmp_path / "out").iterdir()} == {"song": 500, "song-2": 700}


@needs_ffmpeg
def test_audio_that_is_lost_to_damage_is_reported(rtsep, tmp_path):
    for name in ("whole.flac", "whole.mp3"):
        soundfile.write(name, NOISE[:, :1], 16000)
        data = Path(name).read_bytes()
        Path(name.replace("whole", "cut")).write_bytes(data[: len(data) // 2])
    warnings = [line for line in rtsep("separate", ".").stderr.splitlines() if line.startswith("Warning: only")]
    assert len(warnings) == 2
    assert all("of the 4.4 s in cut." in line for line in warnings)


def test_no_input_or_example_is_overwritten(rtsep, tmp_path):
    save("vocals/vocals.wav", SOURCES["low"])
    save("vocals.wav", SOURCES["high"])
    (tmp_path / "link").symlink_to(tmp_path)
    for arguments in (["vocals/vocals.wav"], ["vocals.wav", "--source", "vocals=vocals"]):
        assert "would overwrite" in rtsep("separate", *arguments, "-o", "link", fails=True).stderr
    assert [path.name for path in (tmp_path / "vocals").iterdir()] == ["vocals.wav"]
    np.testing.assert_array_equal(read_audio("vocals/vocals.wav")[0], SOURCES["low"])


def test_a_folder_is_searched_without_its_earlier_stems_and_flac_says_when_it_is_lowered(rtsep, tmp_path):
    save("loud.wav", 100 * NOISE[:2000, :2])
    save("stems/old/bass.wav", NOISE[:2000, :2])
    assert "turned down by" in rtsep("separate", ".", "--format", "flac").stderr
    assert sorted(path.name for path in (tmp_path / "stems").iterdir()) == ["loud", "old"]
    total = load("stems/loud", suffix=".flac").sum(axis=0)
    assert error_db(total / total.std(), NOISE[:2000, :2] / NOISE[:2000, :2].std()) < -90


@needs_ffmpeg
def test_a_stem_file_gives_its_own_stems_unless_sources_are_asked_for(rtsep, tmp_path):
    parts = np.stack(np.split(NOISE[:5000] / 2, 4, axis=1))
    write_stem_file(tmp_path / "song.stem.mp4", parts)
    rtsep("separate", "song.stem.mp4", "-o", "own")
    assert error_db(load("own/song", ["drums", "bass", "other", "vox"]), parts) < -60
    rtsep("separate", "song.stem.mp4", "-o", "mix", "--preset", "karaoke")
    assert error_db(load("mix/song", ["vocals", "accompaniment"]).sum(axis=0), parts.sum(axis=0)) < -60


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
def test_an_interrupted_run_leaves_no_files(tmp_path):
    soundfile.write("long.flac", np.zeros(8000 * 3600, np.int16), 8000)
    with subprocess.Popen([sys.executable, "-m", "rtsep", "separate", "long.flac", "-o", "out"]) as process:
        while not list(tmp_path.glob("out/long/.*")):
            assert process.poll() is None
            time.sleep(0.02)
        process.send_signal(signal.SIGTERM)
        assert process.wait(60) != 0
    assert not list((tmp_path / "out").iterdir())


def test_ranking_learns_from_the_examples_that_match(rtsep):
    save("duet.wav", sum(SOURCES.values()))
    for name, audio in SOURCES.items():
        save(f"{name}/right.wav", audio)
        save(f"{name}/a wrong one.wav", NOISE[:, :1])
    flags = ["--source=low=low", "--source=high=high", "--rank=feature", "--keep=1", "--single-dictionary"]
    assert rtsep("separate", "duet.wav", "-o", "out", *flags).stderr.count("learning from right.wav\n") == 2
    assert error_db(load("out/duet", SOURCES), np.stack(list(SOURCES.values()))) < -8


def test_a_preset_that_was_taught_a_source_is_saved_and_splits_alike(rtsep, home):
    save("duet.wav", sum(SOURCES.values())[: 2 * RATE])
    save("whistle.wav", SOURCES["high"])
    flags = ["--preset", "voice", "--source", "whistle=whistle.wav", "--save-preset"]
    assert "must end in .rtsep" in rtsep("separate", "duet.wav", *flags, "duet.wav", fails=True).stderr
    assert "--preset mine" in rtsep("separate", "duet.wav", "-o", "taught", *flags, "mine").stderr
    rtsep("separate", "duet.wav", "-o", "saved", "--preset", "mine")
    taught, saved = (load(f"{folder}/duet", ("voice", "noise", "whistle")) for folder in ("taught", "saved"))
    assert error_db(saved, taught) < -40


def test_labels_give_stems_and_a_preset_that_works_live(rtsep, tmp_path):
    save("duet.wav", sum(SOURCES.values()))
    (tmp_path / "labels.csv").write_text("Start;End;Name\r\n0;4,0;Low\r\n0:02;0:06;HIGH\r\n", "utf-16")
    rtsep("separate", "duet.wav", "--activity", "labels.csv", "-o", "marked", "--save-preset", "duet")
    rtsep("separate", "duet.wav", "--preset", "duet", "-o", "live")
    for folder in ("marked", "live"):
        assert error_db(load(f"{folder}/duet", SOURCES), np.stack(list(SOURCES.values()))) < -8


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--set", "sparsty=1"], "Did you mean 'sparsity'"),
        (["--set", "vocals.gain=-6"], "Use rtsep remix"),
        (["--with", "demucs", "--preset", "voice"], "Leave out"),
        (["-o", "-"], "Add --only"),
        (["--scheme", "sparse"], "Add --activity"),
        (["--activity", "labels.txt", "--preset", "voice"], "Leave out"),
        (["--activity", "labels.txt"], "labels.txt, line 2"),
        (["--rank", "feature"], "need examples"),
        (["-o", "labels.txt/out"], "Cannot write"),
    ],
)
def test_bad_requests_get_one_line(rtsep, tmp_path, flags, cause):
    save("song.wav", NOISE[:100, :1])
    (tmp_path / "labels.txt").write_text("0\t1\tlow\n1\tx\thigh\n")
    lines = rtsep("separate", "song.wav", *flags, fails=True).stderr.splitlines()
    (line,) = (line for line in lines if not line.startswith("Compiling"))
    assert cause in line
    assert not (tmp_path / "stems").exists()


def test_lossy_stems_keep_the_tags_and_name_their_source(rtsep):
    with AudioWriter("song.flac", 44100, 2, tags=TAGS) as writer:
        writer.write(song := tones(20000))
    rtsep("separate", "song.flac", "--format", "MP3", "--latency", "12ms", "--step_size", "1")
    assert read_tags("stems/song/bass.mp3", cover=True) == replace(TAGS, title=f"{TAGS.title} (bass)")
    assert error_db(load("stems/song", suffix=".mp3").sum(axis=0), song) < -20


def test_reduction_turns_down_all_but_the_voice(rtsep):
    save("song.wav", song := NOISE[:9000, :1])
    rtsep("separate", "song.wav", "--preset", "karaoke", "--set", "reduction=20dB")
    vocals, rest = load("stems/song", ["vocals", "accompaniment"])
    assert error_db(vocals + 10 * rest, song) < -90


def test_another_separator_takes_the_engines_place(rtsep, tmp_path):
    save("song.wav", song := NOISE[:, :2], 44100)
    (tmp_path / "tool.py").write_text(
        "import soundfile, sys\n"
        "audio, rate = soundfile.read(sys.argv[1])\n"
        "for name, share in (('vocals', 0.25), ('accompaniment', 0.75)):\n"
        "    soundfile.write(f'{sys.argv[2]}/{name}.wav', share * audio, rate, 'FLOAT')"
    )
    rtsep("separate", "song.wav", "--with", f'"{sys.executable}" "{tmp_path}/tool.py" {{input}} {{output}}')
    assert error_db(load("stems/song", ["vocals", "accompaniment"]), np.stack([0.25 * song, 0.75 * song])) < -60


def test_labels_in_any_script_name_the_stems_in_the_c_locale(rtsep, tmp_path):
    save("duet.wav", sum(SOURCES.values()))
    (tmp_path / "labels.txt").write_text("0\t4\tसितार\n2\t6\tChœur", "utf-8")
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    rtsep("separate", "duet.wav", "--activity", "labels.txt", env=os.environ | locale)
    assert {path.name for path in (tmp_path / "stems/duet").iterdir()} == {"सितार.wav", "chœur.wav"}
