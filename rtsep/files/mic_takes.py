"""A recording of several microphones: one file of many channels, or a file for each."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Self

import numpy as np

from rtsep.errors import RtsepError
from rtsep.files.audio import BLOCK_FRAMES, Audio, AudioReader
from rtsep.files.names import name_key, source_name_from
from rtsep.files.pipes import STDIN
from rtsep.files.warning import warn

_MOST_CHANNELS = 64  # that a file may have, and still be told that it has too many
_SAME_LENGTH_S = 0.1


def takes_of(files: Sequence[Path], mics: Sequence[str]) -> list[list[Path]]:
    """The files of each take, in the order of `mics`.

    Files that are named after the microphones make one take. Otherwise each file with a channel for every microphone
    is a take, or else the channels of all the files, in the order given, are one.
    """
    if named := _named_after(files, mics):
        return [named]
    if len(files) == 1 or STDIN in files or any(_channels(file) == len(mics) for file in files[:2]):
        return [[file] for file in files]
    return [list(files)]


class TakeReader:
    """Reads (frames, mics). A file that ends early goes on as silence. A microphone's own may be stereo."""

    def __init__(self, files: Sequence[Path], mics: Sequence[str]) -> None:
        with ExitStack() as stack:
            self._readers = [stack.enter_context(AudioReader(file, most_channels=_MOST_CHANNELS)) for file in files]
            first, channels = self._readers[0], sum(reader.channels for reader in self._readers)
            self.samplerate, self.channels, self.tags = first.samplerate, len(mics), first.tags
            self._one_each = len(files) == len(mics)
            if channels != len(mics) and not self._one_each:
                have = f"{files[0]} has" if len(files) == 1 else f"The {len(files)} files have"
                raise RtsepError(
                    f"{have} {channels} channel{'s' * (channels != 1)}, and {len(mics)} microphones are named: "
                    f"{', '.join(mics)}. Give a name for each channel, or a file for each name."
                )
            for reader in self._readers:
                if reader.samplerate != self.samplerate:
                    raise RtsepError(
                        f"{first.path} is at {self.samplerate} Hz and {reader.path} at {reader.samplerate} Hz. The "
                        "microphones must be recorded together, on one clock. Export them all at one rate."
                    )
            self._ended = False
            self.close = stack.pop_all().close

    @property
    def frames(self) -> int:
        """As far as is known."""
        return max(reader.frames for reader in self._readers)

    def read(self, frames: int) -> Audio:
        blocks = [reader.read(frames) for reader in self._readers]
        longest = max(map(len, blocks))
        if longest < frames and not self._ended:
            self._ended = True
            self._warn_of_short_files()
        columns = (block.mean(axis=1, keepdims=True) if self._one_each else block for block in blocks)
        return np.hstack([np.pad(column, ((0, longest - len(column)), (0, 0))) for column in columns])

    def arrived(self, most: int) -> int:
        return self._readers[0].arrived(most)

    def blocks(self) -> Iterator[Audio]:
        while len(block := self.read(self.arrived(BLOCK_FRAMES))):
            yield block

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _warn_of_short_files(self) -> None:
        for reader in self._readers:
            if (short_s := (self.frames - reader.frames) / self.samplerate) > _SAME_LENGTH_S:
                warn(
                    f"{reader.path} is {short_s:.1f} s shorter than the longest file. All were taken to start "
                    "together, and it was filled up with silence. If it started later, line the files up first."
                )


def _named_after(files: Sequence[Path], mics: Sequence[str]) -> list[Path] | None:
    """By the whole name, or else by words of it, as in "03 Anna (take 2).wav"."""
    titles = {file: f"_{name_key(source_name_from(file.stem)).replace('-', '_')}_" for file in files}
    found = []
    for mic in mics:
        word = f"_{name_key(source_name_from(mic)).replace('-', '_')}_"
        matches = [file for file in files if titles[file] == word] or [file for file in files if word in titles[file]]
        if len(matches) != 1 or matches[0] in found:
            return None
        found.append(matches[0])
    for file in files:
        if file not in found:
            warn(f"{file} is named after none of the microphones, so it was left out.")
    return found


def _channels(file: Path) -> int:
    with AudioReader(file, most_channels=_MOST_CHANNELS) as reader:
        return reader.channels
