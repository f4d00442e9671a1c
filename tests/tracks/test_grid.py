import pytest

from rtsep.errors import RtsepError
from rtsep.tracks.grid import Grid, Tapper


def test_times_snap_to_the_beats_inside_the_track():
    grid = Grid(120, 1.4)
    assert [grid.snap(time_s) for time_s in (0, 1.6, 1.7)] == pytest.approx([0.4, 1.4, 1.9])
    assert grid.snap(1.6, beats=0.5) == pytest.approx(1.65)


def test_corrections():
    grid = Grid(120, 0.1)
    assert (grid.halved(), grid.doubled()) == (Grid(60, 0.1), Grid(240, 0.1))
    assert (grid.shifted(), grid.starting_at(3)) == (Grid(120, 0.35), Grid(120, 3))
    with pytest.raises(RtsepError, match="960"):
        grid.doubled().doubled().doubled()


def test_taps_give_a_grid_though_one_is_missed_and_a_pause_starts_again():
    tapper = Tapper()
    grids = [tapper.tap(time_s) for time_s in (10.01, 10.49, 11.0, 12.01, 12.5, 12.99)]
    assert grids[:3] == [None] * 3
    assert (grids[-1].bpm, grids[-1].first_beat_s) == pytest.approx((120, 10), rel=0.005)
    assert tapper.tap(20) is None


def test_markers_of_several_tempos_give_the_beats_between_them():
    grid = Grid.from_tempos([(4.5, 60), (0.5, 120), (4.51, 60)], downbeat_s=1.0)
    assert [grid.time_of(beat) for beat in (-1, 7, 8, 20)] == pytest.approx([0, 4, 4.51, 16.51])
    assert grid.beat_at(grid.time_of(7.25)) == pytest.approx(7.25)
    assert grid.times_within(6)["bars_s"] == [1, 3, 5.51]
    assert Grid.from_record(grid.as_record()) == grid
    assert Grid.from_tempos([(0.5, 120), (8.5, 120)]) == Grid.from_beats([0.5, 1, 1.5]) == Grid(120, 0.5)


@pytest.mark.parametrize("times_s", [[], [1], [1, 1], [2, 1, 3], [0, float("nan"), 2], [0, 900]])
def test_beats_that_make_no_grid_are_refused(times_s):
    with pytest.raises(RtsepError, match="beat grid"):
        Grid.from_beats(times_s)


def test_bars_and_phrases_are_counted_afresh_after_a_short_one():
    grid = Grid(60, 0, downbeats=(1, 11), phrase_starts=(5, 19))
    assert grid.bars_within(20) == [1, 5, 9, 11, 15, 19]
    assert grid.phrases_within(60) == [5, 19, 51]


def test_corrections_keep_a_tempo_that_wanders():
    grid = Grid.from_beats([0, 0.5, 1.02, 1.5, 1.96, 2.44], downbeat_s=0.5)
    assert grid.halved().times_within(2.5)["beats_s"] == [0.5, 1.5, 2.44]
    assert grid.doubled().times_within(1.1) == {
        "beats_s": [0, 0.25, 0.5, 0.76, 1.02],
        "bars_s": [0.5],
        "phrases_s": [0.5],
    }
    assert grid.shifted().beats_s[:3] == pytest.approx((0.25, 0.76, 1.26))
    assert grid.starting_at(1.05).times_within(2)["bars_s"] == [pytest.approx(1.05)]
    assert grid.with_bpm(2 * grid.bpm, 1) == grid.doubled()
    assert grid.with_beat_at(0.1).times_within(1.1)["beats_s"] == [0.1, 0.5, 1.02]
