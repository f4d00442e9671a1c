import logging

import numba
import numpy as np
import pytest
from numba.core.errors import NumbaError

from rtsep.compiled import cache, scalars
from rtsep.compiled.jit import kernel
from rtsep.compiled.state import Pinned
from rtsep.engine.framing import Framing
from rtsep.engine.kernels import hermitian, views
from rtsep.engine.kernels.bands import Bands
from rtsep.model.analysis import VIEWS, Analysis


@kernel
def logs_and_exps(x, logs, exps):
    for i in range(len(x)):
        logs[i] = scalars.log(x[i])
        exps[i] = scalars.exp(logs[i])


def test_log_and_exp_match_numpy():
    x = np.geomspace(1e-24, 1e24, 5001, dtype=np.float32)
    logs, exps = np.empty((2, len(x)), np.float32)
    logs_and_exps(x, logs, exps)
    np.testing.assert_allclose(logs, np.log(x.astype(float)), rtol=1e-6, atol=1e-6)
    np.testing.assert_allclose(exps, x, rtol=2e-5)


@kernel
def algebra(a, b):
    return hermitian.inverse(a), hermitian.half_trace(a, b), hermitian.sandwich(a, b), hermitian.product(a, b)


def test_hermitian_algebra_matches_matrices():
    def matrix(t, x, y, z):
        return np.array([[t + z, x - 1j * y], [x + 1j * y, t - z]])

    a, b = (1.0, 0.3, -0.5, 0.2), (2.0, -0.7, 0.4, 1.1)
    A, B = matrix(*a), matrix(*b)
    inverse, half_trace, sandwich, product = algebra(a, b)
    np.testing.assert_allclose(matrix(*inverse), np.linalg.inv(A))
    np.testing.assert_allclose(half_trace, np.trace(A @ B) / 2)
    np.testing.assert_allclose(matrix(*sandwich), A @ B @ A)
    np.testing.assert_allclose(np.array(product).view(complex).reshape(2, 2), A @ B)


def test_bands_are_linear_interpolation_and_its_transpose():
    framing = Framing(Analysis(), 48000)
    hz, band_hz = np.fft.rfftfreq(framing.size, 1 / 48000), framing.analysis.band_hz
    weights = np.array([np.interp(hz, band_hz, row) for row in np.eye(len(band_hz))])
    rng = np.random.default_rng(0)
    values, bins = rng.random(len(band_hz), np.float32), rng.random(len(hz), np.float32)
    np.testing.assert_allclose(framing.scatter(values), values @ weights, atol=1e-5)
    np.testing.assert_allclose(framing.gather(bins), weights @ (bins * (hz < band_hz[-1])), atol=1e-4)


def test_views_follow_their_definitions():
    names = ("frame", "rise", "fall", "floor", "recent", "onset")
    framing = Framing(Analysis(bands=16, views=tuple((name, 1) for name in names)), 32000)
    power = np.random.default_rng(0).uniform(0.5, 2, (40, 2, 16)).astype(np.float32)
    seen = framing.clip_features(power)
    frame, recent = np.sqrt(power).swapaxes(0, 1)
    change = np.diff(frame, axis=0, prepend=frame[:1])
    floor = np.array([frame[max(t - 11, 0) : t + 1].min(axis=0) for t in range(40)])
    onset = np.diff(recent, axis=0, prepend=recent[:1])
    level = np.cumsum(frame.sum(axis=1)) / np.arange(1, 41)
    expected = np.hstack([frame, change, -change, floor, recent, onset]).clip(0) / level[:, None]
    np.testing.assert_allclose(seen.features, expected, atol=1e-6)
    np.testing.assert_allclose(seen.cues[:, views.FLOOR], (floor - frame) / (floor + frame), atol=1e-5)


def test_the_file_format_and_the_kernel_number_the_views_alike():
    assert [getattr(views, name.upper()) for name in VIEWS] == list(range(views.VIEW_COUNT))


def test_a_kernel_that_allocates_does_not_compile():
    @kernel
    def doubled_sum(x):
        return (x * 2).sum()

    with pytest.raises(NumbaError):
        doubled_sum(np.ones(3))


def test_a_host_programs_own_numba_code_is_left_alone(caplog):
    caplog.set_level(logging.INFO, "rtsep")
    without_a_module = eval("lambda x: 2 * x", {})
    assert numba.njit(without_a_module)(2) == 4
    assert not caplog.records


def test_state_of_the_wrong_type_is_refused():
    with pytest.raises(TypeError, match="share"):
        Pinned(Bands(np.zeros(2, np.int64), np.zeros(2, np.float64)))


def test_the_cache_key_follows_imported_kernels(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "_PACKAGE", tmp_path)
    (tmp_path / "mixer/kernels").mkdir(parents=True)
    (tmp_path / "caller.py").write_text("from rtsep.mixer.kernels.callee import x\n")
    keys = set()
    for source in ("x = 1", "x = 2"):
        (tmp_path / "mixer/kernels/callee.py").write_text(source)
        cache._source_hash.cache_clear()
        keys.add(cache._source_hash(tmp_path / "caller.py"))
    assert len(keys) == 2
