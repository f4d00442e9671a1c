from dataclasses import replace

import numpy as np
import pytest
from support.models import aligned, hiss, hum, sdr_db

from rtsep.compiled.jit import kernel
from rtsep.engine.filterbank import FilterBank
from rtsep.engine.framing import Framing
from rtsep.engine.kernels.spatial import posterior
from rtsep.engine.kernels.stream import PER_FREQUENCY, STEP_SIZE
from rtsep.engine.stream import Engine
from rtsep.model.analysis import Analysis
from rtsep.model.library import load_preset
from rtsep.model.preset import Preset

RATE = 16000


def matrix(t, x, y, z):
    return np.array([[t + z, x - 1j * y], [x + 1j * y, t - z]])


def pan(audio, degrees):
    return np.outer(audio, [np.cos(np.radians(degrees)), np.sin(np.radians(degrees))]).astype(np.float32)


def angles(bank):
    """Where each source is thought to be, in degrees from hard left."""
    x, _, z = bank.spatial.state.places.mean(axis=2).T
    return np.degrees(np.arctan2(x, z)) / 2


@kernel
def posterior_of(*arguments):
    return posterior(*arguments)


def test_the_e_step_is_the_papers():
    place, other, mixture, share = (1.0, 0.5, 0.1, 0.6), (1.0, 0.2, -0.3, -0.7), (1.0, 0.6, 0.0, 0.8), 0.3
    model = tuple(share * np.array(place) + (1 - share) * np.array(other))
    R, Sigma, X = matrix(*place), matrix(*model), matrix(*mixture)
    X = X / (np.trace(np.linalg.solve(Sigma, X)) / 2)
    Omega = share * R @ np.linalg.inv(Sigma)
    C = Omega @ X @ Omega.conj().T + (np.eye(2) - Omega) @ (share * R)
    np.testing.assert_allclose(matrix(*posterior_of(place, share, model, mixture)), C / share)


def test_the_filter_is_the_multichannel_wiener_filter():
    framing, rng = Framing(Analysis(), RATE), np.random.default_rng(0)
    bank = FilterBank(framing, 3, 2, spatial=True)
    places = bank.spatial.state.places
    bank.spatial.state.shared[:] = np.hstack([np.ones((3, 1)), rng.uniform(-0.5, 0.5, (3, 3))])
    bank.stream.state.masks[:] = rng.dirichlet(np.ones(3), 192).T
    bank.process(rng.standard_normal((framing.hop, 2)))
    covariances = [bank.stream.state.masks[j, 40] * matrix(1, *places[j, :, 40]) for j in range(3)]
    found = bank.stream.state.matrices[0, :, 40].astype(float).view(complex).reshape(2, 2)
    np.testing.assert_allclose(found, covariances[0] @ np.linalg.inv(sum(covariances)), atol=1e-5)


def test_per_frequency_covariances_follow_a_source_whose_place_changes_with_frequency():
    framing = Framing(Analysis(), RATE)
    bank, audio = FilterBank(framing, 2, 2, spatial=True), pan(hum(4, RATE), 10) + pan(hiss(4, RATE), 80)
    bank.stream.state.settings[[STEP_SIZE, PER_FREQUENCY]] = 0.05, 1
    for start in range(0, len(audio), framing.hop):
        bank.stream.state.masks[:] = [[0.99], [0.01]]
        bank.process(audio[start : start + framing.hop])
    leftness = bank.spatial.state.places[0, 2, np.searchsorted(framing.analysis.band_hz, [150, 2500])]
    assert leftness[0] > 0.2 > -0.2 > leftness[1]


def syllables(seconds):
    """Something like a voice: gliding notes with vibrato and formants."""
    t = np.arange(int(seconds * RATE)) / RATE
    phase = 2 * np.pi * np.cumsum(260 * 2 ** (0.25 * np.sin(2.1 * t) + 0.03 * np.sin(36 * t))) / RATE
    partials = sum(np.sin(n * phase) * (1 + 2 * (n in (2, 3, 5, 10))) / n for n in range(1, 20))
    return 0.06 * partials * np.minimum(1, 3 * np.abs(np.sin(4 * t)))


