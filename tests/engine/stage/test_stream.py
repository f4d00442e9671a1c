import functools

import numpy as np
import pytest

from rtsep import RtsepError, Separator
from rtsep.learn.room import Room
from tools.quality import stage

NAMES = ["anna", "ben", "cleo"]


@functools.cache
def short_take(rate=stage.RATE, seconds=6):
    rng = np.random.default_rng(0)
    return stage.recorded(Room.in_a_ring(rng, 3, rate).play(rng, stage.in_turns(rng, 3, seconds, rate)))


def cleaned(preset=None, **settings):
    separator = Separator(preset, mics=NAMES, samplerate=stage.RATE)
    for name, value in settings.items():
        separator.set(name, value)
    return separator.process(short_take().heard)[:, separator.latency :, 0].T


def error_db(output, take):
    half, end = len(output) // 2, len(output)
    return 10 * np.log10(np.sum((output - take.own[:end])[half:] ** 2) / np.sum((take.heard - take.own)[half:end] ** 2))


@pytest.mark.parametrize("rate", [8000, 11025, 16000, 22050, 32000, 44100, 48000, 88200, 96000, 192000])
def test_with_no_reduction_the_output_is_the_input_at_most_6_ms_later(rate):
    separator = Separator(mics=NAMES, samplerate=rate)
    separator.set("reduction", 0)
    block = np.random.default_rng(0).normal(0, 0.1, (rate // 8, 3)).astype(np.float32)
    output = separator.process(block)
    assert output.shape == (3, len(block), 1) and separator.latency <= 0.006 * rate
    assert np.array_equal(output[:, separator.latency :, 0].T, block[: -separator.latency])


@pytest.mark.parametrize(("rate", "latency_ms"), [(8000, 6), (44100, 6), (48000, 3)])
def test_it_cleans_at_any_rate_and_latency(rate, latency_ms):
    separator, take = Separator(mics=NAMES, samplerate=rate, latency_ms=latency_ms), short_take(rate)
    assert separator.latency <= latency_ms * rate / 1000
    assert error_db(separator.process(take.heard)[:, separator.latency :, 0].T, take) < -6


def test_the_size_of_blocks_changes_nothing_and_reset_forgets():
    separator, heard = Separator(mics=NAMES, samplerate=stage.RATE), short_take().heard[: 2 * stage.RATE]
    whole = separator.process(heard)
    separator.reset()
    pieces = np.split(heard, np.sort(np.random.default_rng(0).integers(0, len(heard), 200)))
    assert np.array_equal(np.concatenate([separator.process(piece) for piece in pieces], axis=1), whole)


def test_bad_samples_and_silence_leave_it_working():
    take, separator = short_take(), Separator(mics=NAMES, samplerate=stage.RATE)
    faults = np.resize([np.nan, np.inf, 1e30, 9e3, -9e3, 1e-30, 0], (stage.RATE, 3))
    assert not separator.process(np.zeros((stage.RATE, 3))).any()
    assert np.isfinite(separator.process(faults)).all()
    assert error_db(separator.process(take.heard)[:, separator.latency :, 0].T, take) < -5


def test_sixteen_microphones_are_cleaned():
    rng = np.random.default_rng(0)
    room = Room.in_a_ring(rng, 16, 8000, reverb_s=0.3)
    take = stage.recorded(room.play(rng, stage.in_turns(rng, 3, 5, 8000), sway_m=0))
    engine = stage.new_engine("panel", 16, 8000)
    assert error_db(engine.process(take.heard)[:, engine.latency :, 0].T, take) < -10


def test_reduction_limits_how_far_a_microphone_is_changed():
    whole, limited = cleaned(), cleaned(**{"ben.reduction": 6})
    heard = short_take().heard[: len(whole)]
    assert np.array_equal(limited[:, 0], whole[:, 0])
    assert np.allclose(limited[:, 1], 0.5012 * heard[:, 1] + 0.4988 * whole[:, 1], atol=1e-4)


@pytest.mark.parametrize("name", ["sparsity", "isolation"])
def test_more_of_it_leaves_less_of_the_others(name):
    own = short_take().own
    resting = np.array([np.convolve(np.abs(side), np.ones(2000), "same") < 0.05 for side in own.T]).T
    left = [np.sum((output := cleaned(**{name: value}))[resting[: len(output)]] ** 2) for value in (0, 0.5, 1)]
    assert left[0] > 1.2 * left[1] > 1.4 * left[2]


@pytest.mark.parametrize(("name", "value"), [("step_size", 0.001), ("block_size", 16), ("iterations", 1)])
def test_the_other_settings_act(name, value):
    usual, changed = cleaned(), cleaned(**{name: value})
    assert np.std(changed - usual) > 0.005 * np.std(usual) and error_db(changed, short_take()) < -3


@pytest.mark.parametrize("way", ["bypass", "late"])
def test_bypass_and_lateness_pass_the_microphones_untouched_with_no_click(way):
    engine, time = stage.new_engine("panel", 2), np.arange(3 * stage.RATE) / stage.RATE
    heard = np.outer(np.sin(2 * np.pi * 200 * time), [0.5, 0.1]).astype(np.float32)
    outputs = []
    for block, untouched in zip(np.split(heard, 3), (False, True, False), strict=True):
        engine.bypass(untouched and way == "bypass")
        outputs.append(engine.process(block, 0 if untouched and way == "late" else 4)[:, :, 0].T)
    output = np.concatenate(outputs)[engine.latency :]
    cleaning, passing = slice(stage.RATE - 2000, stage.RATE - 500), slice(stage.RATE + 1000, 2 * stage.RATE - 500)
    assert output[cleaning, 1].std() < 0.3 * heard[cleaning, 1].std()
    assert np.allclose(output[passing], heard[passing], atol=1e-6)
    assert (np.abs(np.diff(output[500:], axis=0)).max(axis=0) < 1.3 * np.diff(heard, axis=0).max(axis=0)).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"mics": ["anna"]}, "from 2 to 16 microphones"),
        ({"mics": list(map(str, range(17)))}, "not 17"),
        ({"mics": ["anna", "Anna"]}, "Two microphones are called"),
        ({"mics": "anna,,ben"}, "Microphone 2 has no name"),
        ({"mics": ["anna", "../ben"]}, "cannot name"),
        ({"mics": 3}, "Give a list of names"),
        ({"mics": NAMES, "preset": "stems"}, "panel"),
        ({"mics": NAMES, "channels": 4}, "Leave out channels"),
    ],
)
def test_mistakes_are_named(arguments, message):
    with pytest.raises(RtsepError, match=message):
        Separator(**arguments)


def test_a_block_needs_a_column_for_each_microphone():
    with pytest.raises(RtsepError, match=r"\(frames, 3\), a column for each microphone"):
        Separator(mics=["a", "b", "c"]).process(np.zeros((64, 2)))
