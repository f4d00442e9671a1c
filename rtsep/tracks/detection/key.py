"""Finding a track's key: the one whose usual notes, in the bass and above it, are most like the track's."""

import numpy as np

from rtsep.tracks.detection.chroma import FPS
from rtsep.tracks.detection.onsets import Curve
from rtsep.tracks.musical_key import MusicalKey

#: How much each octave counts for the bass, and for the rest. The lowest has much of the kick in it.
_REGISTERS = np.array([[0.5, 1, 0.3, 0, 0, 0], [0, 0.5, 1.5, 1, 0.7, 0.4]])
#: (major and minor, registers, semitones above the tonic). They allow for the overtones, which add fifths and thirds.
_PROFILES = np.array(
    [
        [
            [1.0, 0.02, 0.42, 0.07, 0.42, 0.58, 0.04, 0.8, 0.05, 0.55, 0.12, 0.2],
            [1.0, 0.03, 0.56, 0.04, 0.72, 0.42, 0.05, 0.92, 0.03, 0.6, 0.1, 0.38],
        ],
        [
            [1.0, 0.05, 0.2, 0.42, 0.02, 0.45, 0.02, 0.65, 0.3, 0.07, 0.45, 0.05],
            [1.0, 0.04, 0.45, 0.62, 0.06, 0.54, 0.03, 0.96, 0.28, 0.12, 0.55, 0.09],
        ],
    ]
)
_BASS_SHARE = 0.25
_SHORTEST_S = 2
_LEAST_LIKENESS = 0.65  # a correlation; speech and drums mostly stay under it
_LEAST_CONTRAST = 0.25  # between the notes; noise has them all
_SONG_S, _SONG_EASE = 40, 0.3


def find_key(notes: Curve, *, has_a_beat: bool = False) -> MusicalKey | None:
    """`notes` is (frames, octaves, 12). None where no key stands out, as one need hardly do in a whole song."""
    ease = _SONG_EASE if has_a_beat and len(notes) > _SONG_S * FPS else 1
    if len(notes) < _SHORTEST_S * FPS:
        return None
    held = np.minimum.reduce([notes[:-2], notes[1:-1], notes[2:]])  # a drum's ring is shorter than a note
    totals = held.sum(axis=(1, 2), keepdims=True)
    chroma = _REGISTERS @ (held / (totals + totals.mean() / 2 + 1e-9)).sum(axis=0, dtype=np.float64)
    if chroma[1].std() <= ease * _LEAST_CONTRAST * chroma[1].mean():
        return None
    centred = chroma - chroma.mean(axis=1, keepdims=True)
    spread = centred.std(axis=1, keepdims=True)
    centred *= [[_BASS_SHARE], [1 - _BASS_SHARE]] / np.maximum(spread, 0.2 * spread[1])  # a faint bass says little
    profiles = (_PROFILES - _PROFILES.mean(axis=2, keepdims=True)) / _PROFILES.std(axis=2, keepdims=True)
    likeness = np.array([(np.roll(profiles, tonic, axis=2) * centred).sum(axis=(1, 2)) for tonic in range(12)])
    tonic, minor = divmod(int(likeness.argmax()), 2)
    best = likeness.max() / 12 / centred.std(axis=1).sum()
    return MusicalKey(tonic, bool(minor)) if best >= ease * _LEAST_LIKENESS else None