def band(seconds):
    t = np.arange(int(seconds * RATE)) / RATE
    chord = sum(np.sin(2 * np.pi * n * hz * t) / n for hz in (196, 247, 294) for n in range(1, 12))
    return 0.08 * chord * np.exp(-2 * (t % 0.5)) + 0.5 * hiss(seconds, RATE) * np.exp(-20 * (t % 0.25))


def karaoke(**options):
    """Two places and no guide, which would not take these made-up syllables for a voice."""
    vocals, band = load_preset("karaoke").sources
    return Engine(Preset("two", (vocals, replace(band, parts=()))), samplerate=RATE, channels=2, **options)


@pytest.mark.parametrize("per_frequency", [0, 1])
def test_panned_sources_come_out_cleaner(per_frequency):
    voice, rest, engine = pan(syllables(5), 20), pan(band(5), 70), karaoke()
    engine.parameters.set("per_frequency", per_frequency)
    plain = sdr_db(voice, aligned(karaoke(spatial=False), voice + rest)[0])
    assert sdr_db(voice, aligned(engine, voice + rest)[0]) > plain + 3
    np.testing.assert_allclose(angles(engine.bank), [20, 70], atol=10)


def play_with_rough_masks(bank, framing, voice, rest):
    """The masks lean the right way, but a third of each source leaks into the other."""
    power = np.array([framing.power(image)[:, 0] + 1e-20 for image in (voice, rest)])
    for frame, masks in enumerate((0.33 + 0.34 * power / power.sum(axis=0)).swapaxes(0, 1)):
        bank.stream.state.masks[:] = masks
        span = slice(frame * framing.hop, (frame + 1) * framing.hop)
        bank.process(voice[span] + rest[span])


@pytest.fixture
def settled():
    framing = Framing(Analysis(), RATE)
    bank = FilterBank(framing, 2, 2, spatial=True)
    bank.stream.state.settings[[STEP_SIZE, PER_FREQUENCY]] = 0.02, 0
    play_with_rough_masks(bank, framing, pan(syllables(8), 20), pan(band(8), 70))
    np.testing.assert_allclose(angles(bank), [20, 70], atol=3)
    return bank, framing


def test_a_source_that_is_silent_for_30_s_keeps_its_position(settled):
    play_with_rough_masks(*settled, pan(np.zeros(30 * RATE), 0), pan(band(30), 70))
    np.testing.assert_allclose(angles(settled[0]), [20, 70], atol=3)


@pytest.mark.parametrize("places", [(70, 20), (45, 10)])
def test_a_new_track_with_other_positions_is_followed(settled, places):
    play_with_rough_masks(*settled, pan(syllables(8), places[0]), pan(band(8), places[1]))
    np.testing.assert_allclose(angles(settled[0]), places, atol=3)


@pytest.mark.parametrize("gains", [(1, 1), (1, 0), (0, 1), (1, -1)])
@pytest.mark.parametrize("per_frequency", [0, 1])
def test_one_signal_in_two_channels_loses_nothing(gains, per_frequency):
    voice, rest, engine = np.outer(syllables(4), gains), np.outer(band(4), gains), karaoke()
    engine.parameters.set("per_frequency", per_frequency)
    plain = sdr_db(voice, aligned(karaoke(spatial=False), voice + rest)[0])
    assert sdr_db(voice, aligned(engine, voice + rest)[0]) > plain - 0.1


@pytest.mark.parametrize(("degrees", "softened"), [((10, 45, 80), True), ((45, 45, 80), False)])
def test_masks_are_softened_only_when_each_source_has_a_place_of_its_own(degrees, softened):
    framing, rng, found = Framing(Analysis(), RATE), np.random.default_rng(0), []
    masks, block = rng.dirichlet(np.ones(3), 192).T, rng.standard_normal((framing.hop, 2))
    turns = 2 * np.radians(degrees)
    for softening in (0, 0.5):
        bank = FilterBank(framing, 3, 2, spatial=True, softening=softening)
        bank.spatial.state.shared[:] = np.column_stack([np.ones(3), np.sin(turns), np.zeros(3), np.cos(turns)])
        bank.stream.state.masks[:] = masks
        bank.process(block)
        found.append(bank.stream.state.masks.max(axis=0).mean())
    assert found[1] < found[0] - 0.03 if softened else found[1] == found[0]
