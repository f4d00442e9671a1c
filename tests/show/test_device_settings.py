"""Changing the devices, channels and routes of a running performance."""

import json

import pytest
from support.jack import wait_until
from support.pipewire import SINK, SOURCE

from rtsep.devices import drivers
from rtsep.errors import RtsepError
from rtsep.show.demo import CLIP
from rtsep.show.setup import Setup

MICROPHONE = "rtsep-microphone"


def test_the_view_is_plain_data_and_its_own_choice_changes_nothing(pipewire, perform):
    running = perform(output="speak")
    view = json.loads(json.dumps(running.device_settings.view()))
    assert {"label": "Microphone, PipeWire", "name": "Microphone", "channels": 2, "default": True} in view["inputs"]
    assert (view["choice"]["input"], view["choice"]["output"]) == (None, "Speakers, PipeWire")
    assert (view["destinations"], view["feedback"]) == ({"master": "Speakers 1, 2"}, True)
    serial = pipewire.serial("rtsep")
    running.device_settings.change(view["choice"])
    assert (running.device_settings.view(), pipewire.serial("rtsep")) == (view, serial)


def test_devices_change_while_the_session_stays(pipewire, perform):
    pipewire.plug("phones", "Headphones", SINK)
    running = perform()
    for change, inputs, outputs in (
        ({"output": "Headphones, PipeWire"}, {"mic"}, {"phones"}),
        ({"virtual_mic": True}, {"mic"}, {MICROPHONE}),
        ({"monitor": True, "buffer": 256}, {"mic"}, {MICROPHONE, "phones"}),
        ({"virtual_mic": False, "virtual_speaker": True, "output": None}, {"rtsep-speaker"}, {"speakers"}),
        ({"input": "Microphone, PipeWire"}, {"mic"}, {"speakers"}),
    ):
        running.device_settings.change(change)
        pipewire.wait_for_route(inputs, outputs)
    wait_until(lambda: not pipewire.serial(MICROPHONE) and not pipewire.serial("rtsep-speaker"))
    assert (len(running.sessions), running.session.callback.block_frames) == (1, 256)


def test_more_channels_bring_a_new_session_with_the_same_mix_and_a_scene_keeps_the_choice(pipewire, perform):
    pipewire.plug("desk", "Desk", SINK, positions="AUX0,AUX1,AUX2,AUX3")
    running = perform(virtual_mic=True, parameters={"noise.gain": -9})
    serial = pipewire.serial(MICROPHONE)
    change = {"output": "Desk, PipeWire", "input_channels": "2", "cue": [3, 4], "routes": {"noise": "virtual"}}
    running.device_settings.change(change)
    running.wait_for_session(2)
    places = {"master": "rtsep microphone", "cue": "Desk 3, 4", "noise": "rtsep noise"}
    assert running.device_settings.destinations() == places
    assert (running.session.parameters.get("noise.gain"), pipewire.serial(MICROPHONE)) == (-9, serial)
    links, saved = pipewire.links(), Setup.from_data(running.session.setup().to_data())
    assert {("mic:capture_FR", "rtsep:in_1"), ("rtsep:out_2", "desk:playback_AUX2")} < links
    running.stop()
    perform(routing=saved.routing, **vars(saved.audio))
    assert pipewire.links() == links


def test_the_decks_wait_while_the_input_plays(pipewire, perform):
    running = perform(preset="karaoke", decks=True)
    running.session.decks[0].load([CLIP], play=False)
    running.device_settings.change({"input": "Microphone, PipeWire"})
    running.wait_for_session(2)
    assert (running.session.decks, pipewire.route()) == ((), ({"mic"}, {"speakers"}))
    running.device_settings.change({"live": False})
    running.wait_for_session(3)
    assert running.session.decks[0].path == CLIP


def test_a_bad_change_names_the_remedy_and_changes_nothing(pipewire, perform):
    running = perform()
    view, links = running.device_settings.view(), pipewire.links()
    for change, message in (
        ({"outptu": "x"}, "Did you mean 'output'"),
        ({"output": "Speekers"}, "Did you mean 'Speakers'"),
        ({"output": 3}, "text in quotes"),
        ({"input": "Monitor of Speakers, PipeWire"}, "would feed itself"),
        ({"cue": [3, 4]}, "2 outputs, not 4"),
        ({"master": [0]}, "one channel or two"),
        ({"routes": {"nose": [1]}}, "Did you mean 'noise'"),
        ({"routes": []}, "give a table"),
        ({"buffer": 3}, "16"),
        ({"live": "yes"}, "true or false"),
    ):
        with pytest.raises(RtsepError, match=message):
            running.device_settings.change(change)
    assert (running.device_settings.view(), pipewire.links()) == (view, links)


def test_it_opens_with_no_device_and_plays_when_one_comes(pipewire, perform, monkeypatch):
    monkeypatch.setattr(drivers, "list_devices", lambda *_: [])
    pipewire.stop()
    running = perform(patient=True, virtual_mic=True, parameters={"noise.gain": -9})
    wait_until(lambda: running.device_settings.view()["problem"])
    assert not running.session.status().connected
    pipewire.start(devices=False)
    serial = wait_until(lambda: pipewire.serial(MICROPHONE))
    pipewire.plug("headset", "Headset", SOURCE, positions="MONO")
    running.wait_for("Running on Headset")
    pipewire.wait_for_route({"headset"}, {MICROPHONE})
    assert (running.session.parameters.get("noise.gain"), pipewire.serial(MICROPHONE)) == (-9, serial)
    assert not running.device_settings.view()["problem"]
