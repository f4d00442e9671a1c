"""LV2's extensions, through tests/fixtures/plugins/gadget.c, whose output is its input times all of its factors."""

import tomllib
from pathlib import Path

import numpy as np
import pytest
import tomli_w
from numpy.testing import assert_allclose
from support.buses import TONE_STEP, delayed, largest_step, noise, play_until, processed, tone, with_changes

from rtsep import RtsepError
from rtsep.control.scenes import read_scene
from rtsep.effects.lv2.urid import urid
from rtsep.show.setup import Setup

GADGET = "lv2:urn:rtsep:gadget"
FX = "vocals.fx1"
EITHER_WAY = pytest.mark.parametrize("way", ["", ",isolate=on"], ids=["in the callback", "isolated"])


def gain(rack):
    """Of both sides of the first bus, once all fades are over."""
    audio = noise(24000)
    output, dry = processed(rack, audio)[0, -2000:], delayed(audio, rack.latency)[0, -2000:]
    factor = float(np.vdot(output, dry) / np.vdot(dry, dry))
    assert_allclose(output, factor * dry, atol=1e-5)
    return pytest.approx(factor, abs=1e-5)


@pytest.fixture
def table(tmp_path):
    path = tmp_path / 'Große "Halle", a=1 100%.txt'
    path.write_text("0.75")
    return path


def test_as_many_uris_as_a_large_suite_maps_get_a_number_each():
    uris = [f"http://example.org/plugin{plugin}/ports#g_{port}" for plugin in range(50) for port in range(1000)]
    numbers = list(map(urid, uris))
    assert len({0, *numbers}) == len(uris) + 1
    assert list(map(urid, uris[::100])) == numbers[::100]


def test_it_starts_from_its_default_state_and_plays_its_main_output(make_rack):
    assert gain(make_rack(GADGET)) == 1


def test_gains_have_a_taper_in_decibels_and_menus_have_labels(make_rack, store):
    rack = make_rack(f"{GADGET},g_out=-20 dB,Polarity=upside down")
    assert gain(rack) == -0.1
    g_out, menu = store[f"{FX}.g_out"], store[f"{FX}.preset"]
    assert [g_out.format(g_out.from_position(at)) for at in (0.25, 0.5, 1)] == ["-30.0 dB", "0.0 dB", "60.0 dB"]
    assert g_out.from_position(0) == 0
    assert menu.menu and menu.labels == ((0, "Normal"), (4, "Upside down"))
    assert rack.views()[0].sections == (
        ("Levels", ("g_out", "level")),
        ("", ("preset", "slow", "fine", "mute", "steps")),
    )


@EITHER_WAY
def test_properties_are_parameters_and_meters(make_rack, store, way):
    rack = make_rack(f"{GADGET},level=0.5,steps=3,g_out=0.1{way}")
    assert gain(rack) == 0.15
    store.set(f"{FX}.fine", 2)
    assert gain(rack) == 0.3
    readings = dict(zip((meter.name for meter in rack.views()[0].meters), rack.meters()[FX], strict=True))
    assert readings == {"gr": -20, "elsewhere": 0, "total": pytest.approx(0.3)}
    store.set(f"{FX}.mute", "on")
    assert gain(rack) == 0


@EITHER_WAY
def test_live_jobs_are_done_off_the_audio_thread(make_rack, store, way):
    rack = make_rack(GADGET + way, live=True)
    for factor in (0.5, 0.25):
        store.set(f"{FX}.slow", factor)
        play_until(rack, tone(480), lambda output, factor=factor: np.allclose(output[0].max(0), factor / 2, atol=1e-3))
    assert rack.meters()[FX][1] == 1


def test_a_render_does_each_job_in_its_block_however_many_there_are(make_rack, store):
    rack = make_rack(GADGET)
    for count in range(5000):  # twice round the queues
        store.set(f"{FX}.slow", factor := count % 7 / 8)
        processed(rack, tone(1))
        assert_allclose(processed(rack, tone(1))[0, 0], factor / 2, atol=1e-7)


@pytest.mark.parametrize("max_frames", [37, 256])
def test_a_plugin_that_needs_one_length_of_block_gets_it(make_rack, max_frames):
    rack = make_rack("lv2:urn:rtsep:blocky", max_frames=max_frames)
    assert rack.latency == 128
    assert_allclose(processed(rack, noise()), delayed(noise(), 128), atol=1e-7)


def test_a_file_is_changed_with_no_dry_gap(make_rack, store, table):
    rack = make_rack(f"{GADGET},g_out=0.2,level=0.5")
    parts = with_changes(rack, tone(9600), lambda: rack.set_file(FX, "table", table))
    assert largest_step(parts) < 1.5 * TONE_STEP
    assert np.abs(parts[1][0]).max() < 0.5 * 0.32  # two that are each half faded: 0.55 ** 2
    assert gain(rack) == 0.075
    assert rack.views()[0].files[0].path == str(table)
    rack.set_file(FX, "table", "")
    assert gain(rack) == 0.1 and rack.inserts()[FX].count("table") == 0


