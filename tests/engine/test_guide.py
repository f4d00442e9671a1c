import ctypes
import gc
import weakref
from dataclasses import replace

import numpy as np
import pytest
from support.guides import random_guide, randomly_guided
from support.models import aligned, hiss, hum, learned, sdr_db

from rtsep.compiled.jit import c_address
from rtsep.engine.kernels.network import step
from rtsep.engine.kernels.stream import process_block
from rtsep.engine.networks import new_network
from rtsep.engine.stream import Engine
from rtsep.files.audio import read_audio
from rtsep.learn.guide.refiner import first_refiner
from rtsep.learn.teaching import with_source
from rtsep.model.library import load_preset
from rtsep.model.preset import of_parts
from rtsep.show import demo

RATE = 16000


def mixture(seconds=1.5, rate=RATE):
    return hum(seconds, rate) + hiss(seconds, rate)


def separate(preset, audio, rate=RATE, latency_ms=23.3, **settings):
    engine = Engine(preset, samplerate=rate, channels=audio.reshape(len(audio), -1).shape[1], latency_ms=latency_ms)
    for name, value in settings.items():
        engine.parameters.set(name, value)
    return aligned(engine, audio)


def test_weights_in_bytes_give_nearly_the_correction_of_float32():
    weights, corrections = random_guide(["a", "b"]).weights, []
    inputs = np.random.default_rng(0).standard_normal(len(weights["input"]), np.float32)
    for precision in ("float32", "int8"):
        network = new_network(weights, inputs, precision=precision)
        for _ in range(20):
            ctypes.CFUNCTYPE(None, ctypes.c_int64)(c_address(step, "void(int64)"))(network.address)
        corrections.append(network.state.correction)
    assert 30 < sdr_db(*corrections) < 80


def test_the_refiner_changes_the_sound_but_not_until_it_is_trained():
    plain, audio = randomly_guided("voice", refiner=False), mixture()
    untrained = {**plain.guide.weights, **first_refiner(2, np.random.default_rng(0))}
    trained = untrained | {"corrections": random_guide("ab").weights["corrections"]}
    before = separate(plain, audio)
    same, changed = (
        separate(replace(plain, guide=replace(plain.guide, weights=w)), audio) for w in (untrained, trained)
    )
    assert sdr_db(before, same) > 100
    assert sdr_db(before, changed) < 40


def test_the_knob_goes_from_the_dictionaries_alone_to_the_guide():
    preset, audio = randomly_guided("voice"), mixture()
    alone, half, whole = (separate(preset, audio, guide=amount) for amount in (0, 0.5, 1))
    assert sdr_db(separate(replace(preset, guide=None), audio), alone) > 30
    assert sdr_db(alone, whole) < 20
    assert sdr_db((alone + whole) / 2, half) > 80


@pytest.mark.parametrize(("rate", "latency_ms"), [(8000, 2), (44100, 6), (96000, 23.3), (22050, 93)])
def test_guided_sources_sum_to_the_input_whatever_the_blocks(rate, latency_ms):
    preset = with_source(randomly_guided("stems"), learned(hum))
    audio = np.column_stack([mixture(0.5, rate), hum(0.5, rate, 3)]) + np.float32(0.1)
    engine = Engine(preset, samplerate=rate, channels=2, latency_ms=latency_ms)
    whole = engine.process(audio)
    np.testing.assert_allclose(whole.sum(axis=0)[engine.latency :], audio[: -engine.latency], atol=1e-5)
    engine.reset()
    np.testing.assert_array_equal(np.hstack([engine.process(block) for block in np.array_split(audio, 37)]), whole)


@pytest.mark.parametrize("channels", [1, 2])
def test_a_source_of_parts_is_their_sum(channels):
    stems = randomly_guided("stems")
    grouped = replace(stems, sources=(of_parts("top", stems.sources[:2]), of_parts("rest", stems.sources[2:])))
    audio = np.column_stack([mixture(), hum(1.5, RATE, 3)])[:, :channels]
    expected = np.add.reduceat(separate(stems, audio, sparsity=0.7), [0, 2])
    np.testing.assert_allclose(separate(grouped, audio, sparsity=0.7), expected, atol=1e-5)


