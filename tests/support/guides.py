"""Guides with random weights, which exercise the kernels without any training."""

from dataclasses import replace

import numpy as np

from rtsep.learn.guide.network import first_weights
from rtsep.learn.guide.refiner import first_refiner
from rtsep.model.guide import Guide
from rtsep.model.library import load_shipped_preset


def random_guide(names, seed=0, refiner=True):
    rng = np.random.default_rng(seed)
    weights = first_weights(len(names), rng)
    weights["output"] = rng.normal(0, 0.02, weights["output"].shape).astype(np.float32)
    if refiner:
        weights |= first_refiner(len(names), rng)
        for name in ("corrections", *(name for name in weights if name.endswith("bias") and "output" not in name)):
            weights[name] += rng.normal(0, 0.1, weights[name].shape).astype(np.float32)
    return Guide(tuple(names), weights)


def randomly_guided(name, refiner=True):
    preset = load_shipped_preset(name)
    return replace(preset, defaults={}, guide=random_guide([part.name for part in preset.parts], refiner=refiner))
