"""The update kernel at 256 bands by 512 atoms, against single-threaded NumPy and scikit-learn in the same run.

Each does the same multiplicative updates on one frame, in float32. rtsep's times include its sparsity
penalty, which is at strength 0 so that the results can be compared.
"""

import time
import warnings
from collections.abc import Callable

import numpy as np
from sklearn.decomposition import non_negative_factorization
from threadpoolctl import threadpool_limits

from rtsep.engine.inference import Inference
from rtsep.engine.kernels.updates import solve_block
from rtsep.model.analysis import Analysis
from rtsep.model.preset import Dictionary, Divergence, Floats, Method

BANDS, ATOMS, UPDATES, ROUNDS = 256, 512, 100, 300
PEERS = ("NumPy", "scikit-learn")

Jobs = dict[str, Callable[[], Floats]]


def contestants(divergence: Divergence, atoms: Floats, v: Floats) -> Jobs:
    """Each returns the (atoms,) activations."""
    source = Dictionary("x", Analysis(bands=BANDS, views=(("frame", 1),)), atoms, (ATOMS,))
    start = np.full(ATOMS, np.sqrt(v.mean() / ATOMS), np.float32)  # scikit-learn's
    w = Inference([source]).updates.state.atoms  # transposed, and aligned as rtsep's are

    updates = Inference([source], Method(divergence)).updates
    updates.state.features[0], updates.state.strength[0] = v, 0

    def ours() -> Floats:
        updates.state.activations[0] = start
        solve_block(updates.address, UPDATES)
        return updates.state.activations[0]

    def with_numpy() -> Floats:
        h, sums = start.copy(), w.sum(axis=0)
        for _ in range(UPDATES):
            if divergence == "kl":
                h *= (v / (w @ h + 1e-12)) @ w / sums
            else:
                inverse = 1 / (w @ h + 1e-12)
                h *= np.sqrt((v * inverse * inverse) @ w / (inverse @ w))
        return h

    def with_scikit_learn() -> Floats:
        loss = "kullback-leibler" if divergence == "kl" else "itakura-saito"
        options = {"update_H": False, "solver": "mu", "beta_loss": loss, "max_iter": UPDATES, "tol": 0}
        return non_negative_factorization(v[None], H=atoms, **options)[0][0]

    peers = dict(zip(PEERS, (with_numpy, with_scikit_learn), strict=True))
    return {"rtsep": ours} | peers


def median_seconds(jobs: Jobs) -> dict[str, float]:
    """Taken in turns, so that all meet the same interference."""
    seconds: dict[str, list[float]] = {name: [] for name in jobs}
    for _ in range(ROUNDS):
        for name, job in jobs.items():
            start = time.thread_time()
            job()
            seconds[name].append(time.thread_time() - start)
    return {name: float(np.median(times)) for name, times in seconds.items()}


def main() -> None:
    warnings.simplefilter("ignore")  # scikit-learn reports that it used all its iterations
    rng, square = np.random.default_rng(0), np.ones((768, 768), np.float32)
    atoms, v = rng.dirichlet(np.ones(BANDS), ATOMS).astype(np.float32), rng.dirichlet(np.ones(BANDS)).astype(np.float32)
    for divergence, flops in (("is", 6), ("kl", 4)):
        jobs = contestants(divergence, atoms, v)
        with threadpool_limits(1):
            seconds = median_seconds(jobs) | median_seconds({"peak": lambda: square @ square})
        peak, expected = 2 * len(square) ** 3 / seconds["peak"], jobs["scikit-learn"]() @ atoms
        print(f"{divergence.upper()}, where a large float32 BLAS product reaches {peak / 1e9:.0f} GFLOP/s:")
        each = seconds["rtsep"] / UPDATES
        ratios = ", ".join(f"{seconds[peer] / seconds['rtsep']:.2f} times {peer}" for peer in PEERS)
        error = np.abs(jobs["rtsep"]() @ atoms / expected - 1).max()
        print(f"    {1e6 * each:.1f} µs, {flops * BANDS * ATOMS / each / 1e9:.0f} GFLOP/s, {ratios};")
        print(f"    its model Wh is within {error:.3%} of scikit-learn's")


if __name__ == "__main__":
    main()
