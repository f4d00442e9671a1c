"""Key lock: a phase vocoder with identity phase locking (Laroche and Dolson 1999).

Each frame is turned, bin by bin, so that it goes on from the one before. One turn serves all channels and stems, which
keeps the stereo image and their sum. A stereo pair is transformed as one complex signal, left + i × right.
"""

import math
from typing import NamedTuple

from rtsep.compiled.fft import Fft, transform
from rtsep.compiled.jit import inner
from rtsep.compiled.pointers import floats_at
from rtsep.compiled.scalars import f32
from rtsep.compiled.state import F32, F64, C64x2, F32x2, F32x3, loader
from rtsep.compiled.vectors import add_product, fill
from rtsep.decks.kernels.state import WHOLE, viewing
from rtsep.decks.kernels.track_buffer import run_of

STRETCH_SIGNATURE = "void(int64, int64, int64, int64, int64, int64)"
ROWS = 5
#: The rows of `spectra`. BEFORE lies a hop before NOW in the unrolled ring, and LAST is the NOW of the hop before.
FRAME, NOW, BEFORE, LAST, TURNS = range(ROWS)
#: At speed 1 the turns are undone over so many hops, which bends no partial by more than 2 Hz.
CALMING_HOPS = 14

_CALMING_STEP = math.pi / (CALMING_HOPS - 1)
_ATTACK_RISE, _ATTACK_SHARE = f32(4), 0.3  # an attack raises the power by this factor in a hop, in this share of bins
_TINY = 1e-30


class VocoderState(NamedTuple):
    hop_frames: int
    unrolled: F32x3
    signal: F32x3
    windows: F32x2  # (3, 2 × size): analysis, synthesis, and what the frames before one add up to under it
    fft: Fft
    spectra: C64x2  # (ROWS, size)
    power: F32x2  # (2, size / 2 + 1) of NOW and BEFORE
    risen: F32  # (size / 2,) 1 in the bins that have risen sharply
    attack: F64  # (1,) where the latest lies in the unrolled ring
    in_attack: F32  # like `risen`, for all the frames in which that one came in
    ratio: F64  # (1,) frames of the unrolled ring for each of the signal


_load = loader(VocoderState)


@viewing
def _samples(address: int, row: int) -> F32:
    spectra = _load(address).spectra
    return floats_at(spectra[row].ctypes.data, (2 * spectra.shape[1],))  # type: ignore[no-any-return]


