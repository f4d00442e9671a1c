"""A beat grid as the audio thread reads it. Beats are counted from the first in the table."""

import math
from typing import NamedTuple

from rtsep.compiled.jit import inner
from rtsep.compiled.state import F64, I64, loader


class BeatTable(NamedTuple):
    frames: F64  # of two beats or more; beyond each end the tempo stays as it is there
    downbeats: I64  # from each of which bars are counted afresh
    beats_per_bar: int


load_beat_table = loader(BeatTable)


@inner
def beat_at(table: int, frame: float) -> float:
    frames = load_beat_table(table).frames
    low, high = 0, len(frames) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if frames[middle] <= frame else (low, middle)
    return float(low + (frame - frames[low]) / (frames[high] - frames[low]))


@inner
def frames_per_beat(table: int, beat: float) -> float:
    frames = load_beat_table(table).frames
    below = min(max(math.floor(beat), 0), len(frames) - 2)
    return float(frames[below + 1] - frames[below])


@inner
def frame_of(table: int, beat: float) -> float:
    frames = load_beat_table(table).frames
    below = min(max(math.floor(beat), 0), len(frames) - 2)
    return float(frames[below] + (beat - below) * (frames[below + 1] - frames[below]))


@inner
def beats_since_downbeat(table: int, beat: float) -> float:
    """Since one from which the bars are counted, which may be many bars ago."""
    downbeats = load_beat_table(table).downbeats
    start = downbeats[0]
    for downbeat in downbeats:
        if downbeat <= beat:
            start = downbeat
    return float(beat - start)
