"""Waveforms fine enough to scroll, and the share of each source in them."""

import hashlib
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import soxr
from numpy.typing import NDArray

from rtsep.errors import RtsepError
from rtsep.files.audio import Audio, AudioReader
from rtsep.files.stem_mp4 import StemReader, is_stem_file
from rtsep.model.preset import Preset
from rtsep.tracks.records import Levels, read_levels, write_levels
from rtsep.tracks.stem_types import place_stems, share_out
from rtsep.tracks.store_entry import StoredStems, StoreEntry

COLUMNS_PER_S = 100

_ESTIMATE_RATE = 24000

Kind = Literal["plain", "live", "prepared"]


@dataclass(frozen=True, eq=False)
class Waveform:
    peaks: NDArray[np.uint8]  # (columns,), where 255 is the track's peak
    sources: tuple[str, ...]
    shares: NDArray[np.uint8]  # (sources, columns), each column adding up to about 255
    kind: Kind
    columns_per_s: int = COLUMNS_PER_S


def column_peaks(block: Audio, samplerate: int) -> Levels:
    """`block` is (frames, channels), and begins at a whole second."""
    return np.maximum.reduceat(np.abs(block).ravel(), _column_starts(len(block), samplerate) * block.shape[1])


def column_levels(block: Audio, samplerate: int) -> Levels:
    """The RMS of each column of (..., frames, channels), which begins at a whole second."""
    *others, frames, channels = block.shape
    sums = np.add.reduceat(np.square(block).reshape(*others, -1), _column_starts(frames, samplerate) * channels, -1)
    return np.sqrt(sums * np.float32(COLUMNS_PER_S / samplerate / channels))


def plain_waveform(outline: Levels) -> Waveform:
    return _waveform(outline, (), outline[:0], "plain")


def split_waveform(
    path: Path, entry: StoreEntry, outline: Levels, preset: Preset, own: Collection[str], check: Callable[[], None]
) -> Waveform:
    """Split by the stems that the track has, and else by the live engine. `check` may raise to give up."""
    sources, columns = preset.source_names, outline.shape[1]
    if is_stem_file(path):
        return _waveform(outline, sources, _fitted(_stem_file_levels(path, sources, check), columns), "prepared")
    stems = entry.stems()
    levels, rest = _fed_levels(stems, outline[1], sources, own)
    places = [sources.index(source) for source in rest]
    if len(rest) > 1:
        estimate = _fitted(_live_levels(path, entry, preset, check), columns)[places] + 1e-9
        levels[places] = levels[places[0]] * estimate / np.linalg.norm(estimate, axis=0)
    return _waveform(outline, sources, levels, "live" if len(rest) == len(sources) else "prepared")


def _fed_levels(
    stems: StoredStems | None, whole: Levels, sources: Sequence[str], own: Collection[str]
) -> tuple[Levels, tuple[str, ...]]:
    """(sources, columns), and the sources that no stem feeds. Each of those has the level of them all."""
    stored = stems.levels() if stems else None
    shares = share_out(stems.names if stems and stored is not None else (), sources, own)
    of_stems = _fitted(stored, len(whole)) if stored is not None else whole[None][:0]
    unused = np.delete(of_stems, [index for group in shares.fed.values() for index in group], axis=0)
    left = np.sqrt(np.maximum(whole**2 - np.square(of_stems).sum(axis=0), 0))
    left = np.linalg.norm(unused, axis=0) if len(unused) else left
    rows = [
        np.linalg.norm(of_stems[list(shares.fed[name])], axis=0) if name in shares.fed else left for name in sources
    ]
    return np.array(rows, np.float32), shares.rest


def _stem_file_levels(path: Path, sources: Sequence[str], check: Callable[[], None]) -> Levels:
    with StemReader(path) as reader:
        pieces = []
        for block in reader.blocks(reader.samplerate):
            check()
            pieces.append(column_levels(block, reader.samplerate))
        placing = np.equal.outer(np.arange(len(sources)), place_stems(reader.names, sources))
    levels: Levels = np.sqrt(placing @ np.square(np.concatenate(pieces, axis=1)))
    return levels


def _live_levels(path: Path, entry: StoreEntry, preset: Preset, check: Callable[[], None]) -> Levels:
    """What the engine makes of the track in mono. The entry keeps this for the preset that was last used."""
    from rtsep.engine.stream import Engine

    digest = hashlib.sha256(repr(preset.source_names).encode())
    for source in preset.sources:
        digest.update(np.ascontiguousarray(source.atoms).data)
    kept = entry.folder / f"estimate-{digest.hexdigest()[:12]}.bin"
    if (levels := read_levels(kept, len(preset.sources))) is not None:
        return levels
    engine = Engine(preset, samplerate=_ESTIMATE_RATE, channels=1, spatial=False)
    pieces, spare = [], np.zeros((0, 1), np.float32)
    with AudioReader(path) as reader:
        resampler = soxr.ResampleStream(reader.samplerate, _ESTIMATE_RATE, 1, quality="LQ")
        for block in reader.blocks(reader.samplerate):
            check()
            mono = block @ np.full((reader.channels, 1), 1 / reader.channels, np.float32)
            spare = np.concatenate([spare, resampler.resample_chunk(mono)])
            if len(spare) >= _ESTIMATE_RATE:
                pieces.append(column_levels(engine.process(spare[:_ESTIMATE_RATE]), _ESTIMATE_RATE))
                spare = spare[_ESTIMATE_RATE:]
    pieces.append(column_levels(engine.process(np.pad(spare, ((0, _ESTIMATE_RATE // 5), (0, 0)))), _ESTIMATE_RATE))
    levels = np.concatenate(pieces, axis=1)[:, engine.latency * COLUMNS_PER_S // _ESTIMATE_RATE :]
    with suppress(OSError, RtsepError):
        for older in entry.folder.glob("estimate-*.bin"):
            older.unlink()
        write_levels(kept, levels)
    return levels


def _column_starts(frames: int, samplerate: int) -> NDArray[np.int64]:
    starts = np.arange(frames * COLUMNS_PER_S // samplerate + 1, dtype=np.int64) * samplerate // COLUMNS_PER_S
    return starts[starts < frames]


def _fitted(levels: Levels, columns: int) -> Levels:
    return np.pad(levels[:, :columns], ((0, 0), (0, max(columns - levels.shape[1], 0))))


def _waveform(outline: Levels, sources: tuple[str, ...], levels: Levels, kind: Kind) -> Waveform:
    padded = np.pad(levels, ((0, 0), (1, 1))) + 1e-9
    smooth = padded[:, :-2] + 2 * padded[:, 1:-1] + padded[:, 2:]  # a bass note is longer than a column
    peaks = np.round(255 * outline[0] / max(float(outline[0].max()), 1e-6)).astype(np.uint8)
    return Waveform(peaks, sources, np.round(255 * smooth / (smooth.sum(axis=0) + 1e-30)).astype(np.uint8), kind)
