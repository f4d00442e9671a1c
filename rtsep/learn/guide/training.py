"""A run of training for a guide: seeded, checked against held-out mixtures, and resumable."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np

from rtsep.learn.checkpoint import resumed, save_checkpoint
from rtsep.learn.guide.loss import Loss, SegmentEstimate
from rtsep.learn.guide.network import NetworkPass, Weights, first_weights
from rtsep.learn.guide.optimiser import Optimiser
from rtsep.learn.guide.training_examples import TrainingExample, TrainingExampleMaker, TrainingMixture
from rtsep.learn.tuning import Schedule
from rtsep.model.guide import RECURRENT_LAYERS, WIDTH, Guide
from rtsep.model.preset import Dictionary, Floats

_USES = 3  # of each example, which takes longer to make than to learn from; at 6 the network learns them by heart
_MOST_KEPT = 300  # examples, about 2 GB
_STEEPEST = 1.5  # times the median of a batch
_AVERAGING = 0.007  # the result is a running mean of the weights, which is less noisy than the last
_SAVE_EVERY_STEPS = 50


class Trainer:
    """Trains a guide over the dictionaries `parts`, from `start` or from nothing. A step is one batch of examples."""

    def __init__(
        self,
        parts: Sequence[Dictionary],
        draw: Callable[[np.random.Generator], TrainingMixture],
        loss: Loss,
        schedule: Schedule,
        *,
        start: Guide | None = None,
        validation: Sequence[TrainingMixture] = (),
        checkpoint: Path | None = None,
    ) -> None:
        self._names, self._make = tuple(part.name for part in parts), TrainingExampleMaker(parts)
        self._draw, self._loss, self._schedule, self._checkpoint = draw, loss, schedule, checkpoint
        weights = start.weights if start else first_weights(len(parts), np.random.default_rng(schedule.seed))
        self._optimiser, self._average, self._best = Optimiser(_copy(weights)), _copy(weights), _copy(weights)
        self._states: Floats = np.zeros((RECURRENT_LAYERS, schedule.batch, WIDTH), np.float32)
        self._validation = [self._make(training_mixture) for training_mixture in validation]
        self._examples: dict[int, TrainingExample] = {}
        self.step, self.mean_loss = 0, 0.0
        self.scores_db: list[float] = []  # on the validation mixtures, starting with the one before any step
        self.scores_by_output_db: dict[int, float] = {}  # of the latest check
        if checkpoint and checkpoint.exists():
            with resumed(checkpoint, self._arrays()) as progress:
                self.step, self.scores_db = progress["step"], progress["scores_db"]

    def run(self, report: Callable[[], None] = lambda: None) -> Guide:
        """The guide that validated best, or else the last."""
        schedule = self._schedule
        if not self.scores_db:
            self._validate()
        while self.step < schedule.steps:
            self._learn()
            self.step += 1
            if self.step * schedule.checks % schedule.steps < schedule.checks:
                self._validate()
            if self._checkpoint and (self.step % _SAVE_EVERY_STEPS == 0 or self.step == schedule.steps):
                save_checkpoint(self._checkpoint, self._arrays(), step=self.step, scores_db=self.scores_db)
            report()
        # Only a band's guide defers: beside a voice alone, a taught sound's dictionary is as sure of the voice.
        return Guide(self._names, self._best if self._validation else self._average, defers=len(self._names) > 2)

    def _learn(self) -> None:
        schedule, rng = self._schedule, np.random.default_rng([self._schedule.seed, self.step])
        made = schedule.batch * (self.step + _USES) // _USES
        kept = range(max(made - max(_MOST_KEPT, schedule.batch), 0), made)
        self._examples = {number: example for number, example in self._examples.items() if number in kept}
        examples = [self._example(int(number)) for number in rng.choice(kept, schedule.batch, replace=False)]
        # Half start cold. The others start from some other sound's states, as when the scene changes.
        self._states[:, rng.random(schedule.batch) < 0.5] = 0
        for segments in zip(*examples, strict=True):
            run = NetworkPass(self._optimiser.weights, np.stack([p.inputs for p in segments], axis=1), self._states)
            for index, segment in enumerate(segments):
                loss, run.correction[:, index] = SegmentEstimate(segment, run.correction[:, index]).loss_and_gradient(
                    self._loss
                )
                self.mean_loss += (loss - self.mean_loss) / 2000
            # A segment in which a source is silent has a far steeper gradient, and would drown the others.
            lengths = np.sqrt(np.einsum("tbn,tbn->b", run.correction, run.correction)) + 1e-20
            run.correction *= np.minimum(_STEEPEST * np.median(lengths) / lengths, 1)[:, None]
            self._optimiser.descend(run.gradients(run.correction), schedule.rate_at(self.step))
            self._states = run.states
        share = max(_AVERAGING, 1 / (1 + self.step / 4))
        for name, average in self._average.items():
            average += share * (self._optimiser.weights[name] - average)

    def _example(self, number: int) -> TrainingExample:
        if number not in self._examples:
            self._examples[number] = self._make(self._draw(np.random.default_rng([self._schedule.seed, number, 1])))
        return self._examples[number]

    def _validate(self) -> None:
        if not self._validation:
            return
        states = np.zeros((RECURRENT_LAYERS, len(self._validation), WIDTH), np.float32)
        energies = [np.zeros((2, len(first.counted))) for first, _ in self._validation]
        for segments in zip(*self._validation, strict=True):
            run = NetworkPass(self._average, np.stack([p.inputs for p in segments], axis=1), states)
            for index, segment in enumerate(segments):
                attempt = SegmentEstimate(segment, run.correction[:, index])
                energies[index] += attempt.signals(), attempt.errors.sum(axis=1)
            states = run.states
        scores = np.concatenate([10 * np.log10(signal / (error + 1e-9) + 0.01) for signal, error in energies])
        outputs = np.concatenate([first.counted for first, _ in self._validation])
        weights = np.concatenate([first.weights for first, _ in self._validation])
        self.scores_by_output_db = {int(j): float(scores[outputs == j].mean()) for j in np.unique(outputs)}
        self.scores_db.append(float(np.average(scores, weights=weights)))
        if self.scores_db[-1] >= max(self.scores_db):
            self._best = _copy(self._average)

    def _arrays(self) -> dict[str, Floats]:
        o = self._optimiser
        roles = {"weights": o.weights, "momentum": o.momentum, "variance": o.variance}
        roles |= {"average": self._average, "best": self._best}
        named = {f"{role}/{name}": array for role, arrays in roles.items() for name, array in arrays.items()}
        return named | {"states": self._states}


def _copy(weights: Mapping[str, Floats]) -> Weights:
    return {name: array.copy() for name, array in weights.items()}
