"""What MIDI messages do to parameters and lights."""

import random
import tomllib
from dataclasses import replace
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.midi import two_deck_store

from rtsep.control.confirm_by_repeat import Confirmer
from rtsep.control.midi.binding import TAKEOVER_WINDOW
from rtsep.control.midi.controller import Controller, ControllerSetup
from rtsep.control.midi.mapping import read_mappings
from rtsep.control.midi.messages import parse
from rtsep.control.midi.profile import load_profile, profile_paths
from rtsep.model.parameters import Parameter


class FakeSurface:
    """A controller with a profile, or with the controls given as inline TOML tables, and its end of the cable."""

    def __init__(self, *controls, profile="default", takeover=False):
        self.store = two_deck_store()
        self.changes, self.lights = [], []
        self.store.subscribe(lambda name, value, _: self.changes.append((name, value)))
        profile = load_profile(profile)
        if controls:
            tables = tomllib.loads(f"all = [{', '.join(f'{{{control}}}' for control in controls)}]")["all"]
            profile = replace(profile, mappings=read_mappings(tables), takeover=takeover)
        self.controller = Controller(
            ControllerSetup("test"), profile, self.store, Confirmer(self.store, lambda *_, **__: None)
        )
        self.controller.connections = (self,)

    def send(self, data):
        self.lights.append(data.hex(" ").upper())

    def close(self):
        self.lights.clear()

    def play(self, *messages):
        """Returns what the lights were sent in reply."""
        self.lights.clear()
        for message in messages:
            if parsed := parse(bytes.fromhex(message)):
                self.controller.handle(parsed)
        self.controller.update_lights()
        return list(self.lights)

    def turn(self, *values, cc=1):
        return self.play(*(f"B0 {cc:02X} {value:02X}" for value in values))

    def __getitem__(self, name):
        return self.store.get(name)


@pytest.mark.parametrize("status", ["B0", "B9", "BF"])
def test_default_map_works_on_any_channel(status):
    surface = FakeSurface()
    surface.play(f"{status} 00 00", f"{status} 03 7F", f"{status} 10 7F", f"{status} 11 00", f"{status} 07 00")
    assert surface.changes == [("vocals.gain", -60), ("other.gain", 6), ("sparsity", 1), ("step_size", 0.001)]


def test_program_changes_recall_scenes_from_one():
    surface = FakeSurface()
    surface.play("C0 00", "C5 7F")
    assert surface.changes == [("scene", 1), ("scene", 128)]


def test_one_program_is_a_button():
    surface = FakeSurface('program = 4, target = "bypass"')
    surface.play("C0 04", "C0 05", "C0 04")
    assert surface.changes == [("bypass", 1), ("bypass", 0)]


def test_pitch_bend_has_14_bits_and_a_true_centre():
    surface = FakeSurface('pitch_bend = true, channel = 9, target = "crossfader"')
    surface.play("E8 00 00", "E8 00 40", "E8 7F 7F", "E8 7E 7F", "E0 00 00")
    assert [value for _, value in surface.changes] == [-1, 0, 1, pytest.approx(1 - 2 / 16383)]


@pytest.mark.parametrize("release", ["80 05 40", "90 05 00"])
def test_toggle_and_momentary_notes(release):
    toggle, momentary = (
        FakeSurface(f'note = 5, target = "bass.mute", mode = "{mode}"') for mode in ("toggle", "momentary")
    )
    for surface in (toggle, momentary):
        surface.play("90 05 01", release, "90 05 7F", release)
    assert [value for _, value in toggle.changes] == [1, 0]
    assert [value for _, value in momentary.changes] == [1, 0, 1, 0]


def test_buttons_on_numbers_and_triggers():
    surface = FakeSurface(
        'note = 1, target = "bass.gain"',
        'note = 2, target = "drums.gain", range = [0, -12]',
        'note = 3, target = "block_size", value = 8',
        'cc = 4, target = "jump", value = -10',
    )
    surface.play("90 01 7F", "90 01 7F", "90 02 7F", "90 02 7F", "90 03 7F", "90 03 7F", "B0 04 7F", "B0 04 00")
    assert [value for _, value in surface.changes] == [-60, 0, -12, 0, 8, 8, -10]


