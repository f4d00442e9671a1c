import numpy as np
import pytest
from support.tracks import RATE, beat, write

from rtsep.tracks.analysis import analyse
from rtsep.tracks.detection.finder import GridAndKeyFinder
from rtsep.tracks.manager import TrackManager
from rtsep.tracks.musical_key import MusicalKey


def found_in(audio, samplerate=RATE):
    finder = GridAndKeyFinder(samplerate)
    for start in range(0, len(audio), 50000):
        finder.add(audio[start : start + 50000].astype(np.float32))
    return finder.grid_and_key()


def grid_of(audio, samplerate=RATE):
    return found_in(audio, samplerate)[0]


def struck(times_s, seconds, hz, decay_s=0.15):
    """Notes with overtones. `hz` has a row of pitches for each time."""
    time_s, audio = np.arange(RATE // 2) / RATE, np.zeros((seconds + 1) * RATE)
    for start_s, pitches in zip(times_s[times_s < seconds], hz, strict=False):
        tones = sum(np.sin(2 * np.pi * k * pitch * time_s) / k for pitch in pitches for k in (1, 2, 3))
        audio[round(start_s * RATE) :][: len(time_s)] += 0.05 * tones * np.exp(-time_s / decay_s)
    return audio[: seconds * RATE]


def band(beats_s, seconds, *, tonic=0, minor=False, meter=4, pickup=0, detuning=0.0):
    """A kick on every beat, under chords that change with each bar and get an octave more in every other phrase."""
    third, chords = 3 if minor else 4, []
    for bar in (np.arange(len(beats_s)) - pickup) // meter:
        root, own_third = ((0, third), (5, third), (7, 4), (0, third))[bar % 4]
        notes = np.array([-24, 0, own_third, 7, *([12, 12 + own_third, 19, 24] if bar // 8 % 2 else [])])
        chords.append(261.63 * 2 ** ((notes + (tonic + root) % 12 + detuning) / 12))
    return beat(0, seconds, times_s=beats_s[beats_s < seconds]) + struck(beats_s, seconds, chords)


@pytest.mark.parametrize(
    ("bpm", "first_s", "samplerate"),
    [(128, 0, 44100), (123.37, 0.31, 48000), (174, 2.2, 32000), (70, 0.5, 22050), (99.97, 0.05, 8000), (58, 1, 16000)],
)
def test_the_tempo_and_the_first_beat_are_found(bpm, first_s, samplerate):
    grid = grid_of(beat(bpm, 40, first_s, samplerate), samplerate)
    assert grid.bpm == pytest.approx(bpm, abs=0.005)
    assert grid.first_beat_s == pytest.approx(first_s, abs=0.004)


def test_loud_hats_between_the_beats_do_not_move_the_grid():
    hats = np.diff(beat(126, 30, 0.4 + 30 / 126, seed=1), 4, prepend=[0] * 4) / 4
    grid = grid_of(beat(126, 30, 0.4) + hats)
    assert (grid.bpm, grid.first_beat_s) == pytest.approx((126, 0.4), abs=0.004)


def test_a_passage_whose_sounds_begin_late_does_not_bend_a_steady_grid():
    beats_s = np.arange(0.3, 50, 60 / 127)
    grid = grid_of(beat(0, 50, times_s=beats_s + 0.027 * (np.abs(beats_s - 25) < 6)))
    assert (grid.steady, grid.bpm, grid.first_beat_s) == pytest.approx((True, 127, 0.3), abs=0.004)


def test_each_part_of_a_medley_keeps_its_own_tempo():
    grid = grid_of(np.concatenate([beat(bpm, 20) for bpm in (90, 128, 108, 100)]))
    assert [grid.bpm_at(time_s) for time_s in (10, 30, 50, 70)] == pytest.approx([90, 128, 108, 100], abs=0.5)


VARYING = {
    "wandering": 0.5 * (1 + 0.02 * np.sin(np.arange(100) / 6)),
    "speeding up": np.linspace(0.6, 0.45, 100),
    "two tempos": np.repeat([60 / 110, 60 / 131], 50),
    "a pause": np.where(np.arange(100) == 40, 3.13, 0.5),
}


@pytest.mark.parametrize("kind", VARYING)
def test_the_beats_of_a_tempo_that_varies_are_tracked(kind):
    beats_s = np.cumsum(VARYING[kind])[:80]
    grid = grid_of(band(beats_s + np.random.default_rng(0).normal(0, 0.004, 80), int(beats_s[-1]) + 1))
    errors_s = np.abs([grid.snap(time_s) - time_s for time_s in beats_s])
    assert not grid.steady
    assert np.mean(errors_s < 0.012) > 0.9
    assert grid.beat_at(beats_s[35]) - grid.beat_at(beats_s[5]) == pytest.approx(30, abs=0.05)


@pytest.mark.parametrize(("bpm", "sixteenths"), [(133, 3), (118, 5), (147, 6)])
def test_the_kick_gives_the_tempo_under_a_riff_that_goes_against_it(bpm, sixteenths):
    riff = struck(np.arange(0.3, 30, sixteenths * 15 / bpm), 30, [(392, 494, 587)] * 200, 0.05)
    assert grid_of(beat(bpm, 30, 0.3) + 2 * riff).bpm == pytest.approx(bpm, abs=0.01)


@pytest.mark.parametrize(("meter", "pickup"), [(4, 0), (4, 1), (4, 2), (3, 1)])
def test_bars_and_phrases_are_found(meter, pickup):
    grid = grid_of(band(np.arange(0.5, 45, 60 / 125), 45, meter=meter, pickup=pickup))
    assert (grid.bpm, grid.first_beat_s) == pytest.approx((125, 0.5), abs=0.005)
    assert [beat for beat in grid.bars_within(30) if beat >= 0][:9] == [pickup + meter * bar for bar in range(9)]
    assert grid.phrases_within(35)[:2] == [pickup, pickup + 8 * meter]


@pytest.mark.parametrize(
    ("tonic", "minor", "detuning"), [(0, False, 0), (7, True, 0), (10, False, 0.3), (1, True, -0.35)]
)
def test_the_key_is_found_also_off_concert_pitch(tonic, minor, detuning):
    audio = band(np.arange(0, 16, 0.5), 16, tonic=tonic, minor=minor, detuning=detuning)
    assert found_in(audio)[1] == MusicalKey(tonic, minor)


@pytest.mark.parametrize("frames", [1, RATE // 2])
def test_a_spike_changes_neither_beats_nor_key_nor_loudness(tmp_path, frames):
    audio = band(np.arange(0.2, 20, 0.5), 20) / 8
    spiked = audio.copy()
    spiked[round(9.33 * RATE) :][:frames] = np.random.default_rng(0).choice([-1, 1], frames)
    manager = TrackManager(print, background=False)
    clean, other = tracks = [manager.load(write(tmp_path / f"{n}.wav", x)) for n, x in enumerate((audio, spiked))]
    for track in tracks:
        track.analyse()
    manager.close()
    assert (other.grid.bpm, other.grid.first_beat_s) == pytest.approx((120, 0.2), abs=0.004)
    assert other.key == clean.key == MusicalKey(0, False)
    assert (other.loudness_lufs, other.gain_db) == pytest.approx((clean.loudness_lufs, clean.gain_db), abs=0.3)


UNSTEADY = {
    "silence": lambda rng: np.zeros(20 * RATE),
    "too short": lambda rng: beat(120, 1),
    "noise": lambda rng: rng.normal(0, 0.1, 30 * RATE),
    "a held note": lambda rng: 0.3 * np.sin(np.arange(20 * RATE) * 2 * np.pi * 440 / RATE),
    "a held chord": lambda rng: 0.1 * np.sin(np.outer(np.arange(20 * RATE), [55, 69.3, 82.4]) * 6.283 / RATE).sum(1),
    "random knocks": lambda rng: beat(0, 40, times_s=rng.uniform(0, 40, 80)),
    "syllables": lambda rng: struck(np.cumsum(rng.uniform(0.12, 0.4, 200)), 40, rng.uniform(90, 200, (200, 1)), 0.08),
}


@pytest.mark.parametrize("kind", UNSTEADY)
def test_what_has_no_beat_gets_no_grid(kind):
    assert grid_of(UNSTEADY[kind](np.random.default_rng(0))) is None


@pytest.mark.parametrize("samplerate", [22050, 48000, 96000])
def test_loudness_is_that_of_the_standard_and_leaves_out_pauses(tmp_path, samplerate):
    tone = 10 ** (-23 / 20) * np.sin(2 * np.pi * 997 * np.arange(10 * samplerate) / samplerate)
    audio = np.outer(np.concatenate([tone, tone[: 3 * samplerate] / 100]), [1, 1])
    analysis, outline = analyse(write(tmp_path / "tone.wav", audio, samplerate))
    assert analysis.loudness_lufs == pytest.approx(-23, abs=0.1)
    assert outline.shape == (2, 1300)
    assert outline[:, 500] == pytest.approx([0.0708, 0.05], rel=0.02)


@pytest.mark.parametrize("audio", [np.zeros((RATE, 2)), np.full((3, 1), 0.5), np.full((4 * RATE, 6), 1e30)])
def test_odd_tracks_are_analysed(tmp_path, audio):
    analysis, outline = analyse(write(tmp_path / "odd.wav", audio))
    assert (analysis.frames, analysis.grid, analysis.loudness_lufs) == (len(audio), None, None)
    assert np.isfinite(outline).all()
