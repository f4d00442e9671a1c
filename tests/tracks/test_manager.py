import queue
from contextlib import closing

import numpy as np
import pytest
from support.tracks import NAMES, RATE, calls, command, has_ended, prepare_with, wait_for, write, write_song

from rtsep.errors import RtsepError
from rtsep.model.library import load_preset
from rtsep.notices import Notices
from rtsep.tracks.grid import Grid
from rtsep.tracks.manager import TrackManager
from rtsep.tracks.stems.separator import ExternalSeparator
from rtsep.tracks.store import Store


@pytest.fixture
def notices():
    return Notices()


@pytest.fixture
def track_manager(notices):
    with closing(TrackManager(notices.post)) as track_manager:
        yield track_manager


@pytest.fixture
def path(tmp_path):
    write_song(tmp_path / "song.wav", seconds=8)
    return tmp_path / "song.wav"


def reloaded(path):
    with closing(TrackManager(print, background=False)) as track_manager:
        return track_manager.load(path)


def test_a_new_track_is_analysed_and_its_marks_are_kept(track_manager, path, notices):
    track = track_manager.load(path)
    track.keep_cues([1.0, None, 2.5])
    track_manager.catch_up()
    assert (track.grid.bpm, track.grid.first_beat_s) == pytest.approx((120, 0.25), abs=0.01)
    assert track.gain_db > 0
    track.keep_loop((1.0, 3.0))
    track.keep_cues([None, None, 2.5])
    track.halve()
    track.set_first_beat(0.75)
    track.shift()
    track_manager.close()
    again = reloaded(path.rename(path.with_name("renamed.wav")))
    assert (again.cues_s, again.loop_s, again.grid) == ((None, None, 2.5), (1, 3), Grid(60, 1.25))
    assert notices.after() == []


def test_two_decks_mark_one_track(track_manager, path):
    one, other = track_manager.load(path), track_manager.load(path)
    one.keep_cues([1.0, None])
    other.keep_cues([None, 2.0])
    track_manager.catch_up()
    one.double()
    assert wait_for(lambda: other.grid.bpm == 240)
    assert reloaded(path).cues_s == (1, 2)
    one.reset_grid()
    assert (one.grid.bpm, one.corrected) == (120, False)


def test_taps_give_a_beat_to_a_track_with_none_and_keep_an_exact_tempo(track_manager, path):
    still, steady = track_manager.load(write(path.with_name("still.wav"), np.zeros(4 * RATE))), track_manager.load(path)
    track_manager.catch_up()
    with pytest.raises(RtsepError, match="no steady beat"):
        still.halve()
    for time_s in (1.02, 1.51, 2.03, 2.53):
        still.tap(time_s)
        steady.tap(time_s)
    assert still.grid.bpm == pytest.approx(119, abs=1)
    assert (steady.grid.bpm, steady.grid.snap(1.1)) == pytest.approx((120, 1), abs=0.005)


def test_the_default_separator_prepares_a_loaded_track_at_low_priority(track_manager, path, tmp_path):
    with pytest.raises(RtsepError, match="no default separator"):
        track_manager.prepare(path)
    body = "(here / 'nice').write_text(str(os.nice(0)))\nwhile not (here / 'go').exists(): time.sleep(0.02)\nsplit()"
    ExternalSeparator.parse(command(tmp_path, body)).save_as_default(Store())
    changes = queue.SimpleQueue()
    track = track_manager.load(path, changes.put)
    assert wait_for(lambda: calls(tmp_path))
    assert track.stems is None and track.preparing is not None and track_manager.separator_name == "splitter"
    (tmp_path / "go").touch()
    while changes.get(timeout=120) != "stems":
        pass
    track_manager.catch_up()
    assert (track.stems.names, track.preparing, track_manager.jobs()) == (("vocals", "no_vocals"), None, [])
    assert (tmp_path / "nice").read_text() == "19"


def test_closing_ends_the_separator(track_manager, path, tmp_path):
    ExternalSeparator.parse(command(tmp_path, "(here / f'{os.getpid()}.pid').touch(); time.sleep(99)")).save_as_default(
        Store()
    )
    track_manager.prepare(path)
    (pid,) = wait_for(lambda: list(tmp_path.glob("*.pid")))
    track_manager.close()
    assert has_ended(int(pid.stem))


def test_a_store_that_cannot_be_written_costs_only_a_warning(track_manager, path, home, notices):
    home.mkdir(exist_ok=True)
    (home / "tracks").write_text("in the way")
    track = track_manager.load(path)
    track.keep_cues([1.0])
    track_manager.catch_up()
    assert (track.grid.bpm, track.cues_s) == (120, (1,))
    assert all("Cannot write" in notice.text for notice in notices.after()) and notices.after()
    (home / "tracks").unlink()
    track.keep_loop((1, 2))
    track_manager.catch_up()
    assert reloaded(path).cues_s == (1,)


def test_the_waveform_is_split_by_the_engine_and_then_by_stems_from_elsewhere(track_manager, tmp_path):
    stems, preset = write_song(path := tmp_path / "song.wav"), load_preset("stems")
    track = track_manager.load(path)

    def waveform(kind):
        return wait_for(lambda: (found := track.waveform(preset)) and found.kind == kind and found, 280)

    live = waveform("live")
    assert (live.sources, live.shares.shape, live.peaks.max()) == (NAMES, (4, 500), 255)
    assert np.abs(live.shares.sum(axis=0, dtype=int) - 255).max() <= 2
    prepare_with(path, stems)
    drums = waveform("prepared").shares[1]
    assert drums[26::50].min() > 128 and drums[20::50].max() < 5
