"""When the labels mean the sources of a shipped preset, that preset's separation is where the marks start from."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from rtsep.engine.aligned import aligned
from rtsep.engine.filterbank import MAX_CHANNELS
from rtsep.engine.framing import HIGHEST_RATE, LOWEST_RATE
from rtsep.engine.stream import Engine
from rtsep.model.library import load_shipped_preset
from rtsep.model.preset import Floats
from rtsep.tracks.stem_types import REST, stem_type

_SPOKEN = ("voice", "speech")
_MUSICAL = ("drums", "bass", "guitar", "piano")
_SOURCES = {"voice": ("vocals", REST), "stems": ("vocals", "drums", "bass", REST)}  # their types


class InitialSeparation(NamedTuple):
    preset: str
    shares: Floats  # (labels, the preset's sources): each source goes to one label, or is split evenly among some

    def stems(self, audio: Floats, samplerate: int) -> Iterator[Floats]:
        """(frames, channels) for each label."""
        engine = Engine(load_shipped_preset(self.preset), samplerate=samplerate, channels=audio.shape[1])
        stems = np.concatenate(list(aligned(engine, np.array_split(audio, len(audio) // samplerate + 1))), axis=1)
        return (np.tensordot(row, stems, 1) for row in self.shares)


def find_start(labels: Sequence[str], samplerate: int, channels: int) -> InitialSeparation | None:
    """Labels that mean none of the preset's sources share those that no label means, or else its last."""
    stem_types = [stem_type(label) for label in labels]
    spoken = any(word in label.casefold() for label in labels for word in _SPOKEN)
    musical = set(stem_types) & set(_MUSICAL) or any(
        meant == REST and label.casefold() not in ("noise", "background")
        for label, meant in zip(labels, stem_types, strict=True)
    )
    preset = "voice" if spoken and not musical else "stems"
    sources = _SOURCES[preset]
    shares = np.array([[meant == source != REST for source in sources] for meant in stem_types], np.float32)
    if not shares.any() or not LOWEST_RATE <= samplerate <= HIGHEST_RATE or channels > MAX_CHANNELS:
        return None
    others = ~shares.any(axis=1)
    shares[np.ix_(others if others.any() else ~others, ~shares.any(axis=0))] = 1
    return InitialSeparation(preset, shares / shares.sum(axis=0))
