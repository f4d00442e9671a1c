"""MIDI clock: the tempo from its pulses, and pulses from a tempo and a beat."""

from collections import deque
from statistics import linear_regression
from typing import NamedTuple

from rtsep.control.midi.messages import CLOCK, START, STOP

_PULSES_PER_BEAT = 24
_BEATS_MEASURED = 4
_PAUSE_S = 0.5  # a longer gap is a stopped clock, not a slow one
_STEADY_BPM = 0.3  # smaller changes are jitter, and following them would keep retuning the echo
_PULSES_PER_BAR = 4 * _PULSES_PER_BEAT
_PULL = 0.02  # the share of the phase error that each pulse makes up; the beat is known only to a device buffer
_MOST_PULL = 0.08  # of a pulse's length


class ClockTempo(NamedTuple):
    bpm: float
    beat: float | None = None  # the one heard now; None while no deck with a beat grid plays


class ClockFollower:
    def __init__(self) -> None:
        self._times_s: deque[float] = deque(maxlen=_BEATS_MEASURED * _PULSES_PER_BEAT)
        self._pulses = 0
        self._bpm = 0.0

    def pulse(self, time_s: float) -> float | None:
        """Count a clock pulse. Once a beat, returns the tempo in beats a minute."""
        if self._times_s and time_s - self._times_s[-1] > _PAUSE_S:
            self._times_s.clear()
            self._pulses = 0
        self._times_s.append(time_s)
        self._pulses += 1
        if self._pulses % _PULSES_PER_BEAT or time_s <= self._times_s[0]:
            return None
        bpm = 60 / (_PULSES_PER_BEAT * linear_regression(range(len(self._times_s)), list(self._times_s)).slope)
        if abs(bpm - self._bpm) >= _STEADY_BPM:
            self._bpm = round(bpm, 1)
        return self._bpm


class ClockLeader:
    """Pulses never stop or jump, since followers count them. They are hurried or held back to meet the beat."""

    def __init__(self) -> None:
        self.started = False  # followers have been told to play
        self._count: int | None = None  # this pulse's number on the deck's grid
        self._beatless = 0

    def pulse(self, pace: ClockTempo) -> tuple[list[int], float]:
        """The messages to send now, and the seconds until the next pulse."""
        messages, pull = [CLOCK], 0.0
        self._beatless = self._beatless + 1 if pace.beat is None else 0
        if pace.beat is not None:
            heard = pace.beat * _PULSES_PER_BEAT
            if self._count is None:
                self._count = round(heard)
            late = (heard - self._count + _PULSES_PER_BEAT / 2) % _PULSES_PER_BEAT - _PULSES_PER_BEAT / 2
            pull = min(max(late * _PULL, -_MOST_PULL), _MOST_PULL)
            if not self.started and self._count % _PULSES_PER_BAR == 0:
                self.started, messages = True, [START, CLOCK]
        elif self._beatless > _PULSES_PER_BEAT // 2:  # longer than a change of track
            messages = [STOP, CLOCK] if self.started else messages
            self.started, self._count = False, None
        if self._count is not None:
            self._count += 1
        return messages, (1 - pull) * 60 / (pace.bpm * _PULSES_PER_BEAT)
