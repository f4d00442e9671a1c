"""`rtsep separate`: files to stems."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from rtsep.cli.activity_options import ActivityOptions
from rtsep.cli.option_groups import with_groups
from rtsep.cli.pipe_options import PipeOptions
from rtsep.cli.printing import notify
from rtsep.cli.source_options import EngineOptions, SourceOptions, SourceOrMicOptions
from rtsep.errors import RtsepError

if TYPE_CHECKING:
    from rtsep.learn.source_choice import Select
    from rtsep.model.preset import Preset

_KEEP = 3
_MAX_WHOLE_FILES = 4  # in memory at once


@dataclass
class ExampleOptions:
    rank: Annotated[
        Literal["temporal", "feature"] | None,
        typer.Option(help="Learn only from the examples whose waveform, or features, best match each input."),
    ] = None
    keep: Annotated[
        int | None, typer.Option(min=1, metavar="N", help=f"How many examples --rank keeps.  [default: {_KEEP}]")
    ] = None
    single_dictionary: Annotated[
        bool, typer.Option("--single-dictionary", help="Learn one NMF from all of a source's examples joined.")
    ] = False


def register(app: typer.Typer) -> None:
    app.command()(with_groups(separate))


def separate(
    inputs: Annotated[
        list[Path], typer.Argument(metavar="INPUT...", help="Files, folders or playlists, or - for the standard input.")
    ],
    *,
    output: Annotated[
        Path,
        typer.Option(
            "--output",
            "-o",
            metavar="DIR",
            help="Write DIR/<input name>/<source>.wav. With -, write one stem to the standard output.",
        ),
    ] = Path("stems"),
    file_format: Annotated[
        Literal["wav", "flac", "mp3", "ogg", "opus"],
        typer.Option("--format", help="32-bit float WAV, 24-bit FLAC, or a lossy format."),
    ] = "wav",
    only: Annotated[list[str] | None, typer.Option(metavar="SOURCE", help="Write only this stem. Repeatable.")] = None,
    separator: Annotated[
        str | None,
        typer.Option(
            "--with",
            metavar="demucs|default|COMMAND",
            help="Use another separator instead of the live engine, as `rtsep prepare` does.",
        ),
    ] = None,
    offline: Annotated[
        bool, typer.Option("--offline", help="Estimate from the whole file, instead of as the live engine does.")
    ] = False,
    sources: SourceOrMicOptions,
    examples: ExampleOptions,
    engine: EngineOptions,
    activity: ActivityOptions,
    pipes: PipeOptions,
) -> None:
    """Split files into one file per source. The stems line up with the input and sum to it."""
    from rtsep.cli.batch import Split, gather_inputs, run_batch
    from rtsep.cli.compile_progress import compiling_progress
    from rtsep.cli.file_separators import PresetSeparator
    from rtsep.cli.stem_options import narrowed, take_reduction, with_separator
    from rtsep.compiled.precompile import build_compiled
    from rtsep.files.audio import find_audio
    from rtsep.files.pipes import STDIN, STDOUT, input_copy, output_path

    output = output_path(output)
    files = gather_inputs(inputs, output)
    if output == STDOUT and ((len(files) > 1 and sources.mics is None) or file_format != "wav"):
        raise RtsepError("The standard output takes WAV from one input. Give a folder with -o for anything else.")
    pipes.apply(files, output)
    if sources.mics is not None:
        from rtsep.cli.mic_files import TakeSeparator

        if separator or _given(examples) or _given(activity):
            raise RtsepError("--mics needs no examples, labels or other separator. Leave those flags out.")
        TakeSeparator(files, sources, engine, offline).write(output, f".{file_format}", only or ())
        return
    engine, reduction_db = take_reduction(engine)
    example_files = find_audio(
        Path(path).expanduser() for spec in sources.source or () if (path := spec.partition("=")[2])
    )
    split: Split
    if separator is not None:
        if offline or any(map(_given, (sources, examples, engine, activity))):
            raise RtsepError("--with replaces the live engine. Leave out the preset, engine and label flags.")
        split = with_separator(separator)
    elif _given(replace(activity, save_preset=None)):
        if len(files) > 1:
            raise RtsepError("Labels describe one recording. Give one input with --activity.")
        if _given(replace(sources, background=False)) or _given(examples) or _given(engine):
            raise RtsepError("--activity learns the sources from the labels. Leave out the preset and engine flags.")
        split = activity.file_separator(background=sources.background)
    else:
        if _given(examples) and not example_files:
            raise RtsepError("--rank, --keep and --single-dictionary need examples. Add --source NAME=FOLDER.")
        if activity.save_preset is not None and examples.rank and len(files) > 1:
            raise RtsepError("--rank learns a preset for each input, and --save-preset keeps one. Give one input.")
        preset_for = _preset_chooser(sources, examples, activity.save_preset)
        split = PresetSeparator(preset_for, engine, offline, unpack_stem_files=not sources.given)
        if not examples.rank:  # so that a bad setting fails once, not for every file
            build_compiled(partial(split.engine, preset_for(files[0]), 48000, 2), progress=compiling_progress)
    if separator or examples.rank:  # these read their input twice
        files = [input_copy() if file == STDIN else file for file in files]
    cores = os.cpu_count() or 1
    workers = 1 if separator else min(cores, _MAX_WHOLE_FILES) if offline else cores
    split = narrowed(split, only or (), reduction_db)
    run_batch(files, split, output, suffix=f".{file_format}", examples=example_files, workers=workers)


def _given(options: object) -> bool:
    return any(value is not None and value is not False for value in vars(options).values())


def _preset_chooser(sources: SourceOptions, options: ExampleOptions, save_as: str | None) -> "Callable[[Path], Preset]":
    from rtsep.learn.source_choice import build_preset
    from rtsep.model import library

    choice = replace(sources.choice(), single=options.single_dictionary)
    destination = None if save_as is None else library.destination(save_as, "presets")

    def build(select: "Select" = list) -> "Preset":
        preset = build_preset(choice, notify, select)
        if destination:
            library.save_preset(replace(preset, name=destination.stem), destination)
            notify(f"Saved the preset {destination}. Use it with --preset {save_as}")
        return preset

    if not (method := options.rank):
        if options.keep:
            raise RtsepError("--keep needs a ranking. Add --rank feature or --rank temporal.")
        preset = build()
        return lambda _: preset

    from rtsep.files.audio import read_audio
    from rtsep.learn.examples import MAX_EXAMPLE_S, Example
    from rtsep.learn.ranking import best_examples

    def ranked_for(path: Path) -> "Preset":
        mixture, samplerate = read_audio(path, MAX_EXAMPLE_S)

        def select(examples: list[Example]) -> list[Example]:
            best = best_examples(examples, mixture, samplerate, method=method, keep=options.keep or _KEEP)
            notify(f"{path}: learning from {', '.join(example.credit.title for example in best)}")
            return best

        return build(select)

    return ranked_for
