"""One frame of online inference with flat dictionaries, in the form that the stream calls through a pointer."""

from typing import NamedTuple

from rtsep.compiled.scalars import f32
from rtsep.compiled.state import Address, loader
from rtsep.compiled.vectors import copy
from rtsep.engine.kernels.masks import load_masks, update_masks
from rtsep.engine.kernels.stream import BLOCK_SIZE, STEP_SIZE, load_stream
from rtsep.engine.kernels.updates import adapt_background, begin_frame, end_frame, load_updates, sweep
from rtsep.engine.kernels.views import load_views


class EstimatorState(NamedTuple):
    updates: Address
    masks: Address
    hops_per_step: float  # α is given for this many frames, so that it means the same at any latency


load_estimator = loader(EstimatorState)


def estimate(address: int, stream_address: int, iterations: int) -> None:
    estimator, stream = load_estimator(address), load_stream(stream_address)
    s, masks, views = load_updates(estimator.updates), load_masks(estimator.masks), load_views(stream.views)
    step_size = stream.settings[STEP_SIZE]
    begin_frame(estimator.updates, views.features, step_size)
    frames, adapting = min(int(stream.settings[BLOCK_SIZE]), s.taken[0]), len(s.background.spectra)
    for iteration in range(iterations):
        sweep(estimator.updates, iteration, frames, adapting if iteration == iterations - 1 else 0)
    end_frame(estimator.updates, frames)
    if adapting:
        adapt_background(estimator.updates, f32(1 - (1 - step_size) ** (1 / estimator.hops_per_step)))
        for k in range(adapting):  # the frame's own view comes first among the features
            copy(masks.synthesis[s.background.first + k], s.background.spectra[k, : len(masks.scratch)])
    update_masks(estimator.masks, s.activations[(s.taken[0] - 1) % len(s.activations)], views.cues)
    for j in range(len(masks.masks)):
        copy(stream.masks[j], masks.masks[j])
