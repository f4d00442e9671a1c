"""A Mackie Control surface, played with the protocol's bytes and read back as its hardware would show them."""

import numpy as np
import pytest
from support.jack import jack_server, wait_until  # noqa: F401
from support.midi import MidiDevice, two_deck_store
from support.mixing import noise

from rtsep.control.midi.controller import Controller, ControllerSetup
from rtsep.control.midi.mackie_messages import abbreviate
from rtsep.control.midi.messages import parse
from rtsep.control.midi.profile import load_profile
from rtsep.control.midi_feedback import read_lights
from rtsep.model.mixer_parameters import SOURCE_PARAMETERS
from rtsep.model.parameters import Parameter
from rtsep.model.stage import name_mics
from rtsep.show.session import Session

BANK_LEFT, BANK_RIGHT, CHANNEL_RIGHT = "90 2E 7F", "90 2F 7F", "90 31 7F"
UNITY = 11598  # where a fader that ends at +6 dB has 0 dB


class Hardware:
    """What the surface shows after the messages that it was sent."""

    def __init__(self):
        self.motors, self.lights, self.controllers, self.meters = {}, {}, {}, []
        self.display = bytearray(b"?" * 112)

    def send(self, data):
        assert all(byte < 128 for byte in data[1:-1])
        if data[:6] == bytes.fromhex("F0 00 00 66 14 12"):
            self.display[data[6] : data[6] + len(data) - 8] = data[7:-1]
        elif data[0] >> 4 == 0xE:
            self.motors[data[0] & 15] = data[2] << 7 | data[1]
        elif data[0] == 0xD0:
            self.meters.append(divmod(data[1], 16))
        elif data[0] in (0x90, 0xB0):
            (self.lights if data[0] == 0x90 else self.controllers)[data[1]] = data[2]

    def line(self, number):
        return [self.display[place : place + 7].decode().strip() for place in range(56 * number, 56 * number + 56, 7)]


class Surface(Hardware):
    def __init__(self, count=12):
        super().__init__()
        self.store, self.peaks = two_deck_store(), {f"mic{number}": 0.0 for number in range(1, count + 1)}
        for name in self.peaks:
            for parameter in (*SOURCE_PARAMETERS, Parameter("reduction", "", 0, 60, 30, "dB")):
                self.store.add(parameter.under(name), lambda _: None)
        self.controller = Controller(ControllerSetup("test"), load_profile("mackie"), self.store)
        self.controller.connections = (self,)
        self.controller.greet()
        self.play()

    def play(self, *messages):
        self.meters.clear()
        for message in map(parse, map(bytes.fromhex, messages)):
            if not self.controller.operate_surface(message):
                self.controller.handle(message)
        self.controller.show({f"{name}.peak": peak for name, peak in self.peaks.items()})
        self.controller.update_lights()

    def __getitem__(self, name):
        return self.store.get(name)


def test_two_strips_leave_the_other_six_dark_and_dead():
    surface = Surface(2)
    assert (surface.line(0), surface.line(1)) == (["mic1", "mic2", *[""] * 6], ["0.0dB", "0.0dB", *[""] * 6])
    before = surface.store.values()
    surface.play("E2 00 40", "90 12 7F", "B0 12 05", BANK_RIGHT)
    assert (surface.store.values(), surface.line(0)[0]) == (before, "mic1")
    assert [surface.motors[fader] for fader in range(9)] == [UNITY, UNITY, *[0] * 6, UNITY]


@pytest.mark.parametrize(
    ("count", "presses", "first"),
    [
        (16, [BANK_RIGHT] * 3, 9),
        (12, [CHANNEL_RIGHT] * 9, 5),
        (12, [BANK_RIGHT], 9),
        (16, [CHANNEL_RIGHT, BANK_LEFT], 1),
    ],
)
def test_banks_bring_names_faders_and_lights_along(count, presses, first):
    surface = Surface(count)
    surface.store.set(f"mic{first + 1}.gain", "off")
    surface.store.set(f"mic{first + 1}.solo", 1)
    surface.play(*presses, "90 10 7F", "90 10 00", "E2 7F 7F")
    assert (surface[f"mic{first}.mute"], surface[f"mic{first + 2}.gain"]) == (1, 6)
    assert (surface.line(0)[0], surface.line(1)[:3]) == (f"mic{first}", ["0.0dB", "off", "6.0dB"])
    assert [surface.motors[fader] for fader in range(3)] == [UNITY, 0, 16383]
    assert [surface.lights[note] for note in (16, 17, 8, 9, 115)] == [127, 0, 0, 127, 127]
    assert bytes(surface.controllers[cc] for cc in (75, 74)) == f"{first:2}".encode()


