"""One pass over a track, in constant memory, for its waveform, loudness, beat grid and key."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from rtsep.files.audio import AudioReader
from rtsep.files.speakers import fold_to_stereo
from rtsep.files.stem_mp4 import is_stem_file
from rtsep.files.tags import read_tags
from rtsep.tracks.records import Levels
from rtsep.tracks.store_entry import TrackAnalysis
from rtsep.tracks.waveform import column_levels, column_peaks

#: Takes the share of a job that is done, and may raise to end it.
Report = Callable[[float], None]

_BLOCK_S = 2
_MIDDLE = np.full(2, 0.5, np.float32)


def analyse(path: Path, report: Report = lambda _: None) -> tuple[TrackAnalysis, Levels]:
    """Also returns the outline: (2, columns) peaks and RMS levels. All is measured in stereo, as a deck plays it."""
    from rtsep.tracks.detection.finder import GridAndKeyFinder
    from rtsep.tracks.detection.loudness import LoudnessMeter

    pieces, frames = [], 0
    with AudioReader(path) as reader, np.errstate(over="ignore", invalid="ignore"):
        rate = reader.samplerate
        finder, meter = GridAndKeyFinder(rate), LoudnessMeter(rate)
        for block in reader.blocks(_BLOCK_S * rate):
            report(frames / max(reader.frames, frames + 1))
            stereo = fold_to_stereo(block, reader.speakers)
            finder.add(stereo @ _MIDDLE)
            meter.add(stereo)
            pieces.append(np.stack([column_peaks(stereo, rate), column_levels(stereo, rate)]))
            frames += len(block)
        outline = np.nan_to_num(np.concatenate(pieces, axis=1))
        found = (float(outline[0].max()), meter.lufs(), *finder.grid_and_key())
    title, artist, album = names_of(path)
    return TrackAnalysis(str(path.absolute()), title, artist, album, rate, frames, *found, outdated=False), outline


def names_of(path: Path) -> tuple[str, str, str]:
    """The title, artist and album. A track with no title goes by its file's name."""
    tags = read_tags(path)
    return tags.title or (Path(path.stem).stem if is_stem_file(path) else path.stem), tags.artist, tags.album