@inner
def _take(address: int, pair: int, start: int, window: F32) -> None:
    """A frame of the unrolled ring, times a window, into FRAME."""
    frame, done = _samples(address, FRAME), 0
    fill(frame, f32(0))
    while done < len(frame):
        run = run_of(_load(address).unrolled, pair, start + done // 2, (len(frame) - done) // 2)
        add_product(frame[done:], run, window[done:])
        done += len(run)


@inner
def _analyse(address: int, pair: int, start: int, row: int) -> None:
    s = _load(address)
    _take(address, pair, start, s.windows[0])
    transform(s.fft, _samples(address, FRAME), _samples(address, row), 1)


@inner
def _lay(address: int, pair: int, made: int, kept_frames: int, weighted: bool) -> None:
    """Add FRAME to the signal, of which only the first `kept_frames` hold anything yet."""
    s, frame, done = _load(address), _samples(address, FRAME), 0
    while done < len(frame):
        run = run_of(s.signal, pair, made + done // 2, (len(frame) - done) // 2)
        fill(run[max(2 * kept_frames - done, 0) :], f32(0))
        samples, window = frame[done:], s.windows[1, done:]
        for i in range(len(run)):
            run[i] += samples[i] * (window[i] if weighted else f32(1))
        done += len(run)


@inner
def _turn_at(address: int, peak: int, calming: bool) -> complex:
    spectra = _load(address).spectra
    last, before, turn = spectra[LAST], spectra[BEFORE], complex(spectra[TURNS, peak])
    if calming:
        step = complex(math.cos(_CALMING_STEP), math.copysign(math.sin(_CALMING_STEP), -turn.imag))
        return turn * step if turn.real < step.real else 1 + 0j
    lag = complex(last[peak] * before[peak].conjugate() + last[-peak].conjugate() * before[-peak])
    turn *= lag
    size = math.sqrt(turn.real**2 + turn.imag**2)
    return complex(turn.real / size, turn.imag / size) if size > 0 else 1 + 0j


@inner
def _find_turns(address: int, calming: bool) -> int:
    """Every bin takes the turn of the peak on whose slope it lies. Returns how many have risen sharply."""
    s = _load(address)
    turns, power, power_before, half = s.spectra[TURNS], s.power[0], s.power[1], s.power.shape[1] - 1
    for row in range(2):
        spectrum, target = s.spectra[NOW + row], s.power[row]
        for k in range(1, half + 1):
            up, down = spectrum[k], spectrum[2 * half - k]
            target[k] = up.real * up.real + up.imag * up.imag + down.real * down.real + down.imag * down.imag
    start, risen = 1, 0
    while start < half:
        peak = start
        while peak + 1 < half and power[peak + 1] >= power[peak]:
            peak += 1
        stop = peak + 1
        while stop < half and power[stop] < power[stop - 1]:
            stop += 1
        turn, excess = _turn_at(address, peak, calming), f32(0)
        for k in range(start, stop):
            turns[k] = turn
            excess += power[k] - _ATTACK_RISE * power_before[k]
        for k in range(start, stop):
            s.risen[k] = excess > 0
        start, risen = stop, risen + (stop - start) * (excess > 0)
    return risen


@inner
def _note_attack(address: int, centre: int) -> None:
    """The slope of the phase over the bins that have risen tells where in the frame it lies."""
    s = _load(address)
    now, slope = s.spectra[NOW], 0j
    for k in range(1, len(s.risen) - 1):
        step = complex(now[k + 1] * now[k].conjugate() + now[-k - 1].conjugate() * now[-k])
        slope -= step * (s.risen[k] / (math.sqrt(step.real**2 + step.imag**2) + _TINY))
    place = centre - math.atan2(slope.imag, slope.real) / (2 * math.pi) * len(now)
    if abs(place - s.attack[0]) > s.hop_frames:
        s.attack[0] = place
        fill(s.in_attack, f32(0))
    for k in range(len(s.risen)):
        s.in_attack[k] = max(s.in_attack[k], s.risen[k])


@inner
def _place_attack(address: int, centre: int) -> None:
    """Turns would smear an attack. While it is in the frame its bins are only delayed, to where it belongs."""
    s = _load(address)
    turns = s.spectra[TURNS]
    offset = (s.attack[0] - centre) / len(turns)
    if abs(offset) < 0.5:
        angle = -2 * math.pi * offset * (1 / s.ratio[0] - 1)
        turn = step = complex(math.cos(angle), math.sin(angle))
        for k in range(1, len(s.in_attack)):
            if s.in_attack[k]:
                turns[k] = turn
            turn *= step


def stretch(address: int, start: int, made: int, pairs: int, taking_over_at: int, calming: int) -> None:
    """Add the frame that starts at `start` in the unrolled ring to the signal at `made`, which completes one hop of it.

    Where the signal has been a plain copy, `taking_over_at` is the next index of that copy, and otherwise 0. The frames
    before are then known without a transform, so a jump costs no more than any hop, and its attack is untouched.
    """
    s = _load(address)
    spectra, size, hop = s.spectra, s.spectra.shape[1], s.hop_frames
    if taking_over_at:
        s.attack[0] = 0
        _analyse(address, WHOLE, taking_over_at - hop, LAST)
        for k in range(size):
            spectra[TURNS, k] = 1
        for pair in range(pairs):
            _take(address, pair, taking_over_at, s.windows[2])
            _lay(address, pair, made, 0, False)
    _analyse(address, WHOLE, start - hop, BEFORE)
    for pair in range(pairs):
        _analyse(address, pair, start, NOW)
        now, turns, last = spectra[NOW], spectra[TURNS], spectra[LAST]
        if pair == WHOLE:
            if _find_turns(address, calming != 0) > _ATTACK_SHARE * size / 2:
                _note_attack(address, start + size // 2)
            if not calming:
                _place_attack(address, start + size // 2)
            for k in range(1, size // 2):
                turns[size - k] = turns[k].conjugate()
            for k in range(size):
                last[k] = now[k]
        for k in range(size):
            now[k] *= turns[k]
        transform(s.fft, _samples(address, NOW), _samples(address, FRAME), -1)
        _lay(address, pair, made, size - hop, True)
