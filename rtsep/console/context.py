"""What the console's routes share."""

from dataclasses import dataclass, field
from typing import Any

from aiohttp import web

from rtsep.console import wording
from rtsep.console.job_runner import JobRunner
from rtsep.console.open_files import OpenFiles
from rtsep.control.controls import Controls
from rtsep.decks.deck import Deck
from rtsep.errors import RtsepError
from rtsep.model.preset import Preset
from rtsep.show.device_settings import DeviceSettings
from rtsep.show.session import Session
from rtsep.tracks.manager import TrackManager

Json = dict[str, Any]

_NO_DECKS = "Choose two decks in Set-up, or start `rtsep console`, to play tracks."


@dataclass(frozen=True)
class ConsoleContext:
    session: Session
    controls: Controls
    open_files: OpenFiles
    device_settings: DeviceSettings | None = None  # a session outside a performance has no devices to choose
    results: dict[str, Preset] = field(default_factory=dict)  # learned or marked, and perhaps not yet saved
    # Apart, so that a deck's waveform does not wait for a separation.
    long_jobs: JobRunner = field(default_factory=lambda: JobRunner(2))
    short_jobs: JobRunner = field(default_factory=lambda: JobRunner(2))

    @property
    def track_manager(self) -> TrackManager:
        if not self.session.track_manager:
            raise RtsepError(f"The live input has no library. {_NO_DECKS}")
        return self.session.track_manager

    def for_page(self, text: str) -> str:
        """Every message, error and question that the page shows goes through this."""
        return wording.for_page(self.open_files.without_upload_folders(text), self.session.parameters)

    def deck(self, number: int) -> Deck:
        if number not in range(len(self.session.decks)):
            raise RtsepError(f"There is no such deck. {_NO_DECKS}")
        return self.session.decks[number]

    def result(self, result_id: str) -> Preset:
        if result_id not in self.results:
            raise RtsepError("rtsep has restarted since this result was made. Run it again.")
        return self.results[result_id]


CONTEXT = web.AppKey("context", ConsoleContext)
