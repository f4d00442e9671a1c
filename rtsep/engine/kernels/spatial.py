"""Online spatial covariances and the multichannel Wiener filter for stereo, after Simon and Vincent (2012).

Source j has covariance v_j R_j in each band. The masks give v_j, and the stereo image refines it. The filter is
Ω_j = v_j R_j (Σ v_k R_k)⁻¹. R_j follows the posterior covariance C_j = c_j c_jᴴ + (I − Ω_j) v_j R_j, as in EM.
"""

from typing import Any, NamedTuple

from rtsep.compiled.jit import inner
from rtsep.compiled.scalars import exp, f32, log
from rtsep.compiled.state import F32, I64, F32x2, F32x3, loader
from rtsep.compiled.vectors import add_product, add_scaled, dot, fill, sum_of
from rtsep.engine.kernels.bands import gather
from rtsep.engine.kernels.hermitian import Hermitian, half_trace, inverse, product, sandwich
from rtsep.engine.kernels.masks import normalise
from rtsep.engine.kernels.stream import BLOCK_SIZE, PER_FREQUENCY, STEP_SIZE, load_stream, sharpen

# Chosen on held-out mixtures that were panned, spread like records, nearly mono, and in a room.
_REACH = f32(0.993)  # of a place from the diffuse centre: keeps R_j full rank
_LEAD = f32(0.95)  # the share that a source is supposed to have when it leads a band
_TRUST = f32(0.75)  # the power on the spatial likelihood
_WIDE = f32(0.15)  # an image narrower than this is trusted less: its differences are mostly reverberation
_NEAR, _APART = f32(0.1), f32(0.25)  # gaps between two sources' places
_DOUBT = f32(0.25)  # the mixture's own part in an observation; by EM alone, a sharp R_j can barely turn
_PRESENT = f32(0.2)  # the weight at which a source moves at the full step
_LOCAL_PACE = f32(0.3)  # a band sees less than the whole spectrum, so it averages for longer
_SHARED_PULL = f32(3)  # in bands' worth of evidence, on each band's own place
_MIXTURE_PULL = f32(1e-4)  # a source that has not been heard yet lies where the mixture does
_AGREEMENT_STEP = 0.005
_SWAP_MARGIN, _SWAP_EVIDENCE = f32(1.2), f32(0.02)  # by what factor and amount a swap must fit better
_TINY = f32(1e-30)


class Spatial(NamedTuple):
    hops_per_step: float
    softening: float  # how much less than 1 the power on the masks is, when each source has a place of its own
    taken: I64  # (1,) frames so far
    mixture: F32x2  # (3, bands) the place of x xᴴ, as in `hermitian`
    loudness: F32  # (bands,) magnitudes that sum to 1
    places: F32x3  # (sources, 3, bands) R_j
    model: F32x2  # (3, bands) Σ v_k R_k
    odds: F32x2  # (sources, bands) that each source leads
    likeness: F32x2  # (sources, bands) the masks before the stereo image had a say, times the loudness
    recent: F32x3  # (frames, sources × 4, bands) a ring of observations: a weight, then the weighted place
    block: F32x2  # (4, bands) scratch
    centre: F32  # (3,) the mixture's average place
    agreement: F32x2  # (sources, sources) how much of what lies in one's place sounds like the other
    shared: F32x2  # (sources, 4) averaged observations, over all bands
    local: F32x3  # (sources, 4, bands) and in each band


load_spatial = loader(Spatial)


def steer(address: int, stream_address: int) -> None:
    s, stream = load_spatial(address), load_stream(stream_address)
    observe(address, stream_address)
    step = f32(1) - exp(log(max(f32(1) - stream.settings[STEP_SIZE], _TINY)) / f32(s.hops_per_step))
    for axis in range(3):
        s.centre[axis] += max(step, f32(1 / (s.taken[0] + 1))) * (dot(s.loudness, s.mixture[axis]) - s.centre[axis])
    for j in range(len(stream.masks)):
        _place(address, j, stream.settings[PER_FREQUENCY])
    _refine(address, stream.masks)
    _note_sources(address, stream.masks)
    sharpen(stream_address)
    mix_places(address, stream.masks)
    for j in range(len(stream.masks) - 1):
        matrices, share, place = stream.matrices[j], stream.masks[j], s.places[j]
        for b in range(len(share)):
            entries = product(at(place, b), inverse(at(s.model, b)))
            for entry in range(8):
                matrices[entry, b] = share[b] * entries[entry]
    frames = min(int(stream.settings[BLOCK_SIZE]), s.taken[0])
    for j in range(len(stream.masks)):
        _move(address, j, frames, step)
    _untangle(address)


