import numpy as np
import pytest
import soundfile
from support.models import aligned, hiss, hum, sdr_db

from rtsep import Denoiser, RtsepError, Separator
from rtsep.model.library import load_class, save_class

RATE = 16000
MONO = {"samplerate": RATE, "channels": 1}
MIX = (hum(1, RATE, 5) + hiss(1, RATE, 5))[:, None]


def test_a_source_is_learned_alike_from_an_array_a_pair_a_file_and_a_folder(tmp_path):
    take = hiss(2, RATE)
    soundfile.write(tmp_path / "room.wav", take, RATE, "FLOAT")
    ways = [take, [take[:, None]], (take, RATE), str(tmp_path / "room.wav"), tmp_path]
    separators = [Separator("voice", sources={"room": way}, **MONO) for way in ways]
    assert separators[0].sources == ("voice", "noise", "room")
    first, *others = (aligned(separator, hiss(1, RATE, 5)) for separator in separators)
    assert np.sum(first[2] ** 2) > np.sum(first[0] ** 2)
    assert all(np.array_equal(first, other) for other in others)


def test_without_a_preset_the_sources_stand_alone():
    assert Separator(sources=["speech", "dog"]).sources == ("speech", "dog")
    assert Separator().sources == Separator("stems").sources
    pcm = (hiss(2, 48000) * 20000).astype(np.int16)
    separator = Separator(sources={"steam": (pcm, 48000), "talk": "speech"}, **MONO)
    assert separator.sources == ("steam", "talk")
    assert sdr_db(hiss(1, RATE, 5), aligned(separator, MIX)[0]) > 6


def test_a_saved_separator_sounds_the_same(tmp_path):
    separator = Separator("voice", sources={"room": hiss(2, RATE)}, **MONO)
    separator.set("isolation", 0.8)
    assert separator.save(tmp_path / "mine.rtsep") == tmp_path / "mine.rtsep"
    separator.save("office")
    stems = separator.process(MIX)
    np.testing.assert_array_equal(Separator(tmp_path / "mine.rtsep", **MONO).process(MIX), stems)
    np.testing.assert_allclose(Denoiser(RATE, 60, preset="office").process(MIX), stems[0], atol=1e-6)
    Separator("stems").save("office")
    assert "drums" in Separator("office").sources


@pytest.mark.parametrize(
    ("mistake", "remedy"),
    [
        (lambda: Separator(["speech", "dog"]), r'sources=\["speech", "dog"\]'),
        (lambda: Separator(48000), "name or a path"),
        (lambda: Separator("a\0.rtsep"), "name or a path"),
        (lambda: Separator("vioce"), "Did you mean 'voice'"),
        (lambda: Separator(samplerate="48k"), "whole number"),
        (lambda: Separator(samplerate=float("nan")), "whole number"),
        (lambda: Separator(channels=None), "whole number"),
        (lambda: Separator(latency_ms=[]), "give a number"),
        (lambda: Separator(sources="dog"), "Give a dict"),
        (lambda: Separator(sources=["dog.wav"]), "Give a dict"),
        (lambda: Separator(sources={1: "dog"}), "Give a str"),
        (lambda: Separator(sources={"x": "zzzz"}), "sources="),
        (lambda: Separator(sources={"x": "gone.wav"}), "Check the path"),
        (lambda: Separator(sources={"x": None}), "NumPy array"),
        (lambda: Separator(sources={"x": []}), "few seconds"),
        (lambda: Separator(sources={"x": np.zeros(RATE)}), "few seconds"),
        (lambda: Separator(sources={"x": MIX.T}), "transpose"),
        (lambda: Separator(sources={"x": (MIX, 0)}), "sample rate"),
        (lambda: Separator().process(b"\1\2" * 999), "np.frombuffer"),
        (lambda: Separator().process("song.wav"), "soundfile.read"),
        (lambda: Separator().process([[0, 0], [0]]), "NumPy array"),
        (lambda: Separator().process(np.zeros((9, 2), complex)), "floats"),
        (lambda: Separator().process(np.zeros((2, 99))), "transpose"),
        (lambda: Separator().process(np.zeros(99)), "channels=1"),
        (lambda: Separator(channels=1).process(np.zeros(99)), r"\[:, None\]"),
        (lambda: Separator().set(0.5, "sparsity"), "Give a str"),
        (lambda: Separator().get(None), "Give a str"),
        (lambda: Separator().save(None), "name or a path"),
        (lambda: Separator().save("take.wav"), r"end in \.rtsep"),
    ],
)
def test_a_mistake_gets_a_short_remedy_that_python_has(mistake, remedy):
    with pytest.raises(RtsepError, match=remedy) as caught:
        mistake()
    assert len(str(caught.value)) < 400
    assert "--" not in str(caught.value)


def test_a_class_given_as_a_preset_names_the_argument(tmp_path):
    path = save_class(load_class("dog"), tmp_path / "dog.rtsep")
    with pytest.raises(RtsepError, match="sources="):
        Separator(path)
    assert Separator("voice", sources={"rex": path}).sources[-1] == "rex"
