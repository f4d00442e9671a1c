"""What hosts store about a plugin must never change. Add to fixtures/exported/identities.json, and alter nothing."""

import json
import math
import os
import re
import shutil
from dataclasses import replace

import pytest
from support.exporting import RATE, ROOT, run

from rtsep.errors import RtsepError
from rtsep.export import names, presets
from rtsep.export.controls import choose_controls, source_symbol
from rtsep.export.identity import PluginIdentity, name_for
from rtsep.export.ladspa import range_hint
from rtsep.learn.source_choice import SourceChoice
from rtsep.model.engine_parameters import GUIDE, SPARSITY, STEP_SIZE
from rtsep.model.library import load_preset
from rtsep.model.stage import name_mics

FIXTURES = ROOT / "tests/fixtures/exported"
PINNED = json.loads((FIXTURES / "identities.json").read_text("utf-8"))


def pinned_line(control):
    travel = f"{control.parameter.minimum:g} to {control.parameter.maximum:g} {control.parameter.taper}"
    return f"{control.name} | {control.title} | {control.symbol} | {control.number} | {travel}"


def identity_of(name):
    model = name_mics("anna,ben,cleo") if name == "panel_anna_ben_cleo" else load_preset(name)
    preset, identity = presets.exportable(model), PluginIdentity(name)
    engine = preset.new_engine(RATE, preset.channel_counts[0])
    controls = choose_controls(engine.sources, engine.parameters, {}, stage=bool(preset.microphones))
    return {
        "vst3": identity.vst3_id.hex(),
        "plugins": [f"{v.label} {v.ladspa_id} {v.uri}" for v in identity.variants(preset.microphones)],
        "controls": [pinned_line(control) for control in controls],
    }


@pytest.mark.parametrize("name", PINNED["presets"])
def test_identities_and_controls_are_the_pinned_ones(name):
    assert identity_of(name) == PINNED["presets"][name]


def test_names_are_spelled_as_pinned():
    assert {title: [name_for(title), source_symbol(title)] for title in PINNED["names"]} == PINNED["names"]


def test_the_ladspa_file_has_the_pinned_ports(exported):
    said = run("analyseplugin", exported / "rtsep_voice.so")
    assert re.findall(r'Label: "(\w+)"\nPlugin Unique ID: (\d+)', said) == [
        tuple(line.split()[:2]) for line in PINNED["presets"]["voice"]["plugins"][:2]
    ]
    assert re.findall(r'"(.+)" (?:in|out)put', said) == PINNED["voice_ladspa_ports"]


def test_the_lv2_bundle_has_the_pinned_ports(exported):
    environment = os.environ | {"LV2_PATH": str(exported)}
    found = {
        uri: re.findall(r"Symbol: +(\w+)", run("lv2info", uri, env=environment))
        for uri in re.findall(r"urn:\S+", run("lv2ls", env=environment))
    }
    assert {uri: " ".join(symbols) for uri, symbols in found.items()} == PINNED["voice_lv2_ports"]


@pytest.mark.parametrize("parameter", [SPARSITY, STEP_SIZE, GUIDE], ids=lambda parameter: parameter.name)
@pytest.mark.parametrize("default", [0.001, 0.02, 0.25, 0.6, 0.99])
def test_a_ladspa_host_works_out_the_true_default(parameter, default):
    flags, lower, upper = range_hint(replace(parameter, default=default))
    share = ((flags & 0x3C0) - 0x40) / 0x100
    found = lower * (upper / lower) ** share if flags & 0x10 else lower + share * (upper - lower)
    assert math.isclose(found, default)
    assert lower <= parameter.minimum + 1e-9
    assert upper >= parameter.maximum - 1e-9


def take_name(preset, fingerprint, wanted=None, sources=()):
    origin = names.PresetOrigin.of(SourceChoice(preset, sources), fingerprint)
    names.keep_name(name := names.choose_name(origin, wanted), origin)
    return name


def test_a_preset_keeps_its_name_when_it_is_learned_anew_or_moved():
    assert take_name("a/room.rtsep", "first") == "room"
    assert take_name("a/room.rtsep", "second") == "room"
    assert take_name("b/room.rtsep", "second") == "room"


def test_two_presets_never_share_a_name():
    for _ in range(2):
        assert take_name("a/My room.rtsep", "first") == "my_room"
        assert take_name("b/my-room.rtsep", "second") == "my_room_2"
        assert take_name("voice", "third", sources=("room=a.wav",)) == "voice_room"
        assert take_name("voice", "fourth", sources=("room=b.wav",)) == "voice_room_2"
    assert take_name("b/my-room.rtsep", "second", "my room") == "my_room"


def test_a_shipped_name_is_only_for_that_preset():
    assert take_name("mine/voice.rtsep", "other") == "voice_2"
    assert take_name("voice", presets.fingerprint(load_preset("voice"))) == "voice"
    with pytest.raises(RtsepError, match="comes with rtsep"):
        take_name("mine/voice.rtsep", "other", "Voice")


def test_a_name_outlasts_a_release_that_ships_a_preset_of_that_name(monkeypatch):
    assert take_name("mine/room.rtsep", "first") == "room"
    monkeypatch.setattr(names, "_is_shipped", lambda name: name == "room")
    assert take_name("mine/room.rtsep", "second") == "room"
    assert take_name("room", "shipped") == "room_2"


def test_the_first_release_s_list_of_names_opens(home):
    (home / "plugins").mkdir(parents=True)
    shutil.copy(FIXTURES / "exported.json", home / "plugins")
    assert take_name("room", "new") == "room"
    assert take_name("elsewhere/room.rtsep", "newer") == "room_2"
