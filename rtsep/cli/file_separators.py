"""The ways in which `rtsep separate` turns one file into stems."""

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from rtsep.cli.batch import Report, StemBlocks
from rtsep.cli.source_options import EngineOptions
from rtsep.engine.aligned import aligned
from rtsep.engine.offline import separate_whole
from rtsep.engine.stream import Engine
from rtsep.files.audio import BLOCK_FRAMES, Audio, AudioReader, read_audio
from rtsep.files.stem_mp4 import StemReader, is_stem_file
from rtsep.model.preset import Preset

_COMPILING = threading.Lock()  # the first engine compiles the kernels, and the others should wait for it


@dataclass(frozen=True)
class PresetSeparator:
    preset_for: Callable[[Path], Preset]
    options: EngineOptions
    offline: bool
    unpack_stem_files: bool

    @contextmanager
    def __call__(self, path: Path, report: Report) -> Iterator[StemBlocks]:
        if self.unpack_stem_files and is_stem_file(path):
            with StemReader(path) as packed:
                yield _stems(packed.names, packed, packed.blocks(), report)
            return
        with AudioReader(path) as reader:
            preset = self.preset_for(path)
            engine = self.engine(preset, reader.samplerate, reader.channels)
            blocks = self._whole(preset, path) if self.offline else aligned(engine, reader.blocks())
            yield _stems(preset.source_names, reader, blocks, report)

    def engine(self, preset: Preset, samplerate: int, channels: int) -> Engine:
        with _COMPILING:
            engine = Engine(
                preset,
                samplerate=samplerate,
                channels=channels,
                latency_ms=self.options.latency_ms,
                spatial=self.options.spatial_on,
            )
        for name, value in self.options.settings().items():
            engine.parameters.set(name, value)
        return engine

    def _whole(self, preset: Preset, path: Path) -> Iterator[Audio]:
        options = self.options
        separate = partial(separate_whole, latency_ms=options.latency_ms, spatial=options.spatial_on)
        yield from in_blocks(separate(preset, *read_audio(path), settings=options.settings()))


def in_blocks(stems: Sequence[Audio] | Audio) -> Iterator[Audio]:
    """Whole stems, each (frames, channels), a block at a time."""
    for start in range(0, len(stems[0]), BLOCK_FRAMES):
        yield np.stack([stem[start : start + BLOCK_FRAMES] for stem in stems])


def _stems(
    names: Sequence[str], reader: AudioReader | StemReader, blocks: Iterable[Audio], report: Report
) -> StemBlocks:
    def reported() -> Iterator[Audio]:
        done = 0
        for block in blocks:
            done += block.shape[1]
            report(done / max(reader.frames, 1))
            yield block

    return StemBlocks(names, reader.samplerate, reader.channels, reader.frames, reported())
