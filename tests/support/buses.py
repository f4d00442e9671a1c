"""Signals for the buses of an effect rack: (3, frames, 2)."""

import time

import numpy as np

TONE_STEP = 0.5 * 2 * np.pi * 100 / 48000  # the largest step between two samples of `tone`


def noise(frames=12000):
    return np.random.default_rng(0).uniform(-0.3, 0.3, (3, frames, 2)).astype(np.float32)


def tone(frames):
    wave = 0.5 * np.cos(2 * np.pi * 100 * np.arange(frames) / 48000)
    return np.broadcast_to(wave[:, None], (3, frames, 2)).astype(np.float32, order="C")


def processed(rack, audio):
    output = audio.copy()
    rack.process(output)
    return output


def with_changes(rack, audio, *changes):
    """Process equal parts of `audio`, calling one of `changes` between each two."""
    first, *rest = np.split(audio, len(changes) + 1, axis=1)
    parts = [processed(rack, first)]
    for change, part in zip(changes, rest, strict=True):
        change()
        parts.append(processed(rack, part))
    return parts


def play_until(rack, audio, condition):
    """Feed blocks slowly until one meets the condition."""
    deadline = time.monotonic() + 60
    while not condition(processed(rack, audio)):
        assert time.monotonic() < deadline
        time.sleep(0.01)


def delayed(audio, frames):
    output = np.roll(audio, frames, axis=-2)
    output[..., :frames, :] = 0
    return output


def largest_step(parts):
    return np.abs(np.diff(np.concatenate(parts, axis=1), axis=1)).max()
