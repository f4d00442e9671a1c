"""`rtsep live`: an input through the mixer to an output."""

import typer

from rtsep.cli.console_options import ConsoleCommand, ConsoleOptions
from rtsep.cli.control_options import ControlOptions
from rtsep.cli.host_options import DeviceOptions, InputOptions, MixerOptions
from rtsep.cli.option_groups import with_groups
from rtsep.cli.source_options import EngineOptions, SourceOrMicOptions


def live(
    sources: SourceOrMicOptions,
    engine: EngineOptions,
    mixer: MixerOptions,
    live_input: InputOptions,
    device: DeviceOptions,
    control: ControlOptions,
    console: ConsoleOptions,
) -> None:
    """Separate an audio input as it comes, and remix it to an output."""
    from rtsep.cli.performance_options import PerformanceFlags

    PerformanceFlags(sources, engine, mixer, device, control, console, live_input=live_input).run()


def register(app: typer.Typer) -> None:
    app.command(cls=ConsoleCommand)(with_groups(live))
