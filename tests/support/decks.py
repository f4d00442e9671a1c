"""Tracks with a known beat, and ways to hear what a deck makes of them."""

import numpy as np
import pytest
from scipy import signal
from support.mixing import RATE, write_wav

from rtsep.tracks.grid import Grid

FADE = 192  # frames over which a deck starts and stops
BLOCK = 256
NO_CLICK = 0.015


@pytest.fixture
def playing(make_session, tmp_path):
    """playing(audio, ...): a session whose deck A plays these tracks. Nothing is analysed behind the test's back."""

    def start(*tracks, rate=RATE, values=None, **options):
        session = make_session(
            {"iterations": 1, "b.iterations": 1} | (values or {}), decks=True, **{"live": False} | options
        )
        session.decks[0].load(
            [write_wav(tmp_path / f"{n}.wav", audio, rate) for n, audio in enumerate(tracks)], play=True
        )
        return session

    return start


def press(session, name, value=1):
    session.parameters.set(name, value)
    session.process(0)  # lets the deck's thread act


def position(session, deck=0):
    return round(session.decks[deck].status().position_s * RATE)


def clicks(bpm, seconds, first_s=0.2, times_s=None):
    audio, burst = np.zeros((round(seconds * RATE), 2), np.float32), np.arange(480)
    times_s = np.arange(first_s, seconds - 0.1, 60 / bpm) if times_s is None else times_s[times_s < seconds - 0.1]
    for start in np.round(times_s * RATE).astype(int):
        audio[start : start + len(burst)] = (0.5 * np.sin(burst / 4) * np.exp(-burst / 60))[:, None]
    return audio


def click_times(channel):
    return signal.find_peaks(np.abs(channel), height=0.15, distance=RATE // 200)[0] / RATE


def wandering(bpm, count, period_beats, first_s=0.2):
    """The times of beats whose tempo swings by 2 % either way."""
    return first_s + np.cumsum([0, *(60 / bpm * (1 + 0.02 * np.sin(2 * np.pi * np.arange(count) / period_beats)))])


def give_grid(session, deck, bpm, first_s=0.2):
    """`bpm` may be a whole grid."""
    session.decks[deck].loaded.track._correct(bpm if isinstance(bpm, Grid) else Grid(bpm, first_s))
    session.process(0)


def pitch_hz(audio):
    phase = np.unwrap(np.angle(signal.hilbert(audio[:, 0])))[len(audio) // 4 : -len(audio) // 4]
    return np.polyfit(np.arange(len(phase)), phase, 1)[0] * RATE / (2 * np.pi)


def cents(hz, reference_hz):
    return abs(1200 * np.log2(hz / reference_hz))
