"""The bfloat16 updates against NumPy, and against the float32 ones."""

import os
import subprocess
import sys

import numpy as np
import pytest
from support.models import hiss, hum, random_dictionary, sdr_db

from rtsep.compiled.bfloat16 import has_pair_products
from rtsep.compiled.jit import kernel
from rtsep.compiled.state import Pinned, loader, zeros
from rtsep.engine import estimators
from rtsep.engine.inference import Inference
from rtsep.engine.kernels.packed import Packed, pack, packed_pass
from rtsep.engine.kernels.updates import solve_block
from rtsep.engine.stream import Engine
from rtsep.model.library import load_preset
from rtsep.model.preset import Method

load_packed = loader(Packed)


@kernel
def one_pass(address, h, v, numerator, denominator):
    packed_pass(load_packed(address), h, v, numerator, denominator)


@pytest.mark.parametrize("itakura_saito", [False, True])
@pytest.mark.parametrize(("features", "atoms"), [(4, 32), (20, 96), (256, 512)])
def test_a_pass_is_within_four_roundings_of_numpy(features, atoms, itakura_saito):
    rng = np.random.default_rng(0)
    W, h, v = (10 ** rng.uniform(-6, 0, shape).astype(np.float32) for shape in ((features, atoms), atoms, features))
    packed, (numerator, denominator) = Pinned(pack(W)), zeros(2, atoms) + 7
    one_pass(packed.address, h, v, numerator, denominator if itakura_saito else None)
    inverse = 1 / (W.astype(float) @ h)
    np.testing.assert_allclose(numerator, W.T @ (v * inverse ** (1 + itakura_saito)), rtol=4 * 2**-8)
    np.testing.assert_allclose(denominator, W.T @ inverse if itakura_saito else 7, rtol=4 * 2**-8)


def test_rounding_has_no_bias():
    rng = np.random.default_rng(0)
    W, h, v = (rng.uniform(0, 1, shape).astype(np.float32) for shape in ((256, 512), 512, 256))
    packed, (numerator, denominator) = Pinned(pack(W)), zeros(2, 512)
    one_pass(packed.address, h, v, numerator, denominator)
    assert np.mean(numerator / (W.T @ (v / (W @ h) ** 2))) == pytest.approx(1, abs=5e-4)


@pytest.mark.parametrize("penalty", ["block", "relative-component"])
@pytest.mark.parametrize("divergence", ["is", "kl"])
def test_packed_updates_follow_the_exact_ones(divergence, penalty):
    def solve(packed):
        rng = np.random.default_rng(0)
        sources = [random_dictionary("one", (3, 2), rng), random_dictionary("two", (2, 2, 3), rng)]
        updates = Inference(sources, Method(divergence, penalty), depth=6, packed=packed).updates
        assert bool(len(updates.state.packed.panels)) == packed
        updates.state.features[:] = rng.uniform(0.01, 0.15, updates.state.features.shape)
        updates.state.activations[:, :12] = rng.uniform(0.02, 0.2, (6, 12))
        solve_block(updates.address, 8)
        return updates.state.activations[:, :12]

    np.testing.assert_allclose(solve(True), solve(False), rtol=0.02)


@pytest.mark.parametrize("name", ["stems", "karaoke", "voice"])
def test_a_preset_sounds_the_same_on_every_processor(name, monkeypatch):
    def separate(packed):
        monkeypatch.setattr(estimators, "has_pair_products", lambda: packed)
        return Engine(load_preset(name), samplerate=44100, channels=1).process(
            (hum(2, 44100) + hiss(2, 44100))[:, None]
        )

    assert 45 < sdr_db(separate(False), separate(True)) < 100


@pytest.mark.skipif(not has_pair_products(), reason="the other tests have run the portable code")
def test_the_portable_code_agrees_too():
    command = [sys.executable, "-m", "pytest", "-q", __file__, "-k", "four_roundings"]
    result = subprocess.run(command, env=os.environ | {"NUMBA_CPU_NAME": "generic"}, capture_output=True, text=True)
    assert "6 passed" in result.stdout, result.stdout
