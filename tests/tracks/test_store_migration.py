import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support.tracks import beat, write

from rtsep.tracks.grid import Grid
from rtsep.tracks.manager import TrackManager
from rtsep.tracks.musical_key import parse_key
from rtsep.tracks.prepare import PrepareOptions, prepare
from rtsep.tracks.store import Store

FIXTURES = Path(__file__).parent.parent / "fixtures"
SONG = FIXTURES / "format-1" / "tracks" / "song.wav"


def test_a_track_of_format_1_is_analysed_again_and_loses_nothing(tmp_path):
    store = Store(shutil.copytree(SONG.parent / "store", tmp_path / "store"))
    entry = store.find(SONG)
    marks, stems, found = entry.marks(), entry.stems(), entry.analysis().grid
    assert entry.analysis().outdated
    outcome = prepare(SONG, store, PrepareOptions())
    assert (outcome.skipped, outcome.grid, entry.analysis().outdated) == (False, Grid(123.5, 0.0625), False)
    entry.edit_marks(lambda kept: kept)
    assert (entry.marks(), entry.stems(), entry.analysis().grid) == (marks, stems, found)
    assert prepare(SONG, store, PrepareOptions()).skipped


def as_format_1(path, grid):
    entry = Store().find(path)
    prepare(path, Store(), PrepareOptions())
    record = json.loads((entry.folder / "track.json").read_text())
    del record["key"]
    (entry.folder / "track.json").write_text(json.dumps(record | {"format": 1, "grid": grid}))


def test_a_track_that_was_refused_gets_its_beats_on_a_deck(tmp_path):
    path = write(tmp_path / "band.wav", beat(0, 25, times_s=np.cumsum(np.linspace(0.55, 0.48, 48))))
    as_format_1(path, None)
    manager = TrackManager(print)
    track = manager.load(path)
    manager.catch_up()
    manager.close()
    assert not track.grid.steady
    assert Store().find(path).analysis().grid == track.grid


@pytest.mark.parametrize(("before", "after"), [(62, 62), (124, 124), (82.667, 124)])
def test_a_track_keeps_the_half_or_double_tempo_that_it_was_known_by(tmp_path, before, after):
    as_format_1(path := write(tmp_path / "song.wav", beat(124, 12)), {"bpm": before, "first_beat_s": 0.0})
    assert prepare(path, Store(), PrepareOptions()).grid.bpm == pytest.approx(after, abs=0.02)


def test_a_track_of_format_2_opens_whole_and_is_written_the_same(tmp_path):
    entry = Store().find(SONG)
    shutil.copytree(FIXTURES / "format-2" / "track", entry.folder)
    analysis, marks = entry.analysis(), entry.marks()
    assert analysis.grid == Grid(240, 0.05, (0.05, 0.3, 0.56), 3, (1,), (1,))
    assert (analysis.key, analysis.outdated) == (parse_key("G minor"), False)
    assert (marks.cues_s, marks.grid) == ((0.25, None), replace(analysis.grid, downbeats=(0, 2), phrase_starts=()))
    entry.keep_analysis(analysis)
    entry.edit_marks(lambda kept: kept)
    assert (entry.analysis(), entry.marks()) == (analysis, marks)
