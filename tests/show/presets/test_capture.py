"""Captures that add a source. Only the first test really learns, since that takes a process of its own."""

from dataclasses import replace

import numpy as np
import pytest
from support.jack import wait_until
from support.mixing import RATE, assert_same, delayed, noise, preset, said, tone

from rtsep import RtsepError
from rtsep.learn.capture_gain import CaptureGain
from rtsep.mixer.routing import Routing
from rtsep.model.preset import MAX_SOURCES
from rtsep.show.presets.capture_learner import CaptureLearner
from rtsep.show.setup import Setup


@pytest.fixture
def capture_results(monkeypatch):
    """What the other process is asked to learn. It answers with a copy of the last source under each new name."""
    asked = []

    def learn(_capture_learner, start, takes, _source, _running):
        asked.append((start.source_names, {name: round(len(audio) / RATE) for name, audio in takes.items()}))
        new = [replace(start.sources[-1], name=name) for name in takes if name not in start.source_names]
        return replace(start, sources=(*map(replace, start.sources), *new)), CaptureGain(-10, -20, is_noise=True)

    monkeypatch.setattr(CaptureLearner, "_run_process", learn)
    return asked


def capture(session, name, audio):
    """Returns once it is learned or refused."""
    before = len(session.notices())
    session.parameters.set(name, 1)
    heard = session.process(audio)
    if session.parameters[name].kind == "toggle":
        session.parameters.set(name, 0)
    wait_until(lambda: any("Learned" in n.text or n.level == "error" for n in session.notices(before)), timeout=240)
    return heard


def test_a_new_source_gets_its_own_fader_without_a_gap_and_can_be_undone(make_session):
    session = make_session(name="karaoke")
    whistle = (tone(3, 2500, amplitude=0.2) + tone(3, 5000, amplitude=0.1)) * (1 + tone(3, 3))
    session.capture.name_next("whistle")
    heard = [capture(session, "capture_new", whistle), session.process(whistle)]
    assert (set(session.channels[0].sources), session.presets.learned) == (
        {"vocals", "accompaniment", "whistle"},
        ("whistle",),
    )
    assert_same(np.concatenate(heard), delayed(np.tile(whistle, (2, 1)), session.latency))
    session.parameters.set("whistle.mute", 1)
    assert session.process(whistle)[RATE:].std() < 0.5 * whistle.std()

    session.history.undo()
    assert session.preset is preset("karaoke")
    assert session.process(whistle)[RATE:].std() == pytest.approx(whistle.std(), rel=0.01)


def test_the_rooms_noise_is_as_muted_as_the_noise_was_and_a_second_take_replaces_the_first(
    make_session, capture_results
):
    setup = Setup(routing=Routing(sources={"noise": (3,)}))
    session = make_session({"noise.mute": 1}, "voice", output_channels=3, setup=setup)
    for _ in range(2):
        capture(session, "learn_noise", noise(10))
    assert capture_results == [(("voice", "noise"), {"room": 10})] * 2
    assert (session.parameters.get("room.mute"), session.mixer.routing.outputs_of("room")) == (1, (3,))
    assert session.history.to_undo == "the capture of room"


def test_listening_shows_its_progress_and_a_second_press_cancels(make_session, capture_results):
    session = make_session(name="voice")
    session.parameters.set("learn_noise", 1)
    session.process(noise(1))
    session.capture.worker.catch_up()
    assert (session.capture.progress.phase, session.capture.progress.heard_s) == ("listening", 1)
    session.parameters.set("learn_noise", 1)
    wait_until(lambda: not session.capture.progress)
    assert (capture_results, session.history.to_undo) == ([], None)


def test_a_capture_that_is_cancelled_learns_nothing(make_session, capture_results):
    session = make_session({"bass.capture": 1, "capture_new": 1})
    session.process(noise(2))
    session.capture.cancel()
    session.capture.worker.catch_up()
    assert (capture_results, session.capture.progress) == ([], None)
    assert session.parameters.get("bass.capture") == session.parameters.get("capture_new") == 0


def test_new_sources_are_numbered_and_scenes_do_not_hold_the_listening(make_session, capture_results):
    session = make_session(name="voice")
    for _ in range(2):
        capture(session, "capture_new", noise(1))
    assert session.channels[0].sources[2:] == ("sound1", "sound2")
    assert [takes for _, takes in capture_results] == [{"sound1": 1}, {"sound2": 1}]
    for name in ("Sound1", "master", "a/b"):
        with pytest.raises(RtsepError):
            session.capture.name_next(name)
    session.parameters.set("capture_new", 1)
    assert session.setup().parameters == {}


def test_silence_and_a_full_preset_are_refused(make_session, capture_results):
    session = make_session(name="voice")
    capture(session, "capture_new", 0 * noise(2))
    assert "Nothing was heard of sound1" in said(session)
    last = preset("voice").sources[-1]
    more = tuple(replace(last, name=f"more{number}") for number in range(MAX_SOURCES - 2))
    session.change_preset(replace(session.preset, sources=session.preset.sources + more))
    session.parameters.set("capture_new", 1)
    wait_until(lambda: "the most there can be" in said(session))
    assert (capture_results, session.parameters.get("capture_new")) == ([], 0)


def test_a_capture_ends_when_its_source_leaves(make_session):
    session = make_session({"bass.capture": 1})
    wait_until(lambda: session.capture.progress)
    session.presets.use("voice")
    wait_until(lambda: "its capture was dropped" in said(session))
    assert session.capture.progress is None
