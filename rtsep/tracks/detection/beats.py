"""Finding a track's beat grid, or that it has no beat.

A rough tempo curve lays the beats out, and the tracker puts them on the groove. One exact tempo takes their place
wherever it fits as well. Last, they are moved to the start of the groove and counted into bars.
"""

from dataclasses import replace

import numpy as np

from rtsep.tracks.detection.bars import find_bars
from rtsep.tracks.detection.beat_phase import on_the_beat
from rtsep.tracks.detection.beat_tracker import STEPS, Table, beat_table, covering, times_of, track_beats
from rtsep.tracks.detection.harmony import Harmony
from rtsep.tracks.detection.onsets import FINE_FPS, Curve, Onsets, Times, at_times, within_beats
from rtsep.tracks.detection.steady_grid import salience, steady_beats
from rtsep.tracks.detection.tempo_curve import rough_beats
from rtsep.tracks.grid import Grid

_SHORTEST_S = 3
_SLOWEST_BPM, _FASTEST_BPM = 50, 201
_RHYTHM_PER_BEAT, _RHYTHM_SHARE = 3.4, 0.085  # music has more of its onsets' power below so many cycles in a beat
_LIVELINESS = 0.1  # music with a beat has 0.3 or more
_CHANCE, _CHANCE_IN_A_SECOND = 0.17, 0.6
_PART_S, _CHANCE_IN_A_PART = 40, 0.35  # for a track whose beat is there only some of the time
_SALIENCE = 6.0  # of a steady tempo; speech and noise reach about 4 by chance


def find_grid(onsets: Onsets, notes: Curve) -> Grid | None:
    if onsets.duration_s < _SHORTEST_S or onsets.liveliness() < _LIVELINESS:
        return None
    rough_s, repetition = rough_beats(onsets)
    tracked_s = track_beats(onsets, rough_s)
    even_s = steady_beats(onsets, tracked_s)
    steady, beats_s = even_s is not None, tracked_s if even_s is None else even_s
    if not _has_a_beat(onsets, beats_s, repetition, steady=steady):
        return None
    harmony = Harmony(notes)
    beats_s = on_the_beat(onsets, harmony, beats_s, steady=steady)
    if (natural_s := _natural_octave(onsets, beats_s)) is not beats_s:
        beats_s = on_the_beat(onsets, harmony, natural_s, steady=steady)
    beats_s = _sharpened(onsets, beats_s)
    meter, downbeats, phrase_starts = find_bars(onsets, harmony, beats_s)
    # A beat that the start of the file only just cuts is still the first.
    first = min(int(np.searchsorted(beats_s, max(onsets.start_s - 0.05, -0.01))), len(beats_s) - 2)
    if steady:
        grid = Grid(round(60 / float(beats_s[1] - beats_s[0]), 4), round(max(float(beats_s[first]), 0.0), 4))
    else:
        grid = Grid.from_beats(np.round(np.maximum(beats_s[first:], 0), 4))
    return replace(
        grid,
        beats_per_bar=meter,
        downbeats=tuple(beat - first for beat in downbeats),
        phrase_starts=tuple(beat - first for beat in phrase_starts),
    )


def _has_a_beat(onsets: Onsets, beats_s: Times, repetition: Table, *, steady: bool) -> bool:
    """The tracker finds a groove in anything, so the track must repeat more than a sound of its length does by chance.

    An engine repeats too, but faster than any beat.
    """
    if steady and salience(onsets, 60 / float(beats_s[1] - beats_s[0])) >= _SALIENCE:
        return True
    by_chance = _CHANCE + _CHANCE_IN_A_SECOND / np.sqrt(onsets.duration_s)
    in_a_part = np.convolve(repetition, np.ones(_PART_S)).max() / _PART_S > _CHANCE_IN_A_PART
    if not (repetition.mean() > by_chance or in_a_part) or len(beats_s) < 5:
        return False
    rhythm = beat_table(onsets, beats_s).transpose(1, 0, 2).reshape(2, -1)
    power = (np.abs(np.fft.rfft(rhythm)) ** 2).sum(axis=0)
    return bool(power[: round(_RHYTHM_PER_BEAT * len(beats_s))].sum() > _RHYTHM_SHARE * power.sum())


def _natural_octave(onsets: Onsets, beats_s: Times) -> Times:
    """Halve a tempo whose every other beat is empty, and double one whose off-beats are just like its beats."""

    def off_beat_share(curve: Curve, beats_s: Times) -> float:
        profile = at_times(curve, within_beats(beats_s, 4 * STEPS)).mean(axis=0).reshape(STEPS, 4).mean(axis=1)
        profile += (np.roll(profile, 1) + np.roll(profile, -1)) / 2
        profile = np.roll(profile, -np.argmax(profile)) - np.median(profile)
        return float(profile[STEPS // 2 - 1 : STEPS // 2 + 2].max() / (profile[0] + 1e-12))

    bpm = 60 / np.median(np.diff(beats_s))
    if bpm / 2 >= _SLOWEST_BPM and off_beat_share(onsets.flux, beats_s[::2]) < 0.05:
        return covering(beats_s[::2], onsets.duration_s)
    if bpm * 2 <= _FASTEST_BPM and off_beat_share(onsets.accents, beats_s) > (0.9 if bpm > 75 else 0.6):
        return times_of(beats_s, np.arange(2 * len(beats_s) - 1) / 2)
    return beats_s


def _sharpened(onsets: Onsets, beats_s: Times) -> Times:
    """Moved together to the steepest rise of the waveform nearby, which a spectrum's window blurs by 10 ms."""
    offsets_s = np.arange(-22, 15) / FINE_FPS
    profile = at_times(onsets.edges, beats_s[:, None] + offsets_s, FINE_FPS).sum(axis=0)
    rises = profile[2:-1] + profile[3:] - profile[1:-2] - profile[:-3]
    moved_s: Times = beats_s + offsets_s[2 + np.argmax(rises)]
    return moved_s
