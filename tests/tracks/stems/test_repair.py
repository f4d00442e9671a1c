import os
import re
import shutil
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from support.media import error_db
from support.tracks import RATE, calls, command, prepare_with, write_song

from rtsep.errors import RtsepError
from rtsep.files.audio import read_audio
from rtsep.tracks.prepare import PrepareOptions, prepare
from rtsep.tracks.reader import PreparedReader
from rtsep.tracks.stems.repair import is_damaged
from rtsep.tracks.stems.separator import ExternalSeparator
from rtsep.tracks.store import Store
from rtsep.tracks.store_listing import survey


def zero(path, offset, count=4096):
    with path.open("rb+") as file:
        file.seek(offset)
        file.write(bytes(count))


def fifth_chunk(path):
    return list(re.finditer(b"pco!", path.read_bytes()))[4].start() - 8


DAMAGES = {
    "inside a chunk": (lambda path: zero(path, fifth_chunk(path) + 99), {2}),
    "across a header": (lambda path: zero(path, fifth_chunk(path) - 99), {1, 2}),
    "in a length": (lambda path: zero(path, fifth_chunk(path) + 1, 1), {2}),
    "at the start": (lambda path: zero(path, 0), {0}),
    "cut short": (lambda path: os.truncate(path, fifth_chunk(path) + 99), {2, 3, 4}),
    "gone": (lambda path: path.unlink(), {0, 1, 2, 3, 4}),
}


@pytest.fixture
def track(tmp_path):
    song = write_song(path := tmp_path / "song.wav")
    prepare_with(path, song)
    return path, song, Store().find(path)


def read_all(path, entry):
    with PreparedReader(path, entry.stems()) as reader:
        return np.concatenate(list(reader.blocks(30000)), axis=1), reader.damaged


@pytest.mark.parametrize("damage", DAMAGES)
def test_only_the_bad_stretch_is_estimated_and_prepare_mends_it(track, monkeypatch, damage):
    (path, song, entry), (harm, bad_seconds), estimated = track, DAMAGES[damage], set()
    assert not survey(Store())[0].damaged
    harm(entry.stems().files[0])
    with monkeypatch.context() as patch:
        spy = lambda _self, _lost, rest, start: estimated.add(start // RATE) or [rest]  # noqa: E731
        patch.setattr("rtsep.tracks.stems.estimate.StemEstimator.estimate", spy)
        assert read_all(path, entry)[1] and estimated == bad_seconds
    assert error_db(read_all(path, entry)[0][0], song["vocals"]) < -60
    assert survey(Store())[0].damaged
    outcome = prepare(path, Store(), PrepareOptions())
    assert outcome.mended and not outcome.skipped and not is_damaged(entry, thorough=True)
    buses, damaged = read_all(path, entry)
    assert error_db(buses, np.stack(list(song.values()))) < -60 and not damaged
    assert prepare(path, Store(), PrepareOptions()).skipped


def test_two_lost_stems_are_split_by_the_engine(track):
    path, song, entry = track
    for index in (0, 2):
        zero(file := entry.stems().files[index], fifth_chunk(file) + 99, 9)
    buses, bad = read_all(path, entry)[0], slice(2 * RATE, 3 * RATE)
    assert error_db(buses[2, bad], song["bass"][bad]) < -1
    assert error_db(buses[1], song["drums"]) < -60 and error_db(buses[0, bad.stop :], song["vocals"][bad.stop :]) < -60
    assert error_db(buses.sum(axis=0), read_audio(path)[0]) < -120


def test_stems_of_the_first_format_are_mended_too(track):
    path, song, entry = track
    stems = replace(entry.stems(), format=1, scale=2.0)
    for file, audio in zip(stems.files, song.values(), strict=True):
        soundfile.write(file, audio / 2, RATE, "PCM_24")
    replace(stems, sizes=tuple(file.stat().st_size for file in stems.files)).write(stems.levels())
    zero(stems.files[0], stems.files[0].stat().st_size // 2)
    buses, damaged = read_all(path, entry)
    assert damaged and error_db(buses[0], song["vocals"]) < -60
    assert prepare(path, Store(), PrepareOptions()).mended and not read_all(path, entry)[1]


def test_a_separator_or_the_users_files_make_damaged_stems_anew(track, tmp_path):
    own, song, entry = track
    good = entry.stems().files[0].read_bytes()
    zero(entry.stems().files[0], 9999)
    assert not prepare_with(own, song).skipped and entry.stems().files[0].read_bytes() == good
    write_song(path := tmp_path / "other.wav", seed=1, seconds=2)
    options = PrepareOptions(ExternalSeparator.parse(command(tmp_path)))
    prepare(path, Store(), options)
    zero(Store().find(path).stems().files[0], 9999)
    prepare(path, Store(), options)
    assert len(calls(tmp_path)) == 2 and not is_damaged(Store().find(path), thorough=True)


def test_stems_whose_record_is_lost_are_reported(track):
    path, _, entry = track
    shutil.copy(path, entry.folder / "stems/stems.json")
    assert survey(Store())[0].damaged
    with pytest.raises(RtsepError, match="--with or --stems"):
        prepare(path, Store(), PrepareOptions())


def test_a_remix_keeps_the_vocals_muted_and_says_what_is_wrong(track, rtsep, tmp_path):
    path, song, entry = track
    zero(file := entry.stems().files[0], fifth_chunk(file) - 99)
    assert "damaged" in rtsep("remix", path, "--mute", "vocals", "-o", tmp_path / "out.wav").stderr
    assert error_db(read_audio(tmp_path / "out.wav")[0], sum(song.values()) - song["vocals"]) < -40
