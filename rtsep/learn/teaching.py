"""Give a preset one more source. A guide has an output for such sources, which follows their dictionaries."""

from collections.abc import Sequence
from dataclasses import replace

from rtsep.engine.constants import borrowed_tuning
from rtsep.errors import RtsepError
from rtsep.files.names import name_key
from rtsep.model.preset import Dictionary, Preset

_COST = 0.7  # of untuned atoms against tuned ones, which would otherwise win the very sound that was taught


def with_source(preset: Preset, new: Dictionary, cost: float = _COST) -> Preset:
    """It goes last, or before a source that adapts."""
    if name_key(new.name) in map(name_key, preset.source_names):
        raise RtsepError(f"'{preset.name}' already has a source '{new.name}'. Give the new one another name.")
    fixed = [source for source in preset.sources if not source.adapts]
    taught = replace(new if preset.method else as_rival(new, preset.parts, cost), taught=True)
    return replace(preset, sources=(*fixed, taught, *preset.sources[len(fixed) :]))


def as_rival(new: Dictionary, parts: Sequence[Dictionary], cost: float = _COST) -> Dictionary:
    """`new` with constants that let it compete with a preset's parts."""
    lenders = [part for part in parts if part.tuning and not part.taught] or [part for part in parts if part.tuning]
    return new if new.tuning or not lenders else at_cost(new, lenders, cost)


def at_cost(new: Dictionary, lenders: Sequence[Dictionary], cost: float) -> Dictionary:
    """`new` with constants like the lenders'. The lower the `cost`, the more it claims."""
    tuning = borrowed_tuning(new, lenders)
    return replace(new, tuning=replace(tuning, cost=tuning.cost * cost))
