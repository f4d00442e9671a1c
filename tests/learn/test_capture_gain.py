"""A capture is measured before it is adopted."""

from dataclasses import replace

import numpy as np
import pytest
from support.jack import wait_until
from support.mixing import RATE, noise, preset, said, tone

from rtsep.engine.stream import Engine
from rtsep.learn import capture
from rtsep.learn.capture_gain import CaptureGain
from rtsep.learn.examples import Example
from rtsep.model.preset import Credit
from rtsep.show.presets.capture_learner import CaptureLearner


def level_db(of, audio, source):
    stem = Engine(of, samplerate=RATE, channels=1).process(audio)[of.source_names.index(source)]
    return 10 * np.log10(np.mean(stem[len(audio) // 5 :] ** 2) / np.mean(audio**2))


def test_the_gain_that_is_stated_for_a_cry_is_the_one_that_is_heard():
    time_s = np.arange(3 * RATE) / RATE
    phase = 2 * np.pi * np.cumsum(330 + 60 * np.sin(2 * np.pi * 1.3 * time_s)) / RATE
    cry = sum(np.sin(k * phase) / k for k in range(1, 9)) * np.sin(2 * np.pi * time_s) ** 2
    take = Example((0.1 * cry[:, None]).astype(np.float32), RATE, Credit("cry"))
    before = preset("voice")
    after = capture.add_captured_source(before, "room", take)
    gain = capture.measure_gain(before, after, "room", {"room": take})
    heard = [level_db(each, take.audio, "voice") for each in (before, after)]
    assert [gain.before_db, gain.after_db] == pytest.approx(heard, abs=0.2)
    assert capture.measure_gain(after, before, "room", {"room": take}).gain_db == pytest.approx(-gain.gain_db)


def test_a_capture_that_gives_the_sound_to_another_source_is_no_better():
    before, take = preset("karaoke"), Example(tone(1, 55)[:, :1], RATE, Credit("bass"))
    first, second = before.sources
    swapped = replace(before, sources=(replace(first, name=second.name), replace(second, name=first.name)), guide=None)
    assert not capture.measure_gain(before, swapped, second.name, {second.name: take}).is_better


@pytest.mark.parametrize(
    ("after_db", "sources", "words"),
    [(-17, 2, "did not help. It would have let more"), (-26, 3, "Learned room. What was heard is now 6 dB quieter")],
)
def test_only_a_gain_changes_the_preset_and_it_is_stated(make_session, monkeypatch, after_db, sources, words):
    def learn(_learner, start, *_):
        taught = replace(start, sources=(*start.sources, replace(start.sources[-1], name="room")))
        return taught, CaptureGain(-20, after_db, is_noise=True)

    monkeypatch.setattr(CaptureLearner, "_run_process", learn)
    session = make_session(name="voice")
    session.parameters.set("learn_noise", 1)
    session.process(noise(10))
    wait_until(lambda: words in said(session))
    assert (len(session.preset.sources), session.capture.outcome.source) == (sources, "room")
    session.presets.use("karaoke")
    assert session.capture.outcome is None
