"""What must hold for every preset, rate, latency and block size."""

import functools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.models import aligned, hiss, hum, hum_and_hiss, learned, sdr_db

from rtsep import RtsepError, Separator
from rtsep.engine.offline import separate_whole
from rtsep.engine.stream import Engine
from rtsep.model.library import load_class, load_preset
from rtsep.model.preset import Method, combine

SHIPPED = ("stems", "karaoke", "voice", "flexible")
KINDS = (*SHIPPED, "class and background", "is", "is and background")
each_kind = pytest.mark.parametrize("kind", KINDS)


@functools.cache
def preset(kind):
    if kind in SHIPPED:
        return load_preset(kind)
    if kind == "class and background":
        return combine(kind, [load_class("dog")])
    method = Method("is", "relative-block")
    return hum_and_hiss(method) if kind == "is" else combine(kind, [learned(hum, "is")], method=method)


def music(seconds, rate=16000, channels=2):
    pans = np.random.default_rng(0).uniform(0.2, 1, (2, channels))
    return (np.stack([hum(seconds, rate), hiss(seconds, rate)], axis=1) @ pans).astype(np.float32)


def engine_for(kind, channels=2):
    return Engine(preset(kind), samplerate=16000, channels=channels)


@given(
    st.sampled_from(KINDS),
    st.sampled_from([8000, 11025, 22050, 44100, 48000, 96000, 192000]),
    st.sampled_from([1, 2, 2, 3, 8]),
    st.floats(2, 93),
)
def test_sources_sum_to_the_input_delayed_by_the_latency(kind, rate, channels, latency_ms):
    engine = Engine(preset(kind), samplerate=rate, channels=channels, latency_ms=latency_ms)
    audio = music(0.25, rate, channels)
    assert 0.85 * latency_ms < 1000 * engine.latency / rate <= latency_ms
    assert np.abs(aligned(engine, audio).sum(axis=0) - audio).max() < 1e-5 * np.abs(audio).max()


@pytest.mark.parametrize("latency_ms", [2, 5.8, 23.3, 46.5, 93])
def test_the_windows_reconstruct_exactly(latency_ms):
    """The last source is the remainder, so the sum alone would not show a fault in the windows."""
    identical = combine("twins", [learned(hum), replace(learned(hum), name="twin")])
    audio = music(0.4, 44100)
    halves = aligned(Engine(identical, samplerate=44100, channels=2, latency_ms=latency_ms), audio)
    assert np.abs(halves[0] - audio / 2).max() < 1e-5


@given(st.sampled_from(KINDS), st.lists(st.integers(0, 4800), max_size=30))
def test_the_output_does_not_depend_on_the_blocks(kind, cuts):
    audio = music(0.3)
    engine = engine_for(kind)
    pieces = [engine.process(block) for block in np.split(audio, sorted(cuts))]
    np.testing.assert_array_equal(np.concatenate(pieces, axis=1), engine_for(kind).process(audio))


@each_kind
@pytest.mark.parametrize("gain", [2.0**-13, 2.0**10])
def test_masks_do_not_depend_on_the_level(kind, gain):
    audio = music(1) + np.random.default_rng(0).normal(0, 1e-3, (16000, 2)).astype(np.float32)
    assert sdr_db(engine_for(kind).process(audio), engine_for(kind).process(gain * audio) / gain) > 45


@each_kind
def test_silence_stays_silent(kind):
    engine, silence = engine_for(kind), np.zeros((4000, 2))
    assert not engine.process(silence).any()
    engine.process(music(0.5))
    assert not engine.process(silence)[:, 2000:].any()


@each_kind
@pytest.mark.parametrize("fault", [np.nan, np.inf, -3e38])
def test_a_bad_sample_counts_as_zero(kind, fault):
    audio = music(0.5)
    audio[1000:1400, 0] = 0
    expected = engine_for(kind).process(audio)
    audio[1000:1400, 0] = fault
    np.testing.assert_array_equal(engine_for(kind).process(audio), expected)


