"""What a stage's engine has learned, as plain data for a scene: the preamps, and who leaks into whom.

The canceller's filters are left out. They hold only until somebody moves, and come back within seconds.
"""

import base64
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from rtsep.engine.stage.kernels.leakage import LEAST_LEAKAGE, MOST_LEAKAGE
from rtsep.engine.stage.kernels.stream import PLAYED
from rtsep.engine.stage.stream import StageEngine
from rtsep.errors import RtsepError
from rtsep.files.names import name_key
from rtsep.model.preset import Floats
from rtsep.model.stage import BAND_HZ, MOST_MICS

VERSION = 1

_POOL = 4  # bands to a stored value
_STEP_DB = -0.25  # of a stored byte
_WIDEST_DB = 60
_LN_PER_DB = np.log(10) / 10


class LearnedStage(NamedTuple):
    mics: list[str]
    preamps_db: Floats  # (mics,)
    played_s: Floats  # (mics,) for how long each has been heard to play
    leakage: Floats  # (2, to, from, bands) direct and reverberant


def learned_to_data(engine: StageEngine, mics: Sequence[str]) -> dict[str, Any]:
    """Fit for TOML. `leakage` has a text for each microphone: bytes shaped (2, from, bands / 4), in base 64."""
    state = engine.leakage.state
    decibels = 10 * np.log10(np.maximum(np.stack([state.direct, state.reverberant], axis=1), LEAST_LEAKAGE))
    steps = np.round(decibels.reshape(len(mics), -1, _POOL).mean(axis=2) / _STEP_DB).astype(np.uint8)
    return {
        "version": VERSION,
        "mics": list(mics),
        "preamps_db": [round(float(log / _LN_PER_DB), 1) for log in engine.masks.state.preamps.logs],
        "played_s": [round(float(hops * engine.framing.hop_s), 1) for hops in engine.stream.state.meters[:, PLAYED]],
        "leakage": [base64.b64encode(row.tobytes()).decode() for row in steps],
    }


def learned_from_data(data: Mapping[str, Any]) -> LearnedStage:
    try:
        if data["version"] > VERSION:
            raise RtsepError("[learned] was saved by a later version of rtsep. Upgrade rtsep, or remove that table.")
        mics = [name_key(name) for name in data["mics"]]
        preamps_db, played_s = (
            np.array(data[key], np.float32).reshape(len(mics)) for key in ("preamps_db", "played_s")
        )
        rows = [np.frombuffer(base64.b64decode(text, validate=True), np.uint8) for text in data["leakage"]]
        steps = np.array(rows).reshape(len(mics), 2, len(mics), len(BAND_HZ) // _POOL).swapaxes(0, 1)
        if len(mics) > MOST_MICS or not (np.abs(preamps_db) <= _WIDEST_DB).all() or not np.isfinite(played_s).all():
            raise ValueError
    except (ValueError, TypeError, LookupError, OverflowError) as error:
        raise RtsepError("[learned] is damaged. Remove that table, and the stage is learned anew.") from error
    leakage = np.clip(10 ** (steps.repeat(_POOL, axis=3) * _STEP_DB / 10), LEAST_LEAKAGE, MOST_LEAKAGE)
    return LearnedStage(mics, preamps_db, played_s, leakage.astype(np.float32))


def load_learned(engine: StageEngine, mics: Sequence[str], learned: LearnedStage) -> None:
    """For the microphones whose names it knows. The engine may be running."""
    keys, state, preamps = [name_key(name) for name in mics], engine.leakage.state, engine.masks.state.preamps
    here = [index for index, key in enumerate(keys) if key in learned.mics]
    there = [learned.mics.index(keys[index]) for index in here]
    for leakage, saved in zip((state.direct, state.reverberant), learned.leakage, strict=True):
        leakage[np.ix_(here, here)] = saved[np.ix_(there, there)] * (1 - np.eye(len(here)))[:, :, None]
    preamps.logs[here] = learned.preamps_db[there] * _LN_PER_DB
    preamps.gains[here] = np.exp(preamps.logs[here])
    engine.stream.state.meters[here, PLAYED] = learned.played_s[there] / engine.framing.hop_s
