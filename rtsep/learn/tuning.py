"""A run of tuning: seeded, checked against held-out clips, and resumable."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rtsep.learn.checkpoint import resumed, save_checkpoint
from rtsep.learn.gradient import EngineRun
from rtsep.learn.gradient_descent import DictionaryOptimiser, descend
from rtsep.learn.mixtures import Clip
from rtsep.model.preset import Dictionary

_WARM_UP_STEPS = 10
_SAVE_EVERY_STEPS = 50


@dataclass(frozen=True)
class Schedule:
    steps: int
    batch: int = 6
    learning_rate: float = 0.015
    seed: int = 0
    checks: int = 10  # times that the validation clips are scored

    def rate_at(self, step: int) -> float:
        """Steady for the first half, then falling to nearly nothing."""
        warm_up = min(_WARM_UP_STEPS, self.steps / 10)
        return self.learning_rate * min(1, (step + 1) / warm_up, 2 * (1 - step / self.steps) + 0.01)


class Tuner:
    """Tunes `dictionaries` on the clips that `draw` makes. Clips may also name `fixed` ones, which stay as they are."""

    def __init__(
        self,
        dictionaries: Sequence[Dictionary],
        draw: Callable[[np.random.Generator], Clip],
        schedule: Schedule,
        *,
        validation: Sequence[Clip] = (),
        fixed: Sequence[Dictionary] = (),
        checkpoint: Path | None = None,
    ) -> None:
        self._draw, self._schedule, self._validation, self._checkpoint = draw, schedule, validation, checkpoint
        self._learners = {dictionary.name: DictionaryOptimiser(dictionary) for dictionary in dictionaries}
        self._best = {dictionary.name: DictionaryOptimiser(dictionary) for dictionary in dictionaries}
        self._fixed = {dictionary.name: dictionary for dictionary in fixed}
        self.step = 0
        self.scores_db: list[float] = []  # on the validation clips, starting with the one before any step
        if checkpoint and checkpoint.exists():
            self._resume(checkpoint)

    def run(self, report: Callable[[], None] = lambda: None, threads: int | None = None) -> list[Dictionary]:
        """The dictionaries that validated best, or else the last. The result does not depend on `threads`."""
        schedule = self._schedule
        with ThreadPoolExecutor(threads or os.cpu_count()) as pool:
            if not self.scores_db:
                self._validate(pool)
            while self.step < schedule.steps:
                generators = np.random.default_rng([schedule.seed, self.step]).spawn(schedule.batch)
                clips = list(pool.map(self._draw, generators))
                descend(self._learners, clips, schedule.rate_at(self.step), self._fixed, pool)
                self.step += 1
                if self.step * schedule.checks % schedule.steps < schedule.checks:
                    self._validate(pool)
                if self._checkpoint and (self.step % _SAVE_EVERY_STEPS == 0 or self.step == schedule.steps):
                    self._save(self._checkpoint)
                report()
        return [learner.dictionary for learner in (self._best if self._validation else self._learners).values()]

    def _validate(self, pool: ThreadPoolExecutor) -> None:
        if not self._validation:
            return
        named = self._fixed | {name: learner.dictionary for name, learner in self._learners.items()}
        scores = pool.map(
            lambda clip: EngineRun([named[name] for name in clip.names], clip).sdr_db().mean(), self._validation
        )
        self.scores_db.append(float(np.mean(list(scores))))
        if self.scores_db[-1] >= max(self.scores_db):
            for name, best in self._best.items():
                best.free = {key: array.copy() for key, array in self._learners[name].free.items()}
                best.refresh()

    def _arrays(self) -> dict[str, np.ndarray]:
        return {
            f"{name}/{role}/{key}": array
            for name, learner in self._learners.items()
            for role, arrays in enumerate((learner.free, learner.momentum, learner.variance, self._best[name].free))
            for key, array in arrays.items()
        }

    def _save(self, path: Path) -> None:
        steps = {name: learner.steps for name, learner in self._learners.items()}
        save_checkpoint(path, self._arrays(), step=self.step, scores_db=self.scores_db, steps=steps)

    def _resume(self, path: Path) -> None:
        with resumed(path, self._arrays()) as progress:
            self.step, self.scores_db = progress["step"], progress["scores_db"]
            for name, learner in self._learners.items():
                learner.steps = progress["steps"][name]
                learner.refresh()
                self._best[name].refresh()
