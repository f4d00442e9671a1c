"""`rtsep separate --mics`: recordings of several microphones to a cleaned file for each."""

import os
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from rtsep.cli.batch import Report, StemBlocks, run_batch
from rtsep.cli.compile_progress import compiling_progress
from rtsep.cli.source_options import EngineOptions, SourceOrMicOptions
from rtsep.cli.stem_options import narrowed
from rtsep.compiled.precompile import build_compiled
from rtsep.engine.aligned import aligned
from rtsep.engine.stage.stream import StageEngine
from rtsep.errors import RtsepError
from rtsep.files.audio import Audio
from rtsep.files.mic_takes import TakeReader, takes_of
from rtsep.files.pipes import STDIN, STDOUT, input_copy
from rtsep.learn.source_choice import choose_mics
from rtsep.model.mixer_parameters import SOURCE_PARAMETERS
from rtsep.model.stage import DENOISE

_COMPILING = threading.Lock()
_OF_THE_MIXER = {parameter.name for parameter in (*SOURCE_PARAMETERS, DENOISE)}


class TakeSeparator:
    """`offline` hears a take twice: once to learn the stage, and once to clean it from its first moment."""

    def __init__(
        self, files: Sequence[Path], sources: SourceOrMicOptions, options: EngineOptions, offline: bool
    ) -> None:
        self._named, self._options, self._offline = choose_mics(sources.choice()), options, offline
        for name in options.settings():
            if name.casefold().rpartition(".")[2] in _OF_THE_MIXER:
                raise RtsepError(f"{name} belongs to the mixer, and stems are written before it. Use rtsep remix.")
        self._files = [input_copy() if offline and file == STDIN else file for file in files]
        takes = takes_of(self._files, self._named.mics)
        # A take of several files is named after their folder.
        self._takes = {take[0] if len(take) == 1 else take[0].resolve().parent: take for take in takes}

    def write(self, output: Path, suffix: str, only: Sequence[str]) -> None:
        if output == STDOUT and len(self._takes) > 1:
            raise RtsepError("The standard output takes one take. Give a folder with -o for more.")
        build_compiled(partial(self._engine, 48000), progress=compiling_progress)
        split, workers = narrowed(self._separate, only, 0), os.cpu_count() or 1
        run_batch(list(self._takes), split, output, suffix=suffix, examples=self._files, workers=workers)

    @contextmanager
    def _separate(self, path: Path, report: Report) -> Iterator[StemBlocks]:
        mics, done = self._named.mics, 0

        def cleaned(source: TakeReader) -> Iterator[Audio]:
            nonlocal done
            for block in aligned(engine, source.blocks()):
                done += block.shape[1]
                report(done / (1 + self._offline) / max(source.frames, 1))
                yield block

        with TakeReader(self._takes[path], mics) as reader:
            engine = self._engine(reader.samplerate)
            if self._offline:
                with TakeReader(self._takes[path], mics) as first_pass:
                    for _ in cleaned(first_pass):
                        pass
                engine.rewind()
            yield StemBlocks(mics, reader.samplerate, 1, reader.frames, cleaned(reader), reader.tags())

    def _engine(self, samplerate: int) -> StageEngine:
        named, options = self._named, self._options
        with _COMPILING:
            engine = StageEngine(named.stage, named.mics, samplerate=samplerate, latency_ms=options.latency_ms)
        for name, value in options.settings().items():
            engine.parameters.set(name, value)
        return engine
