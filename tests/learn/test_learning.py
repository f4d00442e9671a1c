from dataclasses import replace

import numpy as np
import pytest
import soundfile as sf
from support.models import aligned, example, hiss, hum, hum_and_hiss, learned, sdr_db

from rtsep import RtsepError
from rtsep.engine.stream import Engine
from rtsep.files.folders import shipped_presets
from rtsep.learn.capture import with_captures
from rtsep.learn.nmf import factorise
from rtsep.learn.soundcheck import learn_band
from rtsep.learn.source_choice import SourceChoice, build_preset
from rtsep.learn.uscm import learn_class, sounding_frames
from rtsep.model.analysis import Analysis
from rtsep.model.library import load_preset, save_class
from rtsep.model.preset import Method


def separation_db(preset, **sources):
    found = aligned(Engine(preset, samplerate=16000, channels=1), sum(sources.values()))
    return min(sdr_db(truth, found[preset.source_names.index(name)]) for name, truth in sources.items())


@pytest.mark.parametrize("divergence", ["kl", "is"])
def test_nmf_recovers_a_low_rank_matrix(divergence):
    rng = np.random.default_rng(0)
    features = (rng.random((200, 3)) ** 3 @ rng.random((3, 40)) ** 3 + 0.01).astype(np.float32)
    activations, atoms = factorise(features, 5, divergence, 300)
    assert sdr_db(features, activations @ atoms) > 25
    np.testing.assert_allclose(atoms.sum(axis=1), 1, rtol=1e-5)


def test_a_class_has_a_block_and_a_credit_for_each_example_that_sounds():
    silent, shares = replace(example(hiss), audio=np.zeros((9000, 2), np.float32)), []
    dictionary = learn_class("x", [example(hum), silent, example(hiss, rate=44100)], progress=shares.append)
    assert dictionary.blocks == (32, 32)
    assert [credit.title for credit in dictionary.credits] == ["hum", "hiss"]
    assert shares == [0.5, 1]


def test_silent_stretches_are_left_out():
    take = example(hum)
    gaps = replace(take, audio=np.pad(take.audio, ((48000, 48000), (0, 0))) + 1e-5 * hiss(8, 16000)[:, None])
    assert len(sounding_frames(gaps, Analysis())) == pytest.approx(len(sounding_frames(take, Analysis())), abs=8)


@pytest.mark.parametrize("frames", [0, 10])
def test_too_little_audio_is_explained(frames):
    with pytest.raises(RtsepError, match="silent or too short"):
        learn_class("x", [replace(example(hum), audio=np.ones((frames, 1), np.float32))])


@pytest.mark.parametrize("names", [("low", "high"), ("bass", "drums")])
def test_a_soundcheck_separates_new_takes(names):
    preset = learn_band("band", {names[0]: [example(hum)], names[1]: [example(hiss)]})
    assert separation_db(preset, **dict(zip(names, (hum(1, 16000), hiss(1, 16000)), strict=True))) > 20


def test_a_stem_that_was_silent_at_the_soundcheck_keeps_its_shipped_model():
    silent, notes = replace(example(hum), audio=np.zeros((9000, 1), np.float32)), []
    preset = learn_band("band", {"Vocals": [silent], "bass": [example(hum)]}, notify=notes.append)
    np.testing.assert_array_equal(preset.sources[0].atoms, load_preset("stems").sources[0].atoms)
    assert "'Vocals' are silent" in notes[0]


@pytest.mark.parametrize(("name", "source"), [("stems", "bass"), ("voice", "voice"), ("flexible", "bass")])
def test_a_captured_source_claims_its_sound(name, source):
    captured = with_captures(load_preset(name), {source: [example(hiss)]})
    assert separation_db(load_preset(name), **{source: hiss(2, 16000)}) < 6
    assert separation_db(captured, **{source: hiss(2, 16000)}) > 8


def test_capturing_every_source_is_a_soundcheck():
    captured = with_captures(load_preset("karaoke"), {"vocals": [example(hiss)], "accompaniment": [example(hum)]})
    assert separation_db(captured, vocals=hiss(2, 16000), accompaniment=hum(2, 16000)) > 20


def test_a_capture_replaces_an_untuned_source():
    swapped = with_captures(hum_and_hiss(), {"hum": [example(hiss)], "hiss": [example(hum)]})
    assert separation_db(swapped, hum=hiss(1, 16000), hiss=hum(1, 16000)) > 20


def test_classes_files_and_examples_mix(tmp_path):
    sf.write(tmp_path / "a.wav", hum(1, 16000), 16000)
    path, notes = save_class(learned(hiss), tmp_path / "kept.rtsep"), []
    choice = SourceChoice(sources=("dog barking", f"mine={tmp_path}/a.wav", str(path), f"other={path}", "xylophonics"))
    assert build_preset(choice, notes.append).source_names == ("dog", "mine", "hiss", "other", "background")
    assert "class 'dog'" in notes[0]
    assert "No class matches 'xylophonics'" in notes[1]


def test_a_method_runs_shipped_atoms_untuned():
    preset = build_preset(SourceChoice(sources=("dog", "rain"), method=Method("is", "block")))
    assert preset.method.penalty == "block"
    assert not any(source.tuning for source in preset.sources)


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        (SourceChoice("stems", ("dog", "xylophonics")), "No class matches 'xylophonics'"),
        (SourceChoice("voice", (f"Noise={shipped_presets() / 'classes/dog.rtsep'}",)), "already has a source"),
        (SourceChoice(sources=("dog", "dog")), "given twice"),
        (SourceChoice(sources=("x=",)), "gives no examples"),
        (SourceChoice(sources=("x=missing.wav",)), "missing.wav"),
        (SourceChoice(sources=("xylophonics",)), "No class matches"),
    ],
)
def test_mistakes_in_the_choice_of_sources_are_explained(choice, message):
    with pytest.raises(RtsepError, match=message):
        build_preset(choice)


def test_the_commands_list_presets_and_measure_cost(rtsep):
    listing = rtsep("presets").stdout
    assert "vocals, drums, bass, other" in listing
    assert "crackling_fire" in listing
    report = rtsep("bench", "--preset", "voice", "--duration", 0.5).stdout
    assert all(word in report for word in ("median", "p99.9", "worst", "Share of a core"))
