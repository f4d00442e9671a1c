"""What decks cost at 256 frames and 48 kHz: two with key lock beside RNNoise, and a prepared one beside a live one.

python -m tools.bench.deck_cost SONG_A SONG_B [--seconds 60]

It is CPU time of the whole process, so decoding counts. The songs should have a steady beat.
"""

import argparse
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import psutil
import soxr

from rtsep.engine.aligned import aligned
from rtsep.engine.stream import Engine
from rtsep.files.audio import read_audio
from rtsep.model.library import load_preset
from rtsep.show.session import Session
from tools.bench.callback import without_shedding
from tools.bench.deck_session import FRAMES, SAMPLERATE, give_stems, playing, scratch_home, write
from tools.quality.rnnoise import denoise

BLOCKS_PER_POLL = SAMPLERATE // FRAMES // 2  # a deck's thread wakes twice a second
TURN_S = 2


def run(
    session: Session, seconds: int, act: Callable[[int], None] = lambda _: None, paced: bool = False
) -> tuple[float, np.ndarray]:
    """The process's share of a core, and each callback's share of its period. `paced` waits as a device does."""
    callback, output = without_shedding(session), np.empty((FRAMES, 2), np.float32)
    costs_s, address = np.zeros(seconds * SAMPLERATE // FRAMES), output.ctypes.data
    started_s, started_own_s = time.process_time(), time.thread_time()
    for block in range(len(costs_s)):
        if paced:  # the decks' threads wake by themselves
            time.sleep(FRAMES / SAMPLERATE)
        elif block % BLOCKS_PER_POLL == 0:
            act(block // BLOCKS_PER_POLL)
            for deck in filter(lambda deck: deck.loaded, session.decks):
                deck.worker.catch_up()
        before_s = time.thread_time()
        callback(0, address, FRAMES)
        costs_s[block] = time.thread_time() - before_s
    other_threads_s = time.process_time() - started_s - (time.thread_time() - started_own_s)
    assert session.decks[0].playing, "the song is too short"
    assert not session.notices(), session.notices()
    return (costs_s.sum() + other_threads_s) / seconds, costs_s * SAMPLERATE / FRAMES


def rnnoise_share(song: Path, seconds: int) -> float:
    audio, samplerate = read_audio(song, seconds)
    mono = soxr.resample(audio.mean(axis=1), samplerate, SAMPLERATE).clip(-1, 1)
    started_s = time.thread_time()
    denoise(mono)
    return (time.thread_time() - started_s) * SAMPLERATE / len(mono)


def two_decks(songs: list[Path], seconds: int) -> None:
    peer = rnnoise_share(songs[0], min(seconds, 20))
    print(f"RNNoise: {peer:.2%} of a core")
    with playing(songs, {"speed": 1.08, "key_lock": 1, "b.key_lock": 1, "b.sync": 1}) as session:
        for deck in session.decks:
            assert deck.loaded
            deck.loaded.track.analyse()

        def jump(poll: int) -> None:
            for name in ("cue1", "b.cue1") if poll % 4 == 1 else ():
                session.parameters.set(name, 1)

        def equalise(_poll: int) -> None:
            for name in ("eq_low", "b.eq_mid"):
                session.parameters.set(name, -12)

        cases = {"playing on": lambda _: None, "both jumping every 2 s": jump, "both through their EQ": equalise}
        for title, act in cases.items():
            share, costs = run(session, seconds, act)
            print(
                f"Two decks with live stems, key lock and sync, {title}: {share:.2%} ({share / peer:.2f} × RNNoise); "
                f"callback mean {costs.mean():.1%} of the period, p99.9 {np.quantile(costs, 0.999):.1%}, "
                f"worst {costs.max():.1%}"
            )


def prepared_deck(song: Path, folder: Path, seconds: int) -> None:
    """The two take short turns, so that both meet the same interference. The live engine makes the stems."""
    audio, samplerate = read_audio(song, 2 * seconds + 10)
    track = write(folder / "song.flac", audio.clip(-1, 1), samplerate)
    engine = Engine(load_preset("stems"), samplerate=samplerate, channels=audio.shape[1])
    stems = np.concatenate(list(aligned(engine, [audio])), axis=1)
    give_stems(track, dict(zip(engine.sources, stems, strict=True)), samplerate)
    plain = write(folder / "plain.flac", audio[1:].clip(-1, 1), samplerate)  # another track, to the store
    del audio, stems
    with playing([plain], {}) as live, playing([], {}) as session:
        assert live.decks[0].loaded
        live.decks[0].loaded.track.analyse()
        started_s, started_cpu_s = time.perf_counter(), time.process_time()
        session.decks[0].load([track], play=True)
        wall_s, cpu_s = time.perf_counter() - started_s, time.process_time() - started_cpu_s
        assert (live.channels[0].separation, session.channels[0].separation) == ("live", "prepared")
        turns = {
            pace: [[run(one, TURN_S, paced=paced)[0] for one in (live, session)] for _ in range(seconds // TURN_S // 2)]
            for pace, paced in (("flat out", False), ("in real time", True))
        }
        memory = psutil.Process().memory_info().rss
        run(session, seconds)
        growth_mb = (psutil.Process().memory_info().rss - memory) / 1e6
    for pace, shares in turns.items():
        live_share, share = np.mean(shares, axis=0)
        print(
            f"A {samplerate} Hz FLAC, {pace}: live {live_share:.2%}, prepared {share:.2%} ({share / live_share:.2f} ×)"
        )
    print(f"It loads in {wall_s:.3f} s ({cpu_s:.3f} of CPU), and grows by {growth_mb:.1f} MB in its next {seconds} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("songs", nargs=2, type=Path)
    parser.add_argument("--seconds", type=int, default=60)
    arguments = parser.parse_args()
    with scratch_home() as folder:
        two_decks(arguments.songs, arguments.seconds)
        prepared_deck(arguments.songs[0], folder, arguments.seconds)


if __name__ == "__main__":
    main()
