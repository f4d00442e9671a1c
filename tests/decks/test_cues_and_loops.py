import numpy as np
import pytest
from support.decks import click_times, clicks, give_grid, position, press
from support.mixing import RATE, said


@pytest.fixture
def session(playing):
    """Beats at 0.2 s, 0.7 s and so on."""
    session = playing(clicks(120, 30), name="karaoke", values={"quantize": 1})
    give_grid(session, 0, 120)
    return session


def run_to(session, seconds):
    session.process(round(seconds * RATE) - position(session))


def test_loops_and_cue_points_snap_to_the_grid(session):
    for seconds, name in ((0.62, "cue1"), (1.3, "loop_in"), (3.1, "loop_out")):
        run_to(session, seconds)
        press(session, name)
    status = session.decks[0].status()
    assert (status.cues_s[0], *status.loop_s) == pytest.approx((0.7, 1.2, 3.2))
    press(session, "quantize", 0)
    press(session, "cue2")
    assert session.decks[0].status().cues_s[1] == pytest.approx(3.1)


@pytest.mark.parametrize("key_lock", [0, 1])
def test_the_beat_goes_on_through_jumps_and_loops(session, key_lock):
    press(session, "speed", 1.25)
    press(session, "key_lock", key_lock)
    moves = [("cue1", 1), ("beat_jump", 16), ("beat_jump", -64), ("seek", 0.4321), ("beat_loop", 4), ("loop_halve", 1)]
    outputs = [session.process(RATE // 2)]
    for name, value in [*moves, ("beat_jump", 4), ("loop_halve", 1), ("loop_double", 1), ("cue1", 1), ("jump", 2.13)]:
        press(session, name, value)
        outputs.append(session.process(RATE * 4 // 5))
    beats = click_times(np.concatenate(outputs)[:, 0])
    assert beats == pytest.approx(0.16 + 0.4 * np.arange(23), abs=0.001)


def test_a_beat_jump_moves_a_running_loop_and_halving_shortens_it(session):
    run_to(session, 1.3)
    press(session, "beat_loop", 8)
    run_to(session, 4.9)
    press(session, "beat_jump", 4)
    press(session, "loop_halve")
    session.process(1000)
    status = session.decks[0].status()
    assert status.loop_s == pytest.approx((3.2, 5.2))
    assert status.position_s == pytest.approx(4.9, abs=0.03)


def test_the_cue_button_sets_its_point_while_paused_and_stops_there_while_playing(session):
    run_to(session, 2.25)
    press(session, "play", 0)
    press(session, "back_to_cue")
    press(session, "play")
    session.process(RATE)
    press(session, "back_to_cue")
    session.process(1000)
    assert (position(session), session.decks[0].playing) == (round(2.2 * RATE), False)


def test_the_grid_can_be_corrected_and_tapped(session):
    def grid():
        status = session.decks[0].status()
        return status.track_bpm, status.first_beat_s

    for name, expected in (("grid_halve", (60, 0.2)), ("grid_shift", (60, 0.7)), ("grid_double", (120, 0.7))):
        press(session, name)
        assert grid() == pytest.approx(expected)
    run_to(session, 1)
    press(session, "grid_here")
    assert grid() == pytest.approx((120, 1))
    for _ in range(4):
        session.process(RATE * 6 // 10)
        press(session, "grid_tap")
    session.process(1000)
    assert (grid()[0], session.mixer.beat().bpm) == pytest.approx((100, 100))
    press(session, "grid_reset")
    assert grid()[0] is None


def test_cues_the_loop_and_the_grid_are_kept_with_the_track_under_any_name(session, make_session, tmp_path):
    for seconds, name in ((0.7, "cue8"), (1.2, "loop"), (1.5, "grid_double")):
        run_to(session, seconds)
        press(session, name)
    session.track_manager.catch_up()
    other = make_session(decks=True, live=False)
    other.decks[1].load([session.decks[0].path.rename(tmp_path / "renamed.wav")])
    status = other.decks[1].status()
    assert (status.cues_s[7], *status.marked_loop_s, status.track_bpm) == pytest.approx((0.7, 1.2, 3.2, 240))
    assert status.loop_s is None


def test_a_loop_at_the_very_end_is_refused_in_words(session):
    press(session, "play", 0)
    press(session, "quantize", 0)
    press(session, "seek", 1)
    press(session, "loop")
    assert "no room" in said(session)
    assert session.parameters.get("loop") == 0


def test_a_grid_is_found_in_the_background(playing):
    session = playing(clicks(128, 20), live=True)
    session.track_manager.catch_up()
    session.process(1000)
    assert (session.decks[0].status().grid, session.mixer.beat().bpm) == ("steady", pytest.approx(128, abs=0.02))
