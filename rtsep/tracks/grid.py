"""A beat grid: where a track's beats, bars and phrases fall. Times are the track's own, at speed 1."""

import bisect
import itertools
import math
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from rtsep.errors import RtsepError
from rtsep.tracks.records import number

MIN_BPM, MAX_BPM = 20, 500
PHRASE_BARS = 8

_LONGEST_S = 24 * 3600
_MOST_BEATS_PER_BAR = 16
_EVEN_S = 0.001  # given beats that all lie this near to a steady grid are that grid
_SAME_TEMPO = 0.01  # a typed tempo this near to half or twice the usual one means the beats that were found
_LONGEST_TAP_S = 2.0
_FEWEST_TAPS = 4
_MOST_TAPS = 64


@dataclass(frozen=True)
class Grid:
    """Beat 0 falls at `first_beat_s`, and the beats run on from it in both directions.

    A steady grid has no `beats_s`. Any other lists its beats from beat 0 on, keeps the tempo of each end beyond that
    end, and has its usual tempo as `bpm`. Bars are counted afresh from each beat in `downbeats`, so the bar before one
    may be short. Phrases are counted likewise from `phrase_starts`, or else from the first of `downbeats`.
    """

    bpm: float
    first_beat_s: float
    beats_s: tuple[float, ...] = ()
    beats_per_bar: int = 4
    downbeats: tuple[int, ...] = (0,)
    phrase_starts: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        if not (MIN_BPM <= self.bpm <= MAX_BPM and math.isfinite(self.first_beat_s)):
            raise RtsepError(f"A beat grid cannot run at {self.bpm:.1f} BPM. Keep it from {MIN_BPM} to {MAX_BPM}.")
        if len(self.beats_s) == 1 or not all(0.01 < gap_s < _LONGEST_S for gap_s in _gaps(self.beats_s)):
            raise RtsepError("A beat grid needs two beats or more, each after the one before.")
        if not (self.downbeats and 1 <= self.beats_per_bar <= _MOST_BEATS_PER_BAR):
            raise RtsepError(f"A beat grid needs bars, of 1 to {_MOST_BEATS_PER_BAR} beats.")

    @classmethod
    def from_beats(cls, times_s: Iterable[float], downbeat_s: float | None = None, beats_per_bar: int = 4) -> "Grid":
        """Bars are counted from the beat nearest to `downbeat_s`, or else from the first."""
        beats_s = tuple(map(float, times_s))
        gaps_s = _gaps(beats_s)
        if not gaps_s or not all(gap_s > 0 for gap_s in gaps_s):
            raise RtsepError("A beat grid needs two beats or more, each after the one before.")
        period_s = (beats_s[-1] - beats_s[0]) / len(gaps_s)
        if all(abs(time_s - beats_s[0] - beat * period_s) < _EVEN_S for beat, time_s in enumerate(beats_s)):
            grid = cls(round(60 / period_s, 6), beats_s[0], (), beats_per_bar)
        else:
            middle_s = statistics.median_low(gaps_s)
            usual_s = statistics.fmean(gap_s for gap_s in gaps_s if abs(gap_s / middle_s - 1) < 0.08)
            grid = cls(round(60 / usual_s, 2), beats_s[0], beats_s, beats_per_bar)
        return grid if downbeat_s is None else grid.with_downbeat(downbeat_s)

    @classmethod
    def from_tempos(
        cls, markers: Iterable[tuple[float, float]], downbeat_s: float | None = None, beats_per_bar: int = 4
    ) -> "Grid":
        """Each marker is the time of a beat and the BPM from there on, as other DJ programs keep them."""
        parts = sorted((cls(bpm, time_s, (), beats_per_bar) for time_s, bpm in markers), key=lambda p: p.first_beat_s)
        if not parts or parts[-1].first_beat_s - parts[0].first_beat_s > _LONGEST_S:
            raise RtsepError("A beat grid needs a tempo, with markers inside the track.")
        if len(parts) == 1:
            return parts[0] if downbeat_s is None else parts[0].with_downbeat(downbeat_s)
        counts = [round(part.beat_at(following.first_beat_s)) for part, following in itertools.pairwise(parts)]
        beats_s = [part.time_of(beat) for part, count in zip(parts, [*counts, 2], strict=True) for beat in range(count)]
        return cls.from_beats(beats_s, downbeat_s, beats_per_bar)

    @classmethod
    def from_record(cls, record: Any) -> "Grid":
        """Format 1 has only the tempo and the first beat. Use it inside `records.checking`."""
        beats_s = tuple(number(time_s, -_LONGEST_S, _LONGEST_S) for time_s in record.get("beats_s", ()))
        first_s = beats_s[0] if beats_s else number(record["first_beat_s"], -_LONGEST_S, _LONGEST_S)
        downbeats, phrase_starts = (
            tuple(sorted({int(number(beat, -1e7, 1e7)) for beat in record.get(name, default)}))
            for name, default in (("downbeats", (0,)), ("phrase_starts", ()))
        )
        beats_per_bar = int(number(record.get("beats_per_bar", 4)))
        return cls(number(record["bpm"]), first_s, beats_s, beats_per_bar, downbeats, phrase_starts)

    def as_record(self) -> dict[str, Any]:
        return {name: list(value) if isinstance(value, tuple) else value for name, value in asdict(self).items()}

    @property
    def steady(self) -> bool:
        return not self.beats_s

    @property
    def period_s(self) -> float:
        """Of a beat at the usual tempo."""
        return 60 / self.bpm

    def beat_at(self, time_s: float) -> float:
        if self.steady:
            return (time_s - self.first_beat_s) / self.period_s
        below = bisect.bisect_right(self.beats_s, time_s, 1, len(self.beats_s) - 1) - 1
        return below + (time_s - self.beats_s[below]) / (self.beats_s[below + 1] - self.beats_s[below])

    def time_of(self, beat: float) -> float:
        if self.steady:
            return self.first_beat_s + beat * self.period_s
        below = min(max(math.floor(beat), 0), len(self.beats_s) - 2)
        return self.beats_s[below] + (beat - below) * (self.beats_s[below + 1] - self.beats_s[below])

    def bpm_at(self, time_s: float) -> float:
        if self.steady:
            return self.bpm
        beat = self.beat_at(time_s)
        return 4 * 60 / (self.time_of(beat + 2) - self.time_of(beat - 2))

    def snap(self, time_s: float, beats: float = 1) -> float:
        """The nearest multiple of `beats` that is not before the track's start."""
        earliest = math.ceil(self.beat_at(0) / beats - 1e-9)
        return max(self.time_of(beats * max(round(self.beat_at(time_s) / beats), earliest)), 0.0)

    def beats_within(self, duration_s: float) -> range:
        return range(math.ceil(self.beat_at(0) - 1e-9), math.ceil(self.beat_at(duration_s)))

    def beat_in_bar(self, beat: int) -> int:
        """0 for the first beat of a bar."""
        return (beat - _last_up_to(self.downbeats, beat)) % self.beats_per_bar

    def bars_within(self, duration_s: float) -> list[int]:
        """The first beat of each."""
        return [beat for beat in self.beats_within(duration_s) if not self.beat_in_bar(beat)]

    def phrases_within(self, duration_s: float) -> list[int]:
        """The first beat of each."""
        bars = self.bars_within(duration_s)
        starts = [bisect.bisect_left(bars, beat) for beat in self.phrase_starts or self.downbeats[:1]]
        return [beat for bar, beat in enumerate(bars) if (bar - _last_up_to(starts, bar)) % PHRASE_BARS == 0]

    def times_within(self, duration_s: float) -> dict[str, list[float]]:
        """`beats_s`, `bars_s` and `phrases_s`, to a tenth of a millisecond."""
        found = {"beats_s": self.beats_within, "bars_s": self.bars_within, "phrases_s": self.phrases_within}
        return {name: [round(self.time_of(beat), 4) for beat in beats(duration_s)] for name, beats in found.items()}

    def halved(self) -> "Grid":
        """The first beats of the bars are among those that stay."""
        odd = self.downbeats[0] % 2
        beats_s = tuple(map(self.time_of, range(odd, len(self.beats_s) + 2, 2))) if self.beats_s else ()
        grid = replace(self, bpm=self.bpm / 2, first_beat_s=self.time_of(odd), beats_s=beats_s)
        return replace(grid, downbeats=((self.downbeats[0] - odd) // 2,), phrase_starts=())

    def doubled(self) -> "Grid":
        beats_s = tuple(self.time_of(half / 2) for half in range(2 * len(self.beats_s) - 1))
        downbeats, phrase_starts = (tuple(2 * beat for beat in beats) for beats in (self.downbeats, self.phrase_starts))
        return replace(self, bpm=self.bpm * 2, beats_s=beats_s, downbeats=downbeats, phrase_starts=phrase_starts)

    def shifted(self, beats: float = 0.5) -> "Grid":
        beats_s = tuple(self.time_of(beat + beats) for beat in range(len(self.beats_s)))
        return replace(self, first_beat_s=self.time_of(beats), beats_s=beats_s)

    def starting_at(self, time_s: float) -> "Grid":
        """Moved as a whole, so that a bar starts exactly there."""
        if self.steady:
            return Grid(self.bpm, time_s, (), self.beats_per_bar)
        beat = self.beat_at(time_s)
        return self.shifted(beat - round(beat)).with_downbeat(time_s)

    def with_downbeat(self, time_s: float) -> "Grid":
        """The nearest beat starts a bar and a phrase, and all others are counted from it. No beat moves."""
        return replace(self, downbeats=(round(self.beat_at(time_s)),), phrase_starts=())

    def with_bpm(self, bpm: float, time_s: float) -> "Grid":
        """A steady grid through the start of the bar at `time_s`. Half or twice a wandering tempo keeps its beats."""
        for factor, scale in ((0.5, Grid.halved), (2, Grid.doubled)):
            if not self.steady and abs(bpm / (factor * self.bpm) - 1) < _SAME_TEMPO:
                return scale(self)
        beat = round(self.beat_at(time_s))
        return Grid(bpm, self.time_of(beat - self.beat_in_bar(beat)), (), self.beats_per_bar)

    def with_beat_at(self, time_s: float) -> "Grid":
        """The nearest beat is moved there, and no other."""
        moved = round(self.beat_at(time_s))
        first = min(moved - 2, 0)
        beats = range(first, max(moved + 3, len(self.beats_s)))
        beats_s = tuple(time_s if beat == moved else self.time_of(beat) for beat in beats)
        downbeats, starts = (tuple(beat - first for beat in marked) for marked in (self.downbeats, self.phrase_starts))
        return Grid(self.bpm, beats_s[0], beats_s, self.beats_per_bar, downbeats, starts)


def _gaps(times_s: Sequence[float]) -> list[float]:
    return [later - earlier for earlier, later in itertools.pairwise(times_s)]


def _last_up_to(marks: Sequence[int], value: int) -> int:
    """Or else the first."""
    return marks[max(bisect.bisect_right(marks, value) - 1, 0)]


class Tapper:
    """Turns taps into a grid. A pause, or a jump in the track, starts a new run of taps."""

    def __init__(self) -> None:
        self._taps_s: list[float] = []

    def tap(self, time_s: float) -> Grid | None:
        """`time_s` is the track's position. None until there are enough taps."""
        taps = self._taps_s
        if taps and not 60 / MAX_BPM <= time_s - taps[-1] <= _LONGEST_TAP_S:
            taps.clear()
        taps.append(time_s)
        del taps[:-_MOST_TAPS]
        if len(taps) < _FEWEST_TAPS:
            return None
        gaps_s = _gaps(taps)
        usual_s, beats = statistics.median(gaps_s), [0]
        for gap_s in gaps_s:  # a missed tap counts as a beat all the same
            beats.append(beats[-1] + max(round(gap_s / usual_s), 1))
        period_s, start_s = statistics.linear_regression(beats, taps)
        return Grid(min(60 / period_s, MAX_BPM), start_s)
