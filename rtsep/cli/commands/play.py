"""`rtsep play`: tracks on the decks."""

from pathlib import Path
from typing import Annotated

import typer

from rtsep.cli.console_options import ConsoleCommand, ConsoleOptions
from rtsep.cli.control_options import ControlOptions
from rtsep.cli.host_options import DeviceOptions, MixerOptions
from rtsep.cli.option_groups import with_groups
from rtsep.cli.source_options import EngineOptions, SourceOptions
from rtsep.errors import RtsepError

Tracks = Annotated[
    list[Path] | None, typer.Argument(metavar="INPUT", help="Audio files, folders or playlists, for deck A.")
]
TracksForDeckB = Annotated[
    list[Path] | None, typer.Option(metavar="INPUT", help="Load deck B, which waits for b.play. Repeatable.")
]


def play(
    inputs: Tracks = None,
    deck_b: TracksForDeckB = None,
    *,
    sources: SourceOptions,
    engine: EngineOptions,
    mixer: MixerOptions,
    device: DeviceOptions,
    control: ControlOptions,
    console: ConsoleOptions,
) -> None:
    """Play tracks on one or two decks, separated and remixed as they play."""
    if not (inputs or deck_b or console.given):
        raise RtsepError("There is nothing to play. Give audio files, a folder or a playlist, or add --console.")
    from rtsep.cli.performance_options import PerformanceFlags

    PerformanceFlags(sources, engine, mixer, device, control, console, deck_a=inputs or (), deck_b=deck_b or ()).run()


def register(app: typer.Typer) -> None:
    app.command(cls=ConsoleCommand)(with_groups(play))
