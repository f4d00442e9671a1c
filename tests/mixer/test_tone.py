"""A deck's EQ, filter, trim and headphones."""

import numpy as np
import pytest
from support.decks import NO_CLICK, press
from support.mixing import RATE, assert_same, largest_step, noise, separated, tone

from rtsep.mixer.routing import Routing
from rtsep.show.setup import Setup


@pytest.mark.parametrize(
    ("values", "gains_db"),
    [
        ({"eq_low": -26}, (-26, 0, 0)),
        ({"eq_mid": -26}, (0, -26, 0)),
        ({"eq_high": 6, "trim": -6}, (-6, -6, 0)),
        ({"filter": -0.2, "b.eq_low": -26}, (0, 0, -20)),
    ],
)
def test_each_knob_acts_on_its_own_part_of_the_spectrum(playing, values, gains_db):
    pitches = (30, 1000, 15000)
    session = playing(sum(tone(1, hz, amplitude=0.1) for hz in pitches), values=values, name="karaoke")
    spectrum = np.abs(np.fft.rfft(session.process(RATE)[RATE // 2 :, 0])) / (RATE / 4)
    assert 20 * np.log10(spectrum[[hz // 2 for hz in pitches]] / 0.1) == pytest.approx(gains_db, abs=3.5)


@pytest.mark.parametrize(("band", "values"), [(0, {"eq_low": "off"}), (1, {"kill_mid": 1}), (2, {"eq_high": -60})])
def test_a_killed_band_is_gone_and_the_others_are_whole(playing, band, values):
    pitches = (80, 900, 9000)
    session = playing(sum(tone(1, hz, amplitude=0.1) for hz in pitches), values=values, name="karaoke")
    spectrum = np.abs(np.fft.rfft(session.process(RATE)[RATE // 2 :, 0])) / (RATE / 4)
    gains_db = 20 * np.log10(spectrum[[hz // 2 for hz in pitches]] / 0.1)
    assert gains_db[band] < -75
    assert np.delete(gains_db, band) == pytest.approx(0, abs=0.01)


def test_killing_every_band_is_silence_and_a_kill_switch_gives_the_knob_back(playing):
    session = playing(noise(1), values={"kill_low": 1, "eq_low": -6, "eq_mid": "off", "kill_high": 1}, name="karaoke")
    assert np.abs(session.process(4800)).max() < 1e-9
    press(session, "kill_low", 0)
    assert np.abs(session.process(4800)).max() > 0.005


def test_an_eq_knob_is_flat_at_its_centre_and_12_db_down_halfway_to_the_kill(playing):
    knob = playing(noise(0.1), name="karaoke").parameters["eq_low"]
    values = [knob.from_position(position) for position in (0, 0.25, 0.5, 0.75, 1)]
    assert values == pytest.approx([-60, -12.04, 0, 3, 6], abs=0.01)
    assert [knob.to_position(value) for value in values] == pytest.approx([0, 0.25, 0.5, 0.75, 1])


def test_no_knob_clicks_and_back_at_rest_they_leave_no_trace(playing):
    audio = tone(4)
    session, outputs = playing(audio, name="karaoke"), []
    moves = {"eq_low": -60, "eq_mid": -26, "eq_high": -60, "trim": -12, "filter": 0.7}
    for name, value in (*moves.items(), *dict.fromkeys(moves, 0).items(), ("filter", 0)):
        outputs.append(session.process(9035))
        press(session, name, value)
    output = np.concatenate(outputs)
    assert largest_step(output) < NO_CLICK
    assert_same(output[-4000:], audio[len(output) - 4000 : len(output)])


def test_gain_by_loudness_levels_tracks_only_when_asked(playing):
    levels = []
    for amplitude in (0.1, 0.5):
        session = playing(tone(2, 1000, amplitude=amplitude), name="karaoke")
        session.decks[0].loaded.track.analyse()
        assert session.process(9600).max() == pytest.approx(amplitude, rel=1e-3)
        press(session, "auto_gain")
        levels.append(session.process(9600)[4800:].max())
    assert levels[0] == pytest.approx(levels[1], rel=0.02)


def test_the_headphones_hear_a_deck_before_its_fader_and_blend_into_the_master(playing):
    audio = noise(1)
    values = {"volume": -20, "vocals.mute": 1, "headphones": 1, "iterations": 4}
    session = playing(audio, values=values, output_channels=4, setup=Setup(routing=Routing(cue=(3, 4))))
    backing = audio[:-1118] - separated(audio)["vocals"][1118:]
    assert_same(session.process(9000), np.hstack([backing / 10, backing])[:9000])
    press(session, "headphone_mix", 1)
    assert_same(session.process(9000)[4000:], np.hstack([backing, backing])[13000:18000] / 10)
    press(session, "headphone_mix", 0)
    press(session, "bypass")
    assert_same(session.process(9000)[4000:], np.hstack([audio / 10, audio])[22000:27000])
