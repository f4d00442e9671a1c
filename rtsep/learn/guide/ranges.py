"""The two ranges in which the guide's error is measured.

Below 4 kHz it is that of the waveform which the engine would make, at a quarter of the rate. Above, where masks are
smooth, it is summed over the bands of a window as long as the latency, which is far cheaper.
"""

import functools

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from rtsep.engine.framing import Framing
from rtsep.learn.mixtures import RATE
from rtsep.model.analysis import Analysis
from rtsep.model.preset import Floats

THINNING = 4


class Ranges:
    """`latency_ms` is at most the default, and gives a hop that THINNING divides."""

    def __init__(self, latency_ms: float) -> None:
        self.framing = framing = Framing(Analysis(), RATE, latency_ms)
        self.low_hop, self.low_size = framing.hop // THINNING, framing.size // THINNING
        self.low_window, self.low_synthesis = framing.windows[0, ::THINNING], framing.synthesis[::THINNING]
        position = self._position(np.fft.rfftfreq(self.low_size, THINNING / RATE))
        self.low_band, self.low_share = position.astype(np.int64), (position % 1).astype(np.float32)

        self._high_size = fft.next_fast_len(framing.latency, real=True)
        self._first_bin = self._high_size // (2 * THINNING) + 1
        position = self._position(np.fft.rfftfreq(self._high_size, 1 / RATE)[self._first_bin :])
        self.first_high_band = int(position[0])
        distance = np.abs(position[:, None] - np.arange(self.first_high_band, framing.analysis.bands))
        shares = np.maximum(1 - distance, 0) * 2 / self._high_size
        self._to_bands = np.repeat(shares, 2, axis=0).astype(np.float32)  # for real and imaginary parts
        #: (high bands,) the share of white noise's power that each band takes, and their centres.
        self.high_widths = shares.sum(axis=0).astype(np.float32)
        self.high_hz = framing.analysis.band_hz[self.first_high_band :]

    def _position(self, hz: np.typing.ArrayLike) -> np.typing.NDArray[np.float64]:
        analysis = self.framing.analysis
        return np.asarray(np.interp(np.asarray(hz, float), analysis.band_hz, np.arange(analysis.bands)))

    def low(self, sources: Floats) -> tuple[Floats, Floats]:
        """(sources, samples) to the mixture's (frames, 2 × bins) spectra and the (sources, frames, hop) waveforms."""
        frames = sources.shape[1] // self.framing.hop
        size = THINNING * fft.next_fast_len(frames * self.low_hop, real=True)
        thinned = fft.irfft(fft.rfft(sources, size), size // THINNING)[:, : frames * self.low_hop] / THINNING
        padded = np.pad(thinned.sum(axis=0), (self.low_size - self.low_hop, 0))
        spectra = fft.rfft(sliding_window_view(padded, self.low_size)[:: self.low_hop] * self.low_window)
        return spectra.view(np.float32), thinned.reshape(len(sources), frames, -1)

    def high(self, sources: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The mixture's (frames, bands) energy; each source's best masks, their error by frame, and its own energy."""
        framing = self.framing
        parts = framing.frames(sources)[..., -framing.latency :] * np.sqrt(framing.hann)
        spectra = fft.rfft(parts, self._high_size)[..., self._first_bin :].view(np.float32)
        mixture = spectra.sum(axis=0)
        energy, shared = mixture**2 @ self._to_bands, (spectra * mixture) @ self._to_bands
        best = shared / (energy + 1e-20)
        own = spectra**2 @ self._to_bands
        return energy, best, np.maximum((own - best * shared).sum(axis=2), 0), own


ranges_for = functools.cache(Ranges)
