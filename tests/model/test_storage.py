import dataclasses
import gzip
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from safetensors import safe_open
from safetensors.numpy import load_file, save_file
from support.models import random_dictionary

from rtsep import RtsepError
from rtsep.engine.stream import Engine
from rtsep.files.folders import shipped_presets
from rtsep.model import library, storage
from rtsep.model.preset import Credit, Method, Preset, check_source_name, combine

FIXTURES = Path(__file__).parent.parent / "fixtures" / "format-1"
FORMAT_2 = FIXTURES.with_name("format-2")
FORMAT_3 = FIXTURES.with_name("format-3")


def contents(value):
    if dataclasses.is_dataclass(value):
        return [contents(getattr(value, field.name)) for field in dataclasses.fields(value)]
    if isinstance(value, dict):
        return {key: contents(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return [contents(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray) else value


def altered(source, target, change):
    with safe_open(source, framework="numpy") as file:
        header = json.loads(file.metadata()["rtsep"])
    arrays = load_file(source)
    change(header, arrays)
    save_file(arrays, target, metadata={"rtsep": json.dumps(header)})
    return target


def levels_of(preset, stereo=False):
    t = np.arange(16000) / 16000
    players = [np.sin(2000 * t * (1 + t)), np.sin(9e4 * t**2) * np.sin(20 * t), 0.3 * np.sign(np.sin(700 * t))]
    audio = np.transpose(players) @ ([[1, 0.1], [0.1, 1], [0.7, 0.7]] if stereo else np.ones((3, 1)))
    return Engine(preset, samplerate=16000, channels=audio.shape[1]).process(audio).std(axis=(1, 2))


@pytest.mark.parametrize("name", ["tuned", "plain", "hierarchical"])
def test_format_1_presets_open_whole_and_sound_the_same(name, tmp_path):
    preset = storage.read_preset(FIXTURES / f"{name}.rtsep")
    assert preset.sources[0].credits == (Credit("Take 1", "Zoë", "CC0", "own recording"),)
    storage.write_preset(preset, tmp_path / "again.rtsep")
    assert contents(storage.read_preset(tmp_path / "again.rtsep")) == contents(preset)

    np.testing.assert_allclose(levels_of(preset), json.loads((FIXTURES / "levels.json").read_text())[name], rtol=0.01)
    with safe_open(tmp_path / "again.rtsep", framework="numpy") as file:
        assert json.loads(file.metadata()["rtsep"])["version"] == 1  # so that a reader of format 1 opens it


@pytest.fixture
def guided(tmp_path):
    (tmp_path / "guided.rtsep").write_bytes(gzip.decompress((FORMAT_2 / "guided.rtsep.gz").read_bytes()))
    return tmp_path / "guided.rtsep"


def test_a_format_2_preset_opens_whole_and_sounds_the_same(guided, tmp_path):
    preset = storage.read_preset(guided)
    assert (preset.source_names, preset.taught) == (("lead", "band", "horn"), ("horn",))
    assert [part.name for part in preset.parts] == ["lead", "low", "high", "horn"]
    assert preset.guide.credits == (Credit("Take 1", "Zoë", "CC0", "own recording"),)
    storage.write_preset(preset, tmp_path / "again.rtsep")
    assert contents(storage.read_preset(tmp_path / "again.rtsep")) == contents(preset)
    np.testing.assert_allclose(levels_of(preset), json.loads((FORMAT_2 / "levels.json").read_text()), rtol=0.01)
    in_stereo = json.loads((FORMAT_2 / "stereo-levels.json").read_text())
    np.testing.assert_allclose(levels_of(preset, stereo=True), in_stereo, rtol=0.01)


def test_a_format_3_preset_opens_whole_and_sounds_the_same(tmp_path):
    (tmp_path / "refined.rtsep").write_bytes(gzip.decompress((FORMAT_3 / "refined.rtsep.gz").read_bytes()))
    preset = storage.read_preset(tmp_path / "refined.rtsep")
    storage.write_preset(preset, tmp_path / "again.rtsep")
    assert contents(storage.read_preset(tmp_path / "again.rtsep")) == contents(preset)
    mono, stereo = json.loads((FORMAT_3 / "refined-levels.json").read_text())
    np.testing.assert_allclose(levels_of(preset), mono, rtol=0.01)
    np.testing.assert_allclose(levels_of(preset, stereo=True), stereo, rtol=0.01)
    assert not np.allclose(mono, json.loads((FORMAT_2 / "levels.json").read_text()), rtol=0.03)  # which has no refiner
    with pytest.raises(RtsepError, match="damaged"):
        storage.read_preset(altered(tmp_path / "again.rtsep", tmp_path / "bad.rtsep", lambda h, a: a.pop("guide.head")))


def test_a_guide_without_a_refiner_is_still_written_as_format_2(guided, tmp_path):
    storage.write_preset(storage.read_preset(guided), tmp_path / "again.rtsep")
    with safe_open(tmp_path / "again.rtsep", framework="numpy") as file:
        assert json.loads(file.metadata()["rtsep"])["version"] == 2


def test_a_guide_defers_only_if_its_file_says_so(guided, tmp_path):
    deferring = storage.read_preset(
        altered(guided, tmp_path / "new.rtsep", lambda h, a: h["guide"].update(defers=True))
    )
    storage.write_preset(deferring, tmp_path / "again.rtsep")
    assert storage.read_preset(tmp_path / "again.rtsep").guide.defers
    assert not np.allclose(levels_of(deferring), levels_of(storage.read_preset(guided)), rtol=0.01)
    assert [library.load_preset(name).guide.defers for name in ("voice", "karaoke", "stems")] == [False, True, True]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda h, a: h["guide"].update(sources=["lead"]), "wrong type or shape"),
        (lambda h, a: a["guide.memory0"].fill(np.inf), "out of range"),
        (lambda h, a: a.pop("guide.output"), "damaged"),
        (lambda h, a: h["sources"][1].update(parts=[]), "from 1 to 8 parts"),
        (lambda h, a: h["sources"][1]["parts"][0].update(tuned=False), "must be tuned"),
        (lambda h, a: h["analysis"].update(top_hz=8000), "A guide cannot work"),
    ],
)
def test_a_bad_guide_or_part_is_refused(guided, change, message, tmp_path):
    with pytest.raises(RtsepError, match=message):
        storage.read_preset(altered(guided, tmp_path / "bad.rtsep", change))


