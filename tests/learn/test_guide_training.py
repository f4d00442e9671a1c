from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from support.guides import random_guide, randomly_guided
from support.models import aligned, hiss, hum, learned, sdr_db

from rtsep.engine import guide as live
from rtsep.engine.stream import Engine
from rtsep.learn.guide import loss, products
from rtsep.learn.guide.adapting import with_outputs
from rtsep.learn.guide.loss import SegmentEstimate
from rtsep.learn.guide.network import NetworkPass
from rtsep.learn.guide.training import Trainer
from rtsep.learn.guide.training_examples import EXAMPLE_S, TrainingExampleMaker, TrainingMixture
from rtsep.learn.mixtures import RATE
from rtsep.learn.teaching import as_rival, with_source
from rtsep.learn.tuning import Schedule
from rtsep.model.guide import RECURRENT_LAYERS, WIDTH


def sounds(count, seed=0):
    rng, made = np.random.default_rng(seed), [(hum, hiss)[j % 2](EXAMPLE_S, RATE, seed + j) for j in range(count)]
    return (made + rng.normal(0, 0.02, np.shape(made))).astype(np.float32)


def run(weights, segment):
    return NetworkPass(
        weights, np.stack([segment.inputs] * 4, axis=1), np.zeros((RECURRENT_LAYERS, 4, WIDTH), np.float32)
    )


@pytest.fixture
def float32(monkeypatch):
    monkeypatch.setattr(products, "PAIRED", False)
    monkeypatch.setattr("rtsep.engine.estimators.has_pair_products", lambda: False)
    monkeypatch.setattr(live, "new_network", partial(live.new_network, precision="float32"))


@pytest.mark.parametrize(
    ("name", "latency_ms", "taught"), [("voice", 23.3, False), ("voice", 6, True), ("stems", 12, False)]
)
def test_training_and_the_live_kernel_compute_the_same_masks_and_error(name, latency_ms, taught, float32):
    preset = randomly_guided(name)
    extra = as_rival(learned(hum), preset.parts) if taught else None
    sources = sounds(len(preset.sources) + taught)
    segment, _ = TrainingExampleMaker(preset.parts)(TrainingMixture(sources, [1] * len(sources), latency_ms, extra))
    attempt = SegmentEstimate(segment, run(preset.guide.weights, segment).correction[:, 0])

    engine = Engine(
        with_source(preset, extra) if taught else preset, samplerate=RATE, channels=1, latency_ms=latency_ms
    )
    mixture, masks = sources.sum(axis=0)[: len(attempt.masks) * engine.hop, None], []
    for hop in mixture.reshape(-1, engine.hop, 1):
        engine.process(hop)
        masks.append(engine.bank.stream.state.masks.copy())
    np.testing.assert_allclose(masks, attempt.masks, atol=5e-3)
    assert attempt.masks.std() > 0.1
    engine.reset()
    expected_db = 10 * np.log10(attempt.signals() / attempt.errors.sum(axis=1))
    found_db = [
        sdr_db(truth[: len(mixture)], stem) for truth, stem in zip(sources, aligned(engine, mixture), strict=True)
    ]
    np.testing.assert_allclose(found_db, expected_db, atol=0.3)


def test_gradients_match_finite_differences(float32):
    preset = randomly_guided("voice")
    weights = dict(preset.guide.weights)
    _, segment = TrainingExampleMaker(preset.parts)(TrainingMixture(sounds(2), (1, 0.5), 12.0))

    def loss_and_gradient(changed):
        return SegmentEstimate(segment, run(weights | changed, segment).correction[:, 0]).loss_and_gradient(loss.SPEECH)

    whole = run(weights, segment)
    by_correction = np.zeros_like(whole.correction)
    by_correction[:, 0] = loss_and_gradient({})[1]
    for name, gradient in whole.gradients(by_correction).items():
        size = np.linalg.norm(gradient)
        above, below = (loss_and_gradient({name: weights[name] + step * gradient / size})[0] for step in (0.01, -0.01))
        assert (above - below) / 0.02 == pytest.approx(size, rel=0.02), name


def test_products_in_bfloat16_are_close_to_exact(monkeypatch):
    monkeypatch.setattr(products, "PAIRED", True)
    a, b = (np.random.default_rng(0).standard_normal(shape, np.float32) for shape in ((404, 200), (200, 128)))
    assert sdr_db(a @ b, products.MatrixProduct(b)(a)) > 45
    assert sdr_db(a.T @ (a @ b), products.correlate(a, a @ b)) > 45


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
