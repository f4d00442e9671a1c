"""Score the beats, bars and keys that analysis finds, or fit its weights.

    python -m tools.quality.beats FOLDER [--librosa | --fit]

Each song in the folder has its truth in a .json of the same name: any of `beats_s`, `bars_s` and `key`.
tools.quality.songs makes such a folder. A figure is the share of true beats or bars that were found within 70 ms;
at half the tempo every other one is enough. --fit prints WEIGHTS for three modules of rtsep/tracks/detection.
"""

import argparse
import json
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import scipy.optimize
import scipy.special
import soundfile
import soxr

from rtsep.tracks.detection import bars, beat_phase, tempo_curve
from rtsep.tracks.detection.beat_tracker import STEPS
from rtsep.tracks.detection.beats import find_grid
from rtsep.tracks.detection.chroma import NoteMeter
from rtsep.tracks.detection.harmony import Harmony
from rtsep.tracks.detection.key import find_key
from rtsep.tracks.detection.onsets import RATE, OnsetMeter, Onsets
from rtsep.tracks.musical_key import parse_key

#: A choice to learn from: (options, features), how right each option is, and a score that is added to each.
Choice = tuple[np.ndarray, np.ndarray, np.ndarray]


def songs(folder: Path) -> Iterator[tuple[str, np.ndarray, Onsets, np.ndarray, dict[str, Any]]]:
    for path in sorted(path for path in folder.iterdir() if path.suffix != ".json"):
        audio, rate = soundfile.read(path, dtype="float32", always_2d=True)
        mono, onset_meter, note_meter = soxr.resample(audio.mean(axis=1), rate, RATE), OnsetMeter(), NoteMeter()
        onset_meter.add(mono)
        note_meter.add(mono)
        if onsets := onset_meter.onsets():
            yield path.stem, mono, onsets, note_meter.notes(), json.loads(path.with_suffix(".json").read_text())


def share_found(found_s: Any, true_s: Any) -> float:
    if len(found_s) < 2:
        return 0.0
    octaves = np.log2(np.median(np.diff(found_s)) / np.median(np.diff(true_s)))
    if abs(octaves) > 1.1 or abs(octaves - round(octaves)) > 0.1:
        return 0.0
    share = np.mean(np.abs(np.subtract.outer(true_s, found_s)).min(axis=1) < 0.07)
    return float(min(share * (2 if octaves > 0.5 else 1), 1))


def score(folder: Path, with_librosa: bool) -> None:
    figures = defaultdict(list)
    for name, mono, onsets, notes, truth in songs(folder):
        row = {}
        if "beats_s" in truth:
            found = grid.times_within(onsets.duration_s) if (grid := find_grid(onsets, notes)) else {}
            row["beats"] = share_found(found.get("beats_s", ()), truth["beats_s"])
            if "bars_s" in truth:
                row["bars"] = share_found(found.get("bars_s", ()), truth["bars_s"])
            if with_librosa:
                import librosa

                peer_s = librosa.beat.beat_track(y=mono, sr=RATE, units="time")[1]
                row["librosa's beats"] = share_found(peer_s, truth["beats_s"])
        if true_key := parse_key(truth.get("key") or ""):
            key = find_key(notes, has_a_beat=True)
            row |= {"key": key == true_key, "a key that fits": bool(key and key.fits(true_key))}
        print(f"{name:30.30}", *(f"{measure} {value:.2f} " for measure, value in row.items()))
        for measure, value in row.items():
            figures[measure].append(value)
    for measure, values in figures.items():
        print(f"{measure}: {np.mean(values):.2f} of {len(values)} songs")


def tempo_choices(onsets: Onsets, beats_s: np.ndarray) -> Iterator[Choice]:
    repeats = tempo_curve.repeats(onsets)
    for second in range(3, len(repeats) - 2, 9):
        octaves = np.log2(tempo_curve.BPMS / np.interp(second, beats_s[1:], 60 / np.diff(beats_s)))
        right = (np.abs(octaves) < 0.013) + (np.abs(np.abs(octaves) - 1) < 0.013) / 4
        yield 12 * repeats[second].reshape(-1, len(octaves)).T, right, 3 * tempo_curve.PRIOR


def phase_choices(onsets: Onsets, harmony: Harmony, beats_s: np.ndarray) -> Iterator[Choice]:
    table, phases = beat_phase.evidence(onsets, harmony, beats_s), np.arange(STEPS)
    for part in np.array_split(table, max(len(table) // 32, 1)):
        is_stroke = beat_phase.is_stroke(part)
        features = part.mean(axis=0)[:, (phases + beat_phase.PLACES[:, None]) % STEPS].reshape(-1, STEPS).T
        yield features, is_stroke & ((phases + 3) % STEPS <= 7), -1e3 * ~is_stroke


def bar_choices(onsets: Onsets, harmony: Harmony, beats_s: np.ndarray, bars_s: list[float]) -> Iterator[Choice]:
    table, starts = bars.signs(onsets, harmony, beats_s), np.searchsorted(beats_s, np.array(bars_s) - 0.01)
    for start in range(starts[0], len(table) - 7, 8) if set(np.diff(starts)) == {4} else ():
        both = (table[start : start + 4] + table[start + 4 : start + 8]).T
        yield np.array([np.roll(both, turn, axis=1).ravel() for turn in range(4)]), np.eye(4)[0], np.zeros(4)


def fitted(choices: list[Choice], decay: float) -> np.ndarray:
    """Softmax regression."""
    features, right, added = map(np.array, zip(*(choice for choice in choices if choice[1].any()), strict=True))

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        chances = scipy.special.softmax(features @ weights + added, axis=1)
        wanted = (chances + 1e-30) * right
        total = wanted.sum(axis=1, keepdims=True)
        slope = np.tensordot(chances - wanted / total, features) / len(features)
        return -np.log(total).mean() + decay * weights @ weights, slope + 2 * decay * weights

    return np.asarray(scipy.optimize.minimize(loss, np.zeros(features.shape[2]), jac=True, method="L-BFGS-B").x)


def fit(folder: Path) -> None:
    tempos: list[Choice] = []
    phases: list[Choice] = []
    places: list[Choice] = []
    for _, _, onsets, notes, truth in songs(folder):
        beats_s, harmony = np.array(truth["beats_s"]), Harmony(notes)
        tempos += tempo_choices(onsets, beats_s)
        phases += phase_choices(onsets, harmony, beats_s)
        places += bar_choices(onsets, harmony, beats_s, truth["bars_s"]) if "bars_s" in truth else []
    for module, choices, decay in ((tempo_curve, tempos, 0.15), (beat_phase, phases, 0.006), (bars, places, 0.15)):
        print(module.__name__, fitted(choices, decay).reshape(module.WEIGHTS.shape).round(2).tolist())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--librosa", action="store_true", help="score its tracker too")
    parser.add_argument("--fit", action="store_true")
    args = parser.parse_args()
    if args.fit:
        fit(args.folder)
    else:
        score(args.folder, args.librosa)


if __name__ == "__main__":
    main()
