"""What a stage's engine knows just now, for displays."""

import math
from typing import Literal, NamedTuple

import numpy as np

from rtsep.engine.stage.kernels import stream
from rtsep.engine.stage.stream import StageEngine
from rtsep.model.stage import BAND_HZ, REDUCTION

_NO_SIGNAL_POWER = 1e-10
_KNOWN_AFTER_S = 1.0
#: Above the canceller, which hides the leakage that it takes away.
_SHOWN_BANDS = (BAND_HZ > 2000) & (BAND_HZ < 4000)


class MicReading(NamedTuple):
    state: Literal["playing", "resting", "silent"]
    removed_db: float


def read_mics(engine: StageEngine) -> list[MicReading]:
    readings = []
    for meters in engine.stream.state.meters.tolist():
        untouched, cleaned, given = (meters[column] for column in (stream.UNTOUCHED, stream.CLEANED, stream.GIVEN))
        if untouched < _NO_SIGNAL_POWER:
            readings.append(MicReading("silent", 0.0))
            continue
        playing = cleaned > max(stream.PLAYING_SHARE * untouched, stream.PLAYING_POWER)
        removed_db = min(max(10 * math.log10(untouched / max(given, 1e-20)), 0.0), REDUCTION.maximum)
        readings.append(MicReading("playing" if playing else "resting", removed_db))
    return readings


def read_leakage_db(engine: StageEngine) -> list[list[float | None]]:
    """By player and then by microphone: their level there, against that in their own, with the preamps made equal.

    None within a group, and until a player has been heard.
    """
    leakage, players = engine.leakage.state, engine.masks.state.players.tolist()
    shares = (leakage.direct + leakage.reverberant)[:, :, _SHOWN_BANDS].mean(axis=2)
    known = engine.stream.state.meters[:, stream.PLAYED] * engine.framing.hop_s > _KNOWN_AFTER_S
    return [
        [float(10 * np.log10(shares[to, player])) if known[player] and to != player else None for to in players]
        for player in players
    ]
