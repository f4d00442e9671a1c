"""`rtsep eval`: score separated sources against the true ones."""

import json
import math
from pathlib import Path
from typing import Annotated

import typer

from rtsep.errors import RtsepError, suggest


def register(app: typer.Typer) -> None:
    app.command("eval")(evaluate)


def evaluate(
    references: Annotated[Path, typer.Argument(help="A folder with one file per true source.")],
    estimates: Annotated[Path, typer.Argument(help="A folder with the separated sources, under the same names.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")] = False,
) -> None:
    """Score a separation against the true sources, in dB."""
    import numpy as np

    from rtsep.files.audio import read_audio
    from rtsep.learn import evaluation

    true_files, separated_files = _files_by_name(references), _files_by_name(estimates)
    if len(true_files) < 2:
        raise RtsepError(f"{references} holds one source. Give the file of every source in the mixture.")
    for name in true_files:
        if name not in separated_files:
            raise RtsepError(f"{estimates} has no file for '{name}'. {suggest(name, separated_files)}")
    paths = [*true_files.values(), *(separated_files[name] for name in true_files)]
    signals, samplerates = zip(*map(read_audio, paths), strict=True)
    frames = min(map(len, signals))
    for path, audio, samplerate in zip(paths, signals, samplerates, strict=True):
        if (samplerate, audio.shape[1]) != (samplerates[0], signals[0].shape[1]):
            raise RtsepError(f"{path} and {paths[0]} differ in sample rate or channels. Convert one to match.")
        if len(audio) > frames + samplerate / 10:  # a codec may pad the end a little
            raise RtsepError(f"{path} is longer than the other files. Cut them all to one length.")
    true, separated = np.split(np.stack([audio[:frames] for audio in signals]), 2)
    scores = dict(zip(true_files, evaluation.evaluate(true, separated, samplerates[0]), strict=True))
    (_print_json if as_json else _print_table)(scores, evaluation.average(scores.values()))


def _files_by_name(folder: Path) -> dict[str, Path]:
    from rtsep.files.audio import find_audio

    if not folder.is_dir():
        raise RtsepError(f"{folder} is not a folder. Give a folder with one file per source.")
    files: dict[str, Path] = {}
    for path in find_audio([folder]):
        if (other := files.setdefault(path.stem.lower(), path)) != path:
            raise RtsepError(f"{other} and {path} have the same name. Give a folder with one file per source.")
    files.pop("mixture", None)  # MUSDB18 keeps the sum beside the sources
    return files


def _print_json(scores: dict[str, dict[str, float]], mean: dict[str, float]) -> None:
    def plain(row: dict[str, float]) -> dict[str, float | None]:
        return {metric: None if math.isnan(value) else round(value, 3) for metric, value in row.items()}

    print(json.dumps({"sources": {name: plain(row) for name, row in scores.items()}, "mean": plain(mean)}, indent=2))


def _print_table(scores: dict[str, dict[str, float]], mean: dict[str, float]) -> None:
    width = max(map(len, [*scores, "mean"]))
    print("dB".ljust(width), *(f"{metric.upper().replace('_', '-'):>7}" for metric in mean))
    for name, row in [*scores.items(), ("mean", mean)]:
        print(name.ljust(width), *(" silent" if math.isnan(value) else f"{value:7.2f}" for value in row.values()))
