"""Every kind of engine survives the move into a plugin, and state that would not is refused."""

from dataclasses import replace
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
import pytest
from support.exporting import RATE, assert_valid_lv2, error_db, export_quickly, noisy_song, run
from support.models import hum, learned

from rtsep.compiled.state import F32, Address, Pinned, zeros
from rtsep.engine.stream import Engine
from rtsep.export.image import ImageSet
from rtsep.export.objects import cached_object
from rtsep.model.library import load_preset
from rtsep.model.preset import combine
from tools.bench.exported_library import ExportedInstance

PRESETS = {
    "stems": lambda: load_preset("stems"),
    "flexible": lambda: load_preset("flexible"),
    "adapting": lambda: combine("hum", [learned(hum)]),
}


@pytest.mark.parametrize("name", PRESETS)
def test_it_equals_the_engine_with_what_was_set_at_export(name, tmp_path):
    preset, audio = PRESETS[name](), noisy_song(2)
    settings = {"step_size": 0.1, "iterations": 3, f"{preset.source_names[0]}.sparsity": 0.9}
    library, engine = export_quickly(preset, name, tmp_path, settings), Engine(preset, samplerate=RATE, channels=2)
    for setting in settings.items():
        engine.parameters.set(*setting)
    wanted, instance = engine.process(audio), ExportedInstance(library, RATE, 2)
    assert library.get(instance.handle, b"step_size") == pytest.approx(0.1)
    for _ in range(2):
        assert error_db(instance.separate(audio), wanted) < -60
        library.reset(instance.handle)


def test_users_text_stays_text_in_c_and_turtle(tmp_path):
    odd = 'A "b" \\ ??/ */ %s\n#error @NAME@ ü 😀'
    hummed = replace(learned(hum), name="Голос 1")
    preset = replace(combine("hum", [hummed]), description=odd, licence=odd)
    library = export_quickly(preset, "odd", tmp_path)
    assert library.sources == ["Голос 1", "background"]
    assert odd in library.credits().decode()
    run("cc", "-fsyntax-only", "-Werror", tmp_path / "rtsep_odd.h")
    assert_valid_lv2(tmp_path / "rtsep_odd.lv2")


class Sample(NamedTuple):
    weights: F32
    declared: Address
    number: int


def images_of(weights, declared=0, number=0, count=1):
    state, images = Pinned(Sample(weights, declared, number)), ImageSet()
    for rate in range(count):
        stream = {"samplerate": rate, "channels": 1, "latency": 1}
        images.add(SimpleNamespace(**stream, parts=[state], state_address=state.address, function_address=1), {})
    return images


def test_an_address_must_be_declared_and_must_lead_into_the_state():
    weights, elsewhere = zeros(8), zeros(8)
    assert images_of(weights, declared=weights[3:].ctypes.data).images[0].pointers.length == 2
    with pytest.raises(ValueError, match=r"Sample\.number holds an address"):
        images_of(weights, number=weights.ctypes.data)
    with pytest.raises(ValueError, match=r"Sample\.declared points to something"):
        images_of(weights, declared=elsewhere.ctypes.data)


def test_constant_weights_are_held_once_for_all_rates_and_instances():
    weights = np.arange(100_000, dtype=np.float32)
    weights.flags.writeable = False
    images = images_of(weights, count=3)
    assert weights.nbytes < len(images.data.content) < 1.01 * weights.nbytes
    assert images.images[0].size_bytes < 1000


def test_an_object_file_is_made_once_and_again_if_it_is_damaged(tmp_path, monkeypatch):
    monkeypatch.setattr("rtsep.export.objects.writable_root", lambda: tmp_path / "cache")
    contents = iter([b"first", b"second"])

    def fetch():
        return cached_object("key", tmp_path, lambda path: path.write_bytes(next(contents))).read_bytes()

    assert fetch() == fetch() == b"first"
    (kept := tmp_path / "cache/export/key.o").write_bytes(kept.read_bytes()[:-1])
    assert fetch() == b"second"
