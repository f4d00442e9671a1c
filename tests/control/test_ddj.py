"""Where the two DDJs differ, and the booth on their pads."""

import pytest
from support.decks import clicks, give_grid, playing, press  # noqa: F401
from support.jack import jack_server, wait_until  # noqa: F401
from support.midi import MidiDevice, two_deck_store
from support.mixing import RATE

from rtsep.control.midi.controller import Controller, ControllerSetup
from rtsep.control.midi.hub import MidiHub
from rtsep.control.midi.messages import parse
from rtsep.control.midi.profile import load_profile
from rtsep.model.parameters import Parameter


def player(store, profile, port=""):
    controller = Controller(ControllerSetup("test"), load_profile(profile, port), store)
    return lambda *messages: [controller.handle(parse(bytes.fromhex(message))) for message in messages]


@pytest.mark.parametrize("profile", ["ddj-400", "ddj-flx4"])
@pytest.mark.parametrize(
    ("message", "name", "value"),
    [
        ("97 10 7F", "kill_low", 1),
        ("99 12 7F", "b.kill_high", 1),
        ("99 13 7F", "mic", 1),
        ("90 4E 7F", "slip", 1),
        ("99 51 7F", "b.bar_sync", 1),
        ("97 72 7F", "pitch", -2),
        ("99 77 7F", "b.key_sync", 1),
        ("96 42 7F", "browse_playlist", -1),
        ("96 7A 7F", "b.load_playlist", 1),
        ("99 15 7F", "deck_b.fx2.bypass", 1),
    ],
)
def test_both_have_the_booth(profile, message, name, value):
    store, changes = two_deck_store(), []
    store.add(Parameter("deck_b.fx2.bypass", "", kind="toggle"), lambda _: None)
    store.subscribe(lambda *change: changes.append(change[:2]))
    player(store, profile)(message)
    assert changes == [(name, value)]


@pytest.mark.parametrize(
    ("profile", "port", "last_press", "start_s"),
    [
        ("ddj-flx4", "", "4D", 4.2),
        ("ddj-stems", "DDJ-FLX4 MIDI 1", "4D", 4.2),
        ("ddj-flx4", "", "50", 0.2),
        ("ddj-400", "", "4D", 0.2),
        ("ddj-stems", "DDJ-400 MIDI 1", "4D", 0.2),
    ],
)
def test_4_beat_exit_starts_a_new_loop_where_reloop_goes_back(playing, profile, port, last_press, start_s):  # noqa: F811
    session = playing(clicks(120, 8), values={"quantize": 1}, name="karaoke")
    give_grid(session, 0, 120)
    play = player(session.parameters, profile, port)

    def loop_after(note):
        play(f"90 {note} 7F", f"90 {note} 00")
        session.process(0)
        return session.decks[0].status().loop_s

    session.process(RATE // 5)
    assert loop_after("4D") == pytest.approx((0.2, 2.2))
    assert loop_after("4D") is None
    press(session, "jump", 4)
    session.process(1024)
    assert loop_after(last_press) == pytest.approx((start_s, start_s + 2))


def test_the_flx4s_own_controls():
    store = two_deck_store()
    player(store, "ddj-flx4")("B6 05 00", "B6 25 00", "96 01 7F", "96 01 00", "96 01 7F")
    assert (store.get("mic_gain"), store.get("crossfader_curve")) == (-60, 2)


def test_the_stems_layout_knows_an_flx4_by_its_port_and_lights_its_mode_buttons(jack_server, monkeypatch):  # noqa: F811
    pytest.importorskip("rtmidi")
    for name, value in jack_server.environment.items():
        monkeypatch.setenv(name, value)
    store, notices = two_deck_store(), []
    with (
        MidiHub(store, lambda text, *_, **__: notices.append(text)) as hub,
        MidiDevice(jack_server, "DDJ-FLX4") as device,
    ):
        hub.add("DDJ", "ddj-stems")
        device.wait_for("97 00 00")
        device.send("91 1E 7F", "91 1E 00", "B0 07 00", "B0 27 00")
        device.wait_for("91 1E 7F")
        wait_until(lambda: store.get("vocals.gain") == -60)
    assert not [text for text in notices if "does not exist" in text]
    wait_until(lambda: not any(port.startswith("rtsep-") for port in jack_server.ports()), "the ports to close")
