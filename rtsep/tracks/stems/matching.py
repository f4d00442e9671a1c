"""Comparing stems with their track on a few excerpts: how late they are, how loud, and whether they are its stems."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from rtsep.files.audio import AudioReader
from rtsep.tracks.stem_types import is_stem_name, left_out_of, stem_type
from rtsep.tracks.stems.aligned import AlignedStem

Excerpts = NDArray[np.float64]  # (excerpts, frames), mono

_EXCERPTS, _EXCERPT_S = 6, 3
_LONGEST_LAG_S = 0.5
_AUDIBLE = 10 ** (-30 / 10)  # a stem's share of the track's power
_LOUD_PEAK = 0.89  # tools turn down what comes nearer to full scale than this


class StemComparison:
    """Making one puts the stems in step with the track."""

    def __init__(self, track: AudioReader, frames: int, stems: Mapping[str, AlignedStem]) -> None:
        rate = track.samplerate
        self._frames = min(_EXCERPT_S * rate, frames)
        last_s = (frames - self._frames) // rate
        self._seconds = sorted({round(last_s * (index + 0.5) / _EXCERPTS) for index in range(_EXCERPTS)})
        self._whole = np.zeros((len(self._seconds), self._frames))
        for row, second in zip(self._whole, self._seconds, strict=True):
            track.seek(second * rate)
            block = track.read(self._frames)
            row[: len(block)] = block.mean(axis=1)
        self._parts = {name: self._excerpts(stem) for name, stem in stems.items()}
        alike = defaultdict(list)
        for name, stem in stems.items():
            alike[stem.path.suffix.lower(), stem.own_rate].append(name)
        for names in alike.values():
            if lag := _lag(self._sum(names), self._whole, round(_LONGEST_LAG_S * rate)):
                for name in names:
                    stems[name].lag = lag
                    self._parts[name] = self._excerpts(stems[name])

    def distinct(self) -> list[str]:
        """The stems, less copies of the track and those that only repeat others, as "instrumental" beside "drums"."""
        names = [name for name in self._parts if is_stem_name(name) or self._missed([name]) > 1e-4]
        while len(names) > 2:
            stem_types = list(map(stem_type, names))
            suspects = [name for name in names if left_out_of(name) or stem_types.count(stem_type(name)) > 1]
            rests = [[other for other in names if other != name] for name in suspects]
            if not rests or self._missed(best := min(rests, key=self._missed)) > self._missed(names) / 2:
                break
            names = best
        return names

    def unmatched_stems(self, names: Iterable[str]) -> list[str]:
        """The stems that cannot be heard in the track: all of them if they are silent."""
        names = list(names)
        strange = set()
        for emphasise in (np.asarray, np.diff):  # so that both a bass and a hi-hat get a hearing
            whole, total = emphasise(self._whole), emphasise(self._sum(names))
            level = np.vdot(total, whole) / _power(total) if _likeness(total, whole) > 0.9 else 1
            for name in names:
                part = emphasise(self._parts[name]) * level
                if _power(part) > _AUDIBLE * _power(whole) and np.vdot(part, whole) < 0.3 * _power(part):
                    strange.add(name)
        if len(names) > 1 and _likeness(self._sum(names), self._whole) < 0.2:
            return names
        return [name for name in names if name in strange]

    def gains(self, names: list[str], peak: float) -> list[float]:
        """What undoes a tool's turning down of a loud track's stems. Else a muted stem would still be heard."""
        ones = np.ones(len(names))
        parts = np.array([self._parts[name].ravel() for name in names])
        gram, whole = parts @ parts.T, self._whole.ravel()
        gains = ones + np.linalg.solve(gram + 1e-4 * _power(whole) * np.diag(ones), parts @ whole - gram @ ones)
        scales = np.sqrt(np.diag(gram)) + 1e-12
        independent = (np.abs(gram / np.outer(scales, scales) - np.diag(ones) * (scales > 1e-9)) < 0.8).all()
        before, after = (_power(whole - weights @ parts) / _power(whole) for weights in (ones, gains))
        fits = before > 1e-4 and after < min(before / 4, 0.01) and gains.min() > 0.95 and gains.max() < 2
        return list(map(float, gains if peak > _LOUD_PEAK and independent and fits else ones))

    def _excerpts(self, stem: AlignedStem) -> Excerpts:
        rows = np.zeros_like(self._whole)
        for row, second in zip(rows, self._seconds, strict=True):
            stem.seek(second)
            row[:] = stem.read(self._frames).mean(axis=1)
        return rows

    def _sum(self, names: Iterable[str]) -> Excerpts:
        return sum((self._parts[name] for name in names), np.zeros_like(self._whole))

    def _missed(self, names: Iterable[str]) -> float:
        return _power(self._whole - self._sum(names)) / _power(self._whole)


def _lag(late: Excerpts, whole: Excerpts, longest: int) -> float:
    """In frames, to a fraction of one. It is 0 unless another is clearly better."""
    frames = whole.shape[1]
    if _likeness(np.diff(late), np.diff(whole)) > 0.999 or frames < 64:
        return 0.0
    size, window = scipy.fft.next_fast_len(frames + longest, real=True), np.hanning(frames)
    cross = (scipy.fft.rfft(late * window, size) * scipy.fft.rfft(whole * window, size).conj()).sum(axis=0)
    cross /= np.sqrt(np.abs(cross) + 1e-6 * np.abs(cross).max() + 1e-30)  # or the bass alone would decide
    lags = np.arange(-min(longest, frames // 2), min(longest, frames // 2))
    best = int(lags[np.argmax(scipy.fft.irfft(cross, size)[lags])])
    turns = 2j * np.pi * np.arange(len(cross)) / size
    lag = float(best)
    for _ in range(3):  # Newton's steps to the top of the peak
        shifted = cross * np.exp(turns * lag)
        slope, curve = (shifted * turns).real.sum(), (shifted * turns**2).real.sum()
        lag = float(np.clip(lag - slope / curve, best - 1, best + 1)) if curve < 0 else lag
    moved = np.roll(late, -best, axis=1)
    if _likeness(moved, whole) < 0.05 or np.vdot(moved, whole) < 0.3 * min(_power(late), _power(whole)):
        return 0.0
    return lag if abs(lag) > 0.1 else 0.0


def _power(signal: NDArray[np.float64]) -> float:
    return float(np.vdot(signal, signal)) + 1e-20


def _likeness(one: Excerpts, other: Excerpts) -> float:
    return float(np.vdot(one, other) / np.sqrt(_power(one) * _power(other)))
