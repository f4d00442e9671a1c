"""One half of a hierarchical source, the excitation or the filter: V = W U G H, fitted by Itakura-Saito updates.

W holds narrow-band patterns and U weighs them into spectra. G has a column for each frame, and H spreads each column
over the frames that follow it. G follows the block; W, U and H, where they adapt, follow averaged statistics.
"""

from typing import Any, NamedTuple

from rtsep.compiled.jit import inner
from rtsep.compiled.scalars import f32
from rtsep.compiled.state import F32, F32x2, F32x3, I64x2, loader
from rtsep.compiled.vectors import add_scaled, dot, fill, sum_of

_LEAST = f32(1e-9)
_KEPT, _FRESH = f32(0.7), f32(0.3)  # a new column starts from the one before, and from an even spread
_PRIOR = f32(0.05)  # evidence for a factor's first value, which it returns to while its source is silent


class SharedFactor(NamedTuple):
    """A factor that is shared by all frames, flattened."""

    adapts: int
    values: F32
    first: F32
    sums: F32x2  # (2, values) the numerator and denominator of its update, over the block
    averages: F32x2  # and over time


class FactorState(NamedTuple):
    patterns: SharedFactor  # W, (patterns × bands)
    envelopes: SharedFactor  # the entries of U that are not zero
    links: I64x2  # (entries, 2) their spectrum and pattern
    shape: SharedFactor  # one row of H: the weight of a column 0, 1, 2... frames later
    weights_adapt: int
    weights: F32x2  # (frames, spectra) G, a ring
    spectra: F32x2  # (spectra, bands) W U
    levels: F32  # (spectra,) G H at the frame in hand
    power: F32  # (bands,) V at that frame
    by_level: F32x3  # (2, block, spectra) the numerator and denominator for G H, newest first
    by_spectrum: F32x3  # (2, spectra, bands) and for W U
    usage: F32  # (spectra,) the running mean of G
    scratch: F32x2  # (2, bands)


load_part = loader(FactorState)


@inner
def begin_column(address: int, newest: int, start: Any) -> None:
    s = load_part(address)
    column, before = s.weights[newest % len(s.weights)], s.weights[(newest - 1) % len(s.weights)]
    for k in range(len(column)):
        column[k] = _KEPT * before[k] + _FRESH * start / f32(len(column)) if s.weights_adapt else f32(1)


@inner
def evaluate(address: int, frame: int) -> None:
    """Fill `levels` and `power`."""
    s = load_part(address)
    fill(s.levels, f32(0))
    for lag in range(len(s.shape.values)):
        add_scaled(s.levels, s.weights[(frame - lag) % len(s.weights)], s.shape.values[lag])
    fill(s.power, _LEAST)
    for k in range(len(s.levels)):
        add_scaled(s.power, s.spectra[k], s.levels[k])


@inner
def compare(address: int, frame: int, age: int, misfit: F32, share: Any) -> None:
    """Take the evaluated frame's ξ / v. With a `share` above 0, it counts that much towards the slow factors."""
    s = load_part(address)
    for b in range(len(misfit)):
        s.scratch[1, b] = f32(1) / s.power[b]
        s.scratch[0, b] = misfit[b] * s.scratch[1, b]
    for side in range(2):
        pull, by_level = s.scratch[side], s.by_level[side, age]
        for k in range(len(s.levels)):
            by_level[k] = dot(s.spectra[k], pull)
            if share > 0:
                add_scaled(s.by_spectrum[side, k], pull, share * s.levels[k])
        for lag in range(len(s.shape.values)):
            s.shape.sums[side, lag] += share * dot(s.weights[(frame - lag) % len(s.weights)], by_level)


@inner
def update_weights(address: int, newest: int, frames: int, penalty: Any) -> None:
    """One update of the block's columns of G, under the relative component penalty of total weight `penalty`."""
    s = load_part(address)
    count = len(s.levels)
    epsilon = f32(0.01 / count)
    boost = penalty / (epsilon + sum_of(s.usage))
    for age in range(frames * s.weights_adapt):
        column = s.weights[(newest - age) % len(s.weights)]
        for k in range(count):
            above, below = boost + _LEAST, penalty / f32(count) / (epsilon + s.usage[k]) + _LEAST
            for lag in range(min(len(s.shape.values), age + 1)):
                above += s.shape.values[lag] * s.by_level[0, age - lag, k]
                below += s.shape.values[lag] * s.by_level[1, age - lag, k]
            column[k] = min(max(column[k] * above / below, _LEAST), f32(1e4))


@inner
def end_column(address: int, newest: int, step: Any) -> None:
    """Fold the block's statistics into the averages, and update the slow factors."""
    s = load_part(address)
    column, bands = s.weights[newest % len(s.weights)], len(s.power)
    for k in range(len(column)):
        s.usage[k] += max(step, f32(1 / (newest + 1))) * (column[k] - s.usage[k])
    for side in range(2):
        for link in range(len(s.links)):
            pull, at = s.by_spectrum[side, s.links[link, 0]], s.links[link, 1] * bands
            if s.envelopes.adapts:
                s.envelopes.sums[side, link] = dot(pull, s.patterns.values[at:])
            if s.patterns.adapts:
                add_scaled(s.patterns.sums[side, at:], pull, s.envelopes.values[link])
        for k in range(len(column)):
            fill(s.by_spectrum[side, k], f32(0))
    for factor in (s.patterns, s.envelopes, s.shape):
        if factor.adapts:
            _settle(factor, step)
    fill(s.shape.sums[0], f32(0))
    fill(s.shape.sums[1], f32(0))
    if s.patterns.adapts or s.envelopes.adapts:
        for k in range(len(column)):
            fill(s.spectra[k], f32(0))
        for link in range(len(s.links)):
            at = s.links[link, 1] * bands
            add_scaled(s.spectra[s.links[link, 0]], s.patterns.values[at : at + bands], s.envelopes.values[link])


@inner
def _settle(factor: SharedFactor, step: Any) -> None:
    values, above, below = factor.values, factor.averages[0], factor.averages[1]
    for i in range(len(values)):
        above[i] += step * (values[i] * factor.sums[0, i] + _LEAST - above[i])
        below[i] += step * (factor.sums[1, i] + _LEAST - below[i])
        values[i] = factor.first[i] * (above[i] + _PRIOR) / (factor.first[i] * below[i] + _PRIOR)
    fill(factor.sums[0], f32(0))
    fill(factor.sums[1], f32(0))