def test_unplugging_lets_go_of_a_held_button():
    surface = FakeSurface('note = 5, target = "bass.mute", mode = "momentary"')
    surface.play("90 05 7F")
    surface.controller.disconnect()
    assert surface.changes == [("bass.mute", 1), ("bass.mute", 0)]


def test_three_values_of_range_put_unity_at_the_detent():
    surface = FakeSurface('cc = 1, target = "bass.gain", range = [-60, 0, 6]')
    surface.turn(0, 63, 64, 127)
    assert [value for _, value in surface.changes] == [-60, 0, 0, 6]


@pytest.mark.parametrize("lsb_first", [False, True])
def test_14_bit_sweep_rises_at_every_step(lsb_first):
    surface = FakeSurface(f'cc = 1, lsb = 33, lsb_first = {str(lsb_first).lower()}, target = "sparsity"')
    sweep = range(0, 16384, 43)
    for value in sweep:
        pair = [f"B0 01 {value >> 7:02X}", f"B0 21 {value & 127:02X}"]
        surface.play(*(reversed(pair) if lsb_first else pair))
    assert [value for _, value in surface.changes] == pytest.approx([value / 16383 for value in sweep])


def test_low_byte_alone_counts_once_the_high_byte_is_known():
    surface = FakeSurface('cc = 1, lsb = 33, target = "sparsity"')
    surface.play("B0 21 05", "B0 01 40", "B0 21 00", "B0 21 01")
    assert [value * 16383 for _, value in surface.changes] == pytest.approx([8192, 8193])


def test_pairs_are_not_guessed_from_numbers():
    surface = FakeSurface(profile="nanokontrol2")
    surface.play("B0 00 7F", "B0 00 00", "B0 20 7F")
    assert (surface["vocals.gain"], surface["vocals.solo"]) == (-60, 1)


@pytest.mark.parametrize(
    ("mode", "up_1", "up_5", "down_2"),
    [("twos-complement", 1, 5, 126), ("offset-64", 65, 69, 62), ("sign-magnitude", 1, 5, 66)],
)
def test_encoders_keep_their_step_size_and_need_no_takeover(mode, up_1, up_5, down_2):
    surface = FakeSurface(f'cc = 1, target = "sparsity", mode = "{mode}", step = 0.01', takeover=True)
    surface.turn(up_1, up_5, down_2)
    surface.store.set("sparsity", 0.98)
    surface.turn(up_5, down_2)
    assert [value for _, value in surface.changes] == pytest.approx([0.51, 0.56, 0.54, 0.98, 1, 0.98])


@pytest.mark.parametrize("target", ["bass.gain", "block_size"])
def test_small_encoder_steps_add_up(target):
    surface = FakeSurface(f'cc = 1, target = "{target}", mode = "twos-complement"')
    lowest = surface.store[target].minimum
    surface.store.set(target, lowest)
    surface.turn(*[1] * 10)
    assert surface[target] > lowest


def test_seek_follows_a_knob_and_a_button_goes_to_the_start():
    surface = FakeSurface('cc = 1, target = "seek"', 'note = 1, target = "b.seek"', takeover=True)
    surface.play("B0 01 20", "90 01 7F")
    assert surface.changes == [("seek", pytest.approx(32 / 127)), ("b.seek", 0)]


def test_a_jog_wheel_jumps_by_its_ticks():
    surface = FakeSurface('cc = 1, target = "jump", mode = "offset-64", value = 0.5')
    surface.turn(66, 64, 61)
    assert surface.changes == [("jump", 1), ("jump", -1.5)]


