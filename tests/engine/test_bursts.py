"""A short, very loud sound must not spoil what follows it."""

import numpy as np
import pytest
import soxr
from support.models import aligned, sdr_db

from rtsep.engine.framing import Framing
from rtsep.engine.stream import Engine
from rtsep.files.audio import read_audio
from rtsep.model.analysis import Analysis
from rtsep.model.library import load_preset
from rtsep.show import demo

RATE = 16000


@pytest.fixture(scope="module")
def song():
    audio, rate = read_audio(demo.CLIP, 9)
    audio = soxr.resample(audio, rate, RATE)
    return audio * 10 ** (-30 / 20) / audio.std()


def noise(seconds, peak=1.0):
    return np.random.default_rng(0).uniform(-peak, peak, round(seconds * RATE))


@pytest.mark.parametrize(
    ("preset", "channels", "latency_ms"), [("stems", 2, 23.3), ("voice", 1, 23.3), ("voice", 1, 6)]
)
@pytest.mark.parametrize(
    "burst",
    [noise(0.5), noise(1.2, 0.5), noise(0.02, 30), np.sign(np.sin(np.arange(4000) / 20)), [32767], [-1e7]],
    ids=["noise", "long", "crack", "square", "one sample", "one huge sample"],
)
def test_a_second_after_a_burst_the_sources_are_as_without_it(song, preset, channels, latency_ms, burst):
    calm = song[:, :channels]
    disturbed, end = calm.copy(), 4 * RATE + len(burst)
    disturbed[4 * RATE : end] += np.array(burst)[:, None]
    expected, found = (
        aligned(Engine(load_preset(preset), samplerate=RATE, channels=channels, latency_ms=latency_ms), audio)[
            :, end + RATE : end + 3 * RATE
        ]
        for audio in (calm, disturbed)
    )
    assert sdr_db(expected, found) > 13  # which changes an SDR of 7 dB by less than 1


def levels(audio):
    framing = Framing(Analysis(), RATE)
    return framing.clip_features(framing.power(np.float32(audio)[:, None])).level


def test_a_sound_that_stays_loud_or_comes_back_is_no_burst():
    quiet, loud = noise(3, 0.01), noise(2)
    level = levels(np.concatenate([quiet, loud, quiet[: RATE // 2], loud[: RATE // 4], quiet[: RATE // 2]]))
    assert level[round(3.2 / 0.01165) :].min() > 15 * level[round(2.9 / 0.01165)]
