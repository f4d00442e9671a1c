"""`rtsep live` on a private JACK server, played from controllers that send their hardware's bytes.

Vocals are cued to outputs 3 and 4, before the fader. Since the sources sum to the input, that tells from the recording
alone what the master should be, however well the preset separates.
"""

import socket
from typing import NamedTuple

import numpy as np
import pytest
from pythonosc.osc_message import OscMessage
from pythonosc.osc_message_builder import OscMessageBuilder
from support.jack import PERIOD, SAMPLERATE, delay_between, jack_server, wait_until  # noqa: F401
from support.midi import MidiDevice
from support.mixing import delayed, noise
from support.tracks import RATE, beat, write

CUE_VOCALS = ("--route", "cue=3,4", "--set", "vocals.cue=on")
SETTLED = 8192  # frames after which the delay and the faders' smoothing are over


def sweep(status, number, end):
    """A fader pulled from the top in two strides."""
    return [f"{status} {number:02X} {value:02X}" for value in (127, end)]


def sweep_14_bit(status, number, start, end):
    pairs = ((number, start >> 7), (number + 32, start & 127), (number, end >> 7), (number + 32, end & 127))
    return [f"{status} {cc:02X} {value:02X}" for cc, value in pairs]


class Case(NamedTuple):
    port: str
    fader: list[str]  # takes the vocals from unity to about `gain`
    gain: float
    button: list[str]  # mutes them
    dark: str
    lit: str
    greeting: str | None = None


DDJ = {
    "fader": sweep_14_bit("B0", 7, 8192, 4100),
    "gain": 0.25,
    "button": ["97 00 7F", "97 00 00"],
    "dark": "97 00 00",
    "lit": "97 00 7F",
}
CASES = [
    Case("nanoKONTROL2", sweep("B0", 0, 64), 0.25, ["B0 30 7F", "B0 30 00"], "B0 30 00", "B0 30 7F"),
    Case("MIDI Mix", sweep("B0", 19, 64), 0.25, ["90 01 7F", "80 01 7F"], "90 01 00", "90 01 7F"),
    Case("Launch Control XL", sweep("B8", 77, 64), 0.25, ["98 49 7F", "88 49 00"], "98 49 0C", "98 49 0F"),
    Case("X-TOUCH MINI", ["BA 01 2D"], 0.25, ["9A 08 7F", "8A 08 00"], "90 00 00", "90 00 01"),
    Case("X-TOUCH MINI MC", ["B0 10 47"] * 2, 0.365, ["90 59 7F", "90 59 00"], "90 59 00", "90 59 7F"),
    Case("DDJ-400", **DDJ, greeting="F0 00 40 05 00 00 02 06 00 03 01 F7"),
    Case("DDJ-FLX4", **DDJ, greeting="F0 00 40 05 00 00 04 05 00 50 02 F7"),
]


class LiveProcess:
    """A running rtsep, heard through a probe and asked over OSC."""

    def __init__(self, server, *flags):
        self.command = server.rtsep("live", "--osc", "0", *flags)
        self.probe = server.probe(outputs=4)
        self._osc_port = int(self.command.output.split("OSC: listening on 127.0.0.1, port ")[1].split(".")[0])

    def osc(self, address, *arguments):
        """Send a message and, if it has no arguments, return the reply."""
        builder = OscMessageBuilder(f"/rtsep/{address}")
        for argument in arguments:
            builder.add_arg(argument)
        with socket.socket(type=socket.SOCK_DGRAM) as client:
            client.settimeout(30)
            client.sendto(builder.build().dgram, ("127.0.0.1", self._osc_port))
            return None if arguments else OscMessage(client.recv(1024)).params[0]

    def assert_vocals_at(self, gain):
        """The master is the input with the vocals at this amplitude, and all else at unity."""
        sent, heard = self.probe.exchange(noise(0.3))
        master, vocals = heard[:, :2], heard[:, 2:]
        unmixed = master + (1 - gain) * vocals
        assert np.abs(vocals[SETTLED:]).max() > 1e-4  # ten times the tolerance; noise is little like a voice
        assert np.abs(unmixed - delayed(sent, delay_between(sent, unmixed)))[SETTLED:].max() < 1e-5


def test_each_profile_mixes_the_sound_and_lights_its_buttons(jack_server, home):  # noqa: F811
    """They are plugged into one show in turn, which also shows that the sound outlives each of them."""
    (home / "profiles").mkdir(parents=True)  # with the layout that gives each source a knob
    (home / "profiles/mine.toml").write_text('extends = "ddj-stems"\nports = ["DDJ"]')
    show = LiveProcess(jack_server, "--midi", "auto", *CUE_VOCALS)
    for count, case in enumerate(CASES, 1):
        print(case.port)
        show.osc("vocals/gain", 0)
        show.osc("vocals/mute", 0)
        with MidiDevice(jack_server, case.port) as device:
            wait_until(lambda greeting=case.greeting: not greeting or greeting in device.received)
            device.wait_for(case.dark)
            device.send(*case.fader)
            wait_until(lambda gain=case.gain: 10 ** (show.osc("vocals/gain") / 20) == pytest.approx(gain, abs=0.02))
            show.assert_vocals_at(10 ** (show.osc("vocals/gain") / 20))
            device.send(*case.button)
            device.wait_for(case.lit)
            show.assert_vocals_at(0)
            device.received.clear()
            show.osc("vocals/mute", 0)
            device.wait_for(case.dark)
        show.command.wait_for("was unplugged", count)
    show.command.stop()


