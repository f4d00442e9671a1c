"""A stage's whole callback for 4, 8 and 16 microphones at a device's pace, beside RNNoise on one at the same pace.

python -m tools.bench.stage [--seconds 6] [--frames 128]

Everybody talks all the time. Times are the thread's own, so a wait for the processor does not count.
"""

import argparse
from contextlib import ExitStack

import numpy as np
from pyrnnoise import rnnoise

from rtsep.model.stage import name_mics
from rtsep.show.session import Session
from tools.bench.deck_session import SAMPLERATE
from tools.bench.paced import callback_job, take_turns
from tools.quality.rnnoise import FRAME
from tools.quality.stage import talker

COUNTS = (4, 8, 16)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seconds", type=float, default=6)
    parser.add_argument("--frames", type=int, default=128, help="the device's buffer")
    arguments = parser.parse_args()
    rng = np.random.default_rng(0)
    talk = np.column_stack([talker(rng, arguments.seconds + 2, SAMPLERATE) for _ in range(max(COUNTS))])
    heard = (0.05 * talk + 0.005 * np.roll(talk.sum(axis=1, keepdims=True), 200)).astype(np.float32)
    state, first = rnnoise.create(), heard[:, 0].copy()
    jobs = {"peer": (lambda start: rnnoise.process_mono_frame(state, first[start : start + FRAME]), FRAME)}
    with ExitStack() as stack:
        for count in COUNTS:
            session = Session(name_mics(map(str, range(count))), samplerate=SAMPLERATE, input_channels=count)
            audio = np.ascontiguousarray(heard[:, :count])
            jobs[f"{count} microphones"] = callback_job(stack.enter_context(session), audio, arguments.frames)
        shares = take_turns(jobs, arguments.seconds)
    peer = shares.pop("peer").mean()
    print(f"RNNoise on one microphone: {peer:.1%} of a core")
    for name, found in shares.items():
        print(
            f"{name}: {found.mean():.1%} of a core, {found.mean() / peer:.2f} × RNNoise; "
            f"p99 {np.quantile(found, 0.99):.0%} of the deadline, worst {found.max():.0%}"
        )


if __name__ == "__main__":
    main()