class TestSoftTakeover:
    @pytest.fixture
    def surface(self):
        return FakeSurface(
            'cc = [1, 2], target = "sparsity"', 'cc = 3, target = "source1.gain", range = [-60, 0]', takeover=True
        )

    def test_waits_and_shows_it(self, surface):
        surface.turn(10, 20, 40)
        assert surface.changes == []
        assert surface.controller.bindings[0].waiting_at() == pytest.approx(40 / 127)

    def test_catches_a_sweep_that_skips_the_value(self, surface):
        surface.turn(5, 120, 0)
        assert [value for _, value in surface.changes] == pytest.approx([120 / 127, 0])
        assert surface.controller.bindings[0].waiting_at() is None

    def test_does_not_engage_early_on_a_fast_approach(self, surface):
        surface.turn(0, 30, 58)
        assert surface.changes == []

    def test_rearms_when_something_else_moves_the_value(self, surface):
        surface.turn(64, 100)
        surface.store.set("sparsity", 0.2)
        surface.turn(101, 90)
        assert surface["sparsity"] == 0.2
        surface.turn(20)
        assert surface["sparsity"] == pytest.approx(20 / 127)

    def test_rearms_when_another_knob_moves_the_value(self, surface):
        surface.turn(64, cc=1)
        surface.turn(64, 127, cc=2)
        surface.turn(60, cc=1)
        assert surface["sparsity"] == 1

    def test_rearms_when_the_knob_returns_to_an_earlier_job(self, surface):
        surface.turn(127, 100, cc=3)
        vocals = surface["vocals.gain"]
        surface.store.set_aliases({"source1": "drums"})
        surface.turn(127, 20, cc=3)
        surface.store.set_aliases({"source1": "vocals"})
        surface.turn(21, cc=3)
        assert surface["drums.gain"] < surface["vocals.gain"] == vocals < 0

    def test_rearms_after_replugging(self, surface):
        surface.turn(64)
        surface.controller.disconnect()
        surface.turn(127)
        assert surface["sparsity"] == pytest.approx(64 / 127)

    def test_a_value_beyond_the_fader_is_caught_at_its_end(self, surface):
        surface.store.set("vocals.gain", 6)
        surface.turn(100, 127, cc=3)
        assert surface["vocals.gain"] == 0

    def test_can_be_switched_off_for_one_control(self):
        surface = FakeSurface('cc = 1, target = "sparsity", takeover = false', takeover=True)
        surface.turn(0)
        assert surface["sparsity"] == 0

    @given(
        st.lists(
            st.tuples(st.integers(0, 127), st.none() | st.floats(0, 1, allow_subnormal=False)), min_size=2, max_size=40
        )
    )
    def test_the_value_never_jumps_further_than_the_knob(self, moves):
        surface = FakeSurface('cc = 1, target = "sparsity"', takeover=True)
        surface.turn(moves[0][0])
        for (before, _), (after, elsewhere) in pairwise(moves):
            if elsewhere is not None:
                surface.store.set("sparsity", elsewhere)
            value = surface["sparsity"]
            surface.turn(after)
            assert abs(surface["sparsity"] - value) <= max(abs(after - before) / 127, TAKEOVER_WINDOW) + 1e-9


@pytest.mark.parametrize("profile", ["ddj-400", "ddj-flx4", "ddj-stems"])
def test_reported_positions_are_taken_at_once_and_only_once(profile):
    surface, report = FakeSurface(profile=profile), ("B1 13 00", "B1 33 00", "B6 1F 00", "B6 3F 00")
    surface.play(*report)
    assert (surface["b.volume"], surface["crossfader"]) == (-60, -1)
    surface.store.set("b.volume", 0)
    surface.store.set("crossfader", -0.99)
    surface.play(*report, "B1 13 10", "B1 33 00")
    assert (surface["b.volume"], surface["crossfader"]) == (0, -0.99)
    surface.controller.disconnect()
    surface.play(*report)
    assert surface["b.volume"] == -60


