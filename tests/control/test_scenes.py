"""Scene files, and saving and recalling them on a running session."""

import re
import sys
import tomllib
import unicodedata
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st
from support.documents import ENCODINGS, damaged, toml_values
from support.jack import wait_until
from support.mixing import assert_same, make_session, noise, preset, said  # noqa: F401
from support.plugins import built_plugins, plugins  # noqa: F401

from rtsep import RtsepError
from rtsep.control.controls import attach_controls
from rtsep.control.midi.controller import ControllerSetup
from rtsep.control.midi.mapping import Mapping
from rtsep.control.midi.messages import Address
from rtsep.control.scenes import Scene, read_scene, write_scene
from rtsep.control.targets import check_target
from rtsep.devices.audio_setup import AudioSetup
from rtsep.learn.source_choice import SourceChoice, build_preset
from rtsep.mixer.routing import Routing
from rtsep.show.setup import Setup

FIXTURE = Path(__file__).parent.parent / "fixtures/format-1/scene.toml"
FIXTURE_2 = FIXTURE.parent.parent / "format-2/scene.toml"


@pytest.fixture
def start(make_session):  # noqa: F811
    """start(values): a session and its scenes."""
    with ExitStack() as stack:

        def start(values=None, **options):
            session = make_session(values, **options)
            return session, stack.enter_context(attach_controls(session)).scenes

        yield start


@pytest.fixture
def folder(home):
    (home / "scenes").mkdir(parents=True)
    return home / "scenes"


def test_auto_starts_on_a_computer_without_midi_and_a_named_port_does_not(make_session, monkeypatch):  # noqa: F811
    monkeypatch.setitem(sys.modules, "rtmidi", None)
    with attach_controls(make_session(None), midi=[ControllerSetup("auto")]) as controls:
        assert controls.midi.setups() == [ControllerSetup("auto")]
    with (
        pytest.raises(RtsepError, match="python-rtmidi"),
        attach_controls(make_session(None), midi=[ControllerSetup("x")]),
    ):
        pass


def test_format_1_loads():
    scene = read_scene(FIXTURE)
    assert Setup.from_data(scene.setup) == Setup(
        SourceChoice("karaoke"),
        {"sparsity": 0.25, "vocals.gain": -6, "accompaniment.mute": True, "b.vocals.filter": 0.5},
        {"vocals.fx1": "ladspa:amp"},
        Routing(master=(1, 2), cue=(3, 4), sources={"vocals": (5, 6)}),
        AudioSetup(None, "Table de mixage numérique", 48000, 256, 12.0, False),
    )
    learned = (Mapping(Address("cc", 20, 1), "vocals.fx1.wet"),)
    assert scene.midi == (ControllerSetup("nanoKONTROL2", "nanokontrol2", learned), ControllerSetup("auto"))
    assert scene.osc == "127.0.0.1:9000"


def test_format_2_loads():
    scene = read_scene(FIXTURE_2)
    setup = Setup.from_data(scene.setup)
    assert setup == Setup(
        SourceChoice(str(FIXTURE_2.parent / "presets/kept-0a1b2c3d.rtsep")),
        {"reduction": 15, "echo_beats": "3/4", "b.key_lock": True, "master.fx1.wet": 0.5},
        {"master.fx1": "ladspa:amp,@isolate=on"},
        Routing(master=(1, 2)),
        AudioSetup("Micro de scène", virtual_mic=True, monitor=False, virtual_sources=("noise",)),
    )
    assert build_preset(setup.sources).sources
    learned = (Mapping(Address("note", 65, 7), "undo", ask=False),)
    assert scene.midi == (ControllerSetup("DDJ-FLX4", "ddj-stems", learned),)
    assert scene.midi_clock == ("Boîte à rythmes",)


def test_in_format_1_a_presets_path_starts_from_the_working_folder(folder):
    (folder / "old.toml").write_text('sources.preset = "mine/band.rtsep"')
    assert read_scene("old").setup["sources"]["preset"] == "mine/band.rtsep"


def test_a_scene_that_could_not_be_read_again_is_not_written(tmp_path):
    write_scene(Scene({"effects": {"master.fx1": "x" * 10**6}}), tmp_path / "big.toml")
    with pytest.raises(RtsepError, match="too large"):
        write_scene(Scene({"effects": {"master.fx1": "x" * 10**7}}), tmp_path / "big.toml")
    assert len(read_scene(tmp_path / "big.toml").setup["effects"]["master.fx1"]) == 10**6


