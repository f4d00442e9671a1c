import numpy as np
import pytest
import soundfile as sf
from support.models import aligned, example, hiss, hum, sdr_db

from rtsep.engine.stream import Engine
from rtsep.learn.capture import add_source, with_captures
from rtsep.learn.source_choice import SourceChoice, build_preset
from rtsep.model import library

RATE = 16000


def stems_of(preset, audio):
    return dict(zip(preset.source_names, aligned(Engine(preset, samplerate=RATE, channels=1), audio), strict=True))


@pytest.mark.parametrize("name", ["voice", "karaoke"])
def test_a_sound_that_is_added_to_a_preset_goes_to_its_own_source(name, tmp_path):
    sf.write(tmp_path / "horn.wav", hum(4, RATE, seed=1), RATE)
    plain, taught = library.load_preset(name), build_preset(SourceChoice(name, (f"horn={tmp_path / 'horn.wav'}",)))
    assert (taught.source_names, taught.taught) == ((*plain.source_names, "horn"), ("horn",))
    later = hum(3, RATE, seed=2)
    assert sdr_db(later, stems_of(taught, later)["horn"]) > 6


def test_a_class_is_added_before_a_background_and_the_result_can_be_saved():
    preset = build_preset(SourceChoice("voice", ("keyboard_typing", "dog")))
    assert library.load_preset(library.save_preset(preset, "desk")).taught == ("keyboard_typing", "dog")
    open_ended = build_preset(SourceChoice(sources=("dog",)))
    assert add_source(open_ended, "hiss", example(hiss)).source_names == ("dog", "hiss", "background")


def test_captures_keep_the_guide_and_do_not_pile_up_parts():
    preset = library.load_preset("voice")
    for seed in range(3):
        preset = with_captures(preset, {"noise": [example(hum, 1, seed=seed)]})
        assert [part.name for part in preset.parts] == ["voice", "noise", "captured"]
    assert (preset.source_names, preset.taught, bool(preset.guide)) == (("voice", "noise"), ("noise",), True)
    assert sdr_db(hum(2, RATE), stems_of(preset, hum(2, RATE))["noise"]) > 8


def test_examples_of_a_source_that_the_preset_has_join_it(tmp_path):
    sf.write(tmp_path / "room.wav", hum(2, RATE), RATE)
    preset = build_preset(SourceChoice("voice", (f"Noise={tmp_path / 'room.wav'}",)))
    assert (preset.source_names, preset.taught) == (("voice", "noise"), ("noise",))
    assert np.std(stems_of(preset, hum(2, RATE, 5))["voice"]) < 0.3 * np.std(hum(2, RATE, 5))
