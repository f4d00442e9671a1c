import numpy as np
import pytest
from support.annotated import RATE, REGIONS, SOURCES
from support.media import error_db

from rtsep import RtsepError
from rtsep.files.labels import Region
from rtsep.learn.marks.annotated import SCHEMES, separate_annotated
from rtsep.learn.marks.ntf import NOISE_VARIANCE, TensorFactors, posterior_power

MIXTURE = sum(SOURCES.values())


def seconds(start, end):
    return slice(int(start * RATE), int(end * RATE))


def stems_of(result):
    stems = {name: result.stem(name) for name in result.names}
    np.testing.assert_allclose(sum(stems.values()), result.audio, atol=1e-5 * np.abs(result.audio).max())
    return stems


@pytest.mark.parametrize("scheme", SCHEMES)
def test_sources_are_found_where_all_play_and_silent_elsewhere(scheme):
    steps = []
    stems = stems_of(separate_annotated(MIXTURE, RATE, REGIONS, scheme=scheme, components=8, progress=steps.append))
    assert list(stems) == ["low", "high"]
    for name, stem in stems.items():
        assert error_db(stem[seconds(2, 4)], SOURCES[name][seconds(2, 4)]) < -10
    assert not stems["high"][seconds(0, 1.9)].any()
    assert not stems["low"][seconds(4.1, 6)].any()
    assert steps == sorted(steps) and steps[-1] == 1


def test_the_posterior_is_the_gaussian_one():
    variances, mixture = np.array([200.0, 50.0, 0.3]), 17.0
    observe = np.array([[0, 0, 1], [1, 1, 1]])  # the silent third source, and the mixture
    across = np.diag(variances) @ observe.T
    gain = across @ np.linalg.inv(observe @ across + np.diag([NOISE_VARIANCE, 0]))
    expected = (gain @ [0, mixture]) ** 2 + np.diag(np.diag(variances) - gain @ across.T)
    actual = posterior_power(mixture**2, variances, np.array([True, True, False]))
    np.testing.assert_allclose(actual, expected, rtol=0.01)


def fitted(scheme):
    """The first source has one spectrum and the second five. Gives the shares, and the cost after each update."""
    random = np.random.default_rng(0)
    active = np.ones((2, 300, 30), bool)
    active[0, :100] = active[1, 200:] = False
    spectra, activations = random.random((6, 30)) ** 6, random.random((300, 6)) ** 4
    truth = np.stack([activations[:, :1] @ spectra[:1], activations[:, 1:] @ spectra[1:]])
    power = np.sum(truth * active, axis=0, dtype=np.float32)
    power = power / power.mean(axis=0) + 0.01
    factors, costs = TensorFactors.start(active, 8, scheme, seed=0), []
    for _ in range(150):
        factors.update(power, active, np.ones(300, np.float32))
        total = np.sum(factors.variances() * active, axis=0, dtype=float)
        silences = np.log(factors.variances()[~active].astype(float) + NOISE_VARIANCE)
        costs.append(np.sum(power / total + np.log(total)) + silences.sum())
    return factors.shares, costs


@pytest.mark.parametrize(("scheme", "fixed"), [("pre-assigned", 8), ("relaxed", 4)])
def test_the_likelihood_rises_and_assigned_components_stay(scheme, fixed):
    shares, costs = fitted(scheme)
    assert np.all(np.diff(costs) < 0)
    np.testing.assert_array_equal(shares[:, :fixed], np.tile(np.eye(2), fixed // 2))
    assert shares[:, fixed:].all()


def test_sparse_gives_each_component_to_one_source():
    assert fitted("sparse")[0].max(axis=0).min() > 0.99


def test_a_frequency_range_confines_a_source():
    noise = np.random.default_rng(0).normal(size=(2 * RATE, 1)).astype(np.float32)
    stems = stems_of(separate_annotated(noise, RATE, [Region("hum", 0, 2, 500, 1000)]))
    assert list(stems) == ["hum", "background"]
    power, hz = np.abs(np.fft.rfft(stems["hum"][:, 0])) ** 2, np.fft.rfftfreq(2 * RATE, 1 / RATE)
    assert power[(hz > 470) & (hz < 1030)].sum() > 0.999 * power.sum() > 0


def test_sound_that_no_region_covers_becomes_background():
    stems = stems_of(separate_annotated(MIXTURE, RATE, [Region("low", 1, 4), Region("high", 2, 6)], components=4))
    assert error_db(stems["background"][seconds(0, 0.9)], MIXTURE[seconds(0, 0.9)]) < -100
    assert not stems["background"][seconds(1.1, 6)].any()


@pytest.mark.parametrize("audio", [0 * MIXTURE[:RATE], 1e-12 * MIXTURE[:RATE], 1e6 * MIXTURE[:RATE], MIXTURE[5:10]])
def test_silent_faint_loud_and_tiny_recordings(audio):
    regions = [Region("a", 0, 0.01), Region("c", 0, 2)]
    assert stems_of(separate_annotated(audio, RATE, regions, scheme="sparse"))["a"].shape == audio.shape


@pytest.mark.parametrize(
    ("regions", "cause"),
    [
        ([], "0 sources"),
        ([Region(f"s{number}", number / 2, 6) for number in range(9)], "9 sources"),
        ([Region("a", 0, 6), Region("c", 7, 8)], "No region of c"),
        ([Region("a", 0, 6), Region("c", 0, 8, 5000, 6000)], "No region of c"),
        ([Region("master", 0, 1)], "reserved"),
    ],
)
def test_marks_that_cannot_work_are_refused(regions, cause):
    with pytest.raises(RtsepError, match=cause):
        separate_annotated(MIXTURE, RATE, regions)


def test_doubtful_marks_get_warnings():
    regions = [Region("a", 0, 1), Region("c", 0, 1), Region("c", 60, 70)]
    late, same = separate_annotated(MIXTURE[:RATE], RATE, regions).warnings
    assert "before 1 of the regions" in late and "a from c" in same
