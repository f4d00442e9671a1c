"""Non-negative tensor factorisation of a mixture whose sources are known to be silent in places.

This is the generalised EM of Bilen, Ozerov and Pérez (2016). Source j has the variance v[j, n, f] = Σ_k q[j, k] h[n, k]
w[k, f], and a silence is an observation of that source: zero, in noise.
"""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]
Activity = NDArray[np.bool_]
Scheme = Literal["pre-assigned", "relaxed", "sparse"]

# The power is expected to average 1 in each band. These were chosen on mixtures of the training corpus.
NOISE_VARIANCE = 0.1
_SHARED_START = 0.01  # of a free component in the other sources; starting them all equal lost 0.5 dB
_SHARE_PENALTY = 0.1
_ACTIVATION_PENALTY = 0.3

_TINY = 1e-9  # keeps divisions finite and denormal numbers away
_CHUNK_FRAMES = 128  # what fits in the cache


@dataclass
class TensorFactors:
    shares: Floats  # q: (sources, components), each column summing to 1
    spectra: Floats  # w: (components, bands), each row averaging 1
    activations: Floats  # h: (frames, components)
    sparse: bool

    @classmethod
    def start(cls, active: Activity, components: int, scheme: Scheme, seed: int) -> Self:
        """Deal the components out in turn. Pre-assigned fixes all their owners, relaxed half, and sparse none."""
        sources, frames, bands = active.shape
        random = np.random.default_rng(seed)
        owners = np.arange(components) % sources
        spectra = random.uniform(0.5, 1.5, (components, bands))
        activations = random.uniform(0.5, 1.5, (frames, components)) / components * active.max(axis=2)[owners].T
        shares = np.eye(sources)[:, owners]
        fixed = {"pre-assigned": components, "relaxed": max(components // 2 // sources, 1) * sources, "sparse": 0}
        free = slice(fixed[scheme], None)  # multiplicative updates never leave zero, so only these can move
        shares[:, free] += _SHARED_START * random.uniform(0.5, 1.5, shares[:, free].shape)
        activations[:, free] += _SHARED_START * activations[:, free].mean(axis=0)
        q, w, h = (factor.astype(np.float32) for factor in (shares, spectra, activations))
        return cls(q, w, h, sparse=scheme == "sparse")

    def variances(self, frames: slice = slice(None)) -> Floats:
        """(sources, frames, bands)."""
        return self.activations[frames] @ self._patterns() + np.float32(_TINY)

    def update(self, power: Floats, active: Activity, weights: Floats, masks: Floats | None = None) -> None:
        """One E step, then one Itakura-Saito update of each factor.

        `power` is the mixture's, (frames, bands), and `active` is (sources, frames, bands). `weights`, (frames,), is
        how much each frame counts in the spectra and the shares. Given (sources, frames, bands) `masks`, the E step
        believes those instead of the factors.
        """
        patterns = self._patterns().transpose(0, 2, 1)
        penalty = _ACTIVATION_PENALTY * self.sparse * patterns.sum(axis=(0, 1))
        pull, push = np.zeros((2, len(self.shares), *self.spectra.shape), np.float32)  # numerators, denominators
        for start in range(0, len(power), _CHUNK_FRAMES):
            frames = slice(start, start + _CHUNK_FRAMES)
            variances = self.variances(frames)
            believed = variances if masks is None else masks[:, frames] * power[frames]
            posterior = posterior_power(power[frames], believed, active[:, frames])
            inverse = 1 / variances
            rise = ((posterior * inverse * inverse) @ patterns).sum(axis=0)
            _scale(self.activations[frames], rise / ((inverse @ patterns).sum(axis=0) + penalty))
            inverse = 1 / self.variances(frames)
            weighted = self.activations[frames].T * weights[frames]
            pull += weighted @ (posterior * inverse * inverse)
            push += weighted @ inverse
        self._update_spectra_and_shares(pull + _TINY, push + _TINY)

    def _update_spectra_and_shares(self, pull: Floats, push: Floats) -> None:
        """Both steps lower one bound on the cost, so the same sums, (sources, components, bands), serve both."""
        shares = self.shares
        step = np.einsum("jk,jkf->kf", shares, pull) / np.einsum("jk,jkf->kf", shares, push)
        _scale(self.spectra, step)
        rise, fall = (pull / step / step * self.spectra).sum(axis=2), (push * self.spectra).sum(axis=2)
        if self.sparse:  # log(l1 / l2) of each column, which is least when one source owns the component
            strength = _SHARE_PENALTY * len(self.activations) * self.spectra.shape[1] / len(self.spectra)
            rise += strength * shares / np.sum(shares**2, axis=0)
            fall += strength / shares.sum(axis=0)
        _scale(shares, np.sqrt(rise / fall))

        totals, levels = shares.sum(axis=0), self.spectra.mean(axis=1)
        shares /= totals
        self.spectra /= levels[:, None]
        self.activations *= totals * levels

    def _patterns(self) -> Floats:
        return self.shares[:, :, None] * self.spectra


def posterior_power(power: Floats, variances: Floats, active: Activity) -> Floats:
    """The expected power of each source, given the mixture and the silences: (sources, frames, bands).

    The silent sources are left out of the mixture, which is the paper's filter in the limit of small noise.
    """
    playing = variances * active
    gains = playing / np.maximum(playing.sum(axis=0), _TINY)
    heard = gains * gains * power + (1 - gains) * playing
    return np.where(active, heard, NOISE_VARIANCE * variances / (variances + NOISE_VARIANCE))


def _scale(factor: Floats, step: Floats) -> None:
    """Multiply in place. Zeros stay, and nothing else reaches zero."""
    np.maximum(factor * step, _TINY, out=factor, where=factor > 0)
