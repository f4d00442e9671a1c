from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from support.guides import random_guide, randomly_guided
from support.models import aligned, hiss, hum, learned, sdr_db

from rtsep.engine import guide as live
from rtsep.engine.stream import Engine
from rtsep.learn.guide import loss
from rtsep.learn.guide.adapting import with_outputs
from rtsep.learn.guide.batch import GuidePass, RecurrentStates
from rtsep.learn.guide.compressed import high_error, low_error
from rtsep.learn.guide.loss import SegmentEstimate
from rtsep.learn.guide.ranges import ranges_for
from rtsep.learn.guide.training import Trainer
from rtsep.learn.guide.training_examples import EXAMPLE_S, TrainingExampleMaker, TrainingMixture
from rtsep.learn.mixtures import RATE
from rtsep.learn.teaching import as_rival, with_source
from rtsep.learn.tuning import Schedule


def sounds(count, seed=0):
    rng, made = np.random.default_rng(seed), [(hum, hiss)[j % 2](EXAMPLE_S, RATE, seed + j) for j in range(count)]
    return (made + rng.normal(0, 0.02, np.shape(made))).astype(np.float32)


def run(weights, *segments):
    return GuidePass(weights, segments, RecurrentStates.at_rest(len(segments)))


@pytest.fixture
def float32(monkeypatch):
    for name in ("new_network", "new_refiner"):
        monkeypatch.setattr(live, name, partial(getattr(live, name), precision="float32"))


@pytest.mark.parametrize(
    ("name", "latency_ms", "taught", "refiner"),
    [("voice", 23.3, False, True), ("voice", 6, True, True), ("stems", 12, False, True), ("stems", 23.3, True, False)],
)
def test_training_and_the_live_kernel_compute_the_same_masks_and_error(name, latency_ms, taught, refiner, float32):
    preset = randomly_guided(name, refiner)
    extra = as_rival(learned(hum), preset.parts) if taught else None
    sources = sounds(len(preset.sources) + taught)
    segment, _ = TrainingExampleMaker(preset.parts)(TrainingMixture(sources, [1] * len(sources), latency_ms, extra))
    estimate = SegmentEstimate(segment, run(preset.guide.weights, segment).masks[0])

    engine = Engine(
        with_source(preset, extra) if taught else preset, samplerate=RATE, channels=1, latency_ms=latency_ms
    )
    mixture, masks = sources.sum(axis=0)[: len(estimate.masks) * engine.hop, None], []
    for hop in mixture.reshape(-1, engine.hop, 1):
        engine.process(hop)
        masks.append(engine.bank.stream.state.masks.copy())
    np.testing.assert_allclose(masks, estimate.masks, atol=5e-3)
    assert estimate.masks.std() > 0.1
    engine.reset()
    expected_db = 10 * np.log10(estimate.signals() / estimate.errors.sum(axis=1))
    found_db = [
        sdr_db(truth[: len(mixture)], stem) for truth, stem in zip(sources, aligned(engine, mixture), strict=True)
    ]
    np.testing.assert_allclose(found_db, expected_db, atol=0.3)


def test_gradients_match_finite_differences(float32):
    preset = randomly_guided("voice")
    weights = dict(preset.guide.weights)
    make = TrainingExampleMaker(preset.parts)
    segments = make(TrainingMixture(sounds(2), (1, 0.5), 12.0))[1], make(TrainingMixture(sounds(2, 5), (1, 0)))[0]

    def losses(changed):
        whole = run(weights | changed, *segments)
        found = [
            SegmentEstimate(*pair).loss_and_gradient(loss.SPEECH) for pair in zip(segments, whole.masks, strict=True)
        ]
        return whole, sum(value for value, _ in found), [gradient for _, gradient in found]

    whole, _, by_masks = losses({})
    gradients = whole.gradients(by_masks)
    assert gradients.keys() == weights.keys()
    for name, gradient in gradients.items():
        size = np.linalg.norm(gradient)
        above, below = (losses({name: weights[name] + step * gradient / size})[1] for step in (0.005, -0.005))
        assert (above - below) / 0.01 == pytest.approx(size, rel=0.03), name


def test_the_compressed_error_minds_noise_in_a_pause_more_than_the_same_noise_under_the_voice():
    voice, noise = np.random.default_rng(0).standard_normal((2, 8000), np.float32)
    first_half = np.arange(8000) < 4000
    voice *= first_half
    under, in_pause = (low_error(voice + 0.03 * noise * where, voice)[0] for where in (first_half, ~first_half))
    assert in_pause > 100 * under > 0
    assert low_error(voice, voice)[0] == 0


def test_both_ranges_weigh_white_noise_alike_but_for_the_treble_discount():
    ranges, noise = ranges_for(23.3), np.random.default_rng(0).standard_normal((1, 100 * 372), np.float32)
    waveform, energy = ranges.low(noise)[1].ravel(), ranges.high(noise)[0]
    low, high = low_error(waveform, 0 * waveform)[0], high_error(ranges, np.ones_like(energy), energy, 0 * energy)[0]
    assert 0.7 < low < 1
    assert 0.6 < high / low < 0.9


def test_training_helps_and_resumes_to_the_same_result(tmp_path):
    def trainer(checkpoint):
        def draw(rng):
            return TrainingMixture(sounds(2, rng.integers(100))[::-1], (1, 0))

        schedule, parts = Schedule(6, batch=4, learning_rate=0.003, checks=2), randomly_guided("voice").parts
        held_out = [TrainingMixture(sounds(2, 100)[::-1], (1, 0))]
        return Trainer(parts, draw, loss.SPEECH, schedule, validation=held_out, checkpoint=checkpoint)

    whole = trainer(None)
    expected = whole.run()
    assert whole.scores_db[-1] > whole.scores_db[0] + 0.5

    def interrupt():
        if first.step == 4:
            raise KeyboardInterrupt

    first = trainer(tmp_path / "state")
    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("rtsep.learn.guide.training._SAVE_EVERY_STEPS", 3)
        first.run(interrupt)
    second = trainer(tmp_path / "state")
    assert second.step == 3
    for name, weights in second.run().weights.items():
        np.testing.assert_allclose(weights, expected.weights[name], atol=1e-5)


def test_a_guide_keeps_what_it_knows_when_its_sources_change(float32):
    preset = randomly_guided("stems")
    three = replace(preset, sources=preset.sources[:3])
    changed = replace(three, guide=with_outputs(preset.guide, ["bass", "piano", "Vocals", "drums"]))
    before, after = (aligned(Engine(p, samplerate=RATE, channels=1), sounds(2).sum(axis=0)) for p in (three, changed))
    assert sdr_db(before, after) > 60
    assert {k: v.shape for k, v in changed.guide.weights.items()} == {
        k: v.shape for k, v in random_guide("abcd").weights.items()
    }
