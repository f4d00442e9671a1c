"""A batch of segments through the whole guide to its masks, and a gradient by those back to the weights."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from rtsep.learn.guide.layers import Weights
from rtsep.learn.guide.network import NetworkPass
from rtsep.learn.guide.refiner import RefinerPass
from rtsep.learn.guide.training_examples import SEGMENT_STEPS, Segment
from rtsep.learn.kernels.guided import apply_corrections, back_to_correction
from rtsep.learn.kernels.refined import back_to_first_masks, back_to_refiner, correct_clip, patch_clip
from rtsep.model import guide
from rtsep.model.guide import CORRECTION_SIZE, GROUPS, KNOTS, WIDTH
from rtsep.model.preset import Floats


class RecurrentStates(NamedTuple):
    network: Floats  # (layers, segments, WIDTH)
    refiner: Floats  # (layers, segments, GROUPS, GROUP_WIDTH)

    @classmethod
    def at_rest(cls, segments: int) -> "RecurrentStates":
        return cls(
            np.zeros((guide.RECURRENT_LAYERS, segments, WIDTH), np.float32),
            np.zeros((guide.REFINER_LAYERS, segments, GROUPS, guide.GROUP_WIDTH), np.float32),
        )


class GuidePass:
    """`masks` has (frames, outputs, bands) for each segment, and the next segments start from `states`."""

    def __init__(self, weights: Mapping[str, Floats], segments: Sequence[Segment], states: RecurrentStates) -> None:
        self._segments, self._scratch = segments, np.empty(KNOTS[-1], np.float32)
        self._network = NetworkPass(weights, np.stack([s.inputs for s in segments], axis=1), states.network)
        self.masks = self._first_masks = [np.empty_like(segment.logs) for segment in segments]
        for index, (s, masks) in enumerate(zip(segments, self._first_masks, strict=True)):
            correction = self._network.correction[:, index].reshape(SEGMENT_STEPS, -1, CORRECTION_SIZE)
            apply_corrections(np.ascontiguousarray(correction), s.steps, KNOTS, s.terms, s.logs, masks, self._scratch)
        self._refiner: RefinerPass | None = None
        refined = self._refine(weights, states.refiner) if guide.has_refiner(weights) else states.refiner
        self.states = RecurrentStates(self._network.states, refined)

    def _refine(self, weights: Mapping[str, Floats], states: Floats) -> Floats:
        """At a low latency the refiner takes several states in turn, so each of those is a row of its batch."""
        turns = [segment.ranges.framing.whole_hops_per_step for segment in self._segments]
        *firsts, rows = np.cumsum([0, *turns])
        self._places = []  # of each segment's frames, among the (steps × rows)
        for segment, first, count in zip(self._segments, firsts, turns, strict=True):
            step, turn = np.divmod(np.arange(len(segment.steps)), count)
            self._places.append(step * rows + first + turn)
        steps = max(places[-1] for places in self._places) // rows + 1
        patches = np.zeros((steps * rows, GROUPS, len(weights["patches"])), np.float32)
        context = np.zeros((steps * rows, WIDTH), np.float32)
        for index, (s, masks, places) in enumerate(zip(self._segments, self.masks, self._places, strict=True)):
            patch_clip(s.terms, masks, np.arange(masks.shape[1]), places, patches)
            context[places] = self._network.context[s.steps, index]
        self._refiner = RefinerPass(
            weights, patches.reshape(steps, rows, GROUPS, -1), context.reshape(steps, rows, -1), states.repeat(turns, 1)
        )
        corrections = self._refiner.corrections.reshape(steps * rows, GROUPS, -1)
        self.masks = [masks.copy() for masks in self._first_masks]
        for masks, places in zip(self.masks, self._places, strict=True):
            correct_clip(corrections, np.arange(masks.shape[1]), places, masks, self._scratch)
        return self._refiner.states[:, firsts]

    def gradients(self, by_masks: Sequence[Floats]) -> Weights:
        """This uses up the pass and `by_masks`."""
        by_correction, by_context = self._network.correction, np.zeros_like(self._network.context)
        found = self._back_through(self._refiner, by_masks, by_context) if self._refiner else {}
        for index, (s, masks) in enumerate(zip(self._segments, self._first_masks, strict=True)):
            by = np.zeros((SEGMENT_STEPS, by_correction.shape[2] // CORRECTION_SIZE, CORRECTION_SIZE), np.float32)
            back_to_correction(by, s.steps, KNOTS, s.terms, s.logs, masks, by_masks[index], self._scratch)
            by_correction[:, index] = by.reshape(SEGMENT_STEPS, -1)
        return found | self._network.gradients(by_correction, by_context)

    def _back_through(self, refiner: RefinerPass, by_masks: Sequence[Floats], by_context: Floats) -> Weights:
        """Turns `by_masks` into the gradient by the first network's masks, and fills `by_context`."""
        by_corrections = np.zeros_like(refiner.corrections)
        by_groups = by_corrections.reshape(-1, *by_corrections.shape[2:])
        for masks, by, places in zip(self.masks, by_masks, self._places, strict=True):
            back_to_refiner(masks, by, places, by_groups, self._scratch)
        found, by_patches, by_rows = refiner.gradients(by_corrections)
        for index, (s, places) in enumerate(zip(self._segments, self._places, strict=True)):
            masks = self._first_masks[index]
            back_to_first_masks(masks, by_masks[index], places, by_patches.reshape(by_groups.shape), self._scratch)
            starts = np.flatnonzero(np.diff(s.steps, prepend=-1))
            by_context[s.steps[starts], index] = np.add.reduceat(by_rows.reshape(-1, WIDTH)[places], starts)
        return found
