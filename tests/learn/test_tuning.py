from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
import soundfile as sf
from support.guides import randomly_guided
from support.models import aligned, example, hiss, hum, learned, sdr_db
from support.tracks import command, write_song

from rtsep import RtsepError
from rtsep.engine.stream import Engine
from rtsep.learn.gradient import EngineRun
from rtsep.learn.gradient_descent import DictionaryOptimiser, descend
from rtsep.learn.mixtures import RATE, MixtureRecipe, Recording, Treatment, draw_clip
from rtsep.learn.refine import refine
from rtsep.learn.stems import folder_material, prepared_material, read_pools, split_by_performer
from rtsep.learn.tuning import Schedule, Tuner
from rtsep.model.library import load_preset
from rtsep.model.preset import of_parts


def buzz(seconds, rate, seed=0):
    """Overlaps `hum`, so that there is something to learn."""
    return np.tanh(20 * hum(seconds, rate, seed + 7)) * np.abs(hiss(seconds, rate, seed)).clip(0.05)


POOLS = {sound.__name__: [Recording.of(example(sound))] for sound in (hum, buzz)}
RECIPE = MixtureRecipe(Treatment(absent=0), seconds=0.5)


def draw(rng):
    return draw_clip(POOLS, RECIPE, rng)


@pytest.mark.parametrize("latency_ms", [12, 23.3, 46])
@pytest.mark.parametrize("name", ["stems", "voice"])
def test_training_and_the_live_kernel_compute_the_same_masks_and_sound(name, latency_ms):
    preset = replace(load_preset(name), guide=None)
    pools = dict(zip(preset.source_names, [*POOLS.values()] * 2, strict=False))
    clip = draw_clip(pools, replace(RECIPE, latencies_ms=(latency_ms,)), np.random.default_rng(0))
    clip.sources[0] += np.random.default_rng(0).normal(0, 0.01, clip.sources.shape[1])
    run, mixture = EngineRun(preset.sources, clip), clip.sources.sum(axis=0)[:, None]
    engine = Engine(preset, samplerate=RATE, channels=1, latency_ms=latency_ms)
    for start, masks in zip(range(0, len(mixture), engine.hop), run.masks[:-1], strict=False):
        engine.process(mixture[start : start + engine.hop])
        np.testing.assert_allclose(engine.bank.stream.state.masks, masks, atol=2e-3)
    engine.reset()
    assert sdr_db(run.estimates, aligned(engine, mixture)[:, : run.estimates.shape[1]]) > 70


def test_gradients_match_finite_differences():
    learners, rng = (
        {sound.__name__: DictionaryOptimiser(learned(sound)) for sound in (hum, buzz)},
        np.random.default_rng(0),
    )
    with ThreadPoolExecutor(1) as pool:
        descend(learners, [draw(rng)], 0.05, {}, pool)  # away from the start, where many slopes are 0
    clip, learner = draw_clip(POOLS, replace(RECIPE, seconds=1.5), rng), learners["hum"]

    def run():
        return EngineRun([each.dictionary for each in learners.values()], clip)

    first = run()
    for name, gradient in learner.pull_back(first.gradients(first.loss()[1])[0]).items():
        start, size, losses = learner.free[name], np.linalg.norm(gradient), []
        for step in (0.02, -0.02):
            learner.free[name] = start + step * gradient / size
            learner.refresh()
            losses.append(run().loss()[0])
        learner.free[name] = start
        # The slopes' gradient is smoothed across bands on purpose.
        assert (losses[0] - losses[1]) / 0.04 == pytest.approx(size, rel=0.4 if name == "slopes" else 0.03), name