@inner
def at(places: F32x2, band: int) -> Hermitian:
    return f32(1), places[0, band], places[1, band], places[2, band]


@inner
def observe(address: int, stream_address: int) -> None:
    """Measure the frame's `mixture` and `loudness`."""
    s, stream = load_spatial(address), load_stream(stream_address)
    left, right, x, y, z = stream.spectra[0], stream.spectra[1], stream.bins[0], stream.bins[1], stream.bins[2]
    for f in range(stream.bands.edges[-1]):
        a, b, c, d = left[f].real, left[f].imag, right[f].real, right[f].imag
        x[f], y[f], z[f] = f32(2) * (a * c + b * d), f32(2) * (a * d - b * c), a * a + b * b - c * c - d * d
    for axis in range(3):
        gather(stream.bands, stream.bins[axis], s.mixture[axis])
    power = stream.power[0]
    for band in range(len(power)):
        place = at(s.mixture, band)
        scale = f32(1) / max(power[band], abs(place[1]), abs(place[2]), abs(place[3]), _TINY)
        for axis in range(3):
            s.mixture[axis, band] *= scale
        s.loudness[band] = max(power[band], _TINY) ** f32(0.5)
    total = sum_of(s.loudness)
    for band in range(len(power)):
        s.loudness[band] /= total


@inner
def mix_places(address: int, shares: F32x2) -> None:
    s = load_spatial(address)
    for axis in range(3):
        fill(s.model[axis], f32(0))
        for j in range(len(shares)):
            add_product(s.model[axis], shares[j], s.places[j, axis])


@inner
def _refine(address: int, shares: F32x2) -> None:
    """Weigh each source by how likely the band's direction would be if it led there.

    Sources in one place keep their proportions, so mono loses nothing. Climbing the likelihood in v_j instead overfits:
    one band of a diffuse source always seems to come from somewhere.
    """
    s = load_spatial(address)
    mix_places(address, shares)
    trust = _TRUST * min(_width(s.places) / _WIDE, f32(1))
    apart = min(max((_least_gap(s.shared) - _NEAR) / (_APART - _NEAR), f32(0)), f32(1))
    power = f32(1) - f32(s.softening) * apart
    for j in range(len(shares)):
        share, place, odds = shares[j], s.places[j], s.odds[j]
        for b in range(len(share)):
            r, m = at(place, b), at(s.model, b)
            led = f32(1), m[1] + _LEAD * (r[1] - m[1]), m[2] + _LEAD * (r[2] - m[2]), m[3] + _LEAD * (r[3] - m[3])
            precision = inverse(led)
            distance = half_trace(precision, at(s.mixture, b))
            odds[b] = share[b] * exp(trust * log(precision[0] / max(distance * distance, f32(1e-6))))
        for b in range(len(share) if power < 1 else 0):
            odds[b] *= exp((power - f32(1)) * log(share[b] + f32(1e-12)))
    normalise(s.odds, s.block[0])
    for j in range(len(shares)):
        share, odds, likeness = shares[j], s.odds[j], s.likeness[j]
        for b in range(len(share)):
            likeness[b] = share[b] * s.loudness[b]
            share[b] += _LEAD * (odds[b] - share[b])


@inner
def _least_gap(shared: F32x2) -> Any:
    """Between the places of any two sources."""
    least = f32(4)
    for j in range(len(shared)):
        for k in range(j):
            gap = f32(0)
            for axis in range(1, 4):
                gap += (shared[j, axis] / (shared[j, 0] + _TINY) - shared[k, axis] / (shared[k, 0] + _TINY)) ** 2
            least = min(least, gap)
    return least ** f32(0.5)


@inner
def _width(places: F32x3) -> Any:
    """0 when all the sources are at one point, 1 when they balance each other."""
    length = f32(0)
    for axis in range(3):
        mean = f32(0)
        for j in range(len(places)):
            mean += sum_of(places[j, axis]) / f32(len(places) * places.shape[2])
        length += mean * mean
    return f32(1) - length ** f32(0.5)


