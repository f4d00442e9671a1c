"""Sparse multiplicative updates on a block of frames: Algorithms 1 to 4 of El Badawy, Duong and Ozerov (2016), online.

    h ← h ((numerator + Q) / (denominator + P)) ** η       P = λ / (ε + s_group)       Q = λ G γ / (ε + s_source)

where s = (1 − α) s_before + α (the mean of h over the block). With α = 1 and one block for the whole file, this is
the paper. A tuned dictionary has its own η, λ, Gγ and cost for each atom at each stage of the iteration.
"""

from typing import Any, NamedTuple

import numpy as np

from rtsep.compiled.jit import inner, kernel
from rtsep.compiled.scalars import exp, f32, log
from rtsep.compiled.state import F32, I64, F32x2, F32x3, loader
from rtsep.compiled.vectors import copy, fill, sum_of
from rtsep.engine.kernels.passes import itakura_saito_pass, kullback_leibler_pass

# Floors keep denormal numbers out, and let an atom that was switched off come back.
LEAST_ACTIVATION = f32(1e-12)
MOST_ACTIVATION = f32(1e4)
_LEAST_ATOM = f32(1e-12)


class Work(NamedTuple):
    """What the latest update left behind, each (atoms,) but for `inverse`."""

    inverse: F32  # (features,) 1 / Wh
    numerator: F32
    denominator: F32
    step: F32  # α, for each atom
    usage: F32  # s, for each atom
    block_usage: F32  # s of each atom's block
    penalty: F32  # P
    boost: F32  # Q
    growth: F32  # the update's factor


class Background(NamedTuple):
    """The atoms that adapt. They follow the fixed ones, and there may be none."""

    first: int
    sums: F32x3  # (2, atoms, features) the numerator and denominator of their update, over the block
    averages: F32x3  # the same, averaged over time
    spectra: F32x2  # (atoms, features) these atoms again, transposed


class Updates(NamedTuple):
    itakura_saito: int
    square_root: int  # every η is the paper's 1/2, which needs no logarithm
    atoms: F32x2  # (features, atoms)
    sources: I64  # (sources + 1,) where each source's atoms start
    blocks: I64  # (blocks + 1,) likewise; empty when each atom is its own group
    keep: F32  # (atoms,) the share of the last frame's activation that a new frame starts from
    start: F32  # (atoms,) added to that, per unit of the frame's sum
    rate: F32  # (atoms,) α applies this many times per frame
    epsilon: F32  # (atoms,)
    cost: F32x2  # (stages, atoms) the Kullback-Leibler denominator
    weight: F32x2  # (stages, atoms) λ at unit strength
    support: F32x2  # (stages, sources) λGγ at unit strength
    exponent: F32x2  # (stages, atoms) η
    strength: F32  # (sources,) the knob: scales λ
    taken: I64  # (1,) frames so far
    features: F32x2  # (frames, features) a ring
    activations: F32x2  # (frames, atoms) a ring
    running: F32  # (atoms,) s_before
    work: Work
    background: Background


load_updates = loader(Updates)


@inner
def begin_frame(address: int, features: F32, step_size: Any) -> None:
    """Add a frame to the ring, starting from the one before."""
    s = load_updates(address)
    count, depth = s.taken[0], len(s.features)
    s.taken[0] += 1
    copy(s.features[count % depth], features)
    h, before, loudness = s.activations[count % depth], s.activations[(count + depth - 1) % depth], sum_of(features)
    decay, least_step = log(max(f32(1) - f32(step_size), f32(1e-37))), f32(1 / (count + 1))
    for k in range(len(h)):
        h[k] = s.keep[k] * before[k] + s.start[k] * loudness + LEAST_ACTIVATION
    for k in range(len(h)):
        s.work.step[k] = max(f32(1) - exp(s.rate[k] * decay), least_step)


@inner
def sweep(address: int, iteration: int, frames: int, adapt: int) -> None:
    """Update the newest `frames` frames once. With `adapt`, gather the background's statistics too."""
    s = load_updates(address)
    stage = min(iteration, len(s.exponent) - 1)
    _weigh_penalties(address, stage, frames)
    for age in range(frames):
        slot = (s.taken[0] - 1 - age) % len(s.features)
        v, h = s.features[slot], s.activations[slot]
        _pass_over_atoms(address, h, v)
        _multiply(address, h, stage)
        if adapt:
            _gather_background(address, v, h, f32(1 / frames))


@inner
def _pass_over_atoms(address: int, h: F32, v: F32) -> None:
    s = load_updates(address)
    work = s.work
    if s.itakura_saito:
        itakura_saito_pass(s.atoms, h, v, work.inverse, work.numerator, work.denominator)
    else:
        kullback_leibler_pass(s.atoms, h, v, work.inverse, work.numerator)


