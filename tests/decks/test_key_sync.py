import numpy as np
import pytest
from support.decks import cents, click_times, clicks, pitch_hz, position, press
from support.mixing import RATE, write_wav

from rtsep.tracks.musical_key import parse_key

TONE = np.outer(0.3 * np.sin(2 * np.pi * 440 * np.arange(6 * RATE) / RATE), [1, 1])


@pytest.mark.parametrize(("pitch", "speed", "key_lock"), [(2, 1, 0), (-12, 1.06, 1), (12, 0.9, 1), (-3, 1.08, 0)])
def test_pitch_shifts_by_semitones_and_leaves_the_tempo(playing, pitch, speed, key_lock):
    session = playing(TONE, name="karaoke", values={"speed": speed, "key_lock": key_lock})
    session.process(RATE // 4)
    press(session, "pitch", pitch)
    session.process(RATE // 2)
    start = position(session)
    assert cents(pitch_hz(session.process(RATE)), 440 * 2 ** (pitch / 12) * (1 if key_lock else speed)) < 2
    assert position(session) - start == pytest.approx(speed * RATE, abs=2)


def test_beats_keep_their_times_at_another_pitch(playing):
    session = playing(clicks(120, 4), name="karaoke", values={"pitch": 3})
    assert click_times(session.process(3 * RATE)[:, 0]) == pytest.approx(0.2 + 0.5 * np.arange(6), abs=0.002)


@pytest.fixture
def session(playing, tmp_path):
    """Deck A plays in G minor, and deck B has a track in A minor."""
    session = playing(TONE, name="karaoke")
    session.decks[1].load([write_wav(tmp_path / "b.wav", TONE / 2)])
    for deck, key in zip(session.decks, ("Gm", "Am"), strict=True):
        deck.loaded.track.imported_key = parse_key(key)
    return session


def pitch_and_key(session):
    session.process(1000)
    return session.parameters.get("b.pitch"), session.decks[1].status().camelot


def test_key_sync_takes_the_smallest_shift_and_gives_it_back(session):
    press(session, "b.key_sync")
    assert (*pitch_and_key(session), session.parameters.get("b.key_lock")) == (-2, "6A", 1)
    press(session, "pitch", 1)
    assert pitch_and_key(session) == (-1, "1A")
    press(session, "speed", 1.02)
    assert pitch_and_key(session) == (-0.66, "1A")
    press(session, "b.key_sync", 0)
    assert pitch_and_key(session) == (0, "8A")


def test_a_deck_on_air_keeps_its_pitch_and_a_hand_on_the_pitch_ends_key_sync(session):
    press(session, "b.key_sync")
    press(session, "b.play")
    press(session, "pitch", 1)
    assert pitch_and_key(session) == (-2, "6A")
    press(session, "b.pitch", 5)
    assert (*pitch_and_key(session), session.parameters.get("b.key_sync")) == (5, "7A", 0)
