"""Lay a preset's dictionaries out for the update and mask kernels."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from rtsep.compiled.sharing import shared
from rtsep.compiled.simd import WIDTH
from rtsep.compiled.state import Pinned, zeros
from rtsep.engine.constants import staged, tuning_among
from rtsep.engine.kernels.masks import Masks
from rtsep.engine.kernels.updates import Background, Updates, Work
from rtsep.model.preset import Dictionary, Floats, Method

EPSILON = 0.01  # of the mean usage of a group, when a frame's features sum to 1


class Inference:
    """The kernels' state for these sources, with a ring of `depth` frames.

    With `share`, the weights that do not adapt are read-only, and held once for all who use them.
    """

    def __init__(
        self,
        sources: Sequence[Dictionary],
        method: Method | None = None,
        *,
        depth: int = 1,
        hops_per_step: float = 1.0,
        nyquist_hz: float = np.inf,
        share: bool = False,
    ) -> None:
        analysis = sources[0].analysis
        tunings = [tuning_among(source, sources, method) for source in sources]
        bounds = np.cumsum([0, *(len(source.atoms) for source in sources)])
        self.spans = [slice(first, end) for first, end in pairwise(bounds)]
        used, stages = int(bounds[-1]), max(len(tuning.exponent) for tuning in tunings)
        width = used + -used % WIDTH

        def side_by_side(parts: Sequence[Floats], padding: float = 0) -> Floats:
            result = zeros(*parts[0].shape[:-1], width)
            result[..., :used], result[..., used:] = np.concatenate(parts, axis=-1), padding
            return result

        def constant(weights: Floats) -> Floats:
            return shared(weights) if share and not sources[-1].adapts else weights

        def by_stage(name: str) -> list[Floats]:
            return [staged(getattr(tuning, name), stages) for tuning in tunings]

        # Tuned atoms have learned what empty bands mean. For the others, bands above the rate's reach are no evidence.
        heard = analysis.band_hz[analysis.spans[:, 1]] <= nyquist_hz
        atoms = side_by_side([(s.atoms if s.tuning or s.adapts else s.atoms * heard).T for s in sources])
        by_block = method is not None and method.penalty.endswith("block")
        groups = [len(source.blocks) if by_block else len(source.atoms) for source in sources]
        adapting = sources[-1].atoms if sources[-1].adapts else zeros(0, analysis.features)
        self.updates = Pinned(
            Updates(
                itakura_saito=int(method is not None and method.divergence == "is"),
                square_root=int(all((tuning.exponent == 0.5).all() for tuning in tunings)),
                atoms=constant(atoms),
                sources=bounds,
                blocks=np.cumsum([0, *(n for s in sources for n in s.blocks)]) if by_block else np.zeros(0, np.int64),
                keep=side_by_side([tuning.keep for tuning in tunings]),
                start=side_by_side([tuning.start for tuning in tunings]),
                rate=side_by_side([tuning.rate / np.float32(hops_per_step) for tuning in tunings]),
                epsilon=side_by_side(
                    [np.full(len(s.atoms), EPSILON / g, np.float32) for s, g in zip(sources, groups, strict=True)]
                ),
                cost=side_by_side(by_stage("cost"), 1) * np.maximum(atoms.sum(axis=0), np.float32(1e-6)),
                weight=side_by_side(by_stage("weight")),
                support=np.concatenate(by_stage("support"), axis=1),
                exponent=side_by_side(by_stage("exponent")),
                strength=np.ones(len(sources), np.float32),
                taken=np.zeros(1, np.int64),
                features=zeros(depth, analysis.features),
                activations=zeros(depth, width),
                running=zeros(width),
                work=Work(zeros(analysis.features), *zeros(8, width)),
                background=Background(
                    used - len(adapting), zeros(2, *adapting.shape), _prior(adapting, method), adapting.copy()
                ),
            )
        )
        synthesis, shape = zeros(used, analysis.bands), (len(sources), analysis.bands)
        np.concatenate([tuning.synthesis for tuning in tunings], out=synthesis)
        slopes = np.stack([tuning.slopes for tuning in tunings])
        self.masks = Pinned(
            Masks(bounds, constant(synthesis), slopes, zeros(*shape), zeros(*shape), zeros(analysis.bands))
        )


def _prior(atoms: Floats, method: Method | None) -> Floats:
    """(2, atoms, features) averages as if the background had long been heard in these atoms, faintly."""
    below = 1 / atoms if method and method.divergence == "is" else np.ones_like(atoms)
    return np.array([atoms, below], np.float32) * np.float32(0.1 / max(len(atoms), 1))
