import numpy as np
import pytest
from support.decks import click_times, clicks, give_grid, position, press, wandering
from support.mixing import RATE, noise, said, write_wav

from rtsep.show.setup import Setup
from rtsep.tracks.grid import Grid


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


def bpms(session):
    session.process(RATE // 10)
    return [deck.status().bpm for deck in session.decks]


@pytest.mark.parametrize("fade", [("crossfader", 1, 0), ("volume", -60, 0), ("vocals.solo", 1, 0)])
def test_the_deck_on_air_keeps_its_tempo_whatever_is_prepared_on_the_other(pair, tmp_path, fade):
    session, (fader, down, up) = pair(124, 128, **{"vocals.mute": 1}), fade
    press(session, "b.play")
    assert bpms(session) == pytest.approx([124, 124])
    press(session, fader, down)
    assert bpms(session) == pytest.approx([124, 124])
    press(session, "speed", 1.05)
    assert bpms(session) == pytest.approx([130.2, 124])
    press(session, "speed", 1)
    session.decks[0].load([write_wav(tmp_path / "next.wav", clicks(140, 9) * [1, 0])])
    give_grid(session, 0, 140)
    for name, value in (("headphones", 1), ("play", 1), ("jog", 80), ("beat_jump", 0.5), (fader, up)):
        press(session, name, value)
        assert bpms(session) == pytest.approx([140, 124]), name
    assert np.diff(click_times(session.process(2 * RATE)[:, 1])) == pytest.approx(60 / 124, abs=1e-4)
    press(session, "sync")
    assert bpms(session) == pytest.approx([124, 124])


def test_the_deck_on_air_takes_a_new_track_s_tempo_only_when_sync_is_pressed_again(pair, tmp_path):
    session = pair(124, 128)
    press(session, "b.play")
    session.process(RATE // 10)
    session.decks[0].load([write_wav(tmp_path / "next.wav", clicks(140, 9))], play=True)
    give_grid(session, 0, 140)
    assert bpms(session) == pytest.approx([140, 124])
    press(session, "b.sync", 0)
    press(session, "b.sync", 1)
    assert bpms(session) == pytest.approx([140, 140])


@pytest.fixture
def bands(playing, tmp_path):
    def start(jitter_s=0.0, **values):
        session = playing(
            clicks(0, 30, times_s=(one := wandering(120, 70, 24))) * [1, 0], values=values | {"b.sync": 1}
        )
        other = wandering(113, 70, 17, 0.31)
        session.decks[1].load([write_wav(tmp_path / "b.wav", clicks(0, 30, times_s=other) * [0, 1])])
        for deck, times_s in enumerate((one, other)):
            if jitter_s is None:
                session.decks[deck].loaded.track.analyse()
                continue
            give_grid(session, deck, Grid.from_beats(times_s + np.random.default_rng(deck).normal(0, jitter_s, 71)))
        session.process(RATE // 3)
        press(session, "b.play")
        return session

    return start


@pytest.mark.parametrize(("key_lock", "jitter_s"), [(0, 0), (1, 0), (0, 0.005), (1, None)])
def test_two_tempos_that_wander_stay_together_without_a_warble(bands, key_lock, jitter_s):
    """With no jitter given, the grids are those that analysis finds."""
    session, output, speeds = bands(jitter_s, **{"b.key_lock": key_lock}), [], []
    session.process(RATE // 2)
    for _ in range(120):
        output.append(session.process(RATE // 10))
        speeds.append(session.decks[1].transport.speed)
    one, other = map(click_times, np.concatenate(output).T)
    assert np.abs(one[1:-1, None] - other).min(axis=1).max() < 0.012
    assert np.ptp(speeds) > 0.03
    assert np.abs(np.diff(speeds)).max() < 0.016  # the two tempos alone give 0.013


def test_wandering_decks_stay_together_through_a_cut_a_loop_and_a_jump(bands):
    session = bands()
    press(session, "crossfader", 1)
    session.process(3 * RATE)
    for name, value in (("crossfader", 0), ("b.beat_loop", 4), ("beat_jump", 8), ("b.beat_jump", 7), ("b.loop", 0)):
        press(session, name, value)
        session.process(RATE // 4)
        assert gap_ms(session) < 10, name
    assert session.parameters.get("tempo") == pytest.approx(session.mixer.beat().bpm, rel=0.004)


def test_bar_sync_lines_up_the_bars_and_leaves_a_short_loop_alone(pair):
    def beats_apart():
        session.process(RATE // 2)
        one, other = (deck.status().beat for deck in session.decks)
        return round(one - (other - 1), 1) % 4

    session = pair()
    give_grid(session, 1, Grid(121.5, 0.31, downbeats=(1,)))
    press(session, "b.beat_jump", 16)
    press(session, "b.play")
    assert beats_apart() == 2
    press(session, "b.bar_sync")
    assert beats_apart() == 0
    for name, value in (("beat_jump", 6), ("b.jump", 5.3), ("b.beat_loop", 4), ("beat_jump", 2)):
        press(session, name, value)
        assert beats_apart() == 0, name
    press(session, "b.beat_loop", 1)
    assert np.diff(click_times(session.process(2 * RATE)[:, 1])) == pytest.approx(60 / 126, abs=1e-3)
    press(session, "b.loop", 0)
    assert beats_apart() == 0