def test_tuning_helps_and_resumes_to_the_same_result_on_any_number_of_threads(tmp_path):
    validation = [draw(np.random.default_rng(seed)) for seed in range(4)]

    def tuner(checkpoint):
        schedule = Schedule(60, batch=2, checks=3)
        return Tuner([learned(hum), learned(buzz)], draw, schedule, validation=validation, checkpoint=checkpoint)

    whole = tuner(None)
    expected = whole.run(threads=1)
    assert whole.scores_db[-1] > whole.scores_db[0] + 1

    def interrupt():
        if cut.step == 55:
            raise KeyboardInterrupt

    cut = tuner(tmp_path / "run")
    with pytest.raises(KeyboardInterrupt):
        cut.run(interrupt, threads=2)
    resumed = tuner(tmp_path / "run")
    assert resumed.step == 50
    np.testing.assert_array_equal(resumed.run(threads=2)[0].atoms, expected[0].atoms)


def write_songs(folder, artists):
    for seed, artist in enumerate(artists):
        song = folder / f"{artist} - Song {seed}"
        song.mkdir(parents=True)
        for name, sound in {"vocals": hum, "drums": hiss, "other": buzz, "mixture": hum}.items():
            sf.write(song / f"{name}.wav", sound(1, 16000, seed), 16000)


def test_musdb_is_split_by_performer_and_its_test_songs_are_left_alone(tmp_path):
    write_songs(tmp_path / "train", "AABBCC")
    write_songs(tmp_path / "test", "Z")
    training, validation = split_by_performer(
        read_pools(folder_material(tmp_path).stems, ["vocals", "accompaniment"]), seed=0
    )
    assert list(training) == list(validation) == ["vocals", "accompaniment"]
    trained, held = ({r.performer for pool in pools.values() for r in pool} for pools in (training, validation))
    assert (len(held), sorted(trained | held), trained & held) == (1, ["A", "B", "C"], set())


def test_stems_that_do_not_fit_the_preset_are_explained(tmp_path):
    write_songs(tmp_path, "A")
    with pytest.raises(RtsepError, match="no audible stem of 'voice'"):
        read_pools(folder_material(tmp_path).stems, ["voice", "noise"])


def test_the_command_tunes_a_folder_per_source(rtsep, tmp_path):
    for sound in (hum, buzz):
        (tmp_path / "stems" / sound.__name__).mkdir(parents=True)
        sf.write(tmp_path / "stems" / sound.__name__ / "take.wav", sound(3, 16000), 16000)
    assert "Validation SDR went from" in rtsep("tune", "band", tmp_path / "stems", "--steps", 2).stdout
    assert [(s.name, bool(s.tuning)) for s in load_preset("band").sources] == [("buzz", True), ("hum", True)]
    assert "take: hum" in rtsep("presets", "band").stdout


def test_the_command_trains_a_guide_where_there_was_none(rtsep, tmp_path):
    write_songs(tmp_path / "songs", "AB")
    assert "(guide)" in rtsep("tune", "band", tmp_path / "songs", "--steps", 1, "--guide-steps", 1).stdout
    assert load_preset("band").guide.sources == load_preset("band").source_names == ("drums", "other", "vocals")
    assert "guide: a network of" in rtsep("presets", "band").stdout


def test_prepared_tracks_adapt_a_guide_whose_parts_they_do_not_tell_apart(rtsep, tmp_path):
    assert "No prepared track" in rtsep("tune", "mine", "--prepared", fails=True).stderr
    for seed in range(2):
        write_song(tmp_path / "music" / f"{seed}.wav", seed)
    rtsep("prepare", tmp_path / "music", "--with", command(tmp_path))
    stems = randomly_guided("stems")
    start = replace(stems, sources=(stems.sources[0], of_parts("accompaniment", stems.sources[1:])))
    stages = []
    tuned = refine("mine", prepared_material(start.source_names), start, Schedule(2), stages.append)
    assert {stage.name for stage in stages} == {"guide"}
    assert max(stages[-1].scores_db) > stages[-1].scores_db[0]
    assert [part.name for part in tuned.parts] == list(tuned.guide.sources) == list(stems.source_names)
    assert not np.array_equal(tuned.guide.weights["output"], stems.guide.weights["output"])
