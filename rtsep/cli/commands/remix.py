"""`rtsep remix`: the mixer's output for a file."""

import os
import sys
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from rtsep.cli.control_options import ControlOptions
from rtsep.cli.host_options import MixerOptions
from rtsep.cli.option_groups import with_groups
from rtsep.cli.pipe_options import PipeOptions
from rtsep.cli.printing import notify, say
from rtsep.cli.source_options import EngineOptions, SourceOrMicOptions
from rtsep.errors import RtsepError


def remix(
    track: Annotated[Path, typer.Argument(metavar="INPUT", help="An audio file, or - for the standard input.")],
    output: Annotated[
        Path,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="A .wav, .flac, .mp3, .ogg or .opus file to write, or - for WAV on the standard output.",
        ),
    ],
    sources: SourceOrMicOptions,
    engine: EngineOptions,
    mixer: MixerOptions,
    pipes: PipeOptions,
    scene: Annotated[
        str | None, typer.Option(metavar="NAME|FILE", help="Mix as a saved scene does. Other flags override it.")
    ] = None,
) -> None:
    """Write what the live mixer would play, aligned with the input. A track that was prepared plays its stems."""
    from rich.console import Console
    from rich.progress import Progress

    from rtsep.cli.scene_overrides import Mix
    from rtsep.files.audio import AudioWriter, check_output_name
    from rtsep.files.pipes import input_path, output_path
    from rtsep.files.stems import file_identity
    from rtsep.model.stage import NamedMics
    from rtsep.show.render import Render
    from rtsep.show.stage.render import StageRender

    track, output = input_path(track), output_path(output)
    check_output_name(output)
    pipes.apply([track], output)
    if os.path.exists(track) and os.path.exists(output) and output.samefile(track):  # noqa: PTH110 (never raises)
        raise RtsepError(f"{output} is the input. Give another name with -o.")
    mix = Mix(sources, engine, mixer, ControlOptions(scene=scene).read_scene())
    setup, preset = replace(mix.setup(), parameters={}, effects={}), mix.build_preset()
    render: Render | StageRender
    if isinstance(preset, NamedMics):
        render = StageRender(track, preset, setup)
    else:
        render = Render(track, preset, setup, mix.parameter_names())
    with closing(render):
        if isinstance(render, StageRender) and file_identity(output) in set(map(file_identity, render.files)) - {None}:
            raise RtsepError(f"{output} is the input. Give another name with -o.")
        for session in render.sessions:
            mix.apply_scene(session, session.mixer.routing)
            mix.apply_flags(session)
        with (
            AudioWriter(
                output, render.samplerate, render.channels, tags=render.tags, speakers=render.speakers
            ) as writer,
            Progress(console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()) as progress,
        ):
            bar = progress.add_task("Remixing", total=render.frames or None)
            for block in render.blocks():
                writer.write(block)
                progress.advance(bar, len(block))
        for text in render.warnings():
            notify(f"Warning: {text}")
    if writer.clipped_samples:
        notify(f"Warning: {writer.clipped_samples} samples were clipped. Lower --gain master, or write a .wav.")
    say(f"Wrote {output}")


def register(app: typer.Typer) -> None:
    app.command()(with_groups(remix))
