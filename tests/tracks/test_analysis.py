import numpy as np
import pytest
from support.tracks import RATE, beat, write

from rtsep.tracks.analysis import analyse
from rtsep.tracks.detection.beats import BeatFinder


def grid_of(audio, samplerate=RATE):
    finder = BeatFinder(samplerate)
    for start in range(0, len(audio), 50000):
        finder.add(audio[start : start + 50000].astype(np.float32))
    return finder.grid()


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


UNSTEADY = {
    "silence": lambda rng: np.zeros(20 * RATE),
    "too short": lambda rng: beat(120, 1),
    "noise": lambda rng: rng.normal(0, 0.1, 30 * RATE),
    "a held note": lambda rng: 0.3 * np.sin(np.arange(20 * RATE) * 2 * np.pi * 440 / RATE),
    "a held chord": lambda rng: 0.1 * np.sin(np.outer(np.arange(20 * RATE), [55, 69.3, 82.4]) * 6.283 / RATE).sum(1),
    "random knocks": lambda rng: beat(0, 40, times_s=rng.uniform(0, 40, 80)),
    "speeding up": lambda rng: beat(0, 60, times_s=np.cumsum(np.linspace(0.6, 0.45, 110))),
    "two tempos": lambda rng: np.concatenate([beat(110, 32), beat(131, 32)]),
}


@pytest.mark.parametrize("kind", UNSTEADY)
def test_what_has_no_steady_beat_gets_no_grid(kind):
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
