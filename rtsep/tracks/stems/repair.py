"""Finding damage in a track's stored stems, and mending it without a separator."""

from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from rtsep.errors import RtsepError
from rtsep.files.atomic import atomic_path
from rtsep.tracks.reader import PreparedReader
from rtsep.tracks.stems.codec import open_stem, pack_second
from rtsep.tracks.store_entry import STEMS_FORMAT, StoredStems, StoreEntry, stem_files
from rtsep.tracks.waveform import column_levels

#: The recipe of stems that are partly estimated, which any separator's or the user's own may replace.
MENDED = "mended"

_LARGEST_NUMBER = 2**23


def is_damaged(entry: StoreEntry, *, thorough: bool) -> bool:
    """Unless `thorough`, stems are read only if a deck has stumbled on them or their files have been touched."""
    if not (stems := entry.stems()):
        return (entry.folder / "stems").exists()
    if not thorough and not _is_suspect(stems):
        return False
    for index in range(len(stems.names)):
        with closing(open_stem(stems, index)) as stem:
            if not stem.is_intact():
                return True
    return False


def write_mended(path: Path, stems: StoredStems, folder: Path, report: Callable[[float], None]) -> None:
    """A copy of the stems in `folder`, with an estimate wherever they cannot be read."""
    files, levels, frames = stem_files(folder, len(stems.names)), [], 0
    with PreparedReader(path, stems, [[index] for index in range(len(files))]) as reader, ExitStack() as stack:
        writers = [stack.enter_context(stack.enter_context(atomic_path(file)).open("wb")) for file in files]
        stated_frames = reader.stated_frames
        while (parts := np.stack(reader.read_with_track(stems.samplerate)[1:])).size:
            report(min(frames / stems.frames, 1))
            levels.append(column_levels(parts, stems.samplerate))
            numbers = np.clip(np.round(parts / np.float32(stems.scale)), -_LARGEST_NUMBER, _LARGEST_NUMBER)
            for writer, part in zip(writers, numbers.astype(np.int32), strict=True):
                writer.write(pack_second(part))
            frames += parts.shape[1]
    replace(
        stems,
        folder=folder,
        format=STEMS_FORMAT,
        recipe=MENDED,
        frames=frames,
        sizes=tuple(file.stat().st_size for file in files),
        stated_frames=stated_frames,
        anchor_frame=max(stems.anchor_frame + reader.delay, 0),
    ).write(np.concatenate(levels, axis=1))


def _is_suspect(stems: StoredStems) -> bool:
    """levels.bin is written after the stems."""
    with suppress(OSError, RtsepError):
        written, *statuses = (file.stat() for file in (stems.folder / "levels.bin", *stems.files))
        touched = any(status.st_mtime_ns > written.st_mtime_ns for status in statuses)
        return touched or tuple(status.st_size for status in statuses) != stems.sizes or stems.damage_note.exists()
    return True
