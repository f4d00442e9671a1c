"""A scene holds the whole state, says what it has not applied, and loses nothing by being saved again."""

import random
import signal
import subprocess
import sys
import tomllib
from dataclasses import replace
from pathlib import Path

import pytest

from rtsep.control.controls import attach_controls
from rtsep.control.scenes import Scene, read_scene, write_scene
from rtsep.devices.audio_setup import AudioSetup
from rtsep.files.atomic import atomic_path, remove_abandoned
from rtsep.show.setup import Setup
from tools.release.write_reference import parameter_row

CALLS = AudioSetup("Headset, PipeWire", "Phones, PipeWire", buffer=256, latency=12.0, virtual_mic=True, monitor=True)


def saved(name):
    return tomllib.loads(read_scene(name).path.read_text())


@pytest.mark.parametrize(("name", "decks"), [("stems", True), ("voice", False)])
def test_every_parameter_survives_a_scene_or_is_listed_as_not_kept(make_session, name, decks):
    first, second = (make_session(name=name, decks=decks) for _ in range(2))
    chance, store = random.Random(1), first.parameters
    with attach_controls(first) as saving, attach_controls(second) as recalling:
        parameters = [parameter for parameter in store if parameter.kind != "trigger"]
        kept = [parameter for parameter in parameters if "Scenes do not keep it" not in parameter_row(parameter)[-1]]
        assert {"sync", "b.headphones"} <= {parameter.name for parameter in kept} or not decks
        saving.scenes.save("plain")
        plain = store.values()
        for parameter in kept:
            values = (parameter.from_position(position) for position in (chance.random(), 0, 1))
            store.set(parameter.name, next(value for value in values if value != parameter.default))
        saving.scenes.save("busy")
        for scene, wanted in (("busy", store.values()), ("plain", plain)):
            recalling.scenes.recall(scene)
            assert {p.name: second.parameters.get(p.name) for p in kept} == {p.name: wanted[p.name] for p in kept}


def test_a_scene_that_does_not_name_sync_and_the_headphones_leaves_them(make_session):
    session = make_session({"b.sync": 1, "headphones": 1, "key_lock": 1}, decks=True)
    session.recall(Setup())
    assert [session.parameters.get(name) for name in ("b.sync", "headphones", "key_lock")] == [1, 1, 0]


@pytest.mark.parametrize(
    ("text", "takes_input"),
    [
        ("live = true", True),
        ("live = false\n[audio]\ninput = 'Headset'\n[routing]\ninputs = [1]", False),
        ("[routing]\ninputs = [1, 2]\nmaster = [1, 2]", True),
        ("[audio]\ninput = 'Headset'", True),
        ("[audio]\nvirtual_speaker = true", True),
        ("[sources]\npreset = 'voice'\n[audio]\nvirtual_mic = true", True),
        ("[audio]\ninput = 'Scarlett'\noutput = 'Scarlett'\n[routing]\nmaster = [1, 2]", False),
        ("[audio]\ninput = 'Headset'\ntalkover = true", False),
        ("[parameters]\ncrossfader = 1\n[routing]\ninputs = [1, 2]", False),
        ("", False),
    ],
)
def test_a_scene_tells_whether_it_is_for_the_live_input(tmp_path, text, takes_input):
    (tmp_path / "scene.toml").write_text(f"format = 2\n{text}\n")
    assert read_scene(tmp_path / "scene.toml").takes_input is takes_input


def test_a_stored_scene_keeps_its_input_and_both_jobs_of_a_knob(tmp_path):
    write_scene(read_scene(Path(__file__).parents[1] / "fixtures/format-2/live-scene.toml"), tmp_path / "again.toml")
    scene = read_scene(tmp_path / "again.toml")
    assert (scene.live, [mapping.target for mapping in scene.midi[0].learned]) == (True, ["volume", "sparsity"])


def test_saving_a_recalled_scene_keeps_the_devices_that_were_not_applied(make_session, home):
    write_scene(Scene(Setup(audio=CALLS).to_data(), osc="9000", live=True), home / "scenes/calls.toml")
    session = make_session(name="voice", decks=True, setup=Setup(audio=AudioSetup(samplerate=48000)))
    with attach_controls(session) as controls:
        scenes = controls.scenes
        scenes.recall("calls")
        assert "when rtsep starts with it: input Headset" in session.notices()[-1].text
        session.parameters.set("reduction", 20)
        for _ in range(2):
            scenes.save("Calls")
            again = saved("calls")
            assert (AudioSetup(**again["audio"]), again["live"], again["osc"]) == (CALLS, True, "9000")
            assert again["parameters"]["reduction"] == 20

        session.audio = replace(session.audio, buffer=1024)  # chosen since, so it counts
        scenes.save("calls")
        assert AudioSetup(**saved("calls")["audio"]) == replace(CALLS, buffer=1024)
        scenes.save("here")
        assert (saved("here")["audio"], saved("here")["live"]) == ({"samplerate": 48000, "buffer": 1024}, False)
        assert scenes.waiting_devices() == {}


def test_a_device_that_only_gets_its_whole_name_has_not_been_chosen_anew(make_session, home):
    write_scene(Scene(Setup(audio=CALLS).to_data(), live=True), home / "scenes/calls.toml")
    session = make_session(name="voice", setup=Setup(audio=AudioSetup("webcam")))
    with attach_controls(session) as controls:
        controls.scenes.recall("calls")
        session.audio = AudioSetup("Webcam, PipeWire")
        assert controls.scenes.waiting_devices()["input"] == CALLS.input


def test_saving_a_dj_scene_on_the_live_input_keeps_its_decks(make_session):
    with attach_controls(make_session({"b.vocals.gain": -3, "crossfader": 0.5}, decks=True)) as controls:
        controls.scenes.save("club")
    before = saved("club")
    live, decks = make_session(), make_session(decks=True)
    with attach_controls(live) as controls:
        controls.scenes.recall("club")
        controls.scenes.save("club")
    assert (saved("club")["parameters"], saved("club")["live"]) == (before["parameters"], False)
    decks.restart_data = live.restart_data  # as when Set-up changes to the decks
    with attach_controls(decks):
        assert (decks.parameters.get("b.vocals.gain"), decks.parameters.get("crossfader")) == (-3, 0.5)


@pytest.mark.skipif(sys.platform == "win32", reason="it needs SIGKILL")
def test_what_a_killed_save_leaves_is_cleared_and_a_running_one_is_not(make_session, home):
    folder = home / "scenes"
    killed = (
        "import os, pathlib, sys; from rtsep.files.atomic import atomic_path\n"
        "with atomic_path(pathlib.Path(sys.argv[1])) as path: path.write_text('half'); os.kill(os.getpid(), 9)"
    )
    assert subprocess.run([sys.executable, "-c", killed, folder / "1.toml"]).returncode == -signal.SIGKILL
    (folder / ".rtsep-0123456789ab.toml").write_text("from an earlier release")
    (folder / ".rtsep-my notes.txt").write_text("the user's")
    assert len(list(folder.iterdir())) == 3
    with attach_controls(make_session()):
        assert [path.name for path in folder.iterdir()] == [".rtsep-my notes.txt"]
    with atomic_path(folder / "2.toml") as running:
        running.write_text("whole")
        remove_abandoned(folder)
    assert (folder / "2.toml").read_text() == "whole"


def test_the_next_write_to_any_folder_clears_it(tmp_path):
    (tmp_path / ".rtsep-0123456789ab.wav").touch()
    with atomic_path(tmp_path / "mix.wav") as path:
        path.touch()
    assert [path.name for path in tmp_path.iterdir()] == ["mix.wav"]
