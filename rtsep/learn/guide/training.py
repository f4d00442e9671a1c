"""A run of training for a guide: seeded, checked against held-out mixtures, and resumable."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np

from rtsep.learn.checkpoint import resumed, save_checkpoint
from rtsep.learn.guide.batch import GuidePass, RecurrentStates
from rtsep.learn.guide.layers import Weights
from rtsep.learn.guide.loss import Loss, SegmentEstimate
from rtsep.learn.guide.network import first_weights
from rtsep.learn.guide.optimiser import Optimiser
from rtsep.learn.guide.training_examples import TrainingExample, TrainingExampleMaker, TrainingMixture
from rtsep.learn.tuning import Schedule
from rtsep.model.guide import Guide, refiner_shapes
from rtsep.model.preset import Dictionary, Floats

_USES = 2  # of each example, which takes longer to make than to learn from; at 6 the network learns them by heart
_MOST_KEPT = 300  # examples, about 2 GB
_STEEPEST = 1.5  # times the median of a batch
_AVERAGING = 0.007  # the result is a running mean of the weights, which is less noisy than the last
_REFINER_PACE = 4  # on the rate: its matrices are small, and every group of bands trains them
_VALIDATED_AT_ONCE = 16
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
        self._optimiser = Optimiser(_copy(weights), dict.fromkeys(refiner_shapes(len(parts)), _REFINER_PACE))
        self._average, self._best = _copy(weights), _copy(weights)
        self._states = RecurrentStates.at_rest(schedule.batch)
        self._validation = [self._make(mixture) for mixture in validation]
        self._examples: dict[int, TrainingExample] = {}
        self.step, self.mean_loss = 0, 0.0
        self.scores_db: list[float] = []  # on the validation mixtures, starting with the one before any step
        self.losses: list[float] = []  # likewise
        self.scores_by_output_db: dict[int, float] = {}  # of the latest check
        if checkpoint and checkpoint.exists():
            with resumed(checkpoint, self._arrays()) as progress:
                self.step, self.scores_db, self.losses = (progress[key] for key in ("step", "scores_db", "losses"))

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
                save_checkpoint(
                    self._checkpoint, self._arrays(), step=self.step, scores_db=self.scores_db, losses=self.losses
                )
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
        cold = rng.random(schedule.batch) < 0.5
        for states in self._states:
            states[:, cold] = 0
        for segments in zip(*examples, strict=True):
            run, gradients = GuidePass(self._optimiser.weights, segments, self._states), []
            for segment, masks in zip(segments, run.masks, strict=True):
                loss, gradient = SegmentEstimate(segment, masks).loss_and_gradient(self._loss)
                self.mean_loss += (loss - self.mean_loss) / 2000
                gradients.append(gradient)
            # A segment in which a source is silent has a far steeper gradient, and would drown the others.
            lengths = np.array([_steepness(*pair) for pair in zip(run.masks, gradients, strict=True)])
            for gradient, scale in zip(gradients, _STEEPEST * np.median(lengths) / lengths, strict=True):
                gradient *= min(scale, 1)
            self._optimiser.descend(run.gradients(gradients), schedule.rate_at(self.step))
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
        energies, losses = [np.zeros((2, len(first.counted))) for first, _ in self._validation], []
        for start in range(0, len(energies), _VALIDATED_AT_ONCE):
            examples = self._validation[start : start + _VALIDATED_AT_ONCE]
            states = RecurrentStates.at_rest(len(examples))
            for segments in zip(*examples, strict=True):
                run = GuidePass(self._average, segments, states)
                for index, estimate in enumerate(map(SegmentEstimate, segments, run.masks), start):
                    energies[index] += estimate.signals(), estimate.errors.sum(axis=1)
                    losses.append(estimate.loss_and_gradient(self._loss)[0])
                states = run.states
        scores = np.concatenate([10 * np.log10(signal / (error + 1e-9) + 0.01) for signal, error in energies])
        outputs = np.concatenate([first.counted for first, _ in self._validation])
        weights = np.concatenate([first.weights for first, _ in self._validation])
        self.scores_by_output_db = {int(j): float(scores[outputs == j].mean()) for j in np.unique(outputs)}
        self.scores_db.append(float(np.average(scores, weights=weights)))
        self.losses.append(float(np.mean(losses)))
        # The SDR is ruled by the loudest bands, so where the loss follows the ear, the loss decides.
        merits = np.negative(self.losses) if self._loss.compressed_share else np.array(self.scores_db)
        if merits[-1] >= merits.max():
            self._best = _copy(self._average)

    def _arrays(self) -> dict[str, Floats]:
        o = self._optimiser
        roles = {"weights": o.weights, "momentum": o.momentum, "variance": o.variance}
        roles |= {"average": self._average, "best": self._best}
        named = {f"{role}/{name}": array for role, arrays in roles.items() for name, array in arrays.items()}
        return named | {f"states/{name}": array for name, array in self._states._asdict().items()}


def _copy(weights: Mapping[str, Floats]) -> Weights:
    return {name: array.copy() for name, array in weights.items()}


def _steepness(masks: Floats, gradient: Floats) -> float:
    """The length of the gradient by the log masks, whatever the hop."""
    by_logs = masks * (gradient - np.einsum("tjb,tjb->tb", masks, gradient)[:, None])
    return float(np.sqrt(np.vdot(by_logs, by_logs) * len(masks))) + 1e-20
