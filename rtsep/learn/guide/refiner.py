"""The guide's refiner over a batch, and its gradient. `rtsep.engine.kernels.refiner` is the live one."""

from collections.abc import Mapping

import numpy as np

from rtsep.learn.guide.layers import RecurrentLayer, Weights, column_sums, correlate, rectified, times
from rtsep.learn.guide.network import random_weights
from rtsep.model.guide import (
    GROUP_BANDS,
    GROUP_WIDTH,
    GROUPS,
    HEAD_WIDTH,
    REFINER_LAYERS,
    SUMMARY,
    TERMS,
    refiner_shapes,
)
from rtsep.model.preset import Floats


def first_refiner(sources: int, rng: np.random.Generator) -> Weights:
    return random_weights(refiner_shapes(sources), "corrections", rng)


class RefinerPass:
    """(steps, batch, GROUPS, patch) patches and the first network's (steps, batch, WIDTH) context through the refiner,
    from (layers, batch, GROUPS, GROUP_WIDTH) states."""

    def __init__(self, weights: Mapping[str, Floats], patches: Floats, context: Floats, states: Floats) -> None:
        self._weights, self._patches, self._context = weights, patches, context
        steps, batch = context.shape[:2]
        self._first = x = rectified(times(patches, weights["patches"]), weights["patches.bias"])
        self._layers: list[tuple[Floats, Floats, Floats, RecurrentLayer]] = []
        for layer in range(REFINER_LAYERS):
            summaries = times(x, weights[f"summary{layer}"]).reshape(steps, batch, -1)
            exchanged = times(summaries, weights[f"exchange{layer}"])
            if layer == 0:
                exchanged += times(context, weights["context"])
            exchanged = rectified(exchanged, weights[f"exchange{layer}.bias"]).reshape(steps, batch, GROUPS, SUMMARY)
            replied = times(exchanged, weights[f"reply{layer}"])
            replied += x
            recurrent = RecurrentLayer(
                [weights[name] for name in _recurrent(layer)],
                replied.reshape(steps, -1, GROUP_WIDTH),
                states[layer].reshape(-1, GROUP_WIDTH),
            )
            self._layers.append((x, summaries, exchanged, recurrent))
            x = recurrent.outputs.reshape(x.shape)
        self._last, self._head = x, rectified(times(x, weights["head"]), weights["head.bias"])
        self.states: Floats = np.stack([recurrent.state for *_, recurrent in self._layers]).reshape(states.shape)
        self.corrections = times(self._head, weights["corrections"])  # (steps, batch, GROUPS, outputs × GROUP_BANDS)

    def gradients(self, by_corrections: Floats) -> tuple[Weights, Floats, Floats]:
        """By the weights, by the masks in the patches, and by the context. This uses up the pass."""
        weights, steps = self._weights, len(by_corrections)
        by_head = times(by_corrections, weights["corrections"].T)
        by_head *= self._head > 0
        found = {"corrections": correlate(self._head, by_corrections), "head": correlate(self._last, by_head)}
        found["head.bias"], by = column_sums(by_head, HEAD_WIDTH), times(by_head, weights["head"].T)
        for layer, (x, summaries, exchanged, recurrent) in reversed(list(enumerate(self._layers))):
            found |= zip(_recurrent(layer), recurrent.back(by.reshape(steps, -1, GROUP_WIDTH)), strict=True)
            found[f"reply{layer}"] = correlate(exchanged, by)
            by_exchanged = times(by, weights[f"reply{layer}"].T)
            by_exchanged *= exchanged > 0
            by_exchanged = by_exchanged.reshape(summaries.shape)
            found[f"exchange{layer}"] = correlate(summaries, by_exchanged)
            found[f"exchange{layer}.bias"] = column_sums(by_exchanged, GROUPS * SUMMARY)
            by_summaries = times(by_exchanged, weights[f"exchange{layer}"].T).reshape(exchanged.shape)
            found[f"summary{layer}"] = correlate(x, by_summaries)
            by += times(by_summaries, weights[f"summary{layer}"].T)
        by *= self._first > 0
        found["context"] = correlate(self._context, by_exchanged)
        found |= {"patches": correlate(self._patches, by), "patches.bias": column_sums(by, GROUPS * GROUP_WIDTH)}
        return found, times(by, weights["patches"][TERMS * GROUP_BANDS :].T), times(by_exchanged, weights["context"].T)


def _recurrent(layer: int) -> tuple[str, str, str]:
    return f"group_gates{layer}", f"group_memory{layer}", f"group_gates{layer}.bias"