@inner
def _multiply(address: int, h: F32, stage: int) -> None:
    """In short loops, because the processor overlaps their turns better than those of one long chain."""
    s = load_updates(address)
    work, growth, exponent = s.work, s.work.growth, s.exponent[stage]
    denominator = work.denominator if s.itakura_saito else s.cost[stage]
    for k in range(len(h)):
        above = work.numerator[k] + work.boost[k] + LEAST_ACTIVATION
        growth[k] = above / (denominator[k] + work.penalty[k] + LEAST_ACTIVATION)
    if s.square_root:
        for k in range(len(h)):
            growth[k] = np.sqrt(growth[k])
    else:
        for k in range(len(h)):
            growth[k] = exponent[k] * log(growth[k])
        for k in range(len(h)):
            growth[k] = exp(growth[k])
    for k in range(len(h)):
        h[k] = min(max(h[k] * growth[k], LEAST_ACTIVATION), MOST_ACTIVATION)


@inner
def end_frame(address: int, frames: int) -> None:
    """Fold the block into the running usage."""
    s = load_updates(address)
    _measure_usage(address, frames)
    copy(s.running, s.work.usage)


@inner
def _measure_usage(address: int, frames: int) -> None:
    s = load_updates(address)
    usage, step, share = s.work.usage, s.work.step, f32(1 / frames)
    h = s.activations[(s.taken[0] - 1) % len(s.activations)]
    for k in range(len(usage)):
        usage[k] = (f32(1) - step[k]) * s.running[k] + step[k] * share * h[k]
    for age in range(1, frames):
        h = s.activations[(s.taken[0] - 1 - age) % len(s.activations)]
        for k in range(len(usage)):
            usage[k] += step[k] * share * h[k]


@inner
def _weigh_penalties(address: int, stage: int, frames: int) -> None:
    s = load_updates(address)
    work = s.work
    _measure_usage(address, frames)
    for block in range(len(s.blocks) - 1):
        members = slice(s.blocks[block], s.blocks[block + 1])
        fill(work.block_usage[members], sum_of(work.usage[members]))
    by_group = work.block_usage if len(s.blocks) else work.usage
    for j in range(len(s.strength)):
        first, end, strength = s.sources[j], s.sources[j + 1], s.strength[j]
        penalty, weight, epsilon = work.penalty[first:end], s.weight[stage, first:end], s.epsilon[first:end]
        used = by_group[first:end]
        for k in range(len(penalty)):
            penalty[k] = strength * weight[k] / (epsilon[k] + used[k])
        fill(work.boost[first:end], strength * s.support[stage, j] / (epsilon[0] + sum_of(work.usage[first:end])))


@inner
def _gather_background(address: int, v: F32, h: F32, share: Any) -> None:
    s = load_updates(address)
    inverse, sums = s.work.inverse, s.background.sums
    for k in range(sums.shape[1]):
        above, below, activation = sums[0, k], sums[1, k], share * h[s.background.first + k]
        for f in range(len(v)):
            pull = activation * inverse[f] if s.itakura_saito else activation
            above[f] += pull * v[f] * inverse[f]
            below[f] += pull


@inner
def adapt_background(address: int, step_size: Any) -> None:
    """Update the background's atoms from their averaged statistics, and scale each to sum to 1.

    The numerator is averaged with the atom (squared, for Itakura-Saito) multiplied in. Multiplying each new atom by an
    old ratio instead would overshoot and ring; at α = 1 the two are the same.
    """
    s = load_updates(address)
    sums, averages, step = s.background.sums, s.background.averages, f32(step_size)
    for k in range(sums.shape[1]):
        atom, above, below = s.background.spectra[k], averages[0, k], averages[1, k]
        for f in range(len(atom)):
            folded = atom[f] * atom[f] if s.itakura_saito else atom[f]
            above[f] = max((f32(1) - step) * above[f] + step * folded * sums[0, k, f], f32(1e-30))
            below[f] = max((f32(1) - step) * below[f] + step * sums[1, k, f], f32(1e-20))
            atom[f] = (above[f] / below[f]) ** f32(0.5) if s.itakura_saito else above[f] / below[f]
        norm, column = sum_of(atom), s.background.first + k
        for f in range(len(atom)):
            atom[f] = s.atoms[f, column] = max(atom[f] / norm, _LEAST_ATOM)
            above[f] /= norm if s.itakura_saito else f32(1)
            below[f] *= norm
        fill(sums[0, k], f32(0))
        fill(sums[1, k], f32(0))
        s.running[column] *= norm
        for slot in range(len(s.activations)):
            s.activations[slot, column] *= norm


@kernel
def solve_block(address: int, iterations: int) -> None:
    """The paper's algorithms on all the frames in the ring, whose features and first activations are in place."""
    s = load_updates(address)
    s.taken[0] = frames = len(s.features)
    fill(s.work.step, f32(1))
    adapt = len(s.background.spectra)
    for iteration in range(iterations):
        sweep(address, iteration, frames, adapt)
        adapt_background(address, f32(1))
