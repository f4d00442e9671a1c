import json
import resource
import signal
import subprocess
import sys

import pytest
from support.tracks import NAMES, calls, command, has_ended, wait_for, write, write_song

from rtsep.tracks.store import Store


def start(*arguments):
    return subprocess.Popen([sys.executable, "-m", "rtsep", *map(str, arguments)], stderr=subprocess.PIPE, text=True)


def test_a_batch_goes_on_past_a_bad_track_and_the_store_lists_it(rtsep, tmp_path):
    write_song(tmp_path / "music/b.wav", seconds=8)
    write_song(tmp_path / "c.flac", 1, seconds=1)
    (tmp_path / "music/a.mp3").write_text("not audio")
    (tmp_path / "set.m3u").write_text("c.flac\nmusic/b.wav\n")
    flags = ("--with", command(tmp_path), "--save-default", "--json")
    result = rtsep("prepare", "music", "set.m3u", *flags, fails=True, cwd=tmp_path)
    assert "Failed: music/a.mp3" in result.stderr and "s left" in result.stderr
    b, c = json.loads(result.stdout)
    assert (b["path"], b["bpm"], b["stems"]) == ("music/b.wav", 120, ["vocals", "no_vocals"])
    assert (b["first_beat_s"], c["bpm"], c["first_beat_s"]) == (pytest.approx(0.25, abs=0.005), None, None)
    assert b["beats_s"] == pytest.approx([0.25 + beat / 2 for beat in range(16)], abs=0.005)
    assert b["bars_s"] in [b["beats_s"][first::4] for first in range(4)]
    assert (c["beats_s"], c["key"], c["camelot"]) == ([], None, None)
    assert "done before" in rtsep("prepare", tmp_path / "c.flac").stderr
    assert calls(tmp_path) == ["b.wav", "c.flac"]
    assert "120.00" in rtsep("library", "--add", tmp_path / "music", "b").stdout
    (tmp_path / "c.flac").unlink()
    listed = json.loads(rtsep("store", "--remove", tmp_path / "c.flac", "--limit", "0", "--json").stdout)
    assert [(row["title"], row["stems"]) for row in listed] == [("b", [])]


def test_stems_inside_the_music_folder_are_not_tracks(rtsep, tmp_path):
    for name, audio in write_song(tmp_path / "music/song.wav").items():
        write(tmp_path / f"music/separated/htdemucs/song/{name}.wav", audio)
    write_song(tmp_path / "music/Voice of Reason.wav", 1)
    result = rtsep("prepare", tmp_path / "music", "--stems", tmp_path / "music", "--json")
    assert [track["stems"] for track in json.loads(result.stdout)] == [[], list(NAMES)]


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_an_ending_leaves_nothing_behind_and_a_waiting_process_takes_over(tmp_path, ending):
    write_song(path := tmp_path / "song.wav")
    body = "split()\nif not list(here.glob('*.pid')): (here / f'{os.getpid()}.pid').touch(); time.sleep(99)"
    arguments = ("prepare", path, "--with", command(tmp_path, body))
    with start(*arguments) as first:
        (pid,) = wait_for(lambda: list(tmp_path.glob("*.pid")))
        assert Store().find(path).stems() is None
        others = [start(*arguments) for _ in range(2)]
        first.send_signal(ending)
        assert "Traceback" not in first.communicate()[1]
    assert has_ended(int(pid.stem))
    assert all("vocals no_vocals" in other.communicate()[1] for other in others)
    assert [other.returncode for other in others] == [0, 0] and len(calls(tmp_path)) == 2
    assert Store().find(path).stems() and not list(Store().folder.glob("work/*"))


def test_a_full_disk_gives_a_clear_error_and_no_half_entry(rtsep, tmp_path):
    for name, audio in write_song(path := tmp_path / "song.wav").items():
        write(tmp_path / f"out/song/{name}.wav", audio)
    arguments = ("prepare", path, "--stems", tmp_path / "out")
    result = rtsep(*arguments, fails=True, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (10**5, 10**5)))
    assert "Cannot write" in result.stderr and "free" in result.stderr.lower()
    assert Store().find(path).stems() is None and not list(Store().folder.rglob("*.flac"))
    assert "vocals" in rtsep(*arguments).stderr
