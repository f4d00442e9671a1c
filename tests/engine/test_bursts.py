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


@pytest.fixture(scope="module")
def singer(song):
    """A voice at -30 dBFS, and that voice in a hiss."""
    voice = aligned(Engine(load_preset("karaoke"), samplerate=RATE, channels=1), song.mean(axis=1))[0].reshape(-1, 1)
    voice *= song.std() / voice.std()
    return voice, voice + np.random.default_rng(1).normal(0, 0.3 * voice.std(), voice.shape)


def without_and_after(burst, audio, preset, latency_ms=23.3):
    """The sources from one to three seconds after the burst's place, and that span."""
    disturbed, end = audio.copy(), 4 * RATE + len(burst)
    disturbed[4 * RATE : end] += np.array(burst)[:, None]
    span, options = slice(end + RATE, end + 3 * RATE), {"channels": audio.shape[1], "latency_ms": latency_ms}
    engines = (Engine(load_preset(preset), samplerate=RATE, **options) for _ in range(2))
    return *(aligned(engine, x)[:, span] for engine, x in zip(engines, (audio, disturbed), strict=True)), span


each_burst = pytest.mark.parametrize(
    "burst",
    [noise(0.5), noise(1.2, 0.5), noise(0.02, 30), np.sign(np.sin(np.arange(4000) / 20)), [32767], [-1e7]],
    ids=["noise", "long", "crack", "square", "one sample", "one huge sample"],
)


@each_burst
def test_a_second_after_a_burst_the_stems_are_as_without_it(song, burst):
    expected, found, _ = without_and_after(burst, song, "stems")
    assert sdr_db(expected, found) > 13  # which changes an SDR of 7 dB by less than 1


@each_burst
@pytest.mark.parametrize("latency_ms", [23.3, 6])
def test_a_second_after_a_burst_the_voice_is_as_clean_as_without_it(singer, burst, latency_ms):
    voice, mixture = singer
    expected, found, span = without_and_after(burst, mixture, "voice", latency_ms)
    assert sdr_db(voice[span], found[0]) > sdr_db(voice[span], expected[0]) - 1


def levels(audio):
    framing = Framing(Analysis(), RATE)
    return framing.clip_features(framing.power(np.float32(audio)[:, None])).level


def test_a_sound_that_stays_loud_or_comes_back_is_no_burst():
    quiet, loud = noise(3, 0.01), noise(2)
    level = levels(np.concatenate([quiet, loud, quiet[: RATE // 2], loud[: RATE // 4], quiet[: RATE // 2]]))
    assert level[round(3.2 / 0.01165) :].min() > 15 * level[round(2.9 / 0.01165)]