def test_a_ddj_browses_loads_plays_and_gets_meters_and_the_clock(jack_server, rtsep, tmp_path):  # noqa: F811
    for name, bpm in (("a slow one", 100), ("b fast one", 130)):
        write(tmp_path / f"music/{name}.wav", beat(bpm, 120) + 0.01 * np.sin(np.arange(120 * RATE) / 8))
    rtsep("library", "--add", tmp_path / "music")
    with MidiDevice(jack_server, "DDJ-FLX4") as device, MidiDevice(jack_server, "drum machine") as drums:
        flags = ("--midi", "auto", "--midi-clock", "drum", "--route", "cue=3,4")
        command = jack_server.rtsep("play", "--deck-b", tmp_path / "music/a slow one.wav", *flags)
        probe = jack_server.probe(outputs=4)

        def wait_for_sound(*outputs):
            wait_until(lambda: tuple(np.abs(probe.record(0.1)[:, ::2]).max(axis=0) > 1e-4) == outputs, str(outputs))

        device.send("B1 13 00", "B1 33 00", "B6 1F 00", "B6 3F 00", "B6 40 01", "96 47 7F")
        command.wait_for("Loaded b fast one on deck B")
        device.send("91 0B 7F", "91 54 7F")
        wait_for_sound(False, True)
        wait_until(lambda: any(sent.startswith("B1 02") and sent != "B1 02 00" for sent in device.received), "meters")

        device.send("B1 13 7F", "B1 33 7F", "B6 1F 40", "B6 3F 00", "91 54 7F", "99 04 7F")
        wait_for_sound(True, False)
        device.wait_for("99 04 7F")
        drums.wait_for("FA")

        device.send("96 47 7F", "96 47 00")
        command.wait_for("Deck B is playing b fast one. Load another track? Press again")
        wait_for_sound(True, False)
        device.send("91 0B 7F")
        drums.wait_for("FC")
        command.stop()


def test_a_flood_of_5000_messages_a_second_corrupts_no_block(jack_server, tmp_path):  # noqa: F811
    """The messages move the separation and the lights without changing the sum, so each sample has a known value."""
    profile = tmp_path / "flood.toml"
    profile.write_text("""
        takeover = false
        channel = 1
        control = [
            { cc = [1, 2, 3, 4], target = ["sparsity", "step_size", "block_size", "isolation"] },
            { note = 1, target = "vocals.cue", led = true },
            { cc = 5, target = "echo_time", mode = "offset-64", step = 0.0001 },
        ]
    """)
    seconds, per_period = 3, -(-5000 * PERIOD // SAMPLERATE)
    rounds = per_period * seconds * SAMPLERATE // PERIOD // 6
    flood = []
    for value in np.random.default_rng(0).integers(0, 128, rounds):
        flood += [f"B0 01 {value:02X}", f"B0 02 {value:02X}", f"B0 03 {value // 8:02X}", f"B0 04 {value:02X}"]
        flood += ["90 01 7F", "B0 05 41"]

    with MidiDevice(jack_server, "flood", per_period) as device:
        show = LiveProcess(jack_server, "--midi", f"flood={profile}", "--route", "cue=3,4", "--set", "echo_time=20")
        device.send(*flood, wait=False)
        sent, heard = show.probe.exchange(noise(seconds))
        wait_until(lambda: not device.is_sending)
        wait_until(lambda: round(np.log(show.osc("echo_time") / 20) / np.log(100) / 0.0001) == rounds, "every tick")
        show.command.stop()
    master = heard[:, :2]
    assert np.abs(master - delayed(sent, delay_between(sent, master))).max() < 1e-5


def test_a_scene_starts_by_flag_returns_by_pad_and_outlives_the_server(jack_server, home):  # noqa: F811
    (home / "scenes").mkdir(parents=True)
    (home / "scenes/1 quiet.toml").write_text("""
        parameters = { vocals.gain = -20, vocals.cue = true }
        routing.cue = [3, 4]
        midi = [{ port = "MIDI Mix", control = [{ note = 3, target = "scene", value = 1 }] }]
    """)
    show = LiveProcess(jack_server, "--scene", "1 quiet")
    show.assert_vocals_at(0.1)
    with MidiDevice(jack_server, "MIDI Mix") as device:
        device.send("B0 13 00", "B0 13 7F")
        wait_until(lambda: show.osc("vocals/gain") == 0)
        device.send("90 03 7F", "80 03 7F")
        show.command.wait_for("Recalled the scene 1 quiet")
        device.send("B0 13 70", "90 04 7F")  # the fader must wait again; the button's light shows that it was heard
        device.wait_for("90 04 7F")
        device.received.clear()
        device.send("90 04 7F")
        device.wait_for("90 04 00")
        show.assert_vocals_at(0.1)

    jack_server.stop()
    jack_server.start()
    show.command.wait_for("Running", 2)
    with MidiDevice(jack_server, "MIDI Mix") as device:
        device.send("90 03 7F")
        show.command.wait_for("Recalled the scene 1 quiet", 2)
    show.command.stop()