def test_a_motor_never_fights_a_finger_and_is_told_its_place_on_release():
    surface = Surface()
    surface.motors.clear()
    surface.play("90 68 7F", "E0 00 40")
    assert (surface["mic1.gain"], surface.motors) == (pytest.approx(-6.04, abs=0.01), {})
    surface.play("90 68 00")
    assert surface.motors == {0: 8192}


def test_a_fader_that_is_held_through_a_change_of_bank_moves_nothing():
    surface = Surface()
    surface.play("90 68 7F", "E0 00 10", BANK_RIGHT, "E0 00 11", "90 68 00")
    assert (surface["mic9.gain"], surface.motors[0]) == (0, UNITY)
    surface.play("E0 00 00")  # some surfaces sense no touch
    assert (surface["mic9.gain"], surface.motors[0]) == (-60, 0)


def test_v_pots_turn_what_is_assigned_and_a_push_resets_it():
    surface = Surface()
    assert (surface.controllers[48], surface.lights[42]) == (0x16, 127)
    surface.play("B0 10 4F", "B0 11 3F")
    assert (surface["mic1.pan"], surface["mic2.pan"]) == (pytest.approx(-0.5), 1)
    assert (surface.line(1)[:3], surface.controllers[49]) == (["L 50", "R 100", "0.0dB"], 0x1B)
    surface.play("90 20 7F", "90 28 7F", "B0 10 06")
    assert (surface["mic1.pan"], surface["mic1.reduction"]) == (0, pytest.approx(36))
    assert (surface.lights[40], surface.lights[42], surface.controllers[48]) == (127, 0, 0x27)


def test_meters_are_sent_again_while_there_is_sound_and_rest_in_silence():
    surface = Surface()
    surface.peaks |= {"mic1": 0.11, "mic8": 1.2, "mic9": 0.5}
    surface.play()
    assert surface.meters == [(0, 5), (7, 12), (7, 14)]
    surface.peaks["mic8"] = 0.0
    surface.play()
    assert surface.meters == [(0, 5), (7, 0), (7, 15)]


def test_when_strips_go_the_surface_returns_to_those_that_are_left():
    surface = Surface()
    surface.play(BANK_RIGHT)
    surface.peaks = dict.fromkeys(("vocals", "b.vocals", "歌"), 0.0)
    surface.play()
    assert surface.line(0)[:4] == ["vocals", "B vcls", "Ch 3", ""]


@pytest.mark.parametrize(
    ("name", "short"),
    [("Zoë", "Zoe"), ("Søren", "Soren"), ("overhead12", "ovrh12"), ("guitar_left", "gtrlft"), ("a_b", "a b")],
)
def test_names_fit_the_display(name, short):
    assert abbreviate(name) == short


def test_it_mixes_a_stage_of_sixteen_microphones():
    names = [f"player{number}" for number in range(1, 17)]
    with Session(name_mics(",".join(names)), samplerate=48000, input_channels=16) as session:
        surface, store = Hardware(), session.parameters
        controller = Controller(ControllerSetup("test"), load_profile("mackie"), store)
        controller.connections = (surface,)
        controller.greet()
        session.process(noise(0.1, 16) * (np.arange(16) == 15))
        controller.show(read_lights(session))
        for message in map(parse, map(bytes.fromhex, (BANK_RIGHT, "90 28 7F", "B0 17 46", "E6 00 00", "90 10 7F"))):
            if not controller.operate_surface(message):
                controller.handle(message)
        controller.show(read_lights(session))
        assert surface.line(0)[::7] == ["playr9", "plyr16"]
        assert (store.get("player15.gain"), store.get("player9.mute")) == (-60, 1)
        assert store.get("player16.reduction") < store.get("player8.reduction")
        assert {strip for strip, level in surface.meters if 0 < level <= 12} == {7}


def test_a_surface_on_a_real_port_mixes_a_running_show(jack_server):  # noqa: F811
    pytest.importorskip("rtmidi")
    surface = Hardware()

    def settled():
        while device.received:
            surface.send(bytes.fromhex(device.received.pop(0)))
        return surface

    with MidiDevice(jack_server, "MCU Pro USB v3.1") as device:
        live = jack_server.rtsep("live", "--preset", "voice", "--midi", "auto", "--gain", "noise=-12")
        live.wait_for("with the profile mackie")
        wait_until(lambda: settled().line(0)[:3] == ["voice", "noise", ""] and surface.line(1)[1] == "-12.0")
        probe, hum = jack_server.probe(), [[0.5, 0.5], [-0.5, -0.5]] * 4800
        assert abs(probe.exchange(hum)[1]).max() > 0.05
        wait_until(lambda: any(0 < level <= 12 for _, level in settled().meters))
        device.send("90 10 7F", "90 10 00", "90 69 7F", "E1 00 00", "90 69 00")
        wait_until(lambda: settled().lights[16] == 127 and surface.motors[1] == 0)
        assert abs(probe.exchange(hum)[1][4800:]).max() == 0
        live.stop()
