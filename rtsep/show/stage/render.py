"""The mix of a recording of several microphones, as `Render` gives it of a track."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

from rtsep.errors import RtsepError
from rtsep.files.audio import Audio, find_audio
from rtsep.files.mic_takes import TakeReader, takes_of
from rtsep.files.pipes import STDIN
from rtsep.mixer.routing import Routing
from rtsep.model.stage import NamedMics
from rtsep.show.session import Session
from rtsep.show.setup import Setup


class StageRender:
    """`path` is a file with a channel for each microphone, or a folder with their files. All go to a stereo master."""

    channels, speakers = 2, None

    def __init__(self, path: Path, named: NamedMics, setup: Setup) -> None:
        takes = takes_of([path] if path == STDIN else find_audio([path]), named.mics)
        if len(takes) > 1:
            raise RtsepError(f"{path} holds {len(takes)} takes. Give one of them.")
        self.files = takes[0]
        with ExitStack() as stack:
            self._reader = reader = stack.enter_context(TakeReader(self.files, named.mics))
            self.samplerate, self.frames, self.tags = reader.samplerate, reader.frames, reader.tags()
            setup = replace(setup, routing=Routing())
            session = Session(
                named, samplerate=self.samplerate, input_channels=reader.channels, setup=setup, live=False
            )
            self.sessions = [stack.enter_context(session)]
            self.close = stack.pop_all().close

    def blocks(self) -> Iterator[Audio]:
        session, rendered = self.sessions[0], 0
        session.mixer.reset_effects()
        for block in self._padded():
            yield session.process(block)[max(session.latency - rendered, 0) :]
            rendered += len(block)

    def warnings(self) -> list[str]:
        self.sessions[0].maintain()
        return [notice.text for notice in self.sessions[0].notices() if notice.level != "info"]

    def _padded(self) -> Iterator[Audio]:
        yield from self._reader.blocks()
        yield np.zeros((self.sessions[0].latency, self._reader.channels), np.float32)