def test_a_recall_leaves_a_source_that_is_a_device_of_its_own(start, folder):
    (folder / "flat.toml").write_text("routing.master = [1, 2]")
    setup = Setup(routing=Routing(sources={"noise": (3, 4)}), audio=AudioSetup(virtual_sources=("noise",)))
    session, scenes = start(name="voice", output_channels=4, setup=setup)
    scenes.save("call")
    scenes.recall("flat")
    assert session.mixer.routing.outputs_of("noise") == (3, 4)
    session, scenes = start(name="voice")
    scenes.recall("call")
    assert session.mixer.routing.sources == {}


@pytest.mark.parametrize("fixture", [FIXTURE, FIXTURE_2])
def test_survives_writing(tmp_path, fixture):
    scene, path = read_scene(fixture), tmp_path / "copy.toml"
    write_scene(scene, path)
    assert read_scene(path) == replace(scene, path=path)


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_any_encoding_and_line_ending(encoding, tmp_path):
    path = tmp_path / "scene.toml"
    path.write_text(FIXTURE.read_text("utf-8"), encoding, newline="\r\n")
    assert read_scene(path) == replace(read_scene(FIXTURE), path=path)


@pytest.mark.parametrize(
    "retype",
    [
        lambda text: unicodedata.normalize("NFD", text),
        lambda text: text.replace(" = ", "\xa0=\xa0"),
        lambda text: re.sub('"(.*?)"', "\u201c\\1\u201d", text),
        lambda text: re.sub(r"(format|cc|channel|buffer) = (\d+)", r'\1 = "\2"', text),
        lambda text: f"```toml\n{text}```\n",
    ],
)
def test_as_word_processors_and_web_pages_leave_it(retype, tmp_path):
    path = tmp_path / "scene.toml"
    path.write_text(retype(FIXTURE.read_text("utf-8")), "utf-8")
    scene, original = read_scene(path), read_scene(FIXTURE)
    assert (Setup.from_data(scene.setup), scene.midi) == (Setup.from_data(original.setup), original.midi)


def test_a_profile_file_is_looked_for_beside_the_scene(folder):
    (folder / "gig.toml").write_text('midi = [{port = "box", profile = "maps/box.toml"}]')
    assert read_scene("GIG").midi[0].profile == str(folder / "maps/box.toml")


def test_another_session_sounds_the_same_after_a_recall(start):
    values = {"vocals.gain": -7.3, "drums.mute": 1, "bass.pan": -0.4, "sparsity": 0.9, "other.sparsity": 0.1}
    original, scenes = start(values)
    scenes.save("Verse 2")
    recalled, scenes = start({"other.solo": 1})
    scenes.recall("verse 2")
    assert (scenes.current, recalled.parameters.values()) == ("Verse 2", original.parameters.values())
    settled = 24000
    assert_same(recalled.process(noise(1))[settled:], original.process(noise(1))[settled:])


def test_whatever_is_learned_can_be_read_back(start):
    session, scenes = start(decks=True)
    scenes.save("gig")
    names = [parameter.name for parameter in session.parameters]
    assert [name for name in names if not check_target(name)] == ["scene.gig"]


def test_a_recall_changes_the_preset(start):
    _, scenes = start({"accompaniment.mute": 1}, name="karaoke")
    scenes.save("sing")
    session, scenes = start()
    scenes.recall("sing")
    assert (session.preset.name, session.parameters.get("source2.mute")) == ("karaoke", 1)


def test_pads_save_recall_and_step_in_numerical_order(start, folder):
    for name, tempo in (("10 finale", 110), ("02 verse", 102), ("encore", 200)):
        (folder / f"{name}.toml").write_text(f"parameters.tempo = {tempo}")
    (folder / "3 broken.toml").write_text("[parameters")
    session, scenes = start({"tempo": 101})

    def press(name, value=1):
        before = scenes.current
        session.parameters.set(name, value)
        wait_until(lambda: scenes.current != before)
        return session.parameters.get("tempo")

    press("save_scene", 1)
    assert scenes.names() == ["1", "02 verse", "3 broken", "10 finale", "encore"]
    assert [press("next_scene") for _ in range(4)] == [102, 110, 200, 101]
    assert "3 broken.toml is not valid TOML" in said(session)
    assert [press("previous_scene"), press("scene", 2), press("scene.10 finale"), press("scene.1")] == [
        200,
        102,
        110,
        101,
    ]
    assert scenes.free_number() == 4

    session.parameters.set("scene", 99)
    wait_until(lambda: "There is no scene '99'" in said(session))


@pytest.mark.parametrize(
    "name", ["", "../up", "a/b", "a\\b", "C:x", ".hidden", "NUL", "x" * 65, "\U00020000" * 64, "a\nb", "a.toml"]
)
def test_a_name_never_chooses_a_path(start, name, tmp_path):
    _, scenes = start()
    for action in (scenes.save, scenes.recall):
        with pytest.raises(RtsepError):
            action(name)
    assert not list(tmp_path.rglob("*.toml"))