@inner
def _note_sources(address: int, shares: F32x2) -> None:
    """Record the place of each C_j, weighted to the loud bands that source j has to itself."""
    s = load_spatial(address)
    mix_places(address, shares)
    noted = s.recent[s.taken[0] % len(s.recent)]
    s.taken[0] += 1
    for j in range(len(shares)):
        share, place, rows = shares[j], s.places[j], noted[4 * j :]
        for b in range(len(share)):
            found = posterior(at(place, b), share[b], at(s.model, b), at(s.mixture, b))
            rows[0, b] = weight = s.loudness[b] * share[b] * share[b] + f32(1e-12)
            scale = (f32(1) - _DOUBT) / max(found[0], f32(1e-4))
            for axis in range(3):
                rows[1 + axis, b] = weight * (scale * found[1 + axis] + _DOUBT * s.mixture[axis, b])


@inner
def posterior(r: Hermitian, share: Any, model: Hermitian, mixture: Hermitian) -> Hermitian:
    """C_j / v_j = R + v R (Σ⁻¹ X Σ⁻¹ − Σ⁻¹) R, with the mixture's covariance X at its most likely scale."""
    p = inverse(model)
    y, scale = sandwich(p, mixture), f32(1) / max(half_trace(p, mixture), f32(1e-3))
    d = sandwich(r, (scale * y[0] - p[0], scale * y[1] - p[1], scale * y[2] - p[2], scale * y[3] - p[3]))
    return r[0] + share * d[0], r[1] + share * d[1], r[2] + share * d[2], r[3] + share * d[3]


@inner
def _move(address: int, j: int, frames: int, step: Any) -> None:
    s = load_spatial(address)
    for row in range(4):
        fill(s.block[row], f32(0))
        for age in range(frames):
            add_scaled(s.block[row], s.recent[(s.taken[0] - 1 - age) % len(s.recent), 4 * j + row], f32(1 / frames))
    # The step shrinks with the source's power, so that a silent source is not dragged towards what leaks into it.
    step *= min(sum_of(s.block[0]) / _PRESENT, f32(1))
    for row in range(4):
        s.shared[j, row] += step * (sum_of(s.block[row]) - s.shared[j, row])
        local, block = s.local[j, row], s.block[row]
        for b in range(len(local)):
            local[b] += _LOCAL_PACE * step * (block[b] - local[b])


@inner
def _place(address: int, j: int, per_frequency: Any) -> None:
    """R_j from the averaged observations."""
    s = load_spatial(address)
    weight, (x, y, z) = s.local[j, 0], (s.places[j, 0], s.places[j, 1], s.places[j, 2])
    pull = _SHARED_PULL * s.shared[j, 0] / f32(len(weight)) + _TINY
    for axis in range(3):
        place, local = s.places[j, axis], s.local[j, axis + 1]
        shared = (s.shared[j, axis + 1] + _MIXTURE_PULL * s.centre[axis]) / (s.shared[j, 0] + _MIXTURE_PULL)
        for b in range(len(place)):
            place[b] = (per_frequency * local[b] + pull * shared) / (per_frequency * weight[b] + pull)
    for b in range(len(x)):
        shrink = _REACH / max((x[b] * x[b] + y[b] * y[b] + z[b] * z[b]) ** f32(0.5), _REACH)
        x[b], y[b], z[b] = shrink * x[b], shrink * y[b], shrink * z[b]


@inner
def _untangle(address: int) -> None:
    """Swap two sources' places when each holds what sounds like the other.

    A place attracts whatever lies there, which confirms the place. Without this, a new track whose parts are panned
    differently could stay mislabelled for good.
    """
    s = load_spatial(address)
    agreement, step = s.agreement, f32(_AGREEMENT_STEP / s.hops_per_step)
    for j in range(len(agreement)):
        for k in range(len(agreement)):
            agreement[j, k] += step * (dot(s.odds[j], s.likeness[k]) + f32(1e-12) - agreement[j, k])
    for j in range(len(agreement)):
        for k in range(j):
            kept, crossed = agreement[j, j] + agreement[k, k], agreement[j, k] + agreement[k, j]
            if crossed > _SWAP_MARGIN * kept + _SWAP_EVIDENCE:
                _swap(agreement[j], agreement[k])
                _swap(s.shared[j], s.shared[k])
                for row in range(4):
                    _swap(s.local[j, row], s.local[k, row])


@inner
def _swap(a: F32, b: F32) -> None:
    for i in range(len(a)):
        a[i], b[i] = b[i], a[i]
