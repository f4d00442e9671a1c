"""Real MIDI ports on a private JACK server: plugging, several controllers, learning and the `midi` command."""

import os
import subprocess
import sys
import threading

import pytest
from support.jack import jack_server, wait_until  # noqa: F401
from support.midi import MidiDevice, two_deck_store

from rtsep import RtsepError
from rtsep.control.midi.controller import ControllerSetup
from rtsep.control.midi.hub import MidiHub, PortStatus
from rtsep.control.midi.listen import listen
from rtsep.control.midi.ports import MidiSystem
from rtsep.control.midi.profile import load_profile


@pytest.fixture
def server(jack_server, monkeypatch):  # noqa: F811
    pytest.importorskip("rtmidi")
    for name, value in jack_server.environment.items():
        monkeypatch.setenv(name, value)
    return jack_server


@pytest.fixture
def store():
    return two_deck_store()


@pytest.fixture
def notices():
    return []


@pytest.fixture
def hub(server, store, notices):
    with MidiHub(store, lambda text, _level, until=None: notices.append(text)) as hub:
        yield hub
    wait_until(lambda: not any(port.startswith("rtsep-") for port in server.ports()), "the ports to close")


def wait_for_notice(notices, words):
    wait_until(lambda: any(words in notice for notice in notices), f"a notice with '{words}'")


def test_unplugging_is_reported_and_replugging_restores_control_and_lights(server, hub, store, notices):
    with MidiDevice(server, "nanoKONTROL2") as device:
        hub.add("nanokontrol")
        device.send("B0 30 7F", "B0 30 00")
        device.wait_for("B0 30 7F")
    wait_for_notice(notices, "nanoKONTROL2:out was unplugged")
    assert hub.status() == [PortStatus("nanokontrol", "nanokontrol2", connected=False)]

    with MidiDevice(server, "nanoKONTROL2 again") as device:
        device.wait_for("B0 30 7F")
        device.send("B0 30 7F")
        wait_until(lambda: store.get("vocals.mute") == 0)


def test_system_exclusive_input_is_dropped_by_the_driver(server):
    """On Windows, a port with one pending can hang on closing."""
    received = []
    with MidiDevice(server, "synth") as device, listen("synth") as listener:
        device.send("F0 7D 01 F7", "B0 01 02")
        wait_until(lambda: received.extend(listener.poll()) or received, "a message")
    assert received == [("synth:out", [0xB0, 1, 2])]


def test_auto_takes_known_controllers_as_they_come_and_they_show_each_others_changes(server, hub, store):
    hub.add("auto")
    with (
        MidiDevice(server, "synth"),
        MidiDevice(server, "MIDI Mix") as akai,
        MidiDevice(server, "nanoKONTROL2") as korg,
    ):
        akai.wait_for("90 01 00")
        korg.wait_for("B0 30 00")
        akai.send("90 01 7F")
        korg.wait_for("B0 30 7F")
        korg.send("B0 31 7F")
        akai.wait_for("90 04 7F")
        assert sorted(port.port for port in hub.status()) == ["MIDI Mix:out", "nanoKONTROL2:out"]


def test_two_of_a_kind_get_their_own_profiles_and_lights(server, hub, store):
    with MidiDevice(server, "box 1") as first, MidiDevice(server, "box 2") as second:
        hub.add("box", "midimix")
        hub.add("box", "nanokontrol2")
        store.set("vocals.mute", 1)
        first.wait_for("90 01 7F")
        second.wait_for("B0 30 7F")
        with pytest.raises(RtsepError, match="No free MIDI input has 'box'"):
            hub.add("box")


def test_a_port_that_will_not_open_is_reported_once_and_tried_again(server, hub, notices, monkeypatch):
    attempts = []

    def refuse_twice(self, port, real=MidiSystem.open):
        attempts.append(port)
        return real(self, port._replace(name="held by another program") if len(attempts) <= 2 else port)

    monkeypatch.setattr(MidiSystem, "open", refuse_twice)
    with MidiDevice(server, "MIDI Mix") as device:
        hub.add("auto")
        device.wait_for("90 01 00")
        assert len(hub.status()) == 1
    assert sum("If another program is using it" in notice for notice in notices) == 1


def test_learning_replaces_a_control_keeps_its_light_and_can_be_forgotten(server, hub, store):
    with MidiDevice(server, "MIDI Mix") as device:
        hub.add("mix")
        hub.learn("master.limiter")
        device.send("90 01 7F", "80 01 00")
        device.wait_for("90 01 7F")
        assert (hub.learning, hub.bindings()["master.limiter"], store.get("vocals.mute")) == (None, "note 1", 0)
        device.send("90 01 7F")
        wait_until(lambda: store.get("master.limiter") == 0)

        hub.forget("master.limiter")
        device.send("90 01 7F")
        wait_until(lambda: store.get("vocals.mute") == 1)
        assert hub.setups() == [ControllerSetup("mix")]


