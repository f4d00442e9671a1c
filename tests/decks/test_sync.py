import numpy as np
import pytest
from support.decks import click_times, clicks, give_grid, position, press
from support.mixing import RATE, noise, said, write_wav

from rtsep.show.setup import Setup


@pytest.fixture
def pair(playing, tmp_path):
    """pair(bpm, bpm): deck A plays clicks on the left, and deck B has some for the right, and is to follow."""

    def start(bpm=126.0, other_bpm=121.5, **values):
        session = playing(clicks(bpm, 40) * [1, 0], name="karaoke", values={"b.sync": 1} | values)
        session.decks[1].load([write_wav(tmp_path / "b.wav", clicks(other_bpm, 40, 0.31) * [0, 1])])
        give_grid(session, 0, bpm)
        give_grid(session, 1, other_bpm, 0.31)
        session.process(RATE // 3)
        return session

    return start


def gap_ms(session, seconds=2):
    """The worst distance from a beat of the slower deck to one of the other."""
    slower, faster = sorted(map(click_times, session.process(seconds * RATE).T), key=len)
    assert len(slower) > 1
    inside = slower[(slower > 0.02) & (slower < seconds - 0.02)]
    return 1000 * np.abs(inside[:, None] - faster).min(axis=1).max()


@pytest.mark.parametrize("locks", [(0, 0), (1, 1), (0, 1)])
def test_sync_starts_on_the_beat_and_holds_through_whatever_either_deck_does(pair, locks):
    session = pair(**{"key_lock": locks[0], "b.key_lock": locks[1]})
    press(session, "b.play")
    assert gap_ms(session) < 1
    moves = [("speed", 1.07), ("b.jump", 3.217), ("jump", -1.111), ("b.beat_loop", 1), ("beat_loop", 2), ("jog", 90)]
    for name, value in [*moves, ("b.loop", 0), ("speed", 0.9), ("b.beat_jump", -4), ("loop", 0)]:
        press(session, name, value)
        session.process(RATE)
        assert gap_ms(session) < 1.5, name
    assert session.parameters.get("b.speed") == pytest.approx(0.9 * 126 / 121.5)


@pytest.mark.parametrize(("other_bpm", "speed"), [(65.0, 63 / 65), (245.0, 252 / 245), (126.0, 1)])
def test_sync_takes_half_or_double_tempo_where_that_is_nearer(pair, other_bpm, speed):
    session = pair(other_bpm=other_bpm)
    press(session, "b.play")
    assert gap_ms(session, 3) < 1
    assert session.decks[1].status().speed == pytest.approx(speed)


def test_sync_pulls_a_playing_deck_in_at_once_and_its_speed_stays_afterwards(pair):
    session = pair(**{"b.sync": 0})
    press(session, "b.play")
    assert gap_ms(session) > 20
    press(session, "b.sync")
    session.process(RATE // 5)
    assert gap_ms(session) < 1
    assert session.decks[1].status().following
    press(session, "b.sync", 0)
    assert gap_ms(session) < 1
    press(session, "b.speed", 1)
    session.process(1000)
    assert session.decks[1].status().speed == 1


def test_a_roll_on_the_leader_does_not_disturb_the_follower(pair):
    session = pair()
    press(session, "b.play")
    press(session, "beat_loop", 0.25)
    assert np.diff(click_times(session.process(2 * RATE)[:, 1])) == pytest.approx(60 / 126, abs=1e-3)
    press(session, "loop", 0)
    session.process(RATE // 2)
    assert gap_ms(session) < 1


def test_a_synced_deck_stays_where_it_is_pushed(pair):
    session = pair()
    press(session, "b.play")
    press(session, "b.jog", 30)
    session.process(RATE)
    assert gap_ms(session) == pytest.approx(30 * 121.5 / 126, abs=1)


def test_with_sync_on_both_the_deck_on_air_or_the_one_that_is_touched_leads(pair):
    session = pair(sync=1)
    assert [deck.status().bpm for deck in session.decks] == pytest.approx([126, 126])
    press(session, "b.play")
    press(session, "b.speed", 1)
    session.process(RATE)
    assert [deck.status().bpm for deck in session.decks] == pytest.approx([121.5, 121.5])
    press(session, "b.play", 0)
    give_grid(session, 1, 100)
    session.process(RATE // 10)
    assert [deck.status().bpm for deck in session.decks] == pytest.approx([121.5, 121.5])


def test_sync_leaves_a_track_with_no_steady_beat_alone(pair, tmp_path):
    session = pair(**{"b.sync": 0})
    session.decks[1].load([write_wav(tmp_path / "rain.wav", noise(12))], play=True)
    session.process(1000)
    press(session, "b.sync")
    assert session.decks[1].status().grid == "analysing"
    session.decks[1].loaded.track.analyse()
    session.process(RATE)
    status = session.status().channels[1]
    assert (status.deck.grid, status.deck.bpm, status.deck.following) == ("none", None, False)
    assert position(session, 1) == RATE + 1000
    assert "b.sync" in status.idle
    press(session, "b.grid_halve")
    assert "no steady beat" in said(session)


def test_tempo_and_the_beat_are_those_of_the_deck_that_is_heard(pair):
    session = pair(**{"b.sync": 0, "crossfader": -1})
    press(session, "b.play")
    press(session, "speed", 1.05)
    session.process(RATE)
    beat = session.mixer.beat()
    assert (session.parameters.get("tempo"), beat.bpm, beat.clock) == pytest.approx((132.3, 132.3, session.mixer.clock))
    assert beat.position == pytest.approx((1 / 3 + 1.05 - 0.2) * 126 / 60)
    press(session, "crossfader", 1)
    assert (session.parameters.get("tempo"), session.mixer.beat().bpm) == pytest.approx((121.5, 121.5))
    session.parameters.set("tempo", 90, origin="a person")
    session.process(0)
    assert session.parameters.get("tempo") == 90
    session.recall(Setup(parameters={"crossfader": 1}))
    session.process(0)
    assert session.parameters.get("tempo") == 121.5
