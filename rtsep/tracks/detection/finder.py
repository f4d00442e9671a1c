"""Listening to a track a block at a time, for its beat grid and its key."""

import numpy as np
import soxr

from rtsep.tracks.detection.beats import find_grid
from rtsep.tracks.detection.chroma import NoteMeter
from rtsep.tracks.detection.key import find_key
from rtsep.tracks.detection.onsets import RATE, Curve, OnsetMeter
from rtsep.tracks.grid import Grid
from rtsep.tracks.musical_key import MusicalKey

_LONGEST_S = 900  # of a track that is listened to
_LOUDEST = 1e6  # anything beyond is a fault in the file


class GridAndKeyFinder:
    def __init__(self, samplerate: int) -> None:
        self._resampler = soxr.ResampleStream(samplerate, RATE, 1, quality="LQ")
        self._onsets, self._notes = OnsetMeter(), NoteMeter()
        self._frames = 0

    def add(self, mono: Curve) -> None:
        if self._frames <= _LONGEST_S * RATE:
            audio = self._resampler.resample_chunk(np.where(np.abs(mono) < _LOUDEST, mono, np.float32(0)))
            self._onsets.add(audio)
            self._notes.add(audio)
            self._frames += len(audio)

    def grid_and_key(self) -> tuple[Grid | None, MusicalKey | None]:
        onsets, notes = self._onsets.onsets(), self._notes.notes()
        grid = find_grid(onsets, notes) if onsets else None
        return grid, find_key(notes, has_a_beat=bool(grid)) if onsets else None
