"""Lay a preset's guide out for its kernels."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rtsep.compiled.bfloat16 import HALF_STEP
from rtsep.compiled.jit import c_address
from rtsep.compiled.sharing import shared
from rtsep.compiled.state import Pinned, zeros
from rtsep.engine.framing import Framing
from rtsep.engine.kernels import guide as guiding
from rtsep.engine.kernels.guide_features import TERM_COUNT, GuideFeatures
from rtsep.engine.kernels.network import PANEL, Network, step
from rtsep.model.guide import CORRECTION_SIZE, KNOTS, RECURRENT_LAYERS, WIDTH, Guide, shapes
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
        self.knob: Floats = np.ones(1, np.float32)
        state = Pinned(
            guiding.GuideState(
                estimate=estimator[0],
                estimator=estimator[1],
                step=c_address(step, "void(int64)"),
                network=network.address,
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
        self.parts: list[Pinned[Any]] = [state, guide_features, network]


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


def new_network(weights: Mapping[str, Floats], inputs: Floats, *, precision: str = "int8") -> Pinned[Network]:
    """`precision` is that of the matrices: float32, bfloat16 or int8. The less a step must fetch, the faster it is."""
    per_word = {"float32": 1, "bfloat16": 2, "int8": 4}[precision]
    layers = range(RECURRENT_LAYERS)
    names = ["input", *(f"{kind}{layer}" for layer in layers for kind in ("gates", "memory")), "output"]
    matrices = [weights[name] for name in names]
    if per_word > 1:
        matrices = [(_pairs if per_word == 2 else _bytes)(matrix) for matrix in matrices]
    laid_out = zeros(sum(matrix.size for matrix in matrices))
    np.concatenate([m.reshape(len(m), -1, PANEL).swapaxes(0, 1).ravel() for m in matrices], out=laid_out)
    return Pinned(
        Network(
            per_word=per_word,
            weights=shared(laid_out),
            input_bias=weights["input.bias"].copy(),
            gate_biases=np.stack([weights[f"gates{layer}.bias"] for layer in layers]),
            output_bias=weights["output.bias"].copy(),
            inputs=inputs,
            carried=zeros(WIDTH),
            states=zeros(RECURRENT_LAYERS, WIDTH),
            gates=zeros(2, 3 * WIDTH),
            correction=zeros(len(weights["output.bias"])),
        )
    )


def _pairs(matrix: Floats) -> Floats:
    """(inputs, outputs) to (inputs / 2, outputs) words, each as near as it can be to its upper number."""
    # A word whose upper half is zero would be denormal, and slow.
    bits = np.where(np.abs(matrix) < 1e-20, np.float32(1e-20), matrix).view(np.uint32)
    lower = (bits[1::2] + HALF_STEP) >> 16
    return np.asarray(((bits[::2] + HALF_STEP - lower) >> 16 << 16 | lower).view(np.float32))


def _bytes(matrix: Floats) -> Floats:
    """(inputs, outputs) to (inputs / 4, outputs) words, and then each output's scale."""
    steps = np.maximum(np.abs(matrix).max(axis=0), 1e-20) / 127
    whole = np.zeros((len(matrix) // 4, len(steps)), np.int64)
    for byte in (3, 2, 1, 0):
        lower = (whole & 0xFFFFFFFF) >> 8
        whole = np.rint(matrix[byte::4] / steps - lower / 2**24).astype(np.int64).clip(-128, 127) * 2**24 + lower
    return np.vstack([whole.astype(np.int32), (steps / 2**24).astype(np.float32).view(np.int32)]).view(np.float32)
