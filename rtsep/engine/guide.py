"""Lay a preset's guide out for its kernels."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rtsep.compiled.jit import c_address
from rtsep.compiled.state import Pinned, zeros
from rtsep.engine.framing import Framing
from rtsep.engine.kernels import guide as guiding
from rtsep.engine.kernels.guide_features import TERM_COUNT, GuideFeatures
from rtsep.engine.kernels.network import step
from rtsep.engine.kernels.refiner import refine
from rtsep.engine.networks import new_network, new_refiner
from rtsep.model.guide import CORRECTION_SIZE, KNOTS, Guide, has_refiner, shapes
from rtsep.model.preset import Floats


class GuidedEstimator:
    """Wraps the function and state of an estimator whose masks are those of the named parts."""

    def __init__(self, guide: Guide, names: Sequence[str], framing: Framing, estimator: tuple[int, int]) -> None:
        guide_features = new_guide_features(guide, names, framing)
        used, rows = np.unique(guide_features.state.outputs, return_inverse=True)
        wanted = {
            name: guide.weights[name][..., : (used[-1] + 1) * CORRECTION_SIZE] for name in ("output", "output.bias")
        }
        network = new_network({**guide.weights, **wanted}, guide_features.state.inputs)
        refiner = None
        if has_refiner(guide.weights):
            refiner = new_refiner(guide.weights, network.state.carried, used, framing.whole_hops_per_step)
        self.knob: Floats = np.ones(1, np.float32)
        state = Pinned(
            guiding.GuideState(
                estimate=estimator[0],
                estimator=estimator[1],
                step=c_address(step, "void(int64)"),
                network=network.address,
                refine=c_address(refine, "void(int64, int64, int64, int64)") if refiner else 0,
                refiner=refiner.address if refiner else 0,
                guide_features=guide_features.address,
                correction=network.state.correction.reshape(-1, CORRECTION_SIZE),
                defers=int(guide.defers),
                used=used,
                rows=rows.astype(np.int64),
                knob=self.knob,
                amount=np.full(1, -1, np.float32),
                masks=zeros(len(used), framing.analysis.bands),
                scratch=zeros(framing.analysis.bands),
            )
        )
        self.addresses = (c_address(guiding.estimate, "void(int64, int64, int64)"), state.address)
        self.parts: list[Pinned[Any]] = [state, guide_features, network, *([refiner] if refiner else [])]


def new_guide_features(guide: Guide, names: Sequence[str], framing: Framing) -> Pinned[GuideFeatures]:
    outputs, bands, knots = len(guide.sources) + 1, framing.analysis.bands, len(KNOTS) - 1
    return Pinned(
        GuideFeatures(
            steps_per_hop=min(1 / framing.hops_per_step, 1.0),
            knots=KNOTS.copy(),
            outputs=np.array(guide.outputs_of(names), np.int64),
            due=np.zeros(1),
            shares=zeros(outputs, bands),
            logs=zeros(outputs, bands),
            terms=zeros(TERM_COUNT, bands),
            before=np.append(zeros(knots), np.float32(-1e3)),  # any first sound is a full rise in level
            scratch=zeros(knots),
            inputs=zeros(shapes(len(guide.sources))["input"][0]),
        )
    )
