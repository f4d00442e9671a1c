"""Profile files: the shipped ones, the user's, and their mistakes."""

import tomllib
from pathlib import Path

import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st
from support.documents import ENCODINGS, damaged, toml_values
from support.midi import two_deck_store

from rtsep import RtsepError
from rtsep.control.midi.controller import Controller, ControllerSetup
from rtsep.control.midi.mapping import Led, Mapping, MeterLight, read_mappings, write_mapping
from rtsep.control.midi.messages import Address, Message
from rtsep.control.midi.profile import SHIPPED_FOLDER, extend_profile, load_profile, load_profiles, pick_profile

FIXTURE = Path(__file__).parent.parent / "fixtures/format-1/profile.toml"
FIXTURE_2 = FIXTURE.parent.parent / "format-2/profile.toml"


@pytest.mark.parametrize(
    ("port", "name"),
    [
        ("nanoKONTROL2:nanoKONTROL2 MIDI 1 20:0", "nanokontrol2"),
        ("nanoKONTROL2 SLIDER/KNOB", "nanokontrol2"),
        ("MIDI Mix 0", "midimix"),
        ("2- Launch Control XL 1", "launch-control-xl"),
        ("X-TOUCH MINI:X-TOUCH MINI MIDI 1 24:0", "x-touch-mini"),
        ("a2j:DDJ-400 [20] (capture): DDJ-400 MIDI 1", "ddj-400"),
        ("ddj-flx4", "ddj-flx4"),
        ("X-Touch:X-Touch X-TOUCH_INT 24:0", "mackie"),
        ("MCU Pro USB v3.1", "mackie"),
        ("Midi Through Port-0", None),
    ],
)
def test_picked_by_port_name(port, name):
    profiles, problems = load_profiles()
    assert problems == []
    assert getattr(pick_profile(port, profiles), "name", None) == name


@pytest.mark.parametrize("path", sorted(SHIPPED_FOLDER.glob("*.toml")), ids=lambda path: path.stem)
def test_shipped_profile_gives_no_control_or_light_two_jobs(path):
    document, mappings = tomllib.loads(path.read_text()), load_profile(path).mappings
    tables, channel = document.get("control", []), document.get("channel")
    assert len(read_mappings(tables, channel)) == sum(len(read_mappings([table])) for table in tables)
    lights = [mapping.led.address for mapping in mappings if mapping.led]
    assert len(set(lights)) == len(lights)


def test_format_1_loads():
    profile = load_profile(FIXTURE)
    assert (profile.ports, profile.on_connect, profile.keep_alive) == (
        ("Fader Box",),
        (b"\xf0}\x01\xf7",),
        (b"\xb1\x7f\0",),
    )
    assert profile.mappings[1:] == (
        Mapping(Address("cc", 1, 2), "source2.gain", lsb=33, lsb_first=True, range=(-60, 0, 6), takeover=False),
        Mapping(Address("cc", 16, 2), "sparsity", "offset-64", step=0.01, led=Led(Address("cc", 48, 1), 11, 1)),
        Mapping(Address("note", 36, 2), "vocals.mute", "momentary", led=Led(Address("note", 36, 2))),
        Mapping(Address("note", 37, 2), "vocals.capture", "momentary", led=Led(Address("note", 37, 2))),
        Mapping(Address("note", 38, 10), "jump", value=-10),
        Mapping(Address("pitch_bend", None, 2), "vocals.fx1.wet"),
        Mapping(Address("program", None, 2), "scene"),
    )


def test_format_2_loads():
    profile, base = load_profile(FIXTURE_2), load_profile("nanokontrol2")
    assert (profile.ports, profile.reports_positions) == (("Régie",), True)
    assert profile.meters == (MeterLight("master.left", Led(Address("cc", 100, 1), 12, 1)),)
    assert profile.mappings[-2:] == (
        Mapping(Address("cc", 60, 1), "echo_beats", cycle=(0.5, 0.75, 1)),
        Mapping(Address("cc", 59, 1), "next", ask=False),
    )
    assert {mapping.address for mapping in profile.mappings} == {mapping.address for mapping in base.mappings}


def test_a_users_profile_can_extend_the_shipped_one_that_it_hides(home):
    (home / "profiles").mkdir(parents=True)
    (home / "profiles/ddj-400.TOML").write_text('extends = "DDJ-400"\ntitle = "Mine"')
    assert load_profile("ddj-400").title == "Mine"
    assert load_profile("ddj-400").mappings == load_profile(SHIPPED_FOLDER / "ddj-400.toml").mappings


@pytest.mark.parametrize("path", [FIXTURE, FIXTURE_2])
def test_mappings_survive_writing(path):
    mappings = load_profile(path).mappings
    text = tomli_w.dumps({"control": [write_mapping(mapping) for mapping in mappings]})
    assert read_mappings(tomllib.loads(text)["control"]) == mappings


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_any_encoding_and_line_ending(encoding, tmp_path):
    path = tmp_path / "profile.toml"
    path.write_text(FIXTURE.read_text("utf-8"), encoding, newline="\r\n")
    profile = load_profile(path)
    assert (profile.title, profile.mappings) == ("Contrôleur à tout faire", load_profile(FIXTURE).mappings)


