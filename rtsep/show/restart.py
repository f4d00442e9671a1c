"""Carry a performance over to a new session: for another rate or more channels, or in a new process.

A new process is the only way back once PortAudio has lost its JACK server.
"""

import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, NoReturn, Self

from rtsep.decks.status import Bookmark
from rtsep.errors import RtsepError
from rtsep.mixer.routing import Routing
from rtsep.mixer.settings import changed_values
from rtsep.show.device_request import DeviceRequest
from rtsep.show.presets.played import Version, pack_versions, unpack_versions
from rtsep.show.session import Session
from rtsep.show.setup import Setup

_FOLDER_VARIABLE = "RTSEP_RESTART"
_FOLDER_PREFIX = "rtsep-restart-"
_STDERR = 2
_STATE = "state.json"
_DECKS = "decks"  # in `restart_data`, while the live input plays instead
_DECK_SETTINGS = "deck settings"  # likewise: the values and the effects that only decks have


@dataclass(frozen=True)
class Restart:
    versions: list[Version]  # the presets that have played, with what was captured; the running one last
    device_request: DeviceRequest
    decks: list[dict[str, Any]]
    values: dict[str, float]  # like the next, it has what a scene leaves out: a stem file's own sources
    effects: dict[str, str]
    recordings: list[str]
    seconds_left: float | None
    restart_data: dict[str, Any]
    undo_steps: dict[str, list[Any]]
    learned: dict[str, Any] = field(default_factory=dict)  # of a stage

    @classmethod
    def of(
        cls, session: Session, device_request: DeviceRequest, recordings: list[str], seconds_left: float | None
    ) -> Self:
        deck_values, deck_effects = session.restart_data.pop(_DECK_SETTINGS, ({}, {}))
        sources = session.preset.source_names  # the preset may have changed since there were decks
        deck_effects = dict(Setup(effects=deck_effects).for_sources(sources).effects)
        return cls(
            versions=session.presets.versions(),
            device_request=device_request,
            decks=[asdict(deck.bookmark()) for deck in session.decks] or session.restart_data.pop(_DECKS, []),
            values=deck_values | changed_values(session.parameters),
            effects=deck_effects | session.effects(),
            recordings=recordings,
            seconds_left=seconds_left,
            restart_data=session.restart_data,
            undo_steps=session.history.to_data(),
            learned=session.mixer.stage.learned() if session.mixer.stage else {},
        )

    @classmethod
    def inherited(cls) -> Self | None:
        """What the process before this one left, if there was one."""
        folder = Path(os.environ.pop(_FOLDER_VARIABLE, ""))
        if not folder.name.startswith(_FOLDER_PREFIX):
            return None
        state = json.loads((folder / _STATE).read_text())
        setup = Setup.from_data(state["device_request"].pop("setup"))
        device_request = DeviceRequest(setup.audio, setup.routing, **state.pop("device_request"))
        restart = cls(unpack_versions(folder), device_request, **state)
        shutil.rmtree(folder)
        return restart

    def save_for_next_process(self) -> None:
        """Leave this for the process that `start_again` starts."""
        folder, device_request = Path(tempfile.mkdtemp(prefix=_FOLDER_PREFIX)), self.device_request
        pack_versions(self.versions, folder)
        state = {name: value for name, value in vars(self).items() if name != "versions"}
        setup = Setup(routing=device_request.routing, audio=device_request.audio).to_data()
        state["device_request"] = {"setup": setup, "decks": device_request.decks, "pinned": device_request.pinned}
        (folder / _STATE).write_text(json.dumps(state))
        os.environ[_FOLDER_VARIABLE] = str(folder)

    def restore(self, session: Session, routing: Routing) -> None:
        """A track or a plugin that has gone must not stop the rest."""
        if session.preset is not self.versions[-1].preset:  # it changed while this session was being built
            session.change_preset(self.versions[-1].preset)
        session.presets.inherit(self.versions)
        session.mixer.route(routing)
        # Not a copy: the last session's controls may still have to leave something in it.
        session.restart_data = self.restart_data
        session.history.load(self.undo_steps)
        sources = session.preset.source_names
        effects = self.effects if session.decks else Setup(effects=self.effects).without_deck_b(sources).effects
        if session.mixer.stage:
            session.mixer.stage.load_learned(self.learned)
        steps = [partial(deck.resume, Bookmark(**mark)) for deck, mark in zip(session.decks, self.decks, strict=False)]
        for step in (*steps, partial(session.mixer.set_inserts, effects)):
            try:
                step()
            except RtsepError as error:
                session.notify(str(error), "error")
        for name in sorted(self.values, key=lambda name: name.count(".")):  # sparsity before vocals.sparsity
            if name in session.parameters:
                session.parameters.set(name, self.values[name])
        if not session.decks:
            session.restart_data[_DECKS] = self.decks
            session.restart_data[_DECK_SETTINGS] = (
                {name: value for name, value in self.values.items() if name not in session.parameters},
                {name: spec for name, spec in self.effects.items() if name not in effects},
            )


def start_again() -> NoReturn:
    """Replace this process by the same command."""
    command = [sys.executable, *sys.orig_argv[1:]]
    if sys.platform == "win32":
        # There, exec splits arguments at their spaces and gives the prompt back. The child hears Ctrl-C by itself.
        signal.signal(signal.SIGINT, lambda *_: None)
        os._exit(subprocess.call(command))
    # JACK's sockets would stay open, and a server that is still there would wait for this client for ever.
    for path in list(Path("/dev/fd").glob("[0-9]*")):
        if int(path.name) > _STDERR:
            with suppress(OSError):
                os.set_inheritable(int(path.name), False)
    os.execv(sys.executable, command)