def test_a_failed_save_keeps_the_old_file(tmp_path):
    path = tmp_path / "scene.toml"
    path.write_text("# old")
    with pytest.raises(RtsepError, match="not valid Unicode"):
        write_scene(Scene({"sources": {"sources": ["voice=caf\udce9.wav"]}}), path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["# old"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "is empty"),
        ("format = 3", "format 3 is newer"),
        ("[paramters]", "no key 'paramters'. Did you mean 'parameters'?"),
        ("[[mdi]]", "Did you mean 'midi'?"),
        ("parameters.vocal.gain = 0", "no parameter 'vocal.gain'. Did you mean 'vocals.gain'?"),
        ("parameters.sparsity = 2", "sparsity cannot be 2"),
        ("audio.bufer = 64", "no key 'audio.bufer'. Did you mean 'buffer'?"),
        ('sources.preset = "stem"', "Did you mean 'stems'?"),
        ('sources.sources = ["a=~no_such_user/a.wav"]', "a.wav"),
        ('osc = "nine"', "osc: OSC cannot listen on 'nine'"),
        ("[[midi]]", "midi 1: port is missing"),
        ('midi = [{port = "x", profile = "midimx"}]', "midi 1: There is no profile 'midimx'. Did you mean 'midimix'?"),
        ('midi = [{port = "x", control = [{cc = 1, target = "bypas"}]}]', "midi 1: control 1: target: There is no"),
        ('[[midi]]\nport = "x"\n' * 17, "more than 16 controllers"),
        ("#" * 9_000_000, "larger than 8192 kB"),
        ('midi_clock = [" "]', "midi_clock must list"),
    ],
    ids=lambda value: value[:30],
)
def test_a_mistake_names_the_file_and_the_key_and_changes_nothing(start, folder, text, words):
    (folder / "bad.toml").write_text(text)
    session, scenes = start({"vocals.gain": -3})
    with pytest.raises(RtsepError) as error:
        scenes.recall("bad")
    assert str(error.value).startswith(str(folder / "bad.toml"))
    assert words in str(error.value)
    assert (scenes.current, session.parameters.get("vocals.gain")) == (None, -3)


@settings(max_examples=150)
@given(damaged(FIXTURE.read_bytes()))
def test_fuzzed_bytes(tmp_path_factory, data):
    path = tmp_path_factory.getbasetemp() / "fuzzed.toml"
    path.write_bytes(data)
    try:
        write_scene(read_scene(path), path)
    except RtsepError as error:
        assert str(path) in str(error)


def test_fuzzed_values_are_refused_or_leave_a_session_that_plays(start, folder):
    session, scenes = start(output_channels=6)
    document = tomllib.loads(FIXTURE.read_text("utf-8"))
    del document["effects"], document["midi"]
    document["sources"]["preset"] = "karaoke"
    places = [(table, key) for table in ("sources", "parameters", "routing", "audio") for key in document[table]]
    places += [("sources", "method"), ("sources", "background"), ("effects", "vocals.fx1")]

    @settings(max_examples=100)
    @given(st.sampled_from(places), toml_values(["vocals", "gain", "on", "1,2", "penalty", "gamma"]))
    def recall(place, value):
        table, key = place
        (folder / "fuzzed.toml").write_text(tomli_w.dumps(document | {table: document.get(table, {}) | {key: value}}))
        with suppress(RtsepError):
            scenes.recall("fuzzed")
        assert abs(session.process(noise(0.05))).max() <= 1

    recall()
    assert scenes.current == "fuzzed"


def learn(session, source="vocals"):
    """What a capture does, without the wait."""
    sources = [
        replace(old, atoms=old.atoms[::-1].copy()) if old.name == source else old for old in session.preset.sources
    ]
    assert session.presets.adopt_capture(session.preset, replace(session.preset, sources=tuple(sources)), source)


def test_a_scene_keeps_a_capture_even_when_its_folder_is_moved(start, folder, tmp_path, monkeypatch):
    session, scenes = start({"drums.gain": -3})
    scenes.save("plain")
    learn(session)
    assert not session.preset_is_saved
    scenes.save("taught")
    scenes.save("taught too")
    assert session.preset_is_saved
    assert len(list(folder.glob("presets/*"))) == 1
    taught = session.preset

    scenes.recall("plain")
    assert (session.presets.title, session.presets.learned) == ("stems", ())
    scenes.recall("taught")
    assert session.preset is taught

    monkeypatch.setenv("RTSEP_HOME", str(folder.parent.rename(tmp_path / "elsewhere")))
    other, scenes = start()
    scenes.recall("taught")
    assert (other.parameters.get("drums.gain"), other.presets.title) == (-3, "stems, learned vocals")
    assert np.allclose(other.preset.sources[0].atoms, taught.sources[0].atoms, atol=1e-3)