@pytest.mark.parametrize("profile", ["ddj-400", "ddj-flx4"])
@pytest.mark.parametrize("deck", [0, 1])
@pytest.mark.parametrize(
    ("status", "data", "name", "value"),
    [
        (0xB0, ["00 7F", "20 7F"], "speed_fader", 1),
        (0xB0, ["00 40", "20 00"], "speed_fader", 0),
        (0xB0, ["04 00", "24 00"], "trim", -12),
        (0xB0, ["07 40", "27 00"], "eq_high", 0),
        (0xB0, ["0B 7F", "2B 7F"], "eq_mid", 6),
        (0xB0, ["0F 00", "2F 00"], "eq_low", -60),
        (0xB0, ["21 3E"], "jog", -1),
        (0xB0, ["22 42"], "jog", 5),
        (0xB0, ["29 54"], "jump", 1),
        *((0x90, [f"{note:02X} 7F"], name, 1) for note, name in ((88, "sync"), (92, "sync"), (84, "headphones"))),
        *((0x90, [f"{note:02X} 7F"], name, 1) for note, name in ((16, "loop_in"), (17, "loop_out"))),
        (0x90, ["51 7F"], "loop_halve", 1),
        (0x90, ["53 7F"], "loop_double", 1),
        (0x90, ["60 7F"], "speed_range", 16),
        (0x97, ["05 7F"], "cue2", 1),
        (0x98, ["05 7F"], "clear_cue2", 1),
        (0x97, ["24 7F"], "beat_jump", -4),
        (0x97, ["65 7F"], "beat_loop", 8),
    ],
)
def test_a_ddjs_controls_do_what_their_labels_say(profile, deck, status, data, name, value):
    surface = FakeSurface(profile=profile)
    surface.play(*(f"{status + deck * (2 if status in (0x97, 0x98) else 1):02X} {pair}" for pair in data))
    assert surface.changes == [("b." * deck + name, value)]


def test_the_middle_of_a_ddj():
    surface = FakeSurface(profile="ddj-400")
    surface.play("B6 40 01", "B6 40 7E", "96 46 7F", "96 47 7F", "B6 0C 7F", "B6 2C 7F", "B6 18 00", "B6 38 00")
    expected = [("browse", 1), ("browse", -2), ("load", 1), ("b.load", 1), ("headphone_mix", 1), ("b.filter", -1)]
    assert surface.changes == expected


def test_a_risky_press_counts_the_second_time_unless_the_profile_says_otherwise():
    surface = FakeSurface('note = [1, 2], target = ["next", "tap"]', 'note = 3, target = "next", ask = false')
    surface.store.add_confirmation(lambda name, _value: "Really?" if name == "next" else None)
    surface.play("90 01 7F", "90 01 00", "90 02 7F", "90 01 7F")
    assert surface.changes == [("tap", 1)]
    surface.play("90 01 00", "90 01 7F", "90 03 7F")
    assert surface.changes[1:] == [("next", 1), ("next", 1)]


def test_an_encoder_steps_through_a_menu():
    surface = FakeSurface('cc = 1, target = "bass.fx1.mode", mode = "twos-complement"')
    labels = ((0, "Peak"), (1, "RMS"), (5, "Low-pass"))
    surface.store.add(Parameter("bass.fx1.mode", "", 0, 5, labels=labels, menu=True), lambda _: None)
    surface.turn(1, 1, 1, 127)
    assert [value for _, value in surface.changes] == [1, 5, 5, 1]


class TestLights:
    def test_meters_and_cue_points_follow_the_readings(self):
        surface = FakeSurface(profile="ddj-flx4")
        surface.controller.greet()
        surface.lights.clear()
        for _ in range(2):
            surface.controller.show({"b.level": 0.5, "cue2": 1.0})
        assert surface.lights == ["B1 02 40", "97 05 7F"]
        assert surface.play("97 05 7F", "97 05 00") == ["97 05 7F"]

    def test_follow_the_parameter_whoever_sets_it_and_are_not_repeated(self):
        surface = FakeSurface('note = 5, channel = 11, target = "bypass", led = { note = 0, channel = 1, on = 2 }')
        assert surface.play() == ["90 00 00"]
        surface.store.set("bypass", 1)
        assert surface.play() == ["90 00 02"]
        assert surface.play() == []

    def test_are_sent_again_after_a_release_and_on_connecting(self):
        surface = FakeSurface('note = 5, channel = 1, target = "bypass", led = true')
        assert surface.play("90 05 7F") == surface.play("80 05 00") == ["90 05 7F"]
        surface.lights.clear()
        surface.controller.greet()
        assert surface.lights == ["90 05 7F"]

    def test_answer_on_the_channel_last_heard(self):
        surface = FakeSurface('note = [5, 6], target = ["bypass", "play"], led = true')
        assert len(surface.play()) == 2 * 16
        assert surface.play("98 05 7F") == ["98 05 7F", "98 06 00"]

    def test_an_encoder_that_counts_for_itself_gets_no_echo(self):
        surface = FakeSurface('cc = 1, channel = 1, target = "sparsity", led = true')
        assert surface.turn(100, 110) == []
        surface.store.set("sparsity", 0)
        assert surface.play() == ["B0 01 00"]


