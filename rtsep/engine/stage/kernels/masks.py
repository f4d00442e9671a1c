"""From the microphones' band powers to the share of each that its own player has."""

from typing import NamedTuple

from rtsep.compiled.jit import inner
from rtsep.compiled.scalars import f32
from rtsep.compiled.state import F32, I64, Address, F32x2, F32x3, loader
from rtsep.compiled.vectors import add_scaled, fill, sum_of
from rtsep.engine.stage.kernels.leakage import TINY, factorise, load_leakage
from rtsep.engine.stage.kernels.preamps import Preamps, balance

VIEW_COUNT = 2
#: A microphone's band powers: of what the canceller left, and of what it took away.
LEFT, PREDICTED = range(VIEW_COUNT)
SETTING_COUNT = 2
#: The slots of `settings`: M, and how much the bleed counts against the own player.
BLOCK_SIZE, SUPPRESSION = range(SETTING_COUNT)

_SILENT_POWER = f32(1e-15)


class MicMasks(NamedTuple):
    leakage: Address
    preamps: Preamps
    settings: F32
    players: I64  # (mics,) the first microphone of each one's group
    heard: F32x3  # (views, mics, bands) comes in
    masks: F32x2  # (mics, bands) goes out
    views: F32x3  # (views, mics, bands) by player
    block: F32x3  # (frames, mics, bands) the last powers
    taken: I64  # (1,) frames


_load = loader(MicMasks)


def estimate(address: int, iterations: int) -> None:
    s = _load(address)
    model, suppression = load_leakage(s.leakage), s.settings[SUPPRESSION]
    _sum_groups(address)
    balance(s.preamps, s.views[LEFT], s.views[PREDICTED], model.live)
    _average_block(address)
    factorise(s.leakage, iterations)
    for mic in range(len(s.masks)):
        player, mask = s.players[mic], s.masks[mic]  # one mask for a group keeps its stereo image still
        own, bleed, reverb = model.own[player], model.bleed[player], model.reverb[player]
        for b in range(len(mask)):
            mask[b] = (own[b] + TINY) / (own[b] + TINY + suppression * (bleed[b] + reverb[b]))


@inner
def _sum_groups(address: int) -> None:
    s = _load(address)
    mics = len(s.masks)
    for view in range(VIEW_COUNT):
        for mic in range(mics):
            fill(s.views[view, mic], f32(0))
        for mic in range(mics):
            add_scaled(s.views[view, s.players[mic]], s.heard[view, mic], f32(1))
    for mic in range(mics):
        load_leakage(s.leakage).live[mic] = sum_of(s.views[LEFT, mic]) > _SILENT_POWER


@inner
def _average_block(address: int) -> None:
    s = _load(address)
    depth, frames = len(s.block), int(s.settings[BLOCK_SIZE])
    s.taken[0] += 1
    for mic in range(len(s.masks)):
        left, newest = s.views[LEFT, mic], s.block[s.taken[0] % depth, mic]
        scale, power = f32(1) / s.preamps.gains[mic], load_leakage(s.leakage).power[mic]
        for b in range(len(newest)):
            newest[b] = scale * left[b]
        fill(power, f32(0))
        for age in range(frames):
            add_scaled(power, s.block[(s.taken[0] - age) % depth, mic], f32(1 / frames))
