"""The microphone over the decks."""

import numpy as np
import pytest
from support.decks import NO_CLICK, press
from support.mixing import RATE, assert_same, delayed, largest_step, noise, said, separated, tone

from rtsep.devices.audio_setup import AudioSetup
from rtsep.mixer.routing import Routing
from rtsep.show.setup import Setup

MUSIC = tone(5, amplitude=0.3)


@pytest.fixture
def booth(playing):
    """booth(values): deck A plays MUSIC, and the microphone is on the second of two inputs."""
    setup = Setup(routing=Routing(inputs=(2,)), audio=AudioSetup(talkover=True))
    return lambda values=None, music=MUSIC: playing(music, values=values, name="karaoke", setup=setup)


def spoken(audio):
    """On the microphone's input, with something else on the other."""
    return np.hstack([noise(len(audio) / RATE, 1, seed=9), audio[:, :1]])


def level_db(audio):
    return 20 * np.log10(np.abs(audio).max() / 0.3)


def test_it_is_metered_but_not_heard_until_it_is_switched_on(booth):
    session = booth({"mic_gain": -6})
    assert_same(session.process(spoken(tone(0.3, 440))), MUSIC[:14400], 1e-6)
    assert session.status().talkover.peak == pytest.approx(0.25, rel=0.02)


def test_without_the_denoiser_it_is_heard_at_once_on_both_sides(booth):
    voice = tone(0.3, 440, amplitude=0.2)
    assert_same(booth({"mic": 1, "mic_duck": 0}).process(spoken(voice)), MUSIC[:14400] + voice)


def test_the_music_ducks_under_words_and_their_pauses_and_then_returns_exactly(booth):
    session, voice = booth({"mic": 1, "mic_duck": 15}), tone(5, 440, amplitude=0.1)
    times_s = np.arange(len(voice))[:, None] / RATE
    voice *= np.where((abs(times_s - 0.65) < 0.15) | (abs(times_s - 1.2) < 0.1), 1, 0.01).astype(np.float32)
    music = session.process(spoken(voice)) - voice
    assert_same(music[: RATE // 2], MUSIC[: RATE // 2])
    assert level_db(music[round(0.65 * RATE) : round(1.7 * RATE)]) == pytest.approx(-15, abs=0.1)
    assert level_db(music[round(2.6 * RATE) : round(2.7 * RATE)]) > -1
    assert largest_step(music) < NO_CLICK
    assert_same(music[-4800:-2400], MUSIC[-4800:-2400], 1e-6)


def test_the_denoiser_is_the_voice_preset_and_leaves_the_share_of_the_noise_that_is_asked(booth):
    session, heard = booth({"mic": 1, "mic_reduction": 20}, music=0 * MUSIC), noise(1, 1)
    parts = separated(heard, "voice")
    assert_same(
        session.process(spoken(heard))[RATE // 2 :, :1], (parts["voice"] + parts["noise"] / 10)[RATE // 2 :], 1e-4
    )


def test_no_switch_clicks_and_the_delay_goes_with_the_denoiser(booth):
    session, voice, outputs = booth({"mic_duck": 0}, music=0 * MUSIC), tone(3), []
    steps = [("mic", 1), ("mic_reduction", 1e-4), ("mic_reduction", 0), ("mic", 0)]
    for (name, value), block in zip(steps, np.split(voice, 4), strict=True):
        press(session, name, value)
        outputs.append(session.process(spoken(block)))
    assert largest_step(np.concatenate(outputs)) < NO_CLICK
    assert_same(outputs[1][-4000:], delayed(voice, 1118)[68000:72000], 1e-4)
    assert_same(outputs[2][-4000:], voice[104000:108000])


def test_a_broken_input_does_not_reach_the_master(booth):
    block = np.full((4800, 2), np.nan, np.float32)
    assert_same(booth({"mic": 1, "mic_reduction": 20}).process(block), MUSIC[:4800])


def test_with_no_input_it_says_how_to_get_one(playing):
    session = playing(MUSIC, name="karaoke")
    press(session, "mic")
    assert session.status().talkover is None
    assert "--talkover" in said(session)
