"""A held key, or a flood of messages: the last wish wins at once, and memory is bounded."""

import gc
import threading
import weakref
from contextlib import contextmanager

import numpy as np
import pytest
from support.decks import playing, position, press  # noqa: F401
from support.mixing import RATE, noise, preset, said, tone

from rtsep.control.controls import attach_controls
from rtsep.decks.track_buffer import TrackBuffer

# The fixture is imported.
# ruff: noqa: F811


@contextmanager
def held_up(submit):
    """The thread behind `submit` is busy for the length of the block."""
    begun, go = threading.Event(), threading.Event()
    submit(lambda: (begun.set(), go.wait(60)))
    assert begun.wait(60)
    try:
        yield
    finally:
        go.set()


@pytest.fixture
def opened(monkeypatch):
    """A weak reference to each track buffer that a deck has made."""
    references = []

    def open_track(*arguments, **options):
        references.append(weakref.ref(track_buffer := TrackBuffer(*arguments, **options)))
        return track_buffer

    monkeypatch.setattr("rtsep.decks.track_loader.TrackBuffer", open_track)
    return references


def count_alive(references):
    gc.collect()
    return sum(reference() is not None for reference in references)


@pytest.mark.parametrize("frames_between", [0, 2000])
def test_few_engines_stay_alive_however_fast_presets_change(make_session, frames_between):
    session, engines = make_session({"iterations": 1}), []
    for name in ("voice", "stems") * 5:
        session.change_preset(preset(name))
        engines.append(weakref.ref(session.channels[0].engine))
        assert np.isfinite(session.process(noise(frames_between / RATE))).all()
    assert count_alive(engines) <= 4
    audio = noise(1)
    assert np.abs(session.process(audio)[-1000:] - audio[-1000 - session.latency : -session.latency]).max() < 1e-4
    session.maintain()
    assert count_alive(engines) == 1


def test_few_tracks_stay_alive_however_fast_they_are_skipped(playing, opened):
    session = playing(*[tone(0.2)] * 16)
    session.process(256)
    for _ in range(14):
        press(session, "next")
    assert session.decks[0].status().track == 15
    assert count_alive(opened) <= 6  # the one that sounds, the one that is wanted, and those joined on to them


@pytest.mark.parametrize(("presses", "track"), [("n" * 5, 6), ("n" * 40, 8), ("n" * 40 + "pp", 6), ("pnnpn", 3)])
def test_skips_that_wait_open_only_the_track_that_they_lead_to(playing, opened, presses, track):
    session = playing(*[tone(0.2)] * 8)
    session.process(0)
    before = len(opened)
    with held_up(session.decks[0].worker.submit):
        for letter in presses:
            session.parameters.set({"n": "next", "p": "previous"}[letter], 1)
    session.process(0)
    assert session.decks[0].status().track == track
    assert len(opened) - before <= 2  # with the one that is joined on


def test_seeks_that_wait_end_at_the_last_and_jumps_add_up(playing):
    session = playing(tone(4))
    press(session, "play", 0)
    with held_up(session.decks[0].worker.submit):
        for share in np.linspace(1, 0.25, 3000):
            session.parameters.set("seek", share)
        for _ in range(10):
            session.parameters.set("jump", 0.1)
    session.process(0)
    assert position(session) == 2 * RATE


def wait_for_jobs(session):
    done = threading.Event()
    session.later(done.set)
    assert done.wait(120)


@pytest.mark.parametrize(("forward", "back", "title"), [(100, 0, "voice"), (2, 0, "karaoke"), (40, 1, "stems")])
def test_steps_through_presets_that_wait_start_only_the_last(make_session, monkeypatch, forward, back, title):
    session, started = make_session(), []
    monkeypatch.setattr(session.channels[0], "use_engine", lambda engine: started.append(engine.preset.name))
    with held_up(session.later):
        for name in ["next_preset"] * forward + ["previous_preset"] * back:
            session.parameters.set(name, 1)
    wait_for_jobs(session)
    assert (session.presets.title, started) == (title, [title] * (title != "stems"))


@pytest.mark.parametrize("presses", [[("next_scene", 1)] * 50, [("scene", 1), ("scene.3", 1), ("scene", 2)] * 20])
def test_recalls_that_wait_bring_only_the_last_scene(make_session, presses):
    session = make_session()
    with attach_controls(session) as controls:
        for number in (1, 2, 3):
            session.parameters.set("master.gain", -number)
            controls.scenes.save(str(number))
        with held_up(session.later):
            for name, value in presses:
                session.parameters.set(name, value)
        wait_for_jobs(session)
    assert (session.parameters.get("master.gain"), said(session).count("Recalled")) == (-2, 1)
