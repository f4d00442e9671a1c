"""Windows and bands for a stage at one sample rate and latency."""

import numpy as np
from numpy.typing import NDArray

from rtsep.compiled.simd import WIDTH
from rtsep.compiled.state import zeros
from rtsep.engine.framing import HIGHEST_RATE, LOWEST_RATE
from rtsep.engine.kernels.bands import Bands
from rtsep.engine.kernels.fourier import new_fourier
from rtsep.engine.stage.kernels.stream import BandAnalysis
from rtsep.errors import RtsepError
from rtsep.model.engine_parameters import LATENCY
from rtsep.model.preset import Floats
from rtsep.model.stage import BAND_HZ

#: The canceller works below this.
CANCELLED_HZ = 1900.0

_LOW_RATE = 6000
_WINDOW_S = 2048 / 48000


class StageFraming:
    """A hop is one vector of samples at the canceller's low rate, and the latency is two hops.

    As in `Framing`, the analysis window rises slowly and falls over the last hop, so its length costs no delay.
    """

    def __init__(self, samplerate: int, latency_ms: float) -> None:
        if not LOWEST_RATE <= samplerate <= HIGHEST_RATE:
            raise RtsepError(f"The sample rate is {samplerate} Hz. Use one from {LOWEST_RATE} to {HIGHEST_RATE} Hz.")
        allowed = int(LATENCY.check(latency_ms) * samplerate / 1000 / (2 * WIDTH) + 1e-9)
        if not allowed:
            least_ms = 2000 * WIDTH / samplerate
            raise RtsepError(f"At {samplerate} Hz, microphones need a latency of {least_ms:.2g} ms. Allow more.")
        self.samplerate, self.ratio = samplerate, min(round(samplerate / _LOW_RATE), allowed)
        self.hop, self.low_rate = WIDTH * self.ratio, samplerate / self.ratio
        self.latency, self.hop_s = 2 * self.hop, self.hop / samplerate
        self.hops = max(8 * round(_WINDOW_S / self.hop_s / 8), 8)  # in the window
        self.size = self.hops * self.hop

        self.window = _window(self.size, self.hop)
        self.hann = (np.sin(np.pi * np.arange(self.latency) / self.latency) ** 2).astype(np.float32)
        self.synthesis = (self.hann / np.maximum(self.window[-self.latency :], 1e-12)).astype(np.float32)
        position = np.interp(np.fft.rfftfreq(self.size, 1 / samplerate), BAND_HZ, np.arange(len(BAND_HZ)))
        self.bands = Bands(np.searchsorted(position, np.arange(len(BAND_HZ))), (position % 1).astype(np.float32))
        self.widths = (np.gradient(BAND_HZ) / BAND_HZ[1]).astype(np.float32)

    def analyses(self) -> tuple[BandAnalysis, BandAnalysis]:
        """At the full rate and at the low one. Both give a noise the same power."""
        low = _window(self.hops * WIDTH, WIDTH) * np.float32(self.ratio**0.5)
        return (
            _analysis(self.window, self.samplerate, self.samplerate / 2),
            _analysis(low, self.low_rate, CANCELLED_HZ),
        )


def _window(length: int, fall: int) -> Floats:
    quarter_turns = np.concatenate([np.arange(length - fall) / (length - fall), 1 + np.arange(fall) / fall])
    window = np.sin(np.pi / 2 * quarter_turns)
    return np.asarray(window / np.linalg.norm(window), np.float32)


def _analysis(window: Floats, rate: float, top_hz: float) -> BandAnalysis:
    """Each band is a triangle, at least as wide as the bins are apart. Those above `top_hz` stay empty."""
    bin_hz = np.fft.rfftfreq(len(window), 1 / rate)
    spans, weights = np.zeros((len(BAND_HZ), 2), np.int64), list[NDArray[np.float64]]()
    for band, (centre, width) in enumerate(zip(BAND_HZ, np.gradient(BAND_HZ), strict=True)):
        if centre <= top_hz:
            triangle = np.maximum(1 - np.abs(bin_hz - centre) / max(width, bin_hz[1]), 0)
            used = np.flatnonzero(triangle)
            weights.append(np.pad(triangle[used] / triangle.sum(), (0, -len(used) % WIDTH)))
            spans[band] = used[0], len(weights[-1]) // WIDTH
    bins = min(int((spans[:, 0] + WIDTH * spans[:, 1]).max()), len(bin_hz))
    return BandAnalysis(
        window, new_fourier(len(window)), spans, np.concatenate(weights).astype(np.float32), zeros(bins + WIDTH)
    )
