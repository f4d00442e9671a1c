import hashlib
import os
import struct
from dataclasses import replace

import numpy as np
import pytest
from support.media import ffmpeg, needs_ffmpeg
from support.tracks import song, write

from rtsep.files.audio import read_audio
from rtsep.files.containers import id3
from rtsep.tracks.content_key import content_key, content_size, fingerprint, size_in
from rtsep.tracks.key_cache import key_of
from rtsep.tracks.store import Store

AUDIO = sum(song(seconds=2).values())


@needs_ffmpeg
@pytest.mark.parametrize("suffix", [".wav", ".flac", ".aiff", ".mp3", ".ogg", ".opus", ".m4a", ".aac", ".mka", ".caf"])
def test_tags_do_not_change_the_key_but_the_audio_does(tmp_path, suffix):
    edit = AUDIO.copy()
    edit[30000:32000] = 0
    one, other, tagged = (tmp_path / f"{name}{suffix}" for name in ("one", "other", "tagged"))
    ffmpeg(
        "-i", write(tmp_path / "a.wav", AUDIO), "-i", write(tmp_path / "b.wav", edit), "-map", 0, one, "-map", 1, other
    )
    ffmpeg("-i", one, "-c", "copy", "-metadata", f"title={'Long ' * 2000}", "-metadata", "artist=Ü", tagged)
    assert content_key(one) == content_key(tagged) != content_key(other)
    assert size_in(content_key(one)) == content_size(tagged)
    assert fingerprint(one) == fingerprint(tagged)


def test_tags_at_both_ends_of_an_mp3_are_left_out(tmp_path):
    plain = write(tmp_path / "plain.mp3", AUDIO)
    ape = b"an item" + b"APETAGEX" + struct.pack("<IIII8x", 2000, 39, 1, 0)
    data = b"ID3\3\0\0\0\0\1\0" + bytes(128 + 9) + plain.read_bytes() + ape + b"TAG".ljust(128)
    (tmp_path / "tagged.mp3").write_bytes(data)
    assert content_key(tmp_path / "tagged.mp3") == content_key(plain)


def test_a_flac_that_is_cut_short_is_another_track(tmp_path):
    whole = write(tmp_path / "whole.flac", AUDIO)
    (tmp_path / "cut.flac").write_bytes(whole.read_bytes()[:100_000])
    assert content_key(tmp_path / "cut.flac") != content_key(whole)


def test_damaged_files_have_keys(tmp_path):
    rng = np.random.default_rng(0)
    for suffix in (".wav", ".flac", ".aiff", ".mp3", ".ogg"):
        data = write(tmp_path / f"a{suffix}", AUDIO[:3000]).read_bytes()
        for _ in range(20):
            damaged = np.frombuffer(data[: rng.integers(13, len(data))], np.uint8).copy()
            damaged[rng.integers(12, min(len(damaged), 80), 3)] = rng.integers(256, size=3)
            (tmp_path / "damaged").write_bytes(damaged.tobytes())
            assert content_size(tmp_path / "damaged") >= 0


def test_the_cache_sees_a_change_whose_time_was_put_back_and_outlives_damage(tmp_path, home):
    path = write(tmp_path / "a.wav", AUDIO)
    first, status = key_of(path), path.stat()
    with path.open("rb+") as file:
        file.seek(5000)
        file.write(bytes(8))
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert key_of(path) == content_key(path) != first
    (home / "cache/tracks/keys.sqlite").write_bytes(b"rubbish" * 999)
    assert key_of(path) == key_of(path) == content_key(path)


def test_a_renamed_file_is_not_hashed_again(tmp_path, monkeypatch):
    key = key_of(path := write(tmp_path / "a.wav", AUDIO))
    monkeypatch.setattr("rtsep.tracks.key_cache.content_key", None)
    assert key_of(path.rename(tmp_path / "b.wav")) == key


@pytest.mark.parametrize("title_bytes", [5, 300, 70_000])
@pytest.mark.parametrize("padding", [0, 50])
def test_an_id3_tag_in_front_of_a_flac_changes_nothing(tmp_path, title_bytes, padding):
    plain = write(tmp_path / "plain.flac", AUDIO)
    tag = id3.tag({"title": "x" * title_bytes}, b"", "") + bytes(padding)
    (tagged := tmp_path / "tagged.flac").write_bytes(tag + plain.read_bytes())
    assert Store().find(tagged).key == content_key(plain)
    assert fingerprint(tagged) == fingerprint(plain)
    np.testing.assert_array_equal(read_audio(tagged)[0], read_audio(plain)[0])


def test_cues_that_were_stored_under_a_tagged_flacs_packets_stay_with_it(tmp_path):
    data = write(tmp_path / "plain.flac", AUDIO).read_bytes()
    (tagged := tmp_path / "tagged.flac").write_bytes(id3.tag({"title": "x" * 9999}, b"", "") + data)
    packets = data[data.index(b"\xff\xf8", 42) :]
    entry = Store().entry(f"{hashlib.sha256(packets).hexdigest()[:24]}-{len(packets):x}")
    entry.edit_marks(lambda marks: replace(marks, cues_s=(1.0,)))
    assert Store().find(tagged).marks().cues_s == (1.0,)
