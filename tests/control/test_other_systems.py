"""Plugging on Windows and macOS, against a stand-in for python-rtmidi that behaves as RtMidi does there."""

import sys
import threading
from types import SimpleNamespace

import pytest
from support.jack import wait_until
from support.midi import two_deck_store

from rtsep import RtsepError
from rtsep.control.midi.hub import MidiHub

MACOS, WINDOWS = 1, 4


class FakeMidiSystem:
    """Windows numbers its ports' names. macOS updates its list only on the thread that made the first client."""

    def __init__(self, api):
        self.api, self.devices, self.opened, self.scans = api, [], [], 0
        self.home, self.listed = None, []

    def names(self):
        self.scans += 1
        if self.api == WINDOWS:
            return [f"{name} {place}" for place, name in enumerate(self.devices)]
        if threading.current_thread() is self.home:
            self.listed = list(self.devices)
        return self.listed

    def client(self, *_):
        self.home = self.home or threading.current_thread()

        def open_virtual_port(_name):
            raise NotImplementedError("Virtual ports are not supported by the Windows MultiMedia API.")

        idle = dict.fromkeys(
            ("get_message", "send_message", "ignore_types", "close_port", "delete"), lambda *_, **__: None
        )
        return SimpleNamespace(
            get_ports=self.names,
            open_port=lambda place, _name: self.opened.append((place, self.devices[place])),
            open_virtual_port=open_virtual_port,
            **idle,
        )

    def wait_for_scans(self):
        enough = self.scans + 2
        wait_until(lambda: self.scans >= enough)


@pytest.fixture
def system(request, monkeypatch):
    system = FakeMidiSystem(request.param)
    error = type("RtMidiError", (Exception,), {})
    clients = {"MidiIn": system.client, "MidiOut": system.client}
    module = SimpleNamespace(get_compiled_api=lambda: [system.api], RtMidiError=error, **clients)
    monkeypatch.setitem(sys.modules, "rtmidi", module)
    return system


def new_hub(notices):
    return MidiHub(two_deck_store(), lambda text, _level, until=None: notices.append(text))


@pytest.mark.parametrize("system", [WINDOWS], indirect=True)
@pytest.mark.parametrize("port", ["auto", "nano", "nanoKONTROL2 1", "nanoKONTROL2 5"])
def test_a_controller_stays_connected_when_another_device_leaves(system, port):
    system.devices, notices = ["Keystation 49", "nanoKONTROL2"], []
    with new_hub(notices) as hub:
        hub.add(port)
        del system.devices[0]
        system.wait_for_scans()
        assert [(status.port, status.connected) for status in hub.status()] == [("nanoKONTROL2", True)]
    assert (len(notices), system.opened) == (1, [(1, "nanoKONTROL2")] * 2)


@pytest.mark.parametrize("system", [WINDOWS], indirect=True)
def test_when_one_of_two_identical_devices_leaves_the_other_is_connected_anew(system):
    system.devices = ["box", "box"]
    with new_hub([]) as hub:
        hub.add("box")
        hub.add("box")
        del system.devices[0]
        wait_until(lambda: len(system.opened) == 3)
    assert [place for place, _ in system.opened] == [0, 1, 0]


@pytest.mark.parametrize("system", [WINDOWS], indirect=True)
def test_a_virtual_port_on_windows_gets_the_hint(system):
    with new_hub([]) as hub:
        for attempt in (hub.add, hub.send_clock):
            with pytest.raises(RtsepError, match="loopMIDI"):
                attempt("virtual")


@pytest.mark.parametrize("system", [MACOS], indirect=True)
def test_plugging_is_noticed_on_macos_by_every_hub_of_the_process(system):
    for _ in range(2):
        with new_hub([]) as hub:
            hub.add("auto")
            system.devices.append("MIDI Mix")
            wait_until(lambda: any(status.connected for status in hub.status()))
            system.devices.clear()
            wait_until(lambda: not hub.status()[0].connected)
