"""Gradient descent on dictionaries, by Adam in coordinates where every value stays legal."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np
from scipy import ndimage, special

from rtsep.engine.constants import plain_tuning, staged
from rtsep.learn.gradient import Arrays, EngineRun
from rtsep.learn.mixtures import Clip
from rtsep.model.engine_parameters import ITERATIONS
from rtsep.model.preset import Dictionary, Floats, Tuning

STAGES = int(ITERATIONS.default)
_CEILINGS = {"keep": 1.0, "exponent": 2.0}  # a larger exponent overshoots by more than it gains, and diverges
_PACE = {"atoms": 4, "synthesis": 4}  # times the learning rate
_MOMENTUM, _MEMORY = 0.9, 0.99
_SLOPE_SMOOTHING_BANDS = 3.0
_LOG_RANGE = (-20.0, 8.0)


class DictionaryOptimiser:
    """One dictionary being tuned. `free` holds logarithms or logits, except for the slopes."""

    def __init__(self, start: Dictionary) -> None:
        values = {"atoms": start.atoms} | vars(start.tuning or plain_tuning(start, None))
        if not start.tuning:  # an entry near zero would take too long to grow
            values |= {name: values[name] + 0.01 * values[name].mean() for name in ("atoms", "synthesis")}
        for name in ("cost", "weight", "exponent", "support"):
            values[name] = staged(values[name], STAGES)
        self.free = {name: _to_free(name, value) for name, value in values.items()}
        self.momentum = {name: np.zeros_like(value) for name, value in values.items()}
        self.variance = {name: np.zeros_like(value) for name, value in values.items()}
        self.steps = 0
        self.dictionary = start
        self.refresh()

    def refresh(self) -> None:
        values = {name: _from_free(name, free) for name, free in self.free.items()}
        self.dictionary = replace(self.dictionary, atoms=values.pop("atoms"), tuning=Tuning(**values))

    def pull_back(self, gradients: Arrays) -> Arrays:
        """Gradients by the values to gradients by `free`."""
        values = {"atoms": self.dictionary.atoms} | vars(self.dictionary.tuning)
        result = {name: gradient * values[name] for name, gradient in gradients.items()}
        result["atoms"] -= values["atoms"] * result["atoms"].sum(axis=1, keepdims=True)
        for name, ceiling in _CEILINGS.items():
            result[name] *= 1 - values[name] / ceiling
        result["slopes"] = ndimage.gaussian_filter1d(gradients["slopes"], _SLOPE_SMOOTHING_BANDS)
        return result

    def step(self, gradients: Arrays, learning_rate: float) -> None:
        self.steps += 1
        size = learning_rate * (1 - _MEMORY**self.steps) ** 0.5 / (1 - _MOMENTUM**self.steps)
        for name, gradient in gradients.items():
            momentum, variance, free = self.momentum[name], self.variance[name], self.free[name]
            momentum += (1 - _MOMENTUM) * (gradient - momentum)
            variance += (1 - _MEMORY) * (gradient * gradient + 1e-20 - variance)
            free -= size * _PACE.get(name, 1) * momentum / np.sqrt(variance)
            np.clip(free, *_LOG_RANGE, out=free)
        self.refresh()


def descend(
    learners: dict[str, DictionaryOptimiser],
    clips: Sequence[Clip],
    learning_rate: float,
    fixed: dict[str, Dictionary],
    pool: Executor,
) -> float:
    """One step on a batch, whose clips name learners or `fixed` dictionaries. Returns the mean loss."""

    def measure(clip: Clip) -> tuple[float, dict[str, Arrays]]:
        run = EngineRun([learners[name].dictionary if name in learners else fixed[name] for name in clip.names], clip)
        loss, by_estimate = run.loss()
        named = zip(clip.names, run.gradients(by_estimate), strict=True)
        return loss, {name: learners[name].pull_back(arrays) for name, arrays in named if name in learners}

    results = list(pool.map(measure, clips))
    norms = (
        np.array([sum(float(np.vdot(g, g)) for a in found.values() for g in a.values()) for _, found in results]) ** 0.5
    )
    totals: dict[str, Arrays] = {}
    for (_, found), norm in zip(results, norms, strict=True):
        if 0 < norm < np.inf:
            # The recurrence now and then gives a huge gradient, which must not drown the rest of the batch.
            scale = float(min(1, 2 * np.nanmedian(norms) / norm))
            for name, arrays in found.items():
                total = totals.setdefault(name, {})
                for key, gradient in arrays.items():
                    total[key] = total.get(key, 0) + scale * gradient
    for name, total in totals.items():
        learners[name].step(total, learning_rate)
    return float(np.mean([loss for loss, _ in results]))


def _to_free(name: str, value: Floats) -> Floats:
    if name == "slopes":
        return value.copy()
    if name in _CEILINGS:
        return np.asarray(special.logit(np.clip(value / _CEILINGS[name], 1e-4, 1 - 1e-4)))
    return np.asarray(np.log(value + np.float32(1e-9)))


def _from_free(name: str, free: Floats) -> Floats:
    if name == "slopes":
        return free.copy()
    if name in _CEILINGS:
        return np.asarray(_CEILINGS[name] * special.expit(free))
    values = np.exp(free)
    return values / values.sum(axis=1, keepdims=True) if name == "atoms" else values
