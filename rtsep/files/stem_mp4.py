"""Native Instruments stem files: an MP4 with the mix in stream 0, four stems after it, and their names in a box."""

import json
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from rtsep.errors import RtsepError
from rtsep.files.audio import BLOCK_FRAMES, AudioReader
from rtsep.files.containers import mp4
from rtsep.files.containers.part import size_of
from rtsep.files.names import name_key, source_name_from
from rtsep.files.tags import Tags

STEM_SUFFIXES = (".stem.mp4", ".stem.m4a")
STEM_COUNT = 4


def is_stem_file(path: Path) -> bool:
    return path.name.lower().endswith(STEM_SUFFIXES)


def stem_names(path: Path) -> tuple[str, ...]:
    """The four names, in lower case and safe as file and parameter names. One that is missing or repeated is stemN."""
    fallbacks = [f"stem{number}" for number in range(1, STEM_COUNT + 1)]
    names: list[str] = []
    for fallback, title in zip(fallbacks, _titles(path) + [""] * STEM_COUNT, strict=False):
        name = source_name_from(title)
        names.append(name if name and name_key(name) not in map(name_key, names + fallbacks) else fallback)
    return tuple(names)


class StemReader:
    """Like AudioReader, but `read` gives (4, frames, channels), in the order of `names`."""

    def __init__(self, path: Path) -> None:
        self.path = Path(path)
        self.names = stem_names(self.path)
        remedy = "Rename it to end in plain .mp4 to use its mix."
        with ThreadPoolExecutor(1 + STEM_COUNT) as pool:  # each waits for a program to start
            opened = [pool.submit(AudioReader, self.path, stream=stream) for stream in range(1 + STEM_COUNT)]
        with opened[0].result() as mix:
            self.samplerate, self.channels, self.speakers = mix.samplerate, mix.channels, mix.speakers
        try:
            self._stems = [stem.result() for stem in opened[1:]]
        except RtsepError as error:
            raise RtsepError(f"{path} does not hold a mix and four stems. {remedy}") from error
        if any((stem.samplerate, stem.channels) != (self.samplerate, self.channels) for stem in self._stems):
            raise RtsepError(f"The streams of {path} differ in sample rate or channels. {remedy}")

    @property
    def frames(self) -> int:
        return max(stem.frames for stem in self._stems)

    @property
    def exact(self) -> bool:
        return all(stem.exact for stem in self._stems)

    def read(self, frames: int) -> NDArray[np.float32]:
        blocks = [stem.read(frames) for stem in self._stems]
        stems = np.zeros((STEM_COUNT, max(map(len, blocks)), self.channels), np.float32)
        for stem, block in zip(stems, blocks, strict=True):
            stem[: len(block)] = block
        return stems

    def blocks(self, frames: int = BLOCK_FRAMES) -> Iterator[NDArray[np.float32]]:
        while (stems := self.read(frames)).size:
            yield stems

    def seek(self, frame: int) -> None:
        for stem in self._stems:
            stem.seek(frame)

    def measure(self) -> int:
        return max(stem.measure() for stem in self._stems)

    def tags(self) -> Tags:
        return self._stems[0].tags()

    def close(self) -> None:
        for stem in self._stems:
            stem.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _titles(path: Path) -> list[str]:
    """The names in the manifest, which is JSON in the box moov/udta/stem. A damaged one gives none."""
    try:
        with path.open("rb") as file:
            manifest = mp4.content(file, range(size_of(file)), b"moov", b"udta", b"stem")
    except OSError as error:
        raise RtsepError(f"Cannot open {path}: {error.strerror or error}. Check the path.") from error
    with suppress(ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return [str(stem.get("name") or "") for stem in json.loads(manifest.rstrip(b"\0"))["stems"]]
    return []