@pytest.mark.parametrize("hz", [0, 3, 8])
def test_an_offset_or_rumble_does_not_disturb_the_analysis(hz):
    preset, audio, masks = randomly_guided("voice"), 0.05 * mixture(3), {}
    audio += np.random.default_rng(0).normal(0, 1e-3, len(audio))
    low = 0.03 * np.cos(2 * np.pi * hz * np.arange(len(audio)) / RATE)
    for guide in (preset.guide, None):
        for added in (0, 1):
            engine = Engine(replace(preset, guide=guide), samplerate=RATE, channels=1)
            engine.parameters.set("guide", 0)
            engine.process((audio + added * low)[:, None])
            masks[guide, added] = engine.bank.stream.state.masks[:, 4:]
    cleared, raw = (np.abs(masks[guide, 1] - masks[guide, 0]).mean() for guide in (preset.guide, None))
    assert cleared < (0.01 if hz < 5 else 0.05)
    assert cleared < raw / 3


def test_under_overload_the_guide_goes_before_the_separation_and_comes_back():
    preset, audio = randomly_guided("voice"), mixture(1)[:, None]

    def play(guide, limits):
        engine, outputs = Engine(preset, samplerate=RATE, channels=1), []
        engine.parameters.set("guide", guide)
        for limit in limits:
            outputs.append(np.empty((2, *audio.shape), np.float32))
            process_block(engine.function_address, engine.state_address, audio, outputs[-1], limit)
        return np.array(outputs)[:, :, RATE // 5 :]

    guided, alone = (play(guide, (2, 1, 32)) for guide in (1, 0))
    np.testing.assert_array_equal(guided[1], alone[1])
    assert sdr_db(alone[1, 0], alone[1, 1]) < 10
    assert max(sdr_db(alone[i], guided[i]) for i in (0, 2)) < 20


def test_clearing_subsonics_leaves_the_stereo_model_as_it_was():
    preset, beat = randomly_guided("stems"), np.exp(-12 * (np.arange(4 * RATE) / RATE % 0.5))
    kick = np.sin(2 * np.pi * 50 * np.arange(4 * RATE) / RATE) * beat
    audio = np.outer(hum(4, RATE) + kick, [1, 0.5]) + np.outer(hiss(4, RATE), [0.2, 1])
    engine = Engine(preset, samplerate=RATE, channels=2)
    for block in np.array_split(audio, 300):
        engine.process(block)
        assert np.linalg.norm(engine.bank.spatial.state.mixture, axis=0).max() < 1.001  # or it is no covariance


def test_a_mono_signal_on_two_channels_is_separated_as_any_stereo_one_also_once_they_part():
    preset, audio = randomly_guided("stems"), np.column_stack([mixture(3)] * 2)
    audio[RATE:, 1] = 0
    nearly = audio.copy()
    nearly[0, 1] += 1e-6
    dual_mono, apart = separate(preset, audio), separate(preset, nearly)
    assert sdr_db(apart[:, : RATE - 500], dual_mono[:, : RATE - 500]) > 50
    left, right = dual_mono[:, 2 * RATE :].std(axis=1).T
    assert (right < 0.2 * left).all()
    assert sdr_db(audio, dual_mono.sum(axis=0)) > 100


def test_an_engine_is_freed_without_a_garbage_collection():
    gc.disable()
    try:
        engine = Engine(randomly_guided("stems"), samplerate=RATE, channels=2)
        parts = [weakref.ref(part) for part in (engine, *engine.bank.parts)]
        del engine
        assert not any(part() for part in parts)
    finally:
        gc.enable()


@pytest.mark.parametrize("hz", [9, 22])
def test_rumble_under_a_voice_goes_to_the_noise(hz):
    song, rate = read_audio(demo.CLIP, 8)
    singer = separate(load_preset("karaoke"), song.mean(axis=1), rate)[0].ravel()
    rumble = singer.std() * np.sin(2 * np.pi * hz * np.arange(len(singer)) / rate)
    voice = separate(load_preset("voice"), singer + rumble, rate)[0].ravel()
    assert abs(voice @ rumble) < 0.03 * rumble @ rumble
