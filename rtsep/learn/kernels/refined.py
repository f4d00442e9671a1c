"""Between a clip's bands and the refiner's groups, by the live kernels, and the way back.

`places` says where each frame lies in the refiner's batch, and `used` counts the clip's outputs from 0.
"""

import numpy as np

from rtsep.compiled.jit import kernel
from rtsep.compiled.scalars import f32
from rtsep.compiled.state import F32, I64, F32x3
from rtsep.engine.kernels.refiner import correct, lay_out_patches, to_bands, to_groups
from rtsep.learn.kernels.guided import back_to_logs


@kernel
def patch_clip(terms: F32x3, masks: F32x3, used: I64, places: I64, patches: F32x3) -> None:
    for t in range(len(masks)):
        lay_out_patches(terms[t], masks[t], used, patches[places[t]])


@kernel
def correct_clip(corrections: F32x3, used: I64, places: I64, masks: F32x3, scratch: F32) -> None:
    for t in range(len(masks)):
        correct(corrections[places[t]], used, masks[t], scratch)


@kernel
def back_to_refiner(masks: F32x3, by_mask: F32x3, places: I64, by_corrections: F32x3, scratch: F32) -> None:
    """`by_mask` leaves as the gradient by the masks' logarithms."""
    for t in range(len(masks)):
        back_to_logs(masks[t], by_mask[t], scratch)
        for output in range(masks.shape[1]):
            to_groups(by_mask[t, output], output, by_corrections[places[t]])


@kernel
def back_to_first_masks(masks: F32x3, by_mask: F32x3, places: I64, by_patches: F32x3, by_patch: F32) -> None:
    """`by_mask` comes as the gradient by the logarithms, and leaves as that by the masks, through the patches too."""
    for t in range(len(masks)):
        for output in range(masks.shape[1]):
            by, mask = by_mask[t, output], masks[t, output]
            to_bands(by_patches[places[t]], output, by_patch)
            for b in range(len(by)):
                by[b] = (by[b] + f32(0.5) * np.sqrt(np.sqrt(mask[b])) * by_patch[b]) / mask[b]
