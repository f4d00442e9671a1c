"""The guide: small recurrent networks that take the sound and the dictionaries' masks, and correct those masks.

This is the one definition of their shapes, for files, training and the kernels.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rtsep.model.credit import Credit

WIDTH = 192  # of each hidden layer
RECURRENT_LAYERS = 2
CORRECTION_SIZE = 192  # numbers that the network gives for each output
FIRST_MASK_INPUT, INPUTS_PER_MASK, _SINGLE_INPUTS = 240, 48, 16

# The refiner, whose weights are shared by GROUPS groups of neighbouring bands.
GROUPS, GROUP_BANDS, GROUP_WIDTH = 16, 12, 48
REFINER_LAYERS = 2
SUMMARY = 16  # numbers that each group shows to the others
HEAD_WIDTH = 64
TERMS = 7  # numbers that describe the sound in each band

#: The first band of each knot, and the end. Knots are finest where a voice's lowest partials lie.
KNOTS = np.concatenate([np.arange(48), np.arange(48, 112, 2), np.arange(112, 193, 5)]).astype(np.int64)


@dataclass(frozen=True, eq=False)
class Guide:
    """It has an output for each of `sources`, and one more for whatever else a preset has been taught."""

    sources: tuple[str, ...]
    weights: Mapping[str, NDArray[np.float32]]  # as `shapes` says, and as `refiner_shapes` does if it has a refiner
    credits: tuple[Credit, ...] = ()
    defers: bool = False  # to the stereo image and to taught sounds, where those leave no doubt

    def outputs_of(self, names: Sequence[str]) -> list[int]:
        known = [source.casefold() for source in self.sources]
        return [known.index(name.casefold()) if name.casefold() in known else len(known) for name in names]


def shapes(sources: int) -> dict[str, tuple[int, ...]]:
    """Matrices are (inputs, outputs). A recurrent layer's outputs are its reset gates, update gates and candidates."""
    outputs = sources + 1
    inputs = FIRST_MASK_INPUT + INPUTS_PER_MASK * outputs + _SINGLE_INPUTS
    found: dict[str, tuple[int, ...]] = {"input": (inputs, WIDTH)}
    found |= {f"gates{layer}": (WIDTH, 3 * WIDTH) for layer in range(RECURRENT_LAYERS)}
    found["output"] = (WIDTH, CORRECTION_SIZE * outputs)
    found |= {f"{name}.bias": shape[1:] for name, shape in found.items()}
    return found | {f"memory{layer}": (WIDTH, 3 * WIDTH) for layer in range(RECURRENT_LAYERS)}


def refiner_shapes(sources: int) -> dict[str, tuple[int, ...]]:
    """A patch is a group's terms and then its masks, band by band. The result is a correction to each log mask."""
    outputs, summaries = sources + 1, GROUPS * SUMMARY
    found: dict[str, tuple[int, ...]] = {"patches": ((TERMS + outputs) * GROUP_BANDS, GROUP_WIDTH)}
    found |= {"patches.bias": (GROUPS * GROUP_WIDTH,), "context": (WIDTH, summaries)}
    for layer in range(REFINER_LAYERS):
        found |= {
            f"summary{layer}": (GROUP_WIDTH, SUMMARY),
            f"exchange{layer}": (summaries, summaries),
            f"exchange{layer}.bias": (summaries,),
            f"reply{layer}": (SUMMARY, GROUP_WIDTH),
            f"group_gates{layer}": (GROUP_WIDTH, 3 * GROUP_WIDTH),
            f"group_gates{layer}.bias": (3 * GROUP_WIDTH,),
            f"group_memory{layer}": (GROUP_WIDTH, 3 * GROUP_WIDTH),
        }
    found |= {"head": (GROUP_WIDTH, HEAD_WIDTH), "head.bias": (HEAD_WIDTH,)}
    return found | {"corrections": (HEAD_WIDTH, outputs * GROUP_BANDS)}


def has_refiner(weights: Mapping[str, NDArray[np.float32]]) -> bool:
    return "patches" in weights
