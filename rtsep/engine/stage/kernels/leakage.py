"""Online Itakura-Saito NMF across the microphones. In each band, microphone i is expected to hear

    V_i = P_i + Σ_j (L_ij P_j + R_ij T_j)

where P_j is player j's power at their own microphone, and T_j is its decaying tail. The activations P are found anew
in each frame, under a group sparsity penalty on each player, who is weighed against the bleed in their own microphone:
against the loudest player, a quiet one would lose. The leakages L and R follow slowly.

A group is one player, in the row of its first microphone. Powers are divided by the preamps' gains.
"""

from typing import Any, NamedTuple

from rtsep.compiled.jit import inner
from rtsep.compiled.scalars import f32
from rtsep.compiled.state import F32, I64, F32x2, F32x3, loader
from rtsep.compiled.vectors import add_product, add_scaled, copy, dot, fill

SETTING_COUNT = 2
#: The slots of `settings`: α for one hop, and the leakage that is expected before any has been heard.
STEP_SIZE, USUAL_LEAKAGE = range(SETTING_COUNT)
TINY = f32(1e-17)
LEAST_LEAKAGE, MOST_LEAKAGE = f32(1e-4), f32(0.7)

_LONGEST_ODDS = f32(30)  # against a player, in the penalty
_MOST_SURPRISE = f32(4)  # of a power over its expected value, so that a thump teaches little
_RECOVERY = f32(0.02)  # of the step size
_TAIL_S = _HOLD_S = 0.05


class Leakage(NamedTuple):
    hop_s: float
    penalties: F32  # (mics,) λ
    settings: F32
    widths: F32  # (bands,) in bins
    live: I64  # (mics,) 0 for a silent microphone, and for all but the first of a group
    power: F32x2  # (mics, bands), like all that follow but the leakages
    direct: F32x3  # (to, from, bands) L, with a diagonal of 0
    reverberant: F32x3  # R
    own: F32x2  # P
    tails: F32x2  # T
    bleed: F32x2  # Σ L P
    reverb: F32x2  # Σ R T
    inverse: F32x2  # 1 / V
    fit: F32x2  # power / V²
    activity: F32  # (mics,) each player's whole power, held for a moment
    work: F32x2  # (2, bands)


load_leakage = loader(Leakage)


@inner
def factorise(address: int, iterations: int) -> None:
    """From `power` to `own`, `bleed` and `reverb`."""
    s = load_leakage(address)
    mics, bands = s.power.shape
    _leak(s.reverberant, s.tails, s.reverb)
    _leak(s.direct, s.power, s.bleed)
    for mic in range(mics):
        own, power, bleed, reverb = s.own[mic], s.power[mic], s.bleed[mic], s.reverb[mic]
        for b in range(bands):
            own[b] = power[b] * (power[b] / (power[b] + bleed[b] + reverb[b] + TINY))
    for _ in range(iterations):
        _expect(address)
        for mic in range(mics):
            others = dot(s.bleed[mic], s.widths) + dot(s.reverb[mic], s.widths)
            _step(address, mic, s.penalties[mic] * min(others / (_activity(address, mic) + TINY), _LONGEST_ODDS))
    _expect(address)
    _learn(address)


@inner
def _activity(address: int, mic: int) -> Any:
    s = load_leakage(address)
    return max(dot(s.own[mic], s.widths), s.activity[mic])


@inner
def _leak(leakage: F32x3, powers: F32x2, result: F32x2) -> None:
    for to in range(len(result)):
        fill(result[to], f32(0))
        for source in range(len(powers)):
            add_product(result[to], leakage[to, source], powers[source])


@inner
def _expect(address: int) -> None:
    s = load_leakage(address)
    _leak(s.direct, s.own, s.bleed)
    for mic in range(len(s.own)):
        own, bleed, reverb, power = s.own[mic], s.bleed[mic], s.reverb[mic], s.power[mic]
        inverse, fit, live = s.inverse[mic], s.fit[mic], f32(s.live[mic])
        for b in range(len(own)):
            inverse[b] = live / (own[b] + bleed[b] + reverb[b] + f32(1e-4) * power[b] + TINY)
        for b in range(len(own)):
            fit[b] = min(power[b] * inverse[b], f32(1e4)) * inverse[b]


@inner
def _step(address: int, mic: int, penalty: float) -> None:
    s = load_leakage(address)
    above, below, own = s.work[0], s.work[1], s.own[mic]
    copy(above, s.fit[mic])
    fill(below, f32(1e-30))
    add_scaled(below, s.inverse[mic], f32(1 + penalty))
    for to in range(len(s.own)):
        add_product(above, s.direct[to, mic], s.fit[to])
        add_product(below, s.direct[to, mic], s.inverse[to])
    for b in range(len(own)):
        own[b] *= above[b] / below[b]


@inner
def _learn(address: int) -> None:
    s = load_leakage(address)
    mics, bands = s.own.shape
    surprise, rate, usual = s.work[0], s.settings[STEP_SIZE], s.settings[USUAL_LEAKAGE]
    for to in range(mics):
        power, inverse = s.power[to], s.inverse[to]
        for b in range(bands):
            surprise[b] = rate * (min(power[b] * inverse[b], _MOST_SURPRISE) - f32(1)) * inverse[b]
        for source in range(mics):
            if source != to:
                _follow(s.direct[to, source], s.own[source], surprise, usual, rate * _RECOVERY)
                _follow(s.reverberant[to, source], s.tails[source], surprise, usual, rate * _RECOVERY)
    share = f32(s.hop_s / _TAIL_S)
    for mic in range(mics):
        s.activity[mic] = _activity(address, mic) * f32(1 - s.hop_s / _HOLD_S)
        tail, own = s.tails[mic], s.own[mic]
        for b in range(bands):
            tail[b] += share * (own[b] - tail[b])


@inner
def _follow(leakage: F32, power: F32, surprise: F32, usual: float, recovery: float) -> None:
    """A step down the divergence's gradient in the leakage's logarithm.

    Near 0 that gradient vanishes, as it has for a microphone that was unplugged. So a leakage also creeps back up.
    """
    for b in range(len(leakage)):
        moved = leakage[b] * (f32(1) + leakage[b] * power[b] * surprise[b]) + recovery * max(usual - leakage[b], f32(0))
        leakage[b] = min(max(moved, LEAST_LEAKAGE), MOST_LEAKAGE)
