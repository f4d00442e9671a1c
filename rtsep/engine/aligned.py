"""Run the live engine over a recording, and take its delay out."""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np

from rtsep.engine.stage.stream import StageEngine
from rtsep.engine.stream import Engine
from rtsep.model.preset import Floats


def aligned(engine: Engine | StageEngine, blocks: Iterable[Floats]) -> Iterator[Floats]:
    """Blocks of (frames, channels) to blocks of (sources, frames, channels): as long in all, and in time with them."""
    early = engine.latency
    for block in itertools.chain(blocks, [np.zeros((engine.latency, engine.channels), np.float32)]):
        yield engine.process(block)[:, early:]
        early = max(early - len(block), 0)