@each_kind
def test_wild_input_and_settings_stay_finite_and_are_forgotten(kind):
    engine, rng, audio = engine_for(kind), np.random.default_rng(0), music(4)
    impulse = np.zeros((900, 2))
    impulse[450] = 1
    for shape in [np.ones((900, 2)), impulse, audio[:900], audio[:900] * [1, 0], np.zeros((900, 2))] * 6:
        for parameter in engine.parameters:
            engine.parameters.set(parameter.name, parameter.from_position(rng.choice([0, rng.random(), 1]) ** 2))
        output = engine.process(shape * rng.choice([1e-30, 1e-9, 1, 1e7]))
        assert np.isfinite(output).all()
    for parameter in engine.parameters:
        engine.parameters.set(parameter.name, parameter.default)
    output = engine.process(audio)[:, -8000:]
    assert np.abs(output).max() < 4 * np.abs(audio).max()
    assert np.ptp(output.std(axis=(1, 2))) > 0.01  # it separates, and does not just share evenly


@each_kind
def test_reset_forgets_the_audio_and_keeps_the_parameters(kind):
    engine, audio = engine_for(kind), music(0.4)
    engine.parameters.set("sparsity", 0.9)
    first = engine.process(audio)
    engine.reset()
    np.testing.assert_array_equal(engine.process(audio), first)


@each_kind
@pytest.mark.parametrize(
    ("name", "value"), [("sparsity", 1), ("step_size", 0.5), ("block_size", 8), ("iterations", 2), ("isolation", 1)]
)
def test_each_parameter_acts_from_the_moment_that_it_is_set(kind, name, value):
    audio = music(1, channels=1) + np.random.default_rng(0).normal(0, 0.05, (16000, 1))
    steady, changed = engine_for(kind, 1).process(audio), engine_for(kind, 1)
    np.testing.assert_array_equal(changed.process(audio[:4000]), steady[:, :4000])
    changed.parameters.set(name, value)
    assert sdr_db(steady[:, 4000:], changed.process(audio[4000:])) < 100


@pytest.mark.parametrize("rate", [8000, 16000, 44100, 192000])
@pytest.mark.parametrize("method", [None, Method("kl"), Method("is")], ids=str)
def test_one_dictionary_separates_at_any_rate(method, rate):
    sources = hum(1, rate), hiss(1, rate)
    found = aligned(Engine(hum_and_hiss(method), samplerate=rate, channels=1), sum(sources))
    assert min(map(sdr_db, sources, found)) > 20


@pytest.mark.parametrize("offline", [False, True])
@pytest.mark.parametrize("method", [None, Method("kl"), Method("is")], ids=str)
def test_the_background_takes_what_no_dictionary_knows(method, offline):
    sources = hum(3, 16000), hiss(3, 16000)
    semi = combine("semi", [learned(hiss, method.divergence if method else "kl")], method=method)
    mixture = sum(sources)[:, None]
    found = (
        separate_whole(semi, mixture, 16000)
        if offline
        else aligned(Engine(semi, samplerate=16000, channels=1), mixture)
    )
    assert sdr_db(sources[0], found[1]) > 8


@each_kind
@pytest.mark.parametrize("frames", [0, 1, 5000])
def test_whole_files_come_back_aligned(kind, frames):
    audio = music(1)[:frames]
    np.testing.assert_allclose(separate_whole(preset(kind), audio, 16000).sum(axis=0), audio, atol=1e-5)


def test_masks_keep_the_stereo_image():
    mono = hum(0.5, 16000) + hiss(0.5, 16000)
    found = Engine(preset("stems"), samplerate=16000, channels=2, spatial=False).process(np.outer(mono, [1, 0.25]))
    np.testing.assert_allclose(found[..., 1], found[..., 0] / 4, atol=1e-6)


def test_the_separator_is_as_documented():
    separator = Separator("stems", samplerate=48000, channels=2)
    assert separator.sources == ("vocals", "drums", "bass", "other")
    assert separator.latency <= 0.0233 * 48000
    assert separator.process(np.zeros((7, 2))).shape == (4, 7, 2)
    separator.set("sparsity", 0.3)
    assert separator.get("drums.sparsity") == 0.3


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda: Separator("stem"), "Did you mean 'stems'"),
        (lambda: Separator(samplerate=4000), "from 8000 to 192000"),
        (lambda: Separator(channels=9), "from 1 to 8"),
        (lambda: Separator(latency_ms=200), "from 2 to 93 ms"),
        (lambda: Separator().process(np.zeros((2, 64))), r"Give \(frames, 2\)"),
        (lambda: Separator().set("sparsety", 0), "Did you mean 'sparsity'"),
        (lambda: Separator().set("sparsity", float("nan")), "from 0 to 1"),
    ],
)
def test_mistakes_name_the_remedy(act, message):
    with pytest.raises(RtsepError, match=message):
        act()
