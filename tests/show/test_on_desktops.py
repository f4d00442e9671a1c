"""Headphone jacks, Bluetooth headsets and patchbays, as null devices on a real PipeWire server."""

import json

import pytest
from support.jack import wait_until
from support.pipewire import SINK, SOURCE

CARD = {"device.id": 9000}
SPEAKER, HEADPHONES = (f"alsa_output.sof.HiFi__{name}__sink" for name in ("Speaker", "Headphones"))


def plug_on_card(pipewire, node, **more):
    """The descriptions are in the user's language."""
    pipewire.plug(node, "Lautsprecher" if node == SPEAKER else "Kopfhörer", SINK, priority=1500, **CARD | more)


@pytest.mark.parametrize(("output", "comes_first"), [(None, False), ("Lautsprecher", True)])
def test_the_headphone_jack_is_followed_in_and_never_out_to_the_speakers(pipewire, perform, output, comes_first):
    plug_on_card(pipewire, SPEAKER)
    pipewire.choose_default("sink", SPEAKER)
    running = perform(output=output)
    steps = [lambda: pipewire.unplug(SPEAKER), lambda: plug_on_card(pipewire, HEADPHONES)]
    for step in reversed(steps) if comes_first else steps:
        step()
    pipewire.wait_for_route({"mic"}, {HEADPHONES})

    losses = running.said.count("Lost")
    pipewire.unplug(HEADPHONES)
    plug_on_card(pipewire, SPEAKER)
    running.wait_for("Lost", losses + 1)
    pipewire.unplug(SPEAKER)
    plug_on_card(pipewire, HEADPHONES)
    pipewire.wait_for_route({"mic"}, {HEADPHONES})
    assert running.said.count("Running on Microphone > Lautsprecher") == 1


def test_headphones_that_were_there_all_along_or_on_another_card_take_nothing_over(pipewire, perform):
    for node in (SPEAKER, HEADPHONES):
        plug_on_card(pipewire, node)
    running = perform(output="Lautsprecher")
    pipewire.plug("usb-headphones", "Headphones", SINK, **{"device.id": 9001})
    pipewire.unplug(SPEAKER)
    running.wait_for("Lost")
    plug_on_card(pipewire, SPEAKER)
    running.wait_for("is back")
    assert running.said.count("Running on") == 1


def recorders_of(pipewire, node):
    """The streams that make WirePlumber 0.5 switch a headset's microphone on: those linked to it, if they run."""
    linked = {target.partition(":")[0] for source, target in pipewire.links() if source.startswith(f"{node}:")}
    streams = (info for info in pipewire.nodes() if info["props"].get("media.class") == "Stream/Input/Audio")
    return [info for info in streams if info["props"]["node.name"] in linked and info["state"] == "running"]


@pytest.mark.parametrize("later_output", ["bluez_output.AB.1", "bluez_output.AB.headset-head-unit"])
def test_a_bluetooth_headset_is_asked_to_record_and_followed_into_that_profile(pipewire, perform, later_output):
    stand_in = {"node.name": "bluez_input.AB", "node.description": "Buds", "media.class": "Audio/Source"}
    properties = json.dumps(stand_in | CARD | {"bluez5.loopback": True})
    pipewire.spawn("pw-loopback", "-c", 1, "-m", "MONO", "-C", "mic", "--playback-props", properties)
    wait_until(lambda: pipewire.ports("bluez_input.AB", "-o"))
    pipewire.plug("bluez_output.AB.1", "Buds", SINK, **CARD)
    running = perform(input="Buds", output="Buds", virtual_mic=True, monitor=True)
    (recorder,) = wait_until(lambda: recorders_of(pipewire, "bluez_input.AB"), "a recording stream")
    assert not {"node.link-group", "stream.monitor", "bluez5.loopback"} & set(recorder["props"])

    pipewire.unplug("bluez_output.AB.1")
    pipewire.plug(later_output, "Buds", SINK, positions="MONO", **CARD)
    pipewire.wait_for_route({"bluez_input.AB"}, {later_output, "rtsep-microphone"})
    assert recorders_of(pipewire, "bluez_input.AB")

    running.device_settings.change({"input": "Microphone"})
    wait_until(lambda: not pipewire.serial("rtsep-headset"), "the stream to go")


def test_the_ports_state_rtsep_s_delay(pipewire, perform):
    running = perform(latency=12)
    for port, direction in (("rtsep:out_0", "Output"), ("rtsep:in_1", "Input"), ("speakers:playback_FL", "Output")):
        wait_until(lambda: pipewire.latency_frames(port, direction) == running.session.latency > 0, port)  # noqa: B023


def test_a_named_rtsep_that_connects_nothing_keeps_the_user_s_links_and_its_own_microphone(pipewire, perform):
    pipewire.plug("webcam", "Webcam", SOURCE)
    running = perform(name="vox", connect=False, virtual_mic=True, monitor=True)
    assert {(source[:4], target.partition(":")[0]) for source, target in pipewire.links()} == {
        ("vox:", "rtsep-microphone")
    }
    pipewire.run("pw-link", "webcam:capture_FL", "vox:in_0")
    pipewire.unplug("mic")
    assert pipewire.exchange([0.1, -0.1] * 2400, into="webcam", out_of="rtsep-microphone")[1].any()
    assert "Lost" not in running.said and "unconnected ports of vox" in running.said
    assert (running.session.setup().audio.name, running.session.setup().audio.connect) == ("vox", False)
