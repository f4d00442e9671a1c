"""Each deck's own outputs and inserts, the crossfader's curves, and resetting on load."""

import numpy as np
import pytest
from support.decks import press
from support.mixing import RATE, assert_same, noise, write_wav
from support.plugins import built_plugins, plugins  # noqa: F401

from rtsep.mixer.routing import Routing
from rtsep.show.setup import Setup

A, B = noise(1, seed=1), noise(1, seed=2)
HALF = "ladspa:amp,amps_gain=-6.0206"


@pytest.fixture
def both(playing, tmp_path):
    def start(values=None, **options):
        session = playing(A, values=values, name="karaoke", **options)
        session.decks[1].load([write_wav(tmp_path / "b.wav", B)], play=True)
        return session

    return start


def test_an_external_mixer_gets_each_deck_whatever_the_crossfader_does(both):
    routing = Routing(sources={"deck_a": (3, 4), "Deck_B": (5,)})
    session = both({"crossfader": 1, "b.volume": -20}, output_channels=5, setup=Setup(routing=routing))
    expected = np.hstack([0 * A, A, B.mean(axis=1, keepdims=True) / 10])
    assert_same(session.process(4800), expected[:4800])
    session.route(Routing())
    assert_same(session.process(9600)[4800:], np.hstack([B / 10, 0 * expected[:, 2:]])[9600:14400])


@pytest.mark.usefixtures("plugins")
def test_a_decks_inserts_act_on_that_deck_alone_and_a_scene_brings_them_back(both, make_session):
    session = both(output_channels=4, setup=Setup(routing=Routing(sources={"deck_a": (3, 4)})))
    assert session.add_effect("deck_b", HALF) == "deck_b.fx1"
    session.mixer.reset_effects()
    assert_same(session.process(4800), np.hstack([B / 2, A])[:4800])
    for name in ("crossfader_curve", "reset_on_load", "b.kill_mid", "mic", "mic_gain", "deck_b.fx1.bypass"):
        press(session, name)
    saved = Setup.from_data(session.setup().to_data())
    other = make_session(name="karaoke", decks=True, output_channels=4, setup=saved)
    assert (other.effects(), other.mixer.routing) == (session.effects(), session.mixer.routing)
    assert other.parameters.values() | {"play": 1, "b.play": 1} == session.parameters.values()
    assert (
        make_session(name="karaoke", output_channels=4, setup=saved).effects() == {}
    )  # it also starts on the live input


@pytest.mark.parametrize(
    ("curve", "position", "gains"),
    [
        ("full", 0, (1, 1)),
        ("full", 0.5, (0.7071, 1)),
        ("smooth", 0, (0.7071, 0.7071)),
        ("smooth", -1, (1, 0)),
        ("linear", 0.5, (0.25, 0.75)),
        ("cut", -0.9, (1, 1)),
        ("cut", 1, (0, 1)),
    ],
)
def test_crossfader_curves(both, curve, position, gains):
    session = both({"crossfader": position, "crossfader_curve": curve})
    assert_same(session.process(2400), (gains[0] * A + gains[1] * B)[:2400])


@pytest.mark.parametrize("on", [0, 1])
def test_loading_resets_stems_filter_and_speed_of_that_deck_only_when_asked(both, tmp_path, on):
    reset = {"b.vocals.mute": 1, "b.vocals.gain": -6, "b.acapella": 1, "b.filter": 0.5, "b.speed": 1.05}
    reset["b.pitch"] = 2
    kept = {"b.volume": -3, "b.eq_low": -10, "vocals.mute": 1, "filter": 0.2, "speed": 0.9}
    session = both(reset | kept)
    press(session, "reset_on_load", on)
    session.decks[1].pick(tmp_path / "0.wav", confirmed=True)
    expected = kept | {name: session.parameters[name].default if on else value for name, value in reset.items()}
    assert {name: session.parameters.get(name) for name in expected} == expected


def test_a_reset_leaves_the_speed_to_sync_and_spares_a_track_that_joins_on(playing):
    session = playing(A, B, values={"reset_on_load": 1, "sync": 1, "speed": 1.05}, name="karaoke")
    press(session, "vocals.mute")
    session.process(3 * RATE // 2)
    session.process(0)
    assert (
        session.decks[0].status().track,
        session.parameters.get("vocals.mute"),
        session.parameters.get("speed"),
    ) == (2, 1, 1.05)