def test_a_format_1_dictionary_opens():
    dictionary = storage.read_dictionary(FIXTURES / "dictionary.rtsep")
    assert (dictionary.name, dictionary.blocks, dictionary.atoms.shape) == ("hum", (2, 2), (4, 32))


def test_a_preset_keeps_its_method_and_defaults(tmp_path):
    preset = combine("p", [random_dictionary("x", (2,), np.random.default_rng(0))], method=Method("is", "block"))
    preset = dataclasses.replace(preset, defaults={"sparsity": 0.25})
    again = library.load_preset(library.save_preset(preset, "mine"))
    assert contents(again) == contents(preset)
    assert Engine(again, samplerate=8000, channels=1).parameters.get("x.sparsity") == 0.25


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda h, a: h.update(version=storage.VERSION + 1), "Upgrade rtsep"),
        (lambda h, a: h.update(kind="dictionary"), "with --source"),
        (lambda h, a: h.update(sources=h["sources"] * 5), "from 1 to 8 sources"),
        (lambda h, a: h["sources"][0].update(blocks=[10**9]), "from 1 to 4096 atoms"),
        (lambda h, a: h["sources"][0].update(name="../../x"), "cannot name a source"),
        (lambda h, a: h["analysis"].update(bands=10**9), "out of range"),
        (lambda h, a: a["0.atoms"].fill(np.nan), "out of range"),
        (lambda h, a: a.update({"1.keep": a["1.keep"][1:]}), "wrong type or shape"),
        (lambda h, a: a.pop("1.cost"), "damaged"),
    ],
)
def test_a_bad_preset_is_refused_by_name(change, message, tmp_path):
    with pytest.raises(RtsepError, match=message) as error:
        storage.read_preset(altered(FIXTURES / "tuned.rtsep", tmp_path / "bad.rtsep", change))
    assert "bad.rtsep" in str(error.value)


def test_an_oversized_file_is_refused_unread(tmp_path):
    with (tmp_path / "big.rtsep").open("wb") as file:
        file.truncate(storage.MAX_BYTES + 1)
    with pytest.raises(RtsepError, match="64 MB"):
        storage.read_preset(tmp_path / "big.rtsep")


def places(tree):
    for key, value in tree.items() if isinstance(tree, dict) else enumerate(tree) if isinstance(tree, list) else ():
        yield tree, key
        yield from places(value)


@pytest.mark.parametrize("name", ["tuned", "plain", "hierarchical"])
def test_any_wrong_field_is_refused_or_runs(name, tmp_path):
    rng, refused = np.random.default_rng(0), 0
    wrong = [None, -1, 0, 1, 3, 1e300, float("nan"), "", "x", [], {}, [[]], True]

    def change(header, _arrays):
        found = list(places(header))
        parent, key = found[rng.integers(len(found))]
        parent[key] = wrong[rng.integers(len(wrong))]

    for _ in range(300):
        try:
            preset = storage.read_preset(altered(FIXTURES / f"{name}.rtsep", tmp_path / "x.rtsep", change))
        except RtsepError:
            refused += 1
        else:
            assert np.isfinite(Engine(preset, samplerate=8000, channels=1).process(rng.random((400, 1)))).all()
    assert refused > 100


@given(st.binary(max_size=40), st.integers(0, 3000))
def test_damaged_bytes_are_refused(tmp_path_factory, junk, cut):
    path = tmp_path_factory.mktemp("damaged") / "x.rtsep"
    path.write_bytes((FIXTURES / "tuned.rtsep").read_bytes()[:cut] + junk)
    with pytest.raises(RtsepError, match="damaged"):
        storage.read_preset(path)


def test_the_users_own_preset_comes_first_in_any_letter_case():
    rng = np.random.default_rng(0)
    mine = Preset("mine", (random_dictionary("x", (2,), rng), random_dictionary("y", (2,), rng)))
    library.save_preset(mine, "Stems")
    assert library.load_preset("stems").source_names == ("x", "y")


def test_saving_cannot_overwrite_a_recording(tmp_path):
    with pytest.raises(RtsepError, match=r"must end in \.rtsep"):
        library.save_class(library.load_class("dog"), tmp_path / "dog.wav")


@pytest.mark.parametrize("name", ["", "a.b", "a/b", " a", "x" * 61, "Master", "nul", "a\n"])
def test_names_that_are_unsafe_as_files_or_parameters_are_refused(name):
    with pytest.raises(RtsepError):
        check_source_name(name)


def test_what_ships_is_small_credited_and_licensed():
    assert sum(path.stat().st_size for path in shipped_presets().rglob("*")) < 25e6
    presets = [library.load_preset(name) for name in library.preset_names()]
    assert {preset.licence for preset in presets} == {"CC BY-SA 4.0"}
    classes = [library.load_class(name) for name in library.class_names()]
    assert len(classes) == 45
    for source in [source for preset in presets for source in preset.sources] + classes:
        assert any(credit.author and credit.licence for credit in source.credits)
        assert not any(credit.title.startswith("dev/") for credit in source.credits)
