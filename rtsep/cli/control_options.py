"""The flags for controllers and scenes, shared by the commands that make sound."""

from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rtsep.errors import RtsepError

if TYPE_CHECKING:
    from rtsep.control.controls import Controls
    from rtsep.control.midi.controller import ControllerSetup
    from rtsep.control.scenes import Scene
    from rtsep.show.session import Session


@dataclass(frozen=True)
class ControlOptions:
    midi: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PORT[=PROFILE]",
            help="A controller, by a part of its port's name; 'auto' for all known ones; 'virtual' for a port that"
            " other programs connect to. Repeat for several.",
        ),
    ] = None
    midi_clock: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PORT",
            help="Send MIDI clock, on the playing deck's beat, to an output or 'virtual'. Repeat for several.",
        ),
    ] = None
    osc: Annotated[
        str | None, typer.Option(metavar="[HOST:]PORT", help="Listen for OSC; on loopback unless a host is given.")
    ] = None
    scene: Annotated[
        str | None, typer.Option(metavar="NAME|FILE", help="Start from a saved scene. Other flags override it.")
    ] = None

    def read_scene(self) -> "Scene | None":
        from rtsep.control.scenes import read_scene

        return None if self.scene is None else read_scene(self.scene)

    def attach(self, session: "Session", scene: "Scene | None") -> "AbstractContextManager[Controls]":
        from rtsep.control.controls import attach_controls

        midi = [parse_midi_flag(flag) for flag in self.midi or ()]
        midi_clock = [_parse_clock_flag(flag) for flag in self.midi_clock or ()]
        return attach_controls(session, midi=midi, midi_clock=midi_clock, osc=self.osc, scene=scene)


def _parse_clock_flag(flag: str) -> str:
    from rtsep.control.midi.ports import VIRTUAL

    if not (port := flag.strip()):
        raise RtsepError("--midi-clock needs a part of an output's name, or 'virtual'. `rtsep midi list` shows them.")
    return VIRTUAL if port.casefold() == VIRTUAL else port


def parse_midi_flag(flag: str) -> "ControllerSetup":
    from rtsep.control.midi.controller import ControllerSetup
    from rtsep.control.midi.ports import AUTO, VIRTUAL

    port, _, profile = (part.strip() for part in flag.partition("="))
    if port.casefold() in (AUTO, VIRTUAL):
        port = port.casefold()
    if not port or (port == AUTO and profile):
        raise RtsepError(f"--midi cannot be '{flag}': give auto, PORT or PORT=PROFILE. `rtsep midi list` shows both.")
    if profile.casefold().endswith(".toml"):
        profile = str(Path(profile).absolute())  # a scene saves it, and may be recalled from another folder
    return ControllerSetup(port, profile or None)
