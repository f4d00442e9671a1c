"""The flags of `rtsep separate` that wrap a separator: --with, --only and `--set reduction=`."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from rtsep.cli.batch import Report, Split, StemBlocks
from rtsep.cli.source_options import EngineOptions
from rtsep.errors import RtsepError, suggest
from rtsep.files.audio import Audio
from rtsep.model.mixer_parameters import CHANNEL_PARAMETERS, SOURCE_PARAMETERS
from rtsep.tracks.stem_types import find_source, stem_type

_REDUCTION = next(parameter for parameter in CHANNEL_PARAMETERS if parameter.name == "reduction")
_MIXERS_OWN = {parameter.name for parameter in (*CHANNEL_PARAMETERS, *SOURCE_PARAMETERS)}


def take_reduction(engine: EngineOptions) -> tuple[EngineOptions, float]:
    """The flags that are for the engine, and the reduction in dB, which belongs to the mixer."""
    reduction_db, others = 0.0, []
    for assignment in engine.assignments or ():
        name, equals, value = assignment.partition("=")
        if equals and name.strip().casefold() == _REDUCTION.name:
            reduction_db = _REDUCTION.check(value)
        elif equals and name.strip().casefold().rpartition(".")[2] in _MIXERS_OWN:
            raise RtsepError(f"{name} belongs to the mixer, and stems are written before it. Use rtsep remix.")
        else:
            others.append(assignment)
    return replace(engine, assignments=others or None), reduction_db


def narrowed(split: Split, only: Sequence[str], reduction_db: float) -> Split:
    """With `only` these stems, if any are named, and with all but the voice turned down as the mixer would."""
    if not (only or reduction_db):
        return split
    rest_gain = 0.0 if reduction_db >= _REDUCTION.maximum else 10 ** (-reduction_db / 20)

    @contextmanager
    def narrow(path: Path, report: Report) -> Iterator[StemBlocks]:
        with split(path, report) as stems:
            names = list(dict.fromkeys(_source(name, stems.names) for name in only)) or list(stems.names)
            voices = [name for name in stems.names if stem_type(name) == "vocals"] or stems.names[:1]
            gains = np.array([[[1.0 if name in voices else rest_gain]] for name in names], np.float32)
            buses = [stems.names.index(name) for name in names]
            yield replace(stems, names=names, blocks=(block[buses] * gains for block in stems.blocks))

    return narrow


def with_separator(text: str) -> Split:
    from rtsep.tracks.prepare import separated
    from rtsep.tracks.stems.separator import ExternalSeparator

    separator = ExternalSeparator.parse(text)

    @contextmanager
    def split(path: Path, report: Report) -> Iterator[StemBlocks]:
        with separated(path, separator, report) as reader:

            def blocks() -> Iterator[Audio]:
                for block in reader.blocks():
                    report(1)  # which raises after Ctrl-C
                    yield block

            yield StemBlocks(reader.names, reader.samplerate, reader.channels, reader.frames, blocks())

    return split


def _source(name: str, sources: Sequence[str]) -> str:
    if source := find_source(name, sources):
        return source
    raise RtsepError(f"There is no source '{name}'. {suggest(name, sources)}")
