"""How far the guide's masks leave a segment's sources from the truth, and the gradient of that by the masks."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from rtsep.learn.guide.compressed import high_error, low_error
from rtsep.learn.guide.ranges import THINNING
from rtsep.learn.guide.training_examples import Segment
from rtsep.learn.kernels.guided import back_to_masks, filter_bins
from rtsep.model.preset import Floats

_PIECES = 8
_TREBLE_SHARE = 0.15  # or the top octaves, and so sibilance, would count for nothing


@dataclass(frozen=True)
class Loss:
    """The logarithm of each source's error. Floors are shares of the mixture: an error below one gains little more."""

    floor: float
    pieces_share: float = 0.0  # of the same on each eighth of the segment, which is what makes the pauses silent
    pieces_floor: float = 1e-4
    compressed_share: float = 0.0  # of the logarithm of the first source's error in compressed spectra
    compressed_floor: float = 4e-3


MUSIC = Loss(1.5e-2)  # with a lower floor, silencing the parts that rest wins over separating those that play
SPEECH = Loss(4e-4, 0.08, 5e-4, 8)


class SegmentEstimate:
    """One segment under (frames, outputs, bands) masks."""

    def __init__(self, segment: Segment, masks: Floats) -> None:
        self._segment, self.masks, ranges = segment, masks, segment.ranges
        filtered = np.empty((len(segment.counted), *segment.spectra.shape), np.float32)
        for output, result in zip(segment.counted, filtered, strict=True):
            filter_bins(self.masks, output, ranges.low_band, ranges.low_share, segment.spectra, result)
        hop = ranges.low_hop
        parts = fft.irfft(filtered.view(np.complex64), overwrite_x=True)[..., -2 * hop :] * ranges.low_synthesis
        self._low = parts[:, :-1, hop:] + parts[:, 1:, :hop] - segment.waveforms[:, :-1]
        self._high = self.masks[:, segment.counted, ranges.first_high_band :].swapaxes(0, 1) - segment.best
        #: (counted, frames) energies of the error: above 4 kHz, and in all.
        self.treble = np.einsum("jtb,jtb,tb->jt", self._high, self._high, segment.high_energy) + segment.left
        self.errors = self.treble.copy()
        self.errors[:, :-1] += THINNING * np.einsum("jtn,jtn->jt", self._low, self._low)

    def signals(self) -> Floats:
        """(counted,) energies of the true sources."""
        p = self._segment
        high = np.sum(p.best**2 * p.high_energy, axis=(1, 2)) + p.left.sum(axis=1)
        return np.asarray(THINNING * np.sum(p.waveforms**2, axis=(1, 2)) + high)

    def loss_and_gradient(self, loss: Loss) -> tuple[float, Floats]:
        """The loss, and its gradient by the masks."""
        p, frames = self._segment, self.errors.shape[1]
        treble = float(p.high_energy.sum())
        # The example has unit power. A segment that is nearly silent within it is not worth perfecting.
        mixture = THINNING * p.low_energy + treble + 1e-3 * frames * p.ranges.framing.hop
        piece = np.arange(frames) * _PIECES // frames
        by_piece = np.add.reduceat(self.errors, np.searchsorted(piece, np.arange(_PIECES)), axis=1)
        value, slopes = 0.0, []
        for share, errors, floor in (
            (1, self.errors.sum(axis=1, keepdims=True), loss.floor * mixture),
            (loss.pieces_share / _PIECES, by_piece, loss.pieces_floor * mixture / _PIECES),
            (_TREBLE_SHARE, self.treble.sum(axis=1, keepdims=True), loss.floor * (treble + 3e-3 * mixture)),
        ):
            value += share * float(p.weights @ np.log(errors / floor + 1).sum(axis=1))
            slopes.append(share * p.weights[:, None] / (errors + floor))
        by_error = slopes[0] + slopes[1][:, piece]
        by_low = self._low * (by_error[:, :-1, None] * np.float32(2 * THINNING))
        by_high = 2 * (by_error + slopes[2])[..., None] * p.high_energy * self._high
        if loss.compressed_share:
            truth = p.waveforms[0, :-1].ravel()
            low, by_samples = low_error(self._low[0].ravel() + truth, truth)
            high, by_bands = high_error(p.ranges, self._high[0] + p.best[0], p.high_energy, p.own_energy[0])
            share, total = loss.compressed_share * p.weights[0], low + high + loss.compressed_floor
            value += share * np.log(total / loss.compressed_floor)
            by_low[0] += np.float32(share / total) * by_samples.reshape(by_low.shape[1:])
            by_high[0] += np.float32(share / total) * by_bands
        return value, self._back(by_low, by_high)

    def _back(self, by_low: Floats, by_high: Floats) -> Floats:
        p, ranges = self._segment, self._segment.ranges
        by_mask, hop = np.zeros_like(self.masks), ranges.low_hop
        by_mask[:, p.counted, ranges.first_high_band :] = by_high.swapaxes(0, 1)

        low = by_low * np.float32(2 / ranges.low_size)
        signals = np.zeros((len(p.counted), len(by_mask), ranges.low_size), np.float32)
        np.multiply(low, ranges.low_synthesis[hop:], out=signals[:, :-1, -hop:])
        np.multiply(low, ranges.low_synthesis[:hop], out=signals[:, 1:, -2 * hop : -hop])
        by_filtered = fft.rfft(signals, overwrite_x=True)
        by_filtered[..., [0, -1]] /= 2  # these bins have no mirror image
        for output, by in zip(p.counted, by_filtered.view(np.float32), strict=True):
            back_to_masks(by_mask, output, ranges.low_band, ranges.low_share, p.spectra, by)
        return by_mask
