"""Signals and measures for tests of the mixer and the decks, which run without a device."""

import functools

import numpy as np
import pytest
import soundfile

from rtsep.engine.stream import Engine
from rtsep.model.library import load_preset
from rtsep.show.session import Session

RATE = 48000

preset = functools.cache(load_preset)


def noise(seconds, channels=2, seed=0):
    return np.random.default_rng(seed).uniform(-0.25, 0.25, (round(seconds * RATE), channels)).astype(np.float32)


def tone(seconds, hz=101.0, rate=RATE, amplitude=0.5):
    wave = amplitude * np.sin(2 * np.pi * hz * np.arange(round(seconds * rate)) / rate)
    return np.stack([wave, wave], axis=1).astype(np.float32)


def delayed(audio, frames):
    return np.pad(audio, ((frames, 0), (0, 0)))[: len(audio)]


def separated(audio, name="stems"):
    """What an engine of its own makes of `audio`, by source."""
    engine = Engine(preset(name), samplerate=RATE, channels=audio.shape[1])
    return dict(zip(engine.sources, engine.process(audio), strict=True))


def largest_step(audio):
    """`tone()` steps by 0.007 at most, and by up to 0.5 where it is cut."""
    return np.abs(np.diff(audio, axis=0)).max()


def assert_same(actual, expected, tolerance=1e-5):
    assert actual.shape == expected.shape
    assert np.abs(actual - expected).max() <= tolerance


def write_wav(path, audio, rate=RATE):
    soundfile.write(path, audio, rate, subtype="FLOAT")
    return path


def said(session):
    return "\n".join(notice.text for notice in session.notices())


@pytest.fixture
def make_session():
    """make_session(values, **options): a Session on `stems` whose `values` apply from the first sample."""
    sessions = []

    def make(values=None, name="stems", **options):
        sessions.append(session := Session(preset(name), **{"samplerate": RATE} | options))
        for key, value in (values or {}).items():
            session.parameters.set(key, value)
        session.mixer.reset_effects()
        return session

    yield make
    for session in sessions:
        session.close()
        assert "Fault" not in said(session)
