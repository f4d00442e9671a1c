"""Undo and redo restore the whole state, whatever edits the page has made."""

import json
import random
import threading

import pytest
from support.plugins import built_plugins, plugins  # noqa: F401

from rtsep.control.scenes import scene_paths
from rtsep.mixer.routing import Routing
from rtsep.mixer.settings import is_setting
from rtsep.show.device_request import DeviceRequest
from rtsep.show.restart import Restart


def state_of(session):
    store = session.parameters
    views = [view for rack in session.mixer.racks for view in rack.views()]
    chains = sorted(views, key=lambda view: view.name.rpartition(".")[0])
    return {
        "preset": session.presets.title,
        "values": {parameter.name: store.get(parameter.name) for parameter in store if is_setting(parameter)},
        "inserts": [(view.name, view.title, view.preset, view.files, view.isolated) for view in chains],
        "routing": session.mixer.routing,
        "scenes": {name: path.read_text() for name, path in scene_paths().items()},
    }


def specs(console):
    return {plugin["name"]: plugin["spec"] for plugin in json.loads(console.ask("/api/plugins").body)}


def slots(session):
    return [view.name for rack in session.mixer.racks for view in rack.views()]


def turn_knobs(session, chance):
    for parameter in chance.sample(list(filter(is_setting, session.parameters)), 12):
        session.parameters.set(parameter.name, parameter.from_position(chance.random()))


def edit(console, chance, installed):
    session = console.session
    views = [view for rack in session.mixer.racks for view in rack.views()]
    view = chance.choice(views) if views else None
    kinds = ["add", "add", "preset", "recall", "save", "knobs", *(["move", "move", "remove", "own"] if view else [])]
    match chance.choice(kinds):
        case "add":
            target = chance.choice(["master", "vocals", session.channels[0].sources[-1]])
            console.post("plugins/add", target=target, spec=installed[chance.choice(["Gadget", "Plate reverb"])])
        case "move":
            console.post("plugins/move", slot=view.name, position=chance.randrange(3))
        case "own" if view.files and chance.random() < 0.5:
            route = f"/api/plugins/file?slot={view.name}&key={view.files[0].name}&name=factor.txt"
            assert console.ask(route, b"0.75").status == 200
        case "own" if view.presets:
            console.post("plugins/preset", slot=view.name, preset=chance.choice(view.presets))
        case "remove" | "own":
            console.post("plugins/remove", slot=view.name)
        case "preset":
            console.post("presets/use", name="stems" if session.presets.title == "karaoke" else "karaoke")
        case "knobs":
            with session.history.step("the turning of knobs"):
                turn_knobs(session, chance)
        case action:
            console.post(f"scenes/{action}", name=chance.choice("12"))


@pytest.mark.parametrize("seed", range(3))
def test_undo_and_redo_walk_through_every_state_of_a_sequence_of_edits(plugins, open_console, seed):  # noqa: F811
    console, chance = open_console(decks=False), random.Random(seed)
    session, installed = console.session, specs(console)
    for name in "12":
        turn_knobs(session, chance)
        console.post("scenes/save", name=name)
    states = [state_of(session)]
    for _ in range(20):
        edit(console, chance, installed)
        states.append(state_of(session))
    session.history.load(json.loads(json.dumps(session.history.to_data())))  # as for a new process
    for state in reversed(states[:-1]):
        session.history.undo()
        assert state_of(session) == state, session.history.to_redo
    assert session.history.to_undo is None
    for state in states[1:]:
        session.history.redo()
        assert state_of(session) == state, session.history.to_undo


def test_a_removed_plugin_returns_to_its_place_and_later_moves_of_faders_stay(plugins, open_console):  # noqa: F811
    console = open_console(decks=False)
    session, installed = console.session, specs(console)
    for name in ("Plate reverb", "Gadget"):
        console.post("plugins/add", target="vocals", spec=installed[name])
    assert session.history.to_undo == "the adding of Gadget"
    console.post("plugins/move", slot="vocals.fx2", position=0)
    session.parameters.set("vocals.fx1.wet", 0.25)
    console.post("plugins/remove", slot="vocals.fx1")
    session.parameters.set("vocals.gain", -9)
    session.history.undo()
    assert slots(session) == ["vocals.fx2", "vocals.fx1"]
    assert (session.parameters.get("vocals.fx1.wet"), session.parameters.get("vocals.gain")) == (0.25, -9)


def test_a_fader_that_is_moved_during_a_step_is_no_part_of_it(make_session):
    session = make_session(name="karaoke")
    with session.history.step("a slow edit"):
        session.parameters.set("vocals.mute", 1)
        hand = threading.Thread(target=session.parameters.set, args=("master.gain", -12))
        hand.start()
        hand.join()
    session.history.undo()
    assert (session.parameters.get("vocals.mute"), session.parameters.get("master.gain")) == (0, -12)


def test_undo_and_the_decks_settings_outlive_their_session(make_session):
    def successor(old, decks):
        restart = Restart.of(old, DeviceRequest(old.audio, Routing(), decks), [], None)
        new = make_session(name=old.preset.name, decks=decks)
        restart.restore(new, new.mixer.routing)
        return new

    first = make_session({"drums.gain": -6, "b.eq_low": -3, "crossfader": 0.5}, decks=True)
    first.presets.use("karaoke")
    third = successor(successor(first, decks=False), decks=True)
    assert (third.parameters.get("b.eq_low"), third.parameters.get("crossfader")) == (-3, 0.5)
    third.history.undo()
    assert (third.presets.title, third.parameters.get("drums.gain"), third.history.to_undo) == ("stems", -6, None)
