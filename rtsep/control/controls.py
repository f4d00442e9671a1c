"""Everything that steers a session from outside: MIDI, OSC, scenes and the library's knob."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial

from rtsep.control.confirmations import confirmation_to_set
from rtsep.control.library_browser import Browser
from rtsep.control.midi.controller import ControllerSetup
from rtsep.control.midi.hub import MidiHub
from rtsep.control.midi.ports import AUTO
from rtsep.control.midi_feedback import read_lights, read_pace
from rtsep.control.osc import OscServer
from rtsep.control.scene_manager import SceneManager
from rtsep.control.scenes import Scene
from rtsep.errors import RtsepError
from rtsep.show.session import Session

_MIDI = "MIDI mappings"  # a part of what Undo restores


@dataclass(frozen=True)
class Controls:
    midi: MidiHub
    scenes: SceneManager
    osc: OscServer | None
    browser: Browser


@contextmanager
def attach_controls(
    session: Session,
    *,
    midi: Sequence[ControllerSetup] = (),
    midi_clock: Sequence[str] = (),
    osc: str | None = None,
    scene: Scene | None = None,
) -> Iterator[Controls]:
    """A port asked for now must open. One that the scene names only warns: the show goes on without it."""
    scene = scene or Scene({})
    with ExitStack() as stack:
        hub = stack.enter_context(
            MidiHub(session.parameters, session.notify, partial(read_lights, session), partial(read_pace, session))
        )
        session.history.track(_MIDI, hub.learned, hub.set_learned)
        hub.on_edit = lambda title, replaced: session.history.record(title, {_MIDI: replaced})
        session.parameters.add_confirmation(partial(confirmation_to_set, session))
        scenes, browser = SceneManager(session, hub), Browser(session)
        if scene.path and scene.path.stem in scenes.names():
            scenes.current = scene.path.stem
        _open_midi(hub, midi, scene.midi)
        for port in (*scene.midi_clock, *midi_clock):
            hub.send_clock(port, wait=port in scene.midi_clock)
        scenes.osc = osc or scene.osc
        server = None
        try:
            if scenes.osc:
                server = stack.enter_context(
                    OscServer(scenes.osc, session.parameters, session.status, session.notify, session.notices)
                )
                _announce(session, server)
        except RtsepError as error:
            if osc and osc != scene.osc:
                raise
            session.notify(str(error), "warning")
        yield Controls(hub, scenes, server, browser)


def _open_midi(hub: MidiHub, asked: Sequence[ControllerSetup], saved: Sequence[ControllerSetup]) -> None:
    profiles = {setup.port.casefold(): setup.profile for setup in asked}
    saved_ports = {setup.port.casefold() for setup in saved}
    new = [setup for setup in asked if setup.port.casefold() not in saved_ports]
    for setup in new:
        if setup.port != AUTO:
            hub.add(setup.port, setup.profile)
    kept = [replace(setup, profile=profiles.get(setup.port.casefold()) or setup.profile) for setup in saved]
    hub.restore([*kept, *(setup for setup in new if setup.port == AUTO)])  # it names no port, so it only warns


def _announce(session: Session, server: OscServer) -> None:
    text = f"OSC: listening on {server.host}, port {server.port}."
    if server.is_private:
        session.notify(text)
    else:
        session.notify(f"{text} OSC has no password: anyone on this network can change the mix.", "warning")