@pytest.mark.parametrize("bpm", [60, 128, 174])
def test_clock_sets_the_tempo_despite_jitter(bpm):
    surface = FakeSurface()
    period_s = 256 / 48000  # JACK delivers at the start of a period
    for pulse in range(24 * 16):
        surface.controller.pulse(pulse * 2.5 / bpm // period_s * period_s)
    assert surface["tempo"] == pytest.approx(bpm, abs=0.3)
    assert len(surface.changes) <= 3


def test_a_pause_in_the_clock_is_no_tempo():
    surface = FakeSurface()
    for pulse in range(24 * 4):
        surface.controller.pulse(pulse * 2.5 / 100 + (10 if pulse > 30 else 0))
    assert surface.changes == [("tempo", 100)]


DDJ_BUTTONS = {"90": [11, 12, 84], "91": [11, 12, 84], **{status: range(8) for status in ("97", "98", "99", "9A")}}
DDJ_KNOBS = {"B0": [4, 7, 11, 15, 19], "B1": [4, 7, 11, 15, 19], "B6": [12, 23, 24, 31]}


@pytest.mark.parametrize(
    ("profile", "controls"),
    [
        (
            "nanokontrol2",
            {
                "B0": [
                    *range(8),
                    *range(16, 24),
                    *range(32, 40),
                    *range(41, 47),
                    *range(48, 56),
                    *range(58, 63),
                    *range(64, 72),
                ]
            },
        ),
        ("midimix", {"B0": [*range(16, 32), *range(46, 63)], "90": range(1, 27)}),
        (
            "launch-control-xl",
            {"B8": [*range(13, 21), *range(29, 37), *range(49, 57), *range(77, 85), *range(104, 108)]},
        ),
        (
            "launch-control-xl",
            {"90": [*range(41, 45), *range(57, 61), *range(73, 77), *range(89, 93), *range(105, 109)]},
        ),
        ("x-touch-mini", {"BA": range(1, 10), "9A": range(24)}),
        ("x-touch-mini", {"B0": range(16, 24), "90": [*range(32, 46), *range(86, 96)], "E8": [0]}),
        ("ddj-400", DDJ_KNOBS | DDJ_BUTTONS),
        ("ddj-flx4", DDJ_KNOBS | DDJ_BUTTONS | {"B4": [2], "97": [*range(8), *range(64, 72)]}),
    ],
)
def test_every_control_of_the_hardware_is_mapped(profile, controls):
    mappings = load_profile(profile).mappings
    for status, numbers in controls.items():
        for number in numbers:
            address = parse([int(status, 16), number, 1]).address
            assert sum(mapping.listens_to(address) for mapping in mappings) == 1, address


@pytest.mark.parametrize("profile", profile_paths())
def test_random_bytes_leave_every_value_in_range(profile):
    surface = FakeSurface(profile=profile)
    generator = random.Random(1)
    for _ in range(10000):
        data = [
            generator.randrange(128, 256),
            *(generator.randrange(132) for _ in range(generator.choice([0, 1, 2, 2]))),
        ]
        if message := parse(data):
            surface.controller.handle(message)
    assert surface.changes
    assert all(surface.store[name].check(value) == value for name, value in surface.changes)
