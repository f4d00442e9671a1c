"""Every key and every pad, pressed once in the middle of a show."""

import threading
from dataclasses import replace

import pytest
from support.jack import wait_until
from support.mixing import noise, said, write_wav

from rtsep.control import confirm_by_repeat
from rtsep.control.confirm_by_repeat import Confirmer
from rtsep.control.controls import attach_controls
from rtsep.control.keyboard import SHORTCUTS, Keyboard
from rtsep.control.midi.controller import Controller, ControllerSetup
from rtsep.control.midi.messages import Message
from rtsep.control.midi.profile import load_profile, profile_paths
from rtsep.mixer.routing import Routing
from rtsep.show.setup import Setup

KEYS = [key for shortcut in SHORTCUTS for key in shortcut.keys if key != "1-8"] + list("123456789")


class ShowInProgress:
    """Deck A plays and is recorded, the drums have an output of their own, and there is work to lose."""

    def __init__(self, session, controls, folder):
        self.session, self.controls, self.quit = session, controls, threading.Event()
        self.keyboard = Keyboard(session, controls.scenes, self.quit.set)
        self.tracks = [write_wav(folder / f"{name}.wav", noise(30, seed=n)) for n, name in enumerate(("one", "two"))]
        controls.scenes.save("1 unrouted")
        session.route(Routing(sources={"drums": (3,)}))
        session.presets.adopt_capture(session.preset, replace(session.preset), "vocals")
        session.decks[0].load(self.tracks, play=True)
        session.recorder.start("record")
        session.parameters.set("cue1", 1)
        self.settle()
        self.values, self.version = session.parameters.values(), session.presets.version

    def press(self, *keys):
        for key in keys:
            self.keyboard.press(key)
        self.settle()

    def settle(self):
        done = threading.Event()
        self.session.later(done.set)
        assert done.wait(60)
        return self.session.process(4096)

    def damage(self):
        """What the last press has cost. Then the show is as it was before."""
        session, heard = self.session, self.settle()[-256:]
        deck = session.decks[0].status()
        kinds = {
            "quit": self.quit.is_set(),
            "master": abs(heard[:, :2]).max() < 1e-6,
            "output": abs(heard[:, 2]).max() < 1e-9,
            "track": (deck.title, deck.tracks) != ("one", 2),
            "cue": deck.cues_s[0] is None,
            "recording": session.recorder.seconds is None,
            "capture": self.version.title not in session.presets.titles(),
            "scene": "1 unrouted" not in self.controls.scenes.names(),
        }
        session.presets.play(self.version)
        for name, value in self.values.items():
            if session.parameters.get(name) != value:
                session.parameters.set(name, value)
        session.decks[0].seek(5)
        return {kind for kind, happened in kinds.items() if happened}


@pytest.fixture
def show(make_session, tmp_path):
    session = make_session(decks=True, output_channels=3, setup=Setup())
    with attach_controls(session) as controls:
        yield ShowInProgress(session, controls, tmp_path)


def test_no_key_costs_anything_but_what_it_is_named_for(show):
    costs = {}
    for key in KEYS:
        Keyboard(show.session, show.controls.scenes, show.quit.set).press(key)
        if damage := show.damage():
            costs[key] = damage
    assert costs == {" ": {"master", "output"}, "2": {"output"}}, "pause, and the drums' own mute"


def test_no_pad_costs_anything_but_what_it_is_named_for(show):
    store, costs, tried = show.session.parameters, {}, set()
    for profile in map(load_profile, profile_paths()):
        for binding in Controller(ControllerSetup("test"), profile, store).bindings:
            mapping, parameter = binding.mapping, binding.parameter
            is_pad = (
                parameter and binding.mode(parameter) in ("toggle", "momentary") and mapping.address.number is not None
            )
            if is_pad and mapping.ask and (job := (parameter.name, mapping.value)) not in tried:
                tried.add(job)
                controller = Controller(ControllerSetup("test"), profile, store, Confirmer(store, show.session.notify))
                for value in (127, 0):
                    controller.handle(Message(mapping.address, value))
                if damage := show.damage():
                    costs[parameter.name] = damage
    assert len(tried) > 100
    assert costs == {"play": {"master", "output"}, "drums.mute": {"output"}}


def test_quitting_says_what_would_be_lost_and_takes_a_second_press_or_yes(show):
    show.press("q")
    for words in ("the sound stops", "the recording ends", "'stems, learned vocals' is lost"):
        assert words in show.keyboard.question
    show.press("n", "q", "m", "q")
    assert (show.quit.is_set(), show.session.decks[0].status().title) == (False, "one")
    show.press("y")
    assert show.quit.is_set()


def test_a_question_expires(show, monkeypatch):
    monkeypatch.setattr(confirm_by_repeat, "CONFIRM_WITHIN_S", 0)
    show.press("q", "q")
    assert not show.quit.is_set()


def test_a_second_press_confirms(show):
    show.press("n", "n", "r", "r")
    assert show.session.decks[0].status().title == "two"
    wait_until(lambda: show.session.recorder.seconds is None)


def test_a_jump_to_the_end_of_a_playing_track_asks(show):
    moves = (
        ("seek", 0.5),
        ("jump", 10),
        ("beat_jump", -64),
        ("b.seek", 1),
        ("seek", 0.9),
        ("jump", 60),
        ("beat_jump", 64),
    )
    assert [bool(show.session.parameters.confirmation(*move)) for move in moves] == [False] * 4 + [True] * 3


def test_resetting_a_source_can_be_undone(show):
    show.press("left", "g", "0", "u")
    assert [show.session.parameters.get(f"vocals.{name}") for name in ("gain", "filter")] == [-1, 0.1]
    show.press("\x12")
    assert show.session.parameters.get("vocals.gain") == 0


def test_loading_from_the_library_asks_on_a_playing_deck_and_keeps_the_playlist(show, tmp_path):
    session = show.session
    show.press("\t", "o")
    assert "library" in said(session)
    write_wav(tmp_path / "zither.wav", noise(1))
    session.track_manager.library.add_folder(tmp_path)
    session.track_manager.library.rescan()
    show.press(*["pgdn"] * 9, "o")
    assert session.decks[1].status().title == "zither"
    show.press("\t", "o")
    assert (session.decks[0].status().title, session.decks[0].status().playing) == ("one", True)
    show.press("o")
    assert [path.stem for path in session.decks[0].paths] == ["one", "zither", "two"]
