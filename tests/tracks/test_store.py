import json
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.media import error_db
from support.tracks import RATE, command, prepare_with, write_song

from rtsep.errors import RtsepError
from rtsep.tracks.grid import Grid
from rtsep.tracks.prepare import PrepareOptions, prepare
from rtsep.tracks.reader import PreparedReader
from rtsep.tracks.settings import Settings, parse_size
from rtsep.tracks.stems.separator import ExternalSeparator
from rtsep.tracks.store import Store
from rtsep.tracks.store_entry import StoredMarks, read_stems

FIXTURE = Path(__file__).parent.parent / "fixtures" / "format-1" / "tracks"
MARKS = StoredMarks((0.25, None, 0.5), (0.125, 0.625), Grid(123.5, 0.0625), 1700000000.0)


def test_a_store_of_format_1_opens_whole():
    store = Store(FIXTURE / "store")
    assert store.settings() == Settings(20 * 10**9, ("demucs",), ("/music",))
    entry = store.find(FIXTURE / "song.wav")
    analysis, stems = entry.analysis(), entry.stems()
    assert (analysis.title, analysis.duration_s, analysis.grid) == ("song", 0.75, Grid(120, 0.25))
    assert (entry.marks(), stems.names, stems.evictable) == (MARKS, ("vocals", "accompaniment"), False)
    assert entry.outline().shape == stems.levels().shape == (2, 75)
    with PreparedReader(FIXTURE / "song.wav", stems) as reader:
        assert error_db(reader.read(6000)[0, :, 0], 0.25 * np.sin(np.arange(6000) * 2 * np.pi * 440 / 8000)) < -80


def test_stems_of_format_2_open_whole():
    stems = read_stems(FIXTURE.parents[1] / "format-2" / "stems")
    assert (stems.format, stems.names, stems.levels().shape) == (2, ("vocals", "accompaniment"), (2, 75))
    with PreparedReader(FIXTURE / "song.wav", stems) as reader:
        assert error_db(reader.read(6000)[0, :, 0], 0.25 * np.sin(np.arange(6000) * 2 * np.pi * 440 / 8000)) < -80


def test_a_slip_in_the_settings_is_named_by_its_line(tmp_path):
    (tmp_path / "settings.json").write_text('{\n "format": 1,\n "folders": [/music]\n}')
    with pytest.raises(RtsepError, match="damaged at line 3"):
        Store(tmp_path).settings()


def test_the_keys_of_format_1_never_change():
    keys = json.loads((FIXTURE / "keys.json").read_text())
    assert {name: Store().find(FIXTURE / name).key for name in keys} == keys


def test_stems_are_read_from_any_place_and_summed_in_groups(tmp_path):
    stems = write_song(tmp_path / "song.flac")
    prepare_with(tmp_path / "song.flac", stems)
    path = (tmp_path / "song.flac").rename(tmp_path / "moved.flac")
    with PreparedReader(path, Store().find(path).stems(), [(1, 2)]) as reader:
        for start in (70001, 5, 5 * RATE - 100):
            reader.seek(start)
            rhythm, rest = reader.read(1000)
            assert error_db(rhythm, (stems["drums"] + stems["bass"])[start:][:1000]) < -80
            assert error_db(rest, (stems["vocals"] + stems["other"])[start:][:1000]) < -80
        reader.seek(9 * RATE)
        assert reader.read(10).shape == (2, 0, 2)


def test_only_stems_that_rtsep_made_are_evicted_and_the_unused_first(tmp_path):
    store, order = Store(), PrepareOptions(ExternalSeparator.parse(command(tmp_path)))
    own, used, unused, new = paths = [tmp_path / f"{seed}.wav" for seed in range(4)]
    songs = [write_song(path, seed) for seed, path in enumerate(paths)]
    prepare_with(own, songs[0])
    for path in (used, unused):
        prepare(path, store, order)
    store.find(unused).edit_marks(lambda _: MARKS)
    store.find(used).stems().note_use()
    store.edit_settings(lambda old: replace(old, limit_bytes=int(2.5 * sum(store.find(used).stems().sizes))))
    assert [entry.key for entry in prepare(new, store, order).evicted] == [store.find(unused).key]
    store.edit_settings(lambda old: replace(old, limit_bytes=0))
    store.evict()
    assert [bool(store.find(path).stems()) for path in paths] == [True, False, False, False]
    assert store.find(unused).marks() == MARKS and store.find(unused).analysis().grid


def test_removing_keeps_the_users_marks_unless_asked(tmp_path):
    prepare_with(path := tmp_path / "song.wav", write_song(path))
    entry = (store := Store()).find(path)
    entry.edit_marks(lambda _: MARKS)
    assert (store.remove(entry), entry.stems(), entry.marks()) == (True, None, MARKS)
    assert (store.remove(entry, marks_too=True), store.keys()) == (False, [])
    assert len(list(tmp_path.glob(".song.wav.stems/*/*"))) == 4


def test_two_processes_lose_none_of_each_others_marks():
    code = """if True:
        from dataclasses import replace
        from rtsep.tracks.store import Store
        for _ in range(40):
            Store().entry("a" * 24 + "-1").edit_marks(lambda marks: replace(marks, cues_s=(*marks.cues_s, 1.0)))
    """
    processes = [subprocess.Popen([sys.executable, "-c", code]) for _ in range(2)]
    assert [process.wait() for process in processes] == [0, 0]
    assert len(Store().entries()[0].marks().cues_s) == 80


def test_damaged_marks_are_set_aside_and_newer_ones_are_left_alone():
    entry = Store().entry("a" * 24 + "-1")
    entry.folder.mkdir(parents=True)
    (entry.folder / "marks.json").write_text('{"format": 1, "cues_s": [1.0,')
    entry.edit_marks(lambda _: MARKS)
    assert [path.read_text()[-5:] for path in entry.folder.glob("marks-damaged-*")] == ["[1.0,"]
    (entry.folder / "marks.json").write_text('{"format": 3}')
    with pytest.raises(RtsepError, match="Upgrade"):
        entry.edit_marks(lambda _: MARKS)
    assert (entry.folder / "marks.json").read_text() == '{"format": 3}'


def test_any_value_in_a_record_gives_a_result_or_a_clear_error(tmp_path):
    store = Store(shutil.copytree(FIXTURE / "store", tmp_path / "store"))
    (entry,) = store.entries()
    records = {path: json.loads(path.read_text()) for path in sorted(store.folder.rglob("*.json"))}
    places = [(path, key) for path, record in records.items() for key in record]
    plain = st.none() | st.booleans() | st.integers() | st.floats(allow_subnormal=False) | st.text(max_size=2)

    @settings(max_examples=12)
    @given(plain | st.lists(plain, max_size=3) | st.fixed_dictionaries({"bpm": plain, "first_beat_s": plain}))
    def check(value):
        for path, key in places:
            path.write_text(json.dumps(records[path] | {key: value}))
            try:
                entry.analysis(), entry.stems(), entry.marks(), store.settings()
            except RtsepError as error:
                assert path.name in str(error)
            path.write_text(json.dumps(records[path]))

    check()


def test_sizes_are_read_as_people_type_them():
    sizes = [parse_size(text) for text in ("20", "20GB", "500 m", "1,5 gb", "2KiB", "0", "100b")]
    assert sizes == [20 * 10**9, 20 * 10**9, 5 * 10**8, 15 * 10**8, 2048, 0, 100]
    for text in ("-1", "big", "1,000MB", ""):
        with pytest.raises(RtsepError):
            parse_size(text)