def test_a_plugin_that_is_silent_without_a_file_is_not_heard_until_it_has_one(make_rack, table):
    rack = make_rack("lv2:urn:rtsep:empty")
    assert gain(rack) == 1
    assert "needs a file" in rack.poll()[0] and not rack.poll()
    rack.set_file(FX, "table", table)
    assert gain(rack) == 0.75 and not rack.poll()


def test_presets_of_the_maker_and_of_the_user(make_rack, store, plugins):
    rack = make_rack(f"{GADGET},@preset=quiet,wet=0.5")
    assert rack.views()[0].presets == ("Mine, loud", "Quiet")
    assert gain(rack) == 0.55
    rack.load_preset(FX, "Mine, loud")
    assert [store.get(f"{FX}.{name}") for name in ("g_out", "level", "wet")] == [2, 1.5, 0.5]
    assert gain(rack) == 0.5 + 0.5 * 0.75
    view = rack.views()[0]
    assert (view.preset, view.files[0].path) == ("Mine, loud", str(plugins / "lv2/saved.lv2/half.txt"))
    rack.load_preset(FX, "Quiet")
    assert store.get(f"{FX}.g_out") == 0.1


@EITHER_WAY
def test_a_spec_brings_back_what_the_plugin_has_learned(make_rack, store, table, way):
    rack = make_rack(GADGET + way)
    plain = rack.inserts()
    assert plain == {FX: GADGET + way.replace(",", ",@")}
    rack.set_file(FX, "table", table)
    for on in (1, 0):
        store.set(f"{FX}.learn", on)
        assert gain(rack) == 0.25 * 0.75
    saved, running = rack.inserts(), rack._inserts[FX]
    rack.set_inserts(saved)
    assert rack._inserts[FX] is running
    rack.set_inserts(plain)
    assert gain(rack) == 1
    rack.set_inserts(saved)
    assert gain(rack) == 0.25 * 0.75 and rack.inserts() == saved


def test_state_follows_a_source_that_goes_and_comes_back(make_rack):
    rack = make_rack(f'{GADGET},@preset="Mine, loud"')
    rack.name_buses(["voice"])
    rack.name_buses(["vocals"])
    assert gain(rack) == 0.75


def test_a_scene_of_the_first_format_opens_whole(make_rack):
    rack = make_rack()
    rack.set_inserts(read_scene(Path(__file__).parents[1] / "fixtures/format-1/plugin-scene.toml").setup["effects"])
    assert [(view.name, view.preset, view.isolated) for view in rack.views()] == [
        ("vocals.fx2", "Quiet", True),
        (FX, "", False),
    ]
    assert gain(rack) == -0.25


def test_a_scene_plays_without_a_file_that_has_gone_and_keeps_its_path(make_rack, table):
    rack = make_rack(GADGET)
    rack.set_file(FX, "table", table)
    saved = rack.inserts()
    rack.set_inserts({})
    table.unlink()
    rack.set_inserts(saved)
    assert str(table) in rack.poll()[0]
    assert gain(rack) == 1 and rack.inserts() == saved


def test_a_scene_keeps_preset_state_and_order_through_a_session(make_session, plugins):
    session = make_session()
    source = session.channels[0].sources[0]
    first, second = f"{source}.fx1", f"{source}.fx2"
    session.recall(Setup(effects={first: f'{GADGET},@preset="Mine, loud"', second: "ladspa:amp,amps_gain=-3"}))
    values = {f"{first}.g_out": 2, f"{first}.level": 1.5, f"{second}.amps_gain": -3}
    assert values.items() <= session.parameters.values().items()
    session.mixer.rack_of(second).move(second, 0)
    saved, views = tomli_w.dumps(session.setup().to_data()), session.mixer.rack_of(first).views()
    session.recall(Setup())
    session.recall(Setup.from_data(tomllib.loads(saved)))
    assert session.mixer.rack_of(first).views() == views
    assert values.items() <= session.parameters.values().items()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("table=/no/such.txt", "There is no file /no/such.txt"),
        ("@preset=Quite", "Did you mean 'Quiet'"),
        ("preset=Sideways", "one of Normal, Upside down"),
        ("isolate=maybe", "on or off"),
        ("@state=1.eJwrSS0uAQAEXQHC", "damaged"),
        ("@state=2.abc", "later rtsep"),
        ("@state=1.eJwrSS0uAQAEXQHB", "state that cannot be read"),
    ],
)
def test_a_mistake_is_named_and_changes_nothing(make_rack, settings, message):
    rack = make_rack()
    with pytest.raises(RtsepError, match=message):
        rack.add("vocals", f"{GADGET},{settings}")
    assert not rack.inserts()


@EITHER_WAY
def test_a_file_that_crashes_the_plugin_leaves_it_playing_as_it_was(make_rack, table, way):
    rack = make_rack(f"{GADGET},level=0.5{way}")
    table.write_text("666")
    with pytest.raises(RtsepError, match="crash"):
        rack.set_file(FX, "table", table)
    assert gain(rack) == 0.5


def test_a_crash_in_a_job_costs_only_the_insert(make_rack, store):
    rack = make_rack(f"{GADGET},level=0.5", live=True)
    store.set(f"{FX}.slow", 2)
    play_until(rack, tone(480), lambda _: rack.views()[0].trouble == "crashed")
    assert gain(rack) == 1
