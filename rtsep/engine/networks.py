"""Lay the weights of a guide's two networks out for their kernels."""

from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import NDArray

from rtsep.compiled import simd
from rtsep.compiled.sharing import shared
from rtsep.compiled.state import Pinned, zeros
from rtsep.engine.kernels.network import PANEL, Network
from rtsep.engine.kernels.refiner import Refiner
from rtsep.model import guide
from rtsep.model.preset import Floats

#: How many weights of the large matrices share 32 bits. The less a step must fetch, the faster it is.
PER_WORD = {"float32": 1, "int8": 4}


def new_network(weights: Mapping[str, Floats], inputs: Floats, *, precision: str = "int8") -> Pinned[Network]:
    layers = range(guide.RECURRENT_LAYERS)
    names = ["input", *(f"{kind}{layer}" for layer in layers for kind in ("gates", "memory")), "output"]
    return Pinned(
        Network(
            per_word=PER_WORD[precision],
            weights=_dense((weights[name] for name in names), precision),
            input_bias=weights["input.bias"].copy(),
            gate_biases=np.stack([weights[f"gates{layer}.bias"] for layer in layers]),
            output_bias=weights["output.bias"].copy(),
            inputs=inputs,
            carried=zeros(guide.WIDTH),
            states=zeros(guide.RECURRENT_LAYERS, guide.WIDTH),
            gates=zeros(2, 3 * guide.WIDTH),
            correction=zeros(len(weights["output.bias"])),
        )
    )


def new_refiner(
    weights: Mapping[str, Floats], context: Floats, used: NDArray[np.int64], turns: int, *, precision: str = "int8"
) -> Pinned[Refiner]:
    """`used` are the outputs that have a mask, and `turns` is the number of hops in a step."""
    layers, groups, width = range(guide.REFINER_LAYERS), guide.GROUPS, guide.GROUP_WIDTH
    kinds = ("summary", "reply", "group_gates", "group_memory")
    matrices = [weights[name] for name in ("patches", *(f"{kind}{n}" for n in layers for kind in kinds), "head")]
    corrections = weights["corrections"][:, : (used[-1] + 1) * guide.GROUP_BANDS]
    matrices.append(np.pad(corrections, ((0, 0), (0, -corrections.shape[1] % simd.WIDTH))))
    return Pinned(
        Refiner(
            per_word=PER_WORD[precision],
            dense=_dense((weights[name] for name in ("context", *(f"exchange{n}" for n in layers))), precision),
            shared=_in_panels(matrices, simd.WIDTH),
            patch_bias=weights["patches.bias"].copy(),
            exchange_biases=np.stack([weights[f"exchange{layer}.bias"] for layer in layers]),
            gate_biases=np.stack([weights[f"group_gates{layer}.bias"] for layer in layers]),
            head_bias=weights["head.bias"].copy(),
            context=context,
            used=used,
            turn=np.zeros(1, np.int64),
            states=zeros(turns, len(layers), groups * width),
            patches=zeros(groups, len(weights["patches"])),
            hidden=zeros(groups, width),
            summaries=zeros(2, groups, guide.SUMMARY),
            gates=zeros(2, groups, 3 * width),
            head=zeros(groups, guide.HEAD_WIDTH),
            corrections=zeros(groups, matrices[-1].shape[1]),
            scratch=zeros(groups * guide.GROUP_BANDS),
        )
    )


def _dense(matrices: Iterable[Floats], precision: str) -> Floats:
    return _in_panels(map(_bytes, matrices) if precision == "int8" else matrices, PANEL)


def _in_panels(matrices: Iterable[Floats], width: int) -> Floats:
    """Each (inputs, outputs) matrix as (outputs / width, inputs, width), one after another."""
    return shared(np.concatenate([m.reshape(len(m), -1, width).swapaxes(0, 1).ravel() for m in matrices]))


def _bytes(matrix: Floats) -> Floats:
    """(inputs, outputs) to (inputs / 4, outputs) words, and then each output's scale."""
    steps = np.maximum(np.abs(matrix).max(axis=0), 1e-20) / 127
    whole = np.zeros((len(matrix) // 4, len(steps)), np.int64)
    for byte in (3, 2, 1, 0):
        lower = (whole & 0xFFFFFFFF) >> 8
        whole = np.rint(matrix[byte::4] / steps - lower / 2**24).astype(np.int64).clip(-128, 127) * 2**24 + lower
    return np.vstack([whole.astype(np.int32), (steps / 2**24).astype(np.float32).view(np.int32)]).view(np.float32)
