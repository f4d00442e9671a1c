"""The pulses that rtsep sends, against a deck whose beat is known only at the start of each device buffer."""

import numpy as np
import pytest

from rtsep.control.midi.clock import ClockLeader, ClockTempo
from rtsep.control.midi.messages import CLOCK, START, STOP

BUFFER_S = 512 / 48000


def send(pace_at, seconds):
    """(time, message) pairs."""
    leader, now_s, sent = ClockLeader(), 0.0, []
    while now_s < seconds:
        messages, interval_s = leader.pulse(pace_at((now_s // BUFFER_S + 0.5) * BUFFER_S))
        sent += [(now_s, message) for message in messages]
        now_s += interval_s
    return sent


def beats_after_start(sent):
    """When a follower, which counts 24 pulses from the one after Start, plays its beats."""
    start = [message for _, message in sent].index(START)
    return np.array([time_s for time_s, message in sent[start:] if message == CLOCK][::24])


def test_without_a_deck_it_is_the_tempo_alone():
    sent = send(lambda _: ClockTempo(100), 6.01)
    assert [message for _, message in sent] == [CLOCK] * 241


@pytest.mark.parametrize("bpm", [70, 128, 174])
def test_a_follower_starts_on_a_bar_and_stays_on_the_beat(bpm):
    beats = beats_after_start(send(lambda now_s: ClockTempo(bpm, 1.3 + now_s * bpm / 60), 300))
    wanted = (np.arange(len(beats)) + 4 - 1.3) * 60 / bpm
    assert np.abs(beats - wanted)[4:].max() < 0.003


def test_it_finds_the_beat_again_after_a_jump_without_a_burst():
    sent = send(lambda now_s: ClockTempo(120, now_s * 2 + (30.4 if now_s > 5 else 0)), 20)
    assert abs((beats_after_start(sent)[-1] * 2 + 0.4 + 0.5) % 1 - 0.5) < 0.006
    intervals = np.diff([time_s for time_s, message in sent if message == CLOCK])
    assert np.abs(intervals * 48 - 1).max() < 0.081


def test_a_pause_stops_the_followers_and_a_change_of_track_does_not():
    def pace(now_s):
        return ClockTempo(120, None if 3 < now_s < 3.1 or 6 < now_s < 9 else now_s * 2)

    transport = [(round(time_s), message) for time_s, message in send(pace, 12) if message != CLOCK]
    assert transport == [(0, START), (6, STOP), (10, START)]
