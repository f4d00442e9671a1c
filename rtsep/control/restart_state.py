"""The controllers and the OSC port, handed from a session to the one that takes its place."""

import tempfile
from dataclasses import replace
from pathlib import Path

from rtsep.control.controls import Controls
from rtsep.control.scenes import Scene, read_scene, write_scene
from rtsep.show.session import Session

_KEY, _FILE = "controls", "controls.toml"


def save_controls_for_restart(session: Session, controls: Controls) -> None:
    with tempfile.TemporaryDirectory() as folder:
        midi = controls.midi
        write_scene(
            Scene({}, tuple(midi.setups()), controls.scenes.osc, midi_clock=midi.clock_ports()), Path(folder, _FILE)
        )
        session.restart_data[_KEY] = Path(folder, _FILE).read_text(encoding="utf-8")


def controls_from_restart(session: Session) -> Scene | None:
    """As a scene that holds nothing else. None for the first session."""
    if _KEY not in session.restart_data:
        return None
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, _FILE).write_text(session.restart_data[_KEY], encoding="utf-8")
        return replace(read_scene(Path(folder, _FILE)), path=None)
