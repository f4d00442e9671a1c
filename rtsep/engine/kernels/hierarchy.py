"""One frame of online generalised EM with hierarchical sources, v_j = excitation × filter (Simon and Vincent 2012)."""

from typing import NamedTuple

from rtsep.compiled.jit import inner
from rtsep.compiled.scalars import f32
from rtsep.compiled.state import F32, I64, AddressesX2, F32x2, F32x3, loader
from rtsep.compiled.vectors import copy, sum_of
from rtsep.engine.kernels.factors import begin_column, compare, end_column, evaluate, load_part, update_weights
from rtsep.engine.kernels.hermitian import half_trace, inverse, sandwich
from rtsep.engine.kernels.masks import normalise
from rtsep.engine.kernels.spatial import at, load_spatial, mix_places, observe
from rtsep.engine.kernels.stream import BLOCK_SIZE, STEP_SIZE, load_stream
from rtsep.engine.kernels.views import load_views

_PENALTY = f32(0.05)  # per band, at unit strength


class HierarchyState(NamedTuple):
    hops_per_step: float
    parts: AddressesX2  # (sources, 2) addresses of each excitation and filter
    strength: F32  # (sources,) scales λ
    taken: I64  # (1,) frames so far
    frames: F32x3  # (frames, 4, bands) a ring of the mixture: its power, then its place in the stereo image
    shares: F32x2  # (sources, bands) v_j / Σ v_k
    total: F32  # (bands,) Σ v_k
    misfit: F32  # (bands,) ξ_j / v_j


load_hierarchy = loader(HierarchyState)


def estimate(address: int, stream_address: int, iterations: int) -> None:
    s, stream = load_hierarchy(address), load_stream(stream_address)
    newest, sources, bands = s.taken[0], len(s.parts), len(s.total)
    s.taken[0] += 1
    mixture = s.frames[newest % len(s.frames)]
    copy(mixture[0], load_views(stream.views).features[:bands])
    if stream.spatial:
        observe(stream.spatial, stream_address)
        for axis in range(3):
            copy(mixture[1 + axis], load_spatial(stream.spatial).mixture[axis])
    for j in range(sources):
        begin_column(s.parts[j, 0], newest, sum_of(mixture[0]) / f32(sources))
        begin_column(s.parts[j, 1], newest, f32(1))

    frames = min(int(stream.settings[BLOCK_SIZE]), newest + 1)
    for iteration in range(iterations):
        share = f32(1 / frames if iteration == iterations - 1 else 0)
        for age in range(frames):
            _evaluate(address, newest - age)
            if stream.spatial:
                mix_places(stream.spatial, s.shares)
            for j in range(sources):
                _expect(address, stream.spatial, newest - age, j)
                for half in range(2):
                    compare(s.parts[j, half], newest - age, age, s.misfit, share)
        for j in range(sources):
            for half in range(2):
                update_weights(s.parts[j, half], newest, frames, f32(1 - half) * _PENALTY * bands * s.strength[j])

    _evaluate(address, newest)
    step = f32(1 - (1 - stream.settings[STEP_SIZE]) ** (1 / s.hops_per_step))
    for j in range(sources):
        copy(stream.masks[j], s.shares[j])
        for half in range(2):
            end_column(s.parts[j, half], newest, step)


@inner
def _evaluate(address: int, frame: int) -> None:
    s = load_hierarchy(address)
    for j in range(len(s.parts)):
        for half in range(2):
            evaluate(s.parts[j, half], frame)
        variance, excitation, shaping = s.shares[j], load_part(s.parts[j, 0]).power, load_part(s.parts[j, 1]).power
        for b in range(len(variance)):
            variance[b] = excitation[b] * shaping[b]
    normalise(s.shares, s.total)


@inner
def _expect(address: int, spatial_address: int, frame: int, j: int) -> None:
    """The E step: ξ_j = tr(R_j⁻¹ C_j) / channels, the power that source j is expected to have had, over v_j."""
    s = load_hierarchy(address)
    power, place, share = s.frames[frame % len(s.frames), 0], s.frames[frame % len(s.frames), 1:], s.shares[j]
    for b in range(len(share)):
        found, expected = f32(1), f32(1)
        if spatial_address:
            spatial = load_spatial(spatial_address)
            covariance, precision = at(spatial.places[j], b), inverse(at(spatial.model, b))
            found = half_trace(covariance, sandwich(precision, at(place, b)))
            expected = half_trace(covariance, precision)
        s.misfit[b] = min(max(f32(1) + share[b] * (found * power[b] / s.total[b] - expected), f32(1e-6)), f32(1e6))
