"""Time the analysis of songs beside librosa's beat tracker, as multiples of real time on one core.

    python -m tools.bench.beats SONG...

Both get the same decoded audio. rtsep also finds the bars, the phrases and the key in that time. The last column is
all that `rtsep prepare` does: decoding, the waveform and the loudness too. It needs the `tools` extra.
"""

import argparse
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import librosa
import numpy as np
import soundfile

from rtsep.tracks.analysis import analyse
from rtsep.tracks.detection.finder import GridAndKeyFinder


def with_rtsep(mono: np.ndarray, samplerate: int) -> None:
    finder = GridAndKeyFinder(samplerate)
    for start in range(0, len(mono), 2 * samplerate):
        finder.add(mono[start : start + 2 * samplerate])
    finder.grid_and_key()


def with_librosa(mono: np.ndarray, samplerate: int) -> None:
    librosa.beat.beat_track(y=librosa.resample(mono, orig_sr=samplerate, target_sr=22050), sr=22050)


def cpu_s(job: Callable[[], object]) -> float:
    started = time.process_time()
    job()
    return time.process_time() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("songs", nargs="+", type=Path)
    print(f"{'':30} {'rtsep':>8} {'librosa':>8} {'prepare':>8}")
    for number, song in enumerate(parser.parse_args().songs):
        audio, samplerate = soundfile.read(song, dtype="float32", always_2d=True)
        mono = audio.mean(axis=1)
        for tracker in (with_rtsep, with_librosa) if not number else ():  # imports and compiling are not timed
            tracker(mono[: 10 * samplerate], samplerate)
        jobs = (partial(with_rtsep, mono, samplerate), partial(with_librosa, mono, samplerate), partial(analyse, song))
        print(f"{song.name:30.30}", *(f"{len(mono) / samplerate / cpu_s(job):8.0f}" for job in jobs))


if __name__ == "__main__":
    main()
