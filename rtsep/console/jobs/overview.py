"""Making a recording visible and audible in a browser."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtsep.console.encoding import as_base64, levels_below
from rtsep.console.job_runner import JobReporter
from rtsep.files.audio import AudioReader, AudioWriter

WIDE = 1400  # columns, for a whole track
NARROW = 240  # for an example

_ROWS = 96
_WINDOW_S = 0.046
_LOWEST_HZ, _HIGHEST_HZ = 50, 16000
_RANGE_DB = 75


class _Columns(NamedTuple):
    seconds: float
    peaks: list[float]
    rms: list[float]
    spectrogram: NDArray[np.float64]  # (rows from high to low, columns) magnitudes


def overviews(paths: Sequence[Path], columns: int) -> list[dict[str, Any]]:
    """What page/js/files/picture.js draws. The files share one scale, so a faint stem looks faint."""
    measured = [_measure(path, columns) for path in paths]
    scale = 255 / max([1e-3, *(max(file.peaks) for file in measured)])
    strongest = max((file.spectrogram.max() for file in measured), default=0)
    return [
        {
            "seconds": file.seconds,
            "columns": len(file.peaks),
            "peaks": as_base64(np.multiply(file.peaks, scale)),
            "rms": as_base64(np.multiply(file.rms, scale)),
            "spectrogram": as_base64(levels_below(strongest, file.spectrogram, _RANGE_DB)),
        }
        for file in measured
    ]


def draw_track(path: Path, _reporter: JobReporter) -> dict[str, Any]:
    return overviews([path], WIDE)[0]


def convert(path: Path, target: Path, _reporter: JobReporter) -> None:
    with AudioReader(path) as reader, AudioWriter(target, reader.samplerate, reader.channels) as writer:
        for block in reader.blocks():
            writer.write(block)


def _measure(path: Path, columns: int) -> _Columns:
    """The file is read a column at a time."""
    peaks, rms, spectra = [], [], []
    with AudioReader(path) as reader:
        window = np.hanning(round(_WINDOW_S * reader.samplerate))
        edges_hz = np.geomspace(_LOWEST_HZ, min(_HIGHEST_HZ, 0.49 * reader.samplerate), _ROWS)
        first_bins = (edges_hz * _WINDOW_S).astype(int)
        recent, frames = np.zeros(len(window)), 0
        for block in reader.blocks(max(reader.frames // columns, 1) if reader.frames else reader.samplerate // 4):
            frames += len(block)
            peaks.append(np.abs(block).max())
            rms.append(np.sqrt(np.square(block).mean()))
            recent = np.concatenate([recent, block.mean(axis=1)])[-max(len(block), len(window)) :]
            pieces = recent[: len(recent) // len(window) * len(window)].reshape(-1, len(window))
            power = np.square(np.abs(np.fft.rfft(pieces * window))).mean(axis=0)
            spectra.append(np.sqrt(np.add.reduceat(power, first_bins)))
    return _Columns(frames / reader.samplerate, peaks, rms, np.transpose(spectra)[::-1])
