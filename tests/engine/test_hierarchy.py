import itertools
from dataclasses import replace

import numpy as np
import pytest
from support.models import aligned, hiss, hum, learned, random_dictionary, sdr_db

from rtsep.engine.stream import Engine
from rtsep.model.analysis import Analysis
from rtsep.model.hierarchy import FACTORS, Factors, Hierarchy
from rtsep.model.preset import Preset

ANALYSIS = Analysis(bands=16, exponent=2.0, views=(("frame", 1),))


def random_engine(adapting):
    rng = np.random.default_rng(0)

    def factors(patterns, spectra):
        W, U = rng.uniform(0.02, 0.1, (patterns, 16)), rng.uniform(0.1, 0.5, (spectra, patterns))
        return Factors(W.astype(np.float32), U.astype(np.float32), np.array([1, 0.4], np.float32), adapting)

    models = [Hierarchy(factors(5, 3), factors(4, 2)) for _ in range(2)]
    sources = [
        random_dictionary(name, (3,), rng, ANALYSIS, hierarchy=model) for name, model in zip("xy", models, strict=True)
    ]
    return Engine(Preset("random", tuple(sources)), samplerate=32000, channels=1), models


def test_the_updates_are_the_papers_generalised_em():
    """Mono, with G adapting in blocks of 3 and the other factors following their averaged statistics."""
    engine, models = random_engine(FACTORS)
    for name, value in {"sparsity": 0, "block_size": 3, "step_size": 0.2, "iterations": 2}.items():
        engine.parameters.set(name, value)
    step, frames = 1 - 0.8 ** (1 / engine.framing.hops_per_step), 6
    audio = np.random.default_rng(1).standard_normal((frames * engine.hop, 1)).astype(np.float32)
    X = engine.framing.clip_features(engine.framing.power(audio)).features.T.astype(float)
    keys = list(itertools.product(range(2), range(2)))  # source, and excitation or filter
    halves = {(j, half): list(vars(models[j]).values())[half] for j, half in keys}
    first = {
        key: [f.patterns.T.astype(float), f.envelopes.T.astype(float), f.shape.astype(float)]
        for key, f in halves.items()
    }
    slow = {key: list(values) for key, values in first.items()}
    averages = {key: [np.zeros((2, *value.shape)) for value in first[key]] for key in keys}
    G = {key: np.zeros((len(halves[key].envelopes), frames)) for key in keys}
    shifts = np.array([np.eye(frames), np.eye(frames, k=1)])

    def expand():
        H = {key: np.tensordot(slow[key][2], shifts, 1) for key in keys}
        V = {key: slow[key][0] @ slow[key][1] @ G[key] @ H[key] + 1e-9 for key in keys}
        return H, V, np.array([V[j, 0] * V[j, 1] for j in range(2)])

    for t in range(frames):
        block = (np.arange(frames) <= t) & (np.arange(frames) > t - 3)
        for j, half in keys:
            start = 1 if half else X[:, t].sum() / 2
            G[j, half][:, t] = 0.7 * G[j, half][:, t - 1] + 0.3 * start / len(G[j, half])
        for _ in range(2):
            H, V, v = expand()
            gain, sums = v / v.sum(axis=0), {}
            xi = gain**2 * X + (1 - gain) * v
            for key in keys:
                (W, U, _), g, h = slow[key], G[key].copy(), H[key]
                pulls = np.array([xi[key[0]] / v[key[0]] / V[key], 1 / V[key]]) * block
                by_level = (W @ U).T @ pulls
                by_shape = np.einsum("lkn,skn->sl", g @ shifts, by_level)
                sums[key] = [pulls @ (U @ g @ h).T, W.T @ pulls @ (g @ h).T, by_shape]
                G[key][:, block] *= np.divide(*(by_level @ h.T)[..., block])
        v = expand()[2][..., t]
        for key, i in itertools.product(keys, range(3)):
            above, below = sums[key][i] / block.sum()
            averages[key][i] += step * (np.array([slow[key][i] * above, below]) - averages[key][i])
            slow[key][i] = (averages[key][i][0] + 0.05) / (averages[key][i][1] + 0.05 / first[key][i])

        engine.process(audio[t * engine.hop : (t + 1) * engine.hop])
        np.testing.assert_allclose(engine.bank.stream.state.masks, v / v.sum(axis=0), rtol=2e-3)


@pytest.mark.parametrize("factor", FACTORS)
def test_each_factor_is_fixed_unless_it_is_declared_to_adapt(factor):
    def masks_after(adapting, seed):
        engine, _ = random_engine(adapting)
        engine.process(np.random.default_rng(seed).standard_normal((8000, 1)))
        return engine.bank.stream.state.masks

    np.testing.assert_array_equal(masks_after((), 0), masks_after((), 1))
    assert not np.allclose(masks_after((factor,), 0), masks_after((factor,), 1))


def test_flat_and_hierarchical_sources_work_together():
    low, high = learned(hum, "is"), learned(hiss, "is")
    level = Factors.of_spectra(np.ones_like(low.atoms[:1]), "envelopes")
    low = replace(low, hierarchy=Hierarchy(Factors.of_spectra(low.atoms, "weights"), level))
    sources = hum(1, 16000), hiss(1, 16000)
    found = aligned(Engine(Preset("both", (low, high)), samplerate=16000, channels=1), sum(sources))
    assert min(map(sdr_db, sources, found)) > 15
