"""Windows and bands for one analysis, sample rate and latency."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from rtsep.compiled.state import Pinned, zeros
from rtsep.engine.kernels.bands import Bands, gather_rows, scatter_rows
from rtsep.engine.kernels.views import BURST_FIGURES, FLOOR_S, VIEW_COUNT, Views, view_clip
from rtsep.errors import RtsepError
from rtsep.model.analysis import VIEWS, Analysis
from rtsep.model.engine_parameters import LATENCY
from rtsep.model.preset import Floats

LOWEST_RATE, HIGHEST_RATE = 8000, 192000
_CHUNK_FRAMES = 256


class ClipFeatures(NamedTuple):
    """What the dictionaries see of a clip."""

    features: Floats  # (frames, features)
    cues: Floats  # (frames, views, bands)
    level: Floats  # (frames,) by which the features were divided


class Framing:
    """The analysis window rises slowly and falls over the last half of the latency. Times the synthesis window, which
    is as long as the latency, it gives a Hann window. So a long window's resolution costs no delay."""

    def __init__(self, analysis: Analysis, samplerate: int, latency_ms: float = LATENCY.default) -> None:
        if not LOWEST_RATE <= samplerate <= HIGHEST_RATE:
            raise RtsepError(f"The sample rate is {samplerate} Hz. Use one from {LOWEST_RATE} to {HIGHEST_RATE} Hz.")
        self.analysis, self.samplerate = analysis, samplerate
        latency_ms = LATENCY.check(latency_ms)
        overlap = 2 * math.ceil(latency_ms / LATENCY.default - 1e-9)
        self.hop = int(latency_ms * samplerate / 1000 / overlap)
        self.latency = overlap * self.hop
        self.hops_per_step = analysis.hop_ms * samplerate / 1000 / self.hop
        self.whole_hops_per_step = max(round(self.hops_per_step), 1)

        length = max(round(analysis.window_ms * samplerate / 1000), self.latency)
        self.size = _fast_size(length)
        short = min(round(2 * analysis.hop_ms * samplerate / 1000), length)
        self.windows = np.stack(
            [self._window(length, self.latency // 2), self._window(short, min(self.latency, short) // 2)]
        )
        self.hann = (np.sin(np.pi * np.arange(self.latency) / self.latency) ** 2 * 2 / overlap).astype(np.float32)
        self.synthesis = self.hann / np.maximum(self.windows[0, -self.latency :], np.float32(1e-12))

        bin_hz = np.fft.rfftfreq(self.size, 1 / samplerate)
        position = np.interp(bin_hz, analysis.band_hz, np.arange(analysis.bands))
        self.bins = len(bin_hz)
        self.bands = Bands(np.searchsorted(position, np.arange(analysis.bands)), (position % 1).astype(np.float32))

    def _window(self, length: int, fall: int) -> Floats:
        """Of unit energy, at the end of a frame."""
        quarter_turns = np.concatenate([np.arange(length - fall) / (length - fall), 1 + np.arange(fall) / fall])
        window = np.sin(np.pi / 2 * quarter_turns)
        return np.pad(window / np.linalg.norm(window), (self.size - length, 0)).astype(np.float32)

    def new_views(self) -> Pinned[Views]:
        analysis, hop_s = self.analysis, self.hop / self.samplerate
        return Pinned(
            Views(
                exponent=analysis.exponent,
                hop_s=hop_s,
                lag=min(self.whole_hops_per_step, round(FLOOR_S / hop_s) - 1),
                pools=np.array([(VIEWS.index(view), pool) for view, pool in analysis.views], np.int64),
                taken=np.zeros(1, np.int64),
                level=zeros(1),
                past=zeros(2, round(FLOOR_S / hop_s), analysis.bands),
                slow=zeros(3, analysis.bands),
                burst=zeros(BURST_FIGURES),
                slow_before=zeros(3, analysis.bands),
                views=zeros(VIEW_COUNT, analysis.bands),
                cues=zeros(VIEW_COUNT, analysis.bands),
                features=zeros(analysis.features),
            )
        )

    def frames(self, audio: Floats) -> Floats:
        """(..., samples) to (..., frames, size): the frames that the stream takes, without copies."""
        padded = np.pad(audio, [(0, 0)] * (audio.ndim - 1) + [(self.size - self.hop, -audio.shape[-1] % self.hop)])
        return sliding_window_view(padded, self.size, axis=-1)[..., :: self.hop, :]

    def spectra(self, frames: Floats) -> NDArray[np.complex64]:
        """(..., size) to (..., 2, bins), through the analysis window and the short one."""
        from scipy import fft

        return np.asarray(fft.rfft(frames[..., None, :] * self.windows, overwrite_x=True))

    def gather(self, bins: Floats) -> Floats:
        """(..., bins) summed to (..., bands)."""
        result = np.empty((*bins.shape[:-1], self.analysis.bands), np.float32)
        gather_rows(
            *self.bands, np.ascontiguousarray(bins).reshape(-1, self.bins), result.reshape(-1, self.analysis.bands)
        )
        return result

    def scatter(self, values: Floats) -> Floats:
        """(..., bands) interpolated to (..., bins)."""
        bins = np.empty((*values.shape[:-1], self.bins), np.float32)
        scatter_rows(
            *self.bands, np.ascontiguousarray(values).reshape(-1, self.analysis.bands), bins.reshape(-1, self.bins)
        )
        return bins

    def power(self, audio: Floats) -> Floats:
        """(samples, channels) to (frames, 2, bands)."""
        return np.concatenate([self.gather(squared(self.spectra(part)).sum(axis=0)) for part in self._chunks(audio)])

    def _chunks(self, audio: Floats) -> Iterator[Floats]:
        frames = self.frames(audio.T)
        return (frames[:, start : start + _CHUNK_FRAMES] for start in range(0, frames.shape[1], _CHUNK_FRAMES))

    def clip_features(self, power: Floats) -> ClipFeatures:
        """(frames, 2, bands) powers through the same views as the stream's."""
        frames, analysis, views = len(power), self.analysis, self.new_views()
        seen = ClipFeatures(zeros(frames, analysis.features), zeros(frames, VIEW_COUNT, analysis.bands), zeros(frames))
        view_clip(views.address, power, *seen)
        return seen


def squared(spectrum: NDArray[np.complex64]) -> Floats:
    return np.asarray(spectrum.real**2 + spectrum.imag**2)


def _fast_size(length: int) -> int:
    """The first even size from `length` on with no prime factor above 5."""
    sizes = (2**a * 3**b * 5**c for a in range(2, 17) for b in range(4) for c in range(3))
    return int(min(size for size in sizes if size >= length))
