"""Separate a recording with no examples, from marks that say when each source plays."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.fft import next_fast_len
from scipy.signal import ShortTimeFFT, get_window

from rtsep.errors import RtsepError
from rtsep.files.labels import Region
from rtsep.learn.marks.ntf import Activity, Floats, Scheme, TensorFactors
from rtsep.learn.marks.start import InitialSeparation, find_start
from rtsep.model.preset import BACKGROUND, MAX_SOURCES, check_source_name

SCHEMES: tuple[Scheme, ...] = ("pre-assigned", "relaxed", "sparse")
DEFAULT_SCHEME: Scheme = "sparse"
COMPONENTS = 32
MAX_COMPONENTS = 256

# Chosen on mixtures of the training corpus.
_WINDOW_S = 0.092
_BANDS_PER_E_FOLD = 64  # a band is one bin wide, or this fraction of its frequency
_FLOOR = 0.01  # of each band's mean power; Itakura-Saito would spend as much effort on the quietest cells
_ITERATIONS = 100
_STARTS = 4  # each random start errs in its own way, so their masks are averaged
_MASK_EXPONENT = 0.7  # softer than Wiener's 1, because the variances are estimates
# When a preset is the start.
_FITTING, _FREE = 15, 60  # iterations that believe its masks, and that go on from there
_PRESET_EXPONENT = 0.5  # on the power of its stems
_PRESET_SHARE = 0.35  # of the result

_NEGLIGIBLE = 1e-4  # of the recording's energy


class _BandTransform:
    """Half-overlapping sine windows, with their bins pooled into bands."""

    def __init__(self, samplerate: int, samples: int) -> None:
        hop = next_fast_len(round(_WINDOW_S * samplerate / 2), real=True)
        self._transform = ShortTimeFFT(get_window("cosine", 2 * hop), hop, samplerate)
        self._samples, self._padded = samples, max(samples, 2 * hop)
        edges = [0]
        while edges[-1] <= hop:
            edges.append(min(edges[-1] + max(1, edges[-1] // _BANDS_PER_E_FOLD), hop + 1))
        self._edges = np.array(edges)
        self._times_s = self._transform.t(self._padded)
        self.shape = (len(self._times_s), len(edges) - 1)

    def power(self, audio: Floats) -> Floats:
        """(samples, channels) to (frames, bands)."""
        channels = (np.add.reduceat(np.abs(self._stft(channel)) ** 2, self._edges[:-1]) for channel in audio.T)
        return np.ascontiguousarray(np.transpose(sum(channels)), np.float32)

    def cells(self, region: Region) -> tuple[slice, slice]:
        """The frames whose middle half touches the region, and the bands that do."""
        reach_s = self._transform.delta_t / 2
        first, end = np.searchsorted(self._times_s, [region.start_s - reach_s, region.end_s + reach_s])
        edges_hz = (self._edges - 0.5) * self._transform.delta_f
        low, high = np.searchsorted(edges_hz, [region.low_hz, region.high_hz])
        return slice(first, end), slice(low - 1, high)

    def filter(self, channel: Floats, mask: Floats) -> Floats:
        spectrum = self._stft(channel)
        spectrum *= np.repeat(mask.T, np.diff(self._edges), axis=0)
        return np.asarray(self._transform.istft(spectrum, k1=self._padded)[: self._samples], np.float32)

    def _stft(self, channel: Floats) -> np.typing.NDArray[np.complex128]:
        return np.asarray(self._transform.stft(np.pad(channel, (0, self._padded - self._samples))))


@dataclass(frozen=True, eq=False)
class Annotated:
    """A separated recording. Its stems are made when asked for, and sum to `audio`."""

    audio: Floats  # (frames, channels)
    samplerate: int
    regions: tuple[Region, ...]
    masks: dict[str, Floats]  # each (channels, frames, bands), or (1, frames, bands) for all alike
    warnings: tuple[str, ...]  # for the user, about the marks

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.masks)

    def stem(self, name: str) -> Floats:
        """(frames, channels)."""
        grid = _BandTransform(self.samplerate, len(self.audio))
        masks = itertools.cycle(self.masks[name])
        return np.stack([grid.filter(channel, next(masks)) for channel in self.audio.T], axis=1)


def separate_annotated(
    audio: Floats,
    samplerate: int,
    regions: Sequence[Region],
    *,
    scheme: Scheme | None = None,
    components: int = COMPONENTS,
    background: bool = False,
    progress: Callable[[float], None] | None = None,
) -> Annotated:
    """Each source is silent outside its regions. Without a `scheme`, labels that mean a preset's sources start from it.

    With `background`, or only one source, a source that always plays takes the rest. Otherwise `background` appears
    only if there is sound that no region covers, and holds just that.
    """
    grid, duration_s = _BandTransform(samplerate, len(audio)), len(audio) / samplerate
    marked = _mark(grid, regions, duration_s, background)
    if not len(marked) <= components <= MAX_COMPONENTS:
        raise RtsepError(f"There cannot be {components} components: give from {len(marked)} to {MAX_COMPONENTS}.")
    active, power = np.stack(list(marked.values())), grid.power(audio)
    start = None if scheme else find_start(list(marked), samplerate, audio.shape[1])
    if start:
        first = _preset_masks(grid, start, audio, samplerate, active)
        learned = _estimate_masks(power, active, DEFAULT_SCHEME, components, progress, first.mean(axis=1))
        found = _PRESET_SHARE * first + (1 - _PRESET_SHARE) * learned[:, None]
    else:
        found = _estimate_masks(power, active, scheme or DEFAULT_SCHEME, components, progress)[:, None]
    masks = dict(zip(marked, found, strict=True))

    warnings = list(_mark_warnings(marked, regions, duration_s))
    unmarked = ~active.any(axis=0)
    if power[unmarked].sum() > _NEGLIGIBLE * power.sum():
        masks.setdefault(BACKGROUND, np.zeros_like(power[None]))[:, unmarked] = 1
        warnings.append(f"No region covers some of the sound, so that goes to {BACKGROUND}.")
    else:
        for mask in masks.values():
            mask[:, unmarked] = 1 / len(masks)
    return Annotated(audio, samplerate, tuple(regions), masks, tuple(warnings))


def _mark(grid: _BandTransform, regions: Sequence[Region], duration_s: float, background: bool) -> dict[str, Activity]:
    """Where each source may play: (frames, bands)."""
    names = list(dict.fromkeys(region.source for region in regions))
    open_ended = [BACKGROUND] if background or len(names) == 1 else []
    if not 2 <= (count := len({*names, *open_ended})) <= MAX_SOURCES:
        raise RtsepError(f"The marks make {count} sources. Use from 2 to {MAX_SOURCES}, each under one spelling.")
    marked = {name: np.zeros(grid.shape, bool) for name in names}
    for region in regions:
        if region.start_s < duration_s:
            marked[region.source][grid.cells(region)] = True
    marked |= {name: np.ones(grid.shape, bool) for name in open_ended}
    for name, cells in marked.items():
        check_source_name(name)
        if not cells.any():
            raise RtsepError(
                f"No region of {name} lies within the recording's {duration_s:.1f} s and its frequencies. "
                "Check that the marks are this recording's, in seconds and Hz."
            )
    return marked


def _mark_warnings(marked: dict[str, Activity], regions: Sequence[Region], duration_s: float) -> Iterator[str]:
    if late := sum(region.start_s >= duration_s for region in regions):
        yield f"The recording ends at {duration_s:.1f} s, before {late} of the regions. Are these its marks?"
    for first, second in itertools.combinations(marked, 2):
        if np.array_equal(marked[first], marked[second]):
            yield f"Nothing tells {first} from {second}: they play in the same places. Mark where one of them rests."


def _preset_masks(
    grid: _BandTransform, start: InitialSeparation, audio: Floats, samplerate: int, active: Activity
) -> Floats:
    """(sources, channels, frames, bands). What the preset gives to a source that rests goes to those that play."""
    powers = np.array([[grid.power(channel[:, None]) for channel in stem.T] for stem in start.stems(audio, samplerate)])
    strengths = (powers**_PRESET_EXPONENT + np.float32(1e-20)) * active[:, None]
    return np.asarray(strengths / np.maximum(strengths.sum(axis=0), 1e-30))


def _estimate_masks(
    power: Floats,
    active: Activity,
    scheme: Scheme,
    components: int,
    progress: Callable[[float], None] | None,
    first: Floats | None = None,
) -> Floats:
    """(sources, frames, bands), summing to 1 wherever a source is active. `first` are such masks to start from."""
    level = power.mean(axis=0, dtype=np.float64)
    whitened = (power / (level + 1e-5 * level.mean() + 1e-300) + _FLOOR).astype(np.float32)
    # A frame says more about whose a spectrum is when few sources play in it.
    weights = np.maximum(active.mean(axis=2, dtype=np.float32).sum(axis=0), 1) ** -2
    weights /= weights.mean()
    masks = np.zeros(active.shape, np.float32)
    fitting, iterations = (0, _ITERATIONS) if first is None else (_FITTING, _FITTING + _FREE)
    for start in range(_STARTS):
        factors = TensorFactors.start(active, components, scheme, seed=start)
        for iteration in range(iterations):
            factors.update(whitened, active, weights, first if iteration < fitting else None)
            if progress:
                progress((start + (iteration + 1) / iterations) / _STARTS)
        strengths = factors.variances() ** _MASK_EXPONENT * active
        masks += strengths / np.maximum(strengths.sum(axis=0), 1e-30) / _STARTS
    return masks
