import numpy as np
import pytest
from support.decks import click_times, clicks, give_grid, position, press, wandering
from support.mixing import RATE, noise, said

from rtsep.tracks.grid import Grid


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


@pytest.mark.parametrize(
    ("at_s", "beats", "loop_s"), [(1.3, 16, (9.2, 11.2)), (25.3, 16, (27.7, 29.7)), (3.3, -16, (0.2, 2.2))]
)
def test_a_loop_moves_with_a_jump_as_far_as_the_track_has_room(session, at_s, beats, loop_s):
    press(session, "jump", at_s - 1.3)
    session.process(RATE * 13 // 10)
    press(session, "beat_loop", 4)
    session.process(RATE * 18 // 10)
    press(session, "beat_jump", beats)
    session.process(3 * RATE)
    status = session.decks[0].status()
    assert status.loop_s == pytest.approx(loop_s)
    assert loop_s[0] <= status.position_s < loop_s[1]


@pytest.mark.parametrize("playing_on", [0, 1])
def test_a_loop_moves_with_a_jump_that_follows_it_within_one_buffer(session, playing_on):
    run_to(session, 1.3)
    press(session, "play", playing_on)
    session.process(1000)
    session.parameters.set("beat_loop", 4)
    press(session, "beat_jump", 16)
    press(session, "play")
    session.process(3 * RATE)
    status = session.decks[0].status()
    assert status.loop_s == pytest.approx((9.2, 11.2))
    assert 9.2 <= status.position_s < 11.2


def test_loops_and_jumps_count_the_beats_of_a_tempo_that_wanders(session):
    beats_s = wandering(120, 50, 24)
    give_grid(session, 0, Grid.from_beats(beats_s))
    run_to(session, beats_s[2] + 0.05)
    for name, value, loop in (("beat_loop", 8, [2, 10]), ("beat_jump", 12, [14, 22]), ("loop_halve", 1, [14, 18])):
        press(session, name, value)
        session.process(1000)
        assert session.decks[0].status().loop_s == pytest.approx(beats_s[loop], abs=1e-4)
    status = session.decks[0].status()
    assert (status.grid, status.beat) == ("varying", pytest.approx(14.22, abs=0.02))
    press(session, "auto_loop", 4)
    assert session.decks[0].status().loop_s is None


def test_a_bpm_can_be_typed_a_downbeat_set_and_a_beat_moved(session):
    deck = session.decks[0]
    run_to(session, 1.25)
    press(session, "grid_downbeat")
    assert (deck.grid.time_of(2), deck.grid.bars_within(4)) == (1.2, [2, 6])
    press(session, "grid_move_beat")
    assert [deck.grid.time_of(beat) for beat in (1, 2, 3, 40)] == pytest.approx([0.7, 1.25, 1.7, 20.2])
    press(session, "grid_bpm", 100)
    assert deck.grid == Grid(100, 1.25)


@pytest.mark.parametrize("name", ["beat_loop", "auto_loop", "beat_jump", "loop", "sync", "quantize", "key_sync"])
def test_what_needs_a_grid_or_a_key_says_that_there_is_none(playing, name):
    session = playing(noise(4))
    session.decks[0].loaded.track.analyse()
    press(session, name)
    assert ("no key" if name == "key_sync" else "no steady beat") in said(session)


@pytest.mark.parametrize(
    "moves",
    [
        [("beat_loop", 0.25), ("loop", 0)],
        [("beat_loop", 1), ("slip", 0)],
        [("beat_jump", 8), ("cue1", 1), ("slip", 0)],
        [("play", 0), ("play", 1)],
    ],
)
def test_in_slip_mode_the_track_goes_on_from_where_it_would_have_been(session, moves):
    press(session, "speed", 1.25)
    press(session, "cue1")
    press(session, "slip")
    session.process(RATE // 2)
    for name, value in moves:
        press(session, name, value)
        session.process(RATE)
    assert position(session) / RATE == pytest.approx(1.25 * (0.5 + len(moves)), abs=0.001)
    assert session.decks[0].status().loop_s is None


def test_going_back_to_the_cue_ends_a_slip(session):
    press(session, "slip")
    session.process(2 * RATE)
    for name in ("back_to_cue", "play"):
        press(session, name)
        session.process(RATE)
    assert position(session) == RATE