def test_the_users_profile_hides_the_shipped_one_and_a_broken_one_hides_no_other(home):
    (home / "profiles").mkdir(parents=True)
    (home / "profiles/MIDImix.toml").write_text('title = "Mine"\nports = ["midi mix"]')
    (home / "profiles/broken.toml").write_text("ports = [")
    profiles, problems = load_profiles()
    assert pick_profile("MIDI Mix", profiles).title == load_profile("midimix").title == "Mine"
    assert pick_profile("DDJ-400", profiles)
    assert len(problems) == 1
    assert "broken.toml is not valid TOML" in problems[0]


def test_extending_keeps_comments_and_the_later_control_wins(tmp_path):
    base, path = load_profile("nanokontrol2"), tmp_path / "mine.toml"
    learned = Mapping(Address("cc", 48, 1), "bypass", "toggle", led=Led(Address("cc", 48, 1)))
    extend_profile(path, base, None, learned)
    assert path.read_text().startswith(base.path.read_text())
    assert [m for m in load_profile(path).mappings if m.address.number == 48] == [learned]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("format = 3", "format 3 is newer"),
        ('port = ["x"]', "no key 'port'. Did you mean 'ports'?"),
        ('protocol = "macky"', "protocol cannot be 'macky'. Did you mean 'mackie'?"),
        ("extends = []", "name a shipped profile"),
        ('extends = "mine.toml"', "name a shipped profile"),
        ('meter = [{cc = 1, shows = "levl"}]', "meter 1: shows cannot be 'levl'. Did you mean 'level'?"),
        ('control = [{cc = 1, target = "sparsity", cycle = [0, 2]}]', "cycle: sparsity cannot be 2.0"),
        ('ports = "x"', "ports cannot be 'x': give a list"),
        ("channel = 0", "channel cannot be 0: give a whole number from 1 to 16"),
        ('on_connect = ["F0 01"]', "on_connect cannot hold 'F0 01'"),
        (
            'control = [{cc = 1, target = "tap"}, {cc = 2, traget = "tap"}]',
            "control 2: There is no key 'traget'. Did you mean 'target'?",
        ),
        (
            'control = [{cc = 1, target = "sparsty"}]',
            "target: There is no parameter 'sparsty'. Did you mean 'sparsity'?",
        ),
        ('control = [{cc = 1, target = "b.vocals.gian"}]', "Did you mean 'b.vocals.gain'?"),
        ('control = [{cc = 1, target = "master.mute"}]', "no parameter 'master.mute'"),
        ('control = [{cc = 1, target = "tap", mode = "togle"}]', "no mode 'togle'. Did you mean 'toggle'?"),
        ('control = [{cc = 128, target = "tap"}]', "cc cannot be 128"),
        ('control = [{cc = 1, note = 1, target = "tap"}]', "exactly one of cc, note"),
        ("control = [{cc = 1}]", "target is missing"),
        ('control = [{cc = [1, 2], target = ["tap"]}]', "target lists 1 items"),
        ('control = [{cc = 1, target = "sparsity", range = [0, 2]}]', "range: sparsity cannot be 2.0"),
        ('control = [{cc = 1, target = "scene", value = 0}]', "value: scene cannot be 0.0"),
        ('control = [{note = 1, lsb = 33, target = "sparsity"}]', "lsb belongs to"),
        (
            'control = [{cc = 1, target = "play", led = {chanel = 1}}]',
            "led: There is no key 'chanel'. Did you mean 'channel'?",
        ),
        (f'control = [{{cc = {[1] * 513}, target = "tap"}}]', "more than 512 controls"),
        ("#" * 300_000, "larger than 256 kB"),
    ],
    ids=lambda value: value[:30],
)
def test_a_mistake_names_the_file_the_key_and_the_remedy(text, words, tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text(text)
    with pytest.raises(RtsepError) as error:
        load_profile(path)
    assert str(error.value).startswith(str(path))
    assert words in str(error.value)


def test_a_path_that_the_system_refuses_is_an_error_like_any_other():
    with pytest.raises(RtsepError, match="Cannot read"):
        load_profile("x" * 300 + ".toml")


def test_unknown_profile_suggests_the_nearest():
    with pytest.raises(RtsepError, match="Did you mean 'nanokontrol2'"):
        load_profile("nanocontrol")


def load_and_play(path):
    """A profile is either refused by name or playable."""
    try:
        profile = load_profile(path)
    except RtsepError as error:
        assert str(path) in str(error)
        return
    controller = Controller(ControllerSetup("test"), profile, two_deck_store())
    for mapping in profile.mappings:
        for value in (127, 0, 1, 65):
            for kind, number, channel in mapping.addresses:
                controller.handle(Message(Address(kind, number, channel or 1), value or kind == "program"))
    controller.greet()


@settings(max_examples=150)
@given(damaged(FIXTURE.read_bytes()))
def test_fuzzed_bytes(tmp_path_factory, data):
    path = tmp_path_factory.getbasetemp() / "fuzzed.toml"
    path.write_bytes(data)
    load_and_play(path)


@settings(max_examples=200)
@given(
    index=st.integers(0, 5),
    key=st.sampled_from(
        ["cc", "note", "program", "pitch_bend", "channel", "lsb", "mode", "range", "value", "step", "led", "cycle"]
    ),
    value=toml_values(["any", "absolute", "momentary", "offset-64", "note", "cc", "on"]),
)
def test_fuzzed_values(tmp_path_factory, index, key, value):
    document = tomllib.loads(FIXTURE.read_text("utf-8"))
    document["control"][index][key] = value
    path = tmp_path_factory.getbasetemp() / "fuzzed.toml"
    path.write_text(tomli_w.dumps(document), "utf-8")
    load_and_play(path)
