"""The whole callback at a device's pace, when the caches go cold between buffers, beside RNNoise at the same pace.

python -m tools.bench.paced [--seconds 10] [--preset NAME_OR_FILE] [--latency MS]

Times are the thread's own, so a wait for the processor does not count.
"""

import argparse
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import soxr
from pyrnnoise import rnnoise

from rtsep.devices.audio_setup import AudioSetup
from rtsep.files.audio import read_audio
from rtsep.model.library import load_preset
from rtsep.show.demo import CLIP
from rtsep.show.session import Session
from rtsep.show.setup import Setup
from tools.bench.callback import without_shedding
from tools.bench.deck_session import SAMPLERATE, playing, scratch_home
from tools.quality.rnnoise import FRAME

BUFFERS = (FRAME, 128, 64)  # the first is RNNoise's own frame
TURN_S = 0.5

Job = tuple[Callable[[int], object], int]  # takes the buffer that starts at a frame; that buffer's length


def take_turns(jobs: dict[str, Job], seconds: float) -> dict[str, np.ndarray]:
    """Each callback's share of its period. The jobs take short turns, so that all meet the same interference."""
    shares: dict[str, list[float]] = {name: [] for name in jobs}
    turn_frames = round(TURN_S * SAMPLERATE)
    for turn in range(round(seconds / TURN_S) + 1):
        for name, (job, frames) in jobs.items():
            for start in range(turn * turn_frames, (turn + 1) * turn_frames, frames):
                time.sleep(frames / SAMPLERATE)
                before_s = time.thread_time()
                job(start)
                if turn:  # the first touches every page
                    shares[name].append((time.thread_time() - before_s) * SAMPLERATE / frames)
    return {name: np.array(found) for name, found in shares.items()}


def callback_job(session: Session, audio: np.ndarray | None, frames: int) -> Job:
    callback, output = without_shedding(session), np.empty((frames, 2), np.float32)
    source, stride, target = (
        (0, 0, output.ctypes.data) if audio is None else (audio.ctypes.data, audio.strides[0], output.ctypes.data)
    )
    return lambda start, _kept=(audio, output): callback(source + start * stride, target, frames), frames


def report(title: str, session: Session, audio: np.ndarray | None, peer: Job, seconds: float) -> None:
    jobs = {f"{frames} frames": callback_job(session, audio, frames) for frames in BUFFERS}
    shares = take_turns(jobs | {"peer": peer}, seconds)
    peer_share = shares.pop("peer").mean()
    print(f"{title}, with RNNoise at {peer_share:.2%} of a core:", flush=True)
    for name, found in shares.items():
        print(
            f"    {name}: {found.mean():.2%}, or {found.mean() / peer_share:.2f} of RNNoise; "
            f"p99 {np.quantile(found, 0.99):.0%} of the deadline, p99.9 {np.quantile(found, 0.999):.0%}, "
            f"worst {found.max():.0%}",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--preset", action="append", help="in place of voice, karaoke, stems and two decks")
    parser.add_argument("--latency", type=float, default=23.3)
    arguments = parser.parse_args()
    clip, rate = read_audio(CLIP)
    song = soxr.resample(clip, rate, SAMPLERATE).clip(-1, 1)
    song = np.resize(song, (round((arguments.seconds + 2) * SAMPLERATE), 2))
    state, mono = rnnoise.create(), np.ascontiguousarray(song[:, :1])
    peer: Job = (lambda start: rnnoise.process_mono_frame(state, mono[start : start + FRAME, 0]), FRAME)
    for name in arguments.preset or ("voice", "karaoke", "stems"):
        preset = load_preset(name)
        audio = mono if "voice" in preset.source_names else song
        setup = Setup(audio=AudioSetup(latency=arguments.latency))
        with Session(preset, samplerate=SAMPLERATE, input_channels=audio.shape[1], setup=setup) as session:
            report(f"{Path(name).stem}, {audio.shape[1]} channels", session, audio, peer, arguments.seconds)
    if not arguments.preset:
        with scratch_home(), playing([CLIP, CLIP], {"speed": 1.08, "key_lock": 1, "b.key_lock": 1}) as session:
            for deck in session.decks:
                deck.load([CLIP] * 10, play=True)
            report("Two decks with live stems and key lock", session, None, peer, arguments.seconds)


if __name__ == "__main__":
    main()
