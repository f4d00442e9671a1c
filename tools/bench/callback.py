"""The audio callback's CPU time at 256 frames and 48 kHz, with the `stems` preset. Each line has its peer.

python -m tools.bench.callback [SONG_A SONG_B] [--seconds 60]
"""

import argparse
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soxr

from rtsep.devices.callback import NO_CLOCK, Callback
from rtsep.engine.stream import Engine
from rtsep.files.audio import read_audio
from rtsep.model.library import load_preset
from rtsep.show.demo import CLIP
from rtsep.show.session import Session

SAMPLERATE, FRAMES = 48000, 256
PERIOD_S = FRAMES / SAMPLERATE
EFFECTS = {"filter": -0.3, "echo": 0.5, "pan": 0.2}


def without_shedding(session: Session) -> Callback:
    """On a busy machine, shedding would flatter the figures."""
    return Callback(session.mixer, (NO_CLOCK, NO_CLOCK))


def costs(callback: Callback, blocks: np.ndarray) -> np.ndarray:
    """Each block's CPU time, as a share of the period."""
    output = np.empty((FRAMES, 2), np.float32)

    def measure() -> Iterator[float]:
        for block in blocks:
            arguments = (block.ctypes.data, output.ctypes.data, FRAMES)
            start = time.thread_time()
            callback(*arguments)
            yield time.thread_time() - start

    return np.fromiter(measure(), float) / PERIOD_S


def engine_alone(blocks: np.ndarray) -> float:
    engine = Engine(load_preset("stems"), samplerate=SAMPLERATE, channels=2)
    engine.process(blocks[0])
    start = time.thread_time()
    for chunk in np.array_split(blocks, len(blocks) // 16):
        engine.process(chunk.reshape(-1, 2))
    return (time.thread_time() - start) / (len(blocks) * PERIOD_S)


def live(blocks: np.ndarray, peer: float) -> None:
    for title, effects in (("Live", {}), ("Live, filter and echo on every source", EFFECTS)):
        with Session(load_preset("stems"), samplerate=SAMPLERATE) as session:
            for source in session.channels[0].sources:
                for name, value in effects.items():
                    session.parameters.set(f"{source}.{name}", value)
            callback = without_shedding(session)
            sound, silence = costs(callback, blocks), costs(callback, np.zeros_like(blocks))
        print(
            f"{title}: mean {sound.mean():.1%} of the period ({sound.mean() / peer:.2f} × the engine alone), "
            f"p99.9 {np.quantile(sound, 0.999):.1%}, worst {sound.max():.1%}; "
            f"the silence after it costs {silence.mean() / sound.mean():.2f} × as much"
        )


def two_decks(songs: list[Path], seconds: int, peer: float) -> None:
    """In real time, so that the threads which decode and poll are counted as they are in a set."""
    output, blocks_per_second = np.empty((FRAMES, 2), np.float32), SAMPLERATE / FRAMES
    with Session(load_preset("stems"), samplerate=SAMPLERATE, decks=True) as session:
        callback = without_shedding(session)
        for deck, song in zip(session.decks, songs, strict=True):
            deck.load([song] * 100, play=True)
        started_s, started_cpu_s = time.monotonic(), time.process_time()
        for block in range(round(seconds * blocks_per_second)):
            if block % 8 == 0:
                time.sleep(max(started_s + block * PERIOD_S - time.monotonic(), 0))
            callback(0, output.ctypes.data, FRAMES)
        share = (time.process_time() - started_cpu_s) / seconds
        assert all(deck.status().playing for deck in session.decks) and not session.notices()
    print(f"Two decks, with decoding: {share:.1%} of a core ({share / (2 * peer):.2f} × two engines alone)")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("songs", nargs="*", type=Path, default=[CLIP])
    parser.add_argument("--seconds", type=int, default=60)
    arguments = parser.parse_args()
    audio, samplerate = read_audio(arguments.songs[0], arguments.seconds)
    audio = soxr.resample(np.ascontiguousarray(audio[:, [0, -1]]), samplerate, SAMPLERATE)
    blocks = np.resize(audio, (round(arguments.seconds / PERIOD_S), FRAMES, 2))
    peer = engine_alone(blocks)
    print(f"The engine alone: {peer:.1%} of a core")
    live(blocks, peer)
    two_decks([arguments.songs[0], arguments.songs[-1]], arguments.seconds, peer)


if __name__ == "__main__":
    main()
