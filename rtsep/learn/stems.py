"""A user's stems, from a folder or from prepared tracks, as pools of recordings for training and validation."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rtsep.errors import RtsepError
from rtsep.files.audio import AudioReader, find_audio
from rtsep.learn.examples import Example
from rtsep.learn.mixtures import Recording
from rtsep.model.preset import Credit, Floats

if TYPE_CHECKING:
    from rtsep.tracks.stems.tuning_tracks import PreparedTrack

Pools = dict[str, list[Recording]]

_BUDGET_S = 16000  # of audio in memory, 2 GB
_MOST_TRACKS = 250  # so that each gives at least 16 s
_VALIDATION_SHARE = 0.15


class TrainingStem(NamedTuple):
    source: str
    piece: str
    identity: str  # changes when the audio does
    read_middle: Callable[[float], tuple[Floats, int]]  # seconds to (frames, channels) and their sample rate

    def example(self, seconds: float) -> Example:
        return Example(*self.read_middle(seconds), Credit(f"{self.piece}: {self.source}"))


class TrainingMaterial(NamedTuple):
    title: str
    stems: list[TrainingStem]


def prepared_material(sources: Sequence[str] | None) -> TrainingMaterial:
    """The prepared tracks that have these sources, or else the commonest ones. A large library is sampled evenly."""
    from rtsep.tracks.stems.tuning_tracks import prepared_tracks

    tracks = list(prepared_tracks(sources))
    if not tracks:
        wanted = f" for {', '.join(sources)}" if sources else ""
        raise RtsepError(
            f"No prepared track has stems{wanted}. Run `rtsep prepare` with --with or --stems first. "
            "For tracks that have only vocals and accompaniment, start from --preset karaoke."
        )
    stems = []
    for number in np.linspace(0, len(tracks) - 1, min(len(tracks), _MOST_TRACKS)).round().astype(int):
        track = tracks[number]
        piece = f"{track.artist or number} - {track.title} ({number})"
        for index, source in enumerate(track.sources):
            stems.append(
                TrainingStem(source.casefold(), piece, repr(track.stems), partial(_read_prepared, track, index))
            )
    return TrainingMaterial(f"{len(tracks)} prepared tracks", stems)


def folder_material(folder: Path) -> TrainingMaterial:
    """SOURCE/PIECE.wav, or PIECE/SOURCE.wav as in MUSDB18-HQ, of which only train/ is read if it is there."""
    if not folder.is_dir():
        raise RtsepError(f"{folder} is not a folder. Give one that holds a folder per source, or a folder per song.")
    title = folder.resolve().name
    if (folder / "train").is_dir() and (folder / "test").is_dir():
        folder = folder / "train"
    paths = [path for path in find_audio([folder]) if path.parent != folder]
    if any(path.stem.casefold() in ("mixture", "vocals") for path in paths):
        stems = [_of_file(p.stem.casefold(), p.parent.name, p) for p in paths if p.stem.casefold() != "mixture"]
    else:
        stems = [_of_file(path.relative_to(folder).parts[0].casefold(), path.stem, path) for path in paths]
    if len({stem.source for stem in stems}) < 2:
        raise RtsepError(
            f"{folder} has fewer than two sources. Make a folder in it for each, such as vocals and drums."
        )
    return TrainingMaterial(title, stems)


def read_pools(stems: Sequence[TrainingStem], wanted: Sequence[str]) -> Pools:
    """If one `wanted` source has no stems and other stems are left over, it is their sum, like an accompaniment."""
    names = {name.casefold(): name for name in wanted}
    missing = [name for key, name in names.items() if all(stem.source != key for stem in stems)]
    rest = missing[0] if len(missing) == 1 else None
    seconds = _BUDGET_S / len(stems)
    pools: Pools = {name: [] for name in wanted}
    left_over: dict[str, list[Example]] = defaultdict(list)
    for stem in stems:
        if stem.source in names:
            pools[names[stem.source]] += _recordings(stem.example(seconds), stem.piece)
        elif rest:
            left_over[stem.piece].append(stem.example(seconds))
        else:
            pools.setdefault(stem.source, []).extend(_recordings(stem.example(seconds), stem.piece))
    for piece, parts in left_over.items():
        pools[missing[0]] += _recordings(_sum(piece, parts), piece)
    for name, pool in pools.items():
        if not pool:
            raise RtsepError(f"There is no audible stem of '{name}'. Add some, or start from a preset without it.")
    return pools


def split_by_performer(pools: Pools, seed: int) -> tuple[Pools, Pools]:
    """Training and validation. A source that only one performer plays is split in time instead."""
    performers = {name: sorted({recording.performer for recording in pool}) for name, pool in pools.items()}
    order = list(np.random.default_rng(seed).permutation(sorted({p for found in performers.values() for p in found})))
    held: set[str] = set()
    for performer in order:
        playing = [found for found in performers.values() if performer in found]
        needed = any(len(held.intersection(found)) < _VALIDATION_SHARE * len(found) for found in playing)
        if needed and all(len(set(found) - held) > 1 for found in playing):
            held.add(performer)
    training = {name: [r for r in pool if r.performer not in held] for name, pool in pools.items()}
    validation = {name: [r for r in pool if r.performer in held] for name, pool in pools.items()}
    for name, pool in pools.items():
        if not validation[name]:
            cuts = [(r, round(len(r.audio) * (1 - _VALIDATION_SHARE))) for r in pool]
            training[name] = [replace(r, audio=r.audio[:cut]) for r, cut in cuts]
            validation[name] = [replace(r, audio=r.audio[cut - 1 :]) for r, cut in cuts]
    return training, validation


def _of_file(source: str, piece: str, path: Path) -> TrainingStem:
    return TrainingStem(source, piece, f"{path.resolve()} {path.stat().st_mtime_ns}", partial(_read_file, path))


def _read_prepared(track: "PreparedTrack", index: int, seconds: float) -> tuple[Floats, int]:
    seconds = min(seconds, track.duration_s)
    return track.read((track.duration_s - seconds) / 2, seconds)[index], track.samplerate


def _read_file(path: Path, seconds: float) -> tuple[Floats, int]:
    with AudioReader(path) as reader:
        frames = min(round(seconds * reader.samplerate), reader.frames)
        reader.seek((reader.frames - frames) // 2)
        return reader.read(frames), reader.samplerate


def _recordings(example: Example, piece: str) -> list[Recording]:
    performer = re.split(r" - ", piece)[0]  # "Artist - Title"
    return [recording] if (recording := Recording.of(example, performer, piece)) else []


def _sum(piece: str, parts: Sequence[Example]) -> Example:
    if len({part.samplerate for part in parts}) > 1:
        raise RtsepError(f"The stems of '{piece}' have different sample rates. Export them all at one rate.")
    frames = min(len(part.audio) for part in parts)
    total = np.sum([part.audio[:frames].mean(axis=1, keepdims=True) for part in parts], axis=0)
    return Example(total, parts[0].samplerate, Credit(piece))
