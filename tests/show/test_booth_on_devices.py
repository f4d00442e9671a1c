"""The decks with a microphone and an external mixer, on real sound servers."""

import numpy as np
from support.jack import wait_until
from support.mixing import noise, write_wav
from support.pipewire import SOURCE


def test_a_microphone_and_a_deck_reach_outputs_of_their_own_on_jack(jack_server, tmp_path):
    track = write_wav(tmp_path / "a.wav", np.tile(noise(1, seed=3), (120, 1)))
    routes = ("--route", "deck_a=3,4", "--talkover", 2, "--set", "mic=on", "--set", "crossfader=1")
    play = jack_server.rtsep("play", track, "--preset", "karaoke", "--set", "iterations=1", *routes)
    probe = jack_server.probe(outputs=4)
    wait_until(lambda: probe.record(0.1)[:, 2:].std() > 0.14, "deck A")
    sent, heard = probe.exchange(noise(0.2))
    assert np.abs(heard[:, :2] - sent[:, 1:]).max() < 1e-6
    assert heard[:, 2:].std() > 0.14  # it is neither ducked nor crossfaded
    play.stop()


def test_the_decks_outlive_their_microphone(pipewire, perform):
    running = perform(preset="karaoke", decks=True, talkover=True, input="USB, PipeWire")
    assert running.session.connection.connected
    assert running.session.status().talkover is None

    pipewire.plug("usb", "USB", SOURCE)
    running.device_settings.change({"talkover": True, "input": "USB, PipeWire"})
    running.wait_for_session(2)
    pipewire.wait_for_route({"usb"}, {"speakers"})
    assert running.session.decks
    assert running.session.status().talkover

    serial = pipewire.serial("rtsep")
    pipewire.unplug("usb")
    running.wait_for("Lost USB. The rest plays on")
    pipewire.plug("usb", "USB", SOURCE)
    running.wait_for("USB is back")
    assert (len(running.sessions), pipewire.serial("rtsep")) == (2, serial)