@pytest.mark.usefixtures("plugins")
def test_a_scene_keeps_a_plugins_state_and_takes_values_from_a_written_preset(start, folder):
    (folder / "typed.toml").write_text("effects.master.fx1 = 'lv2:urn:rtsep:gadget,@preset=\"Mine, loud\"'")
    session, scenes = start()
    scenes.recall("typed")
    assert session.parameters.get("master.fx1.g_out") == 2
    session.parameters.set("master.fx1.g_out", 1)
    scenes.save("saved")
    other, scenes = start()
    scenes.recall("saved")
    assert (other.effects(), other.parameters.values()) == (session.effects(), session.parameters.values())
    assert_same(other.process(noise(0.5))[-4800:], session.process(noise(0.5))[-4800:])


def test_a_scene_keeps_a_preset_that_has_only_a_name(start):
    session, scenes = start()
    session.change_preset(replace(preset("karaoke"), name="just learned"))
    scenes.save("kept")
    other, scenes = start()
    scenes.recall("kept")
    assert other.presets.title == "just learned"


@pytest.mark.parametrize(
    ("old", "new", "left"),
    [
        ("Mash Up", "mash up", "Mash Up"),
        ("1 intro", "1 drop", "1 drop"),
        ("01 intro", "1", "01 intro"),
        ("caf\xe9", "cafe\u0301", "caf\xe9"),
    ],
)
def test_saving_over_a_scene_asks_keeps_the_old_file_and_can_be_undone(start, folder, old, new, left):
    session, scenes = start()
    learn(session)
    assert scenes.confirmation_to_save(old) is None
    before = scenes.save(old).read_bytes()
    assert scenes.confirmation_to_save(new) == f"Replace the scene {old}?"
    session.parameters.set("drums.mute", 1)
    scenes.save(new)
    assert scenes.names() == [left]
    (copy,) = (folder / "replaced").iterdir()
    assert copy.read_bytes() == before
    assert Path(read_scene(copy).setup["sources"]["preset"]).is_file()

    session.history.undo()
    assert (scenes.names(), (folder / f"{old}.toml").read_bytes()) == ([old], before)
    session.history.redo()
    assert read_scene(left).setup["parameters"] == {"drums.mute": 1}


def test_names_in_any_script_and_years_are_scenes_of_their_own(start):
    _, scenes = start()
    names = ["2024 gala", "2024 wedding (live)", "सितार"]
    for name in names:
        assert scenes.confirmation_to_save(name) is None
        scenes.save(name)
    assert scenes.names() == names


def test_a_recall_can_be_undone_with_the_capture_that_it_replaced(start, folder):
    (folder / "sing.toml").write_text('sources.preset = "karaoke"')
    session, scenes = start({"drums.gain": -3, "sparsity": 0.9})
    learn(session)
    taught, values = session.preset, session.parameters.values()
    scenes.recall("sing")
    assert session.history.to_undo == "the recall of the scene sing"
    session.history.undo()
    assert (session.preset, session.parameters.values()) == (taught, values)


@pytest.mark.parametrize(
    ("text", "question"),
    [
        ('sources.preset = "voice"', "silences output 3 (vocals)"),
        ('sources.sources = ["singer=a.wav", "guitar=b.wav"]', "silences output 3 (vocals)"),
        ("routing.master = [1, 2]", "silences output 3 (vocals)"),
        ('parameters.master.gain = "off"', "shut out what is playing"),
        ('sources.preset = "karaoke"', None),
        ("routing.sources.bass = 3", None),
    ],
)
def test_a_recall_that_would_silence_something_asks(start, folder, text, question):
    (folder / "0 broken.toml").write_text("[")
    (folder / "1 x.toml").write_text(text)
    session, _ = start(output_channels=3, setup=Setup(routing=Routing(sources={"vocals": (3,)})))
    for name in ("scene", "scene.1 x", "next_scene", "previous_scene"):
        asked = session.parameters.confirmation(name, 1)
        assert question in asked if question else asked is None


def test_a_mistake_in_an_effect_leaves_the_preset_as_it_was(start, folder):
    (folder / "bad.toml").write_text('sources.preset = "karaoke"\neffects.vocals.fx1 = "ladspa:no_such_plugin"')
    session, scenes = start({"drums.gain": -3})
    before = session.setup()
    with pytest.raises(RtsepError, match="no_such_plugin"):
        scenes.recall("bad")
    assert (session.setup(), session.history.to_undo) == (before, None)


@pytest.mark.parametrize("key", ["with", "command", "sources.with", "sources.separator", "audio.command"])
def test_a_scene_has_no_place_for_a_command(folder, key):
    (folder / "x.toml").write_text(f'{key} = "separate {{input}} {{output}}"')
    with pytest.raises(RtsepError, match="There is no key"):
        read_scene("x")