def test_a_scenes_controller_is_waited_for_and_its_misspelt_source_is_named(server, hub, store, notices, tmp_path):
    path = tmp_path / "box.toml"
    path.write_text('control = [{cc = [1, 2], target = ["vocal.mute", "source8.mute"]}, {cc = 3, target = "bypass"}]')
    hub.restore([ControllerSetup("box", str(path))])
    assert notices == ["MIDI: waiting for 'box' to be plugged in."]
    with MidiDevice(server, "box") as device:
        device.send("B0 01 7F", "B0 02 7F", "B0 03 7F")
        wait_until(lambda: store.get("bypass"))
        assert notices[2:] == [f"{path}: target 'vocal.mute' does not exist at present. Did you mean 'vocals.mute'?"]


def test_clock_reaches_the_tempo(server, hub, store):
    store.set("tempo", 40)
    with MidiDevice(server, "drum machine", messages_per_period=1) as device:
        hub.add("drum")
        device.send(*["F8", "FE", "FE"] * 48)
        wait_until(lambda: store.get("tempo") > 40)


def test_clock_goes_out_and_returns_with_the_device(server, hub, notices):
    with pytest.raises(RtsepError, match="No free MIDI output has 'drum'"):
        hub.send_clock("drum")
    hub.send_clock("drum", wait=True)
    for count in (1, 2):
        with MidiDevice(server, "drum machine") as device:
            wait_until(lambda: len(device.received) > 24)
            assert set(device.received) == {"F8"}
        wait_until(lambda count=count: sum("gets no clock" in notice for notice in notices) == count)
    assert hub.clock_ports() == ("drum",)


def test_a_failing_parameter_does_not_stop_the_other_controls(server, hub, store, notices):
    store.add(store["scene"], lambda value: 1 / 0)
    with MidiDevice(server, "box") as device:
        hub.add("box")
        device.send("C0 01", "C0 02", "B0 10 00")
        wait_until(lambda: store.get("sparsity") == 0)
        assert sum("ZeroDivisionError" in notice for notice in notices) == 1


def test_without_rtmidi_the_message_says_what_to_install(store, monkeypatch):
    monkeypatch.setitem(sys.modules, "rtmidi", None)
    with MidiHub(store, print) as hub, pytest.raises(RtsepError, match=r"pip install python-rtmidi.*python3-dev"):
        hub.add("virtual")


def test_without_rtmidi_a_scene_warns_and_keeps_its_controllers(store, notices, monkeypatch):
    monkeypatch.setitem(sys.modules, "rtmidi", None)
    setups = [ControllerSetup("box", learned=load_profile("default").mappings), ControllerSetup("auto")]
    with MidiHub(store, lambda text, _level, until=None: notices.append(text)) as hub:
        hub.restore(setups)
        assert (hub.setups(), len(notices)) == (setups, 1)


def test_a_port_that_hangs_on_closing_does_not_hold_up_the_exit(server, store, monkeypatch):
    driver_answers, closed = threading.Event(), threading.Event()

    def hang(self, real=MidiSystem.close):
        driver_answers.wait(60)
        real(self)
        closed.set()

    monkeypatch.setattr(MidiSystem, "close", hang)
    with MidiHub(store, print) as hub:
        hub.add("virtual")
    assert not closed.is_set()
    driver_answers.set()
    assert closed.wait(30)


def start_midi_command(*arguments):
    command = [sys.executable, "-m", "rtsep", "midi", *arguments]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, env=os.environ)


def test_list_and_monitor(server, rtsep):
    with MidiDevice(server, "DDJ-400") as device:
        listing = rtsep("midi", "list")
        assert "DDJ-400:out  (Jack, profile ddj-400)" in listing.stdout
        assert listing.stderr == ""
        assert "No free MIDI input has 'korg'" in rtsep("midi", "monitor", "korg", fails=True).stderr

        with start_midi_command("monitor", "ddj", "--duration", "60") as monitor:
            assert "Listening to DDJ-400:out" in monitor.stdout.readline()
            device.send("97 00 7F")
            line = monitor.stdout.readline()
            monitor.terminate()
    assert line == "DDJ-400:out  97 00 7F  note 0 on channel 8 = 127  -> source1.mute\n"


def test_learn_writes_a_profile_that_is_then_picked_for_the_port(server, rtsep):
    assert "Did you mean 'sparsity'" in rtsep("midi", "learn", "box", "sparsty", fails=True).stderr
    with MidiDevice(server, "Fader Box") as device:
        with start_midi_command("learn", "fader box", "vocals.gain", "bypass") as learn:
            for prompt, gesture in (("vocals.gain:", ["B2 07 10", "B2 07 20"]), ("bypass:", ["92 30 7F", "82 30 00"])):
                assert learn.stdout.readline().startswith(prompt)
                device.send(*gesture)
                learn.stdout.readline()
            assert learn.wait(30) == 0
        assert "Fader Box:out  (Jack, profile fader-box)" in rtsep("midi", "list").stdout
    mappings = load_profile("fader-box").mappings
    assert {m.target: str(m) for m in mappings} == {
        "vocals.gain": "CC 7 on channel 3",
        "bypass": "note 48 on channel 3",
    }
