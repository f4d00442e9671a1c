"""Chains of effect plugins on stereo buses, with the buses delayed to match each other."""

from typing import NamedTuple

from rtsep.compiled.jit import inner
from rtsep.compiled.pointers import call, floats_at, load_acquire, store_release
from rtsep.compiled.state import F32, F64, I64, F32x2, F32x3, F64x2, I64x2, loader

# A delay line's taps.
_POSITION, _DELAY, _OLD_DELAY, _FADE_LEFT = range(4)
TAP_COUNT = 4
# An insert's flags. Python sets SUCCESSOR (the address of one to wait for, or 0) and then LEAVING, and clears FAULTY.
# PLACE says which of its rows in the plan it runs in.
FLAG_COUNT = 10
LEAVING, SUCCESSOR, GONE, FAULTY, LATE_BLOCKS, PLACE, _MOVING, _WARM, _HEARD, _AGE = range(FLAG_COUNT)
# An insert's levels. Python sets WANTED_WET. PRESENCE fades between the plain bus and the insert, latency and all.
WANTED_WET, _WET, _PRESENCE = range(3)
LEVEL_COUNT = 3
# The rack's flags: the plan that Python published, the plan in use, and whether fades apply (not to the first block).
PUBLISHED, IN_USE, STARTED = range(3)

_BROKEN_LEVEL = 1e5  # 100 dB over full scale: a filter that blew up, on its way to infinity
_LARGEST_GAP = 2.0


class InsertState(NamedTuple):
    """The first eight fields are those of `effects.effect.Effect`."""

    run_address: int
    handle: int
    inputs: F32x2
    outputs: F32x2
    controls: F32
    latency_frames: F32
    late: I64
    lost: I64
    wanted_controls: F32  # copied before each run, because a control must hold still while the plugin runs
    flags: I64
    levels: F64
    dry: F32x2  # (max_frames, 2): the input, as late as the plugin's output
    dry_line: F32x2
    dry_taps: I64
    gaps: F64x2  # for each channel: the newest output minus the dry signal, and what is left of a sudden drop to dry


class ChainPlan(NamedTuple):
    """Which inserts run, in order. Replaced whole, never changed.

    A row is (bus, address of an InsertState, this row's place, the insert's wanted place). An insert that moves has
    two rows: it fades out of the one, and then into the other.
    """

    rows: I64x2


class RackState(NamedTuple):
    flags: I64
    lines: F32x3  # (buses, a power of two, 2)
    taps: I64x2
    bus_latencies: I64
    max_latency: int
    fade_frames: int


_load_insert, _load_plan, _load_rack = loader(InsertState), loader(ChainPlan), loader(RackState)


def process_rack(address: int, audio_address: int, frames: int, bus_stride: int) -> None:
    """Process every bus in place. Bus j is (frames, 2) at `audio_address` + 4 * j * `bus_stride`."""
    if frames == 0:
        return
    rack = _load_rack(address)
    plan_address = load_acquire(rack.flags, PUBLISHED)
    store_release(rack.flags, IN_USE, plan_address)
    rows = _load_plan(plan_address).rows
    buses = len(rack.bus_latencies)
    for bus in range(buses):
        rack.bus_latencies[bus] = 0
    for row in range(len(rows)):
        insert = _load_insert(rows[row, 1])
        if insert.flags[PLACE] != rows[row, 3] and (insert.levels[_PRESENCE] == 0 or not rack.flags[STARTED]):
            insert.flags[PLACE], insert.flags[_AGE] = rows[row, 3], 0
        insert.flags[_MOVING] = insert.flags[PLACE] != rows[row, 3]
        _check_warmth(rows[row, 1], address)
    slowest = 0
    for row in range(len(rows)):
        if _load_insert(rows[row, 1]).flags[PLACE] != rows[row, 2]:
            continue
        bus = rows[row, 0]
        audio = floats_at(audio_address + 4 * bus * bus_stride, (frames, 2))
        rack.bus_latencies[bus] += _process_insert(rows[row, 1], address, audio)
        slowest = max(slowest, rack.bus_latencies[bus])
    for bus in range(buses):
        taps = rack.taps[bus]
        # With no inserts the lines rest. A new insert waits out its latency, which is time enough to fill them.
        if len(rows) or taps[_DELAY] or taps[_FADE_LEFT]:
            audio = floats_at(audio_address + 4 * bus * bus_stride, (frames, 2))
            _delay(address, rack.lines[bus], taps, audio, audio, slowest - rack.bus_latencies[bus])
    rack.flags[STARTED] = 1


@inner
def _latency(address: int, rack_address: int) -> int:
    reported = _load_insert(address).latency_frames[0]
    return int(min(reported, _load_rack(rack_address).max_latency) + 0.5) if reported > 0 else 0


@inner
def _check_warmth(address: int, rack_address: int) -> None:
    """A new insert is heard once its faded-in input has come through."""
    insert, rack = _load_insert(address), _load_rack(rack_address)
    flags, levels = insert.flags, insert.levels
    if not rack.flags[STARTED]:
        flags[GONE] = flags[LEAVING]
        flags[_AGE] = rack.max_latency + rack.fade_frames
        levels[_WET], levels[_PRESENCE] = levels[WANTED_WET], 1.0
    flags[_WARM] = levels[_PRESENCE] > 0 or flags[_AGE] >= _latency(address, rack_address) + rack.fade_frames
    flags[_HEARD] |= flags[_WARM]


@inner
def _is_staying(address: int) -> bool:
    """One that is replaced goes in the very block where its successor is first heard, so the bus's latency holds."""
    flags = _load_insert(address).flags
    if not load_acquire(flags, LEAVING):
        return True
    if not flags[SUCCESSOR]:
        return False
    successor = _load_insert(flags[SUCCESSOR]).flags
    return not (successor[_HEARD] or successor[GONE])


@inner
def _process_insert(address: int, rack_address: int, audio: F32x2) -> int:
    """Process `audio` in place, and return the latency that this adds."""
    insert, rack = _load_insert(address), _load_rack(rack_address)
    flags, levels = insert.flags, insert.levels
    if flags[GONE]:
        return 0
    usable = load_acquire(flags, FAULTY) == 0 and _run_plugin(address, audio, rack.fade_frames)
    latency, staying = _latency(address, rack_address), _is_staying(address)
    _delay(rack_address, insert.dry_line, insert.dry_taps, audio, insert.dry, latency)
    _mix(address, audio, usable, flags[_WARM] != 0 and staying and not flags[_MOVING], 1.0 / rack.fade_frames)
    flags[_AGE] += len(audio)
    flags[GONE] = not staying and levels[_PRESENCE] == 0
    return latency if flags[_HEARD] and staying else 0  # also while it moves, so that the other buses hold still


@inner
def _run_plugin(address: int, audio: F32x2, fade_frames: int) -> bool:
    """Whether the outputs now hold audio that is fit to play."""
    insert = _load_insert(address)
    if load_acquire(insert.lost, 0):
        return False
    frames, age = len(audio), insert.flags[_AGE]
    for frame in range(frames):
        gain = min((age + frame) / fade_frames, 1.0)  # or an echo would repeat the click of its first sample
        if insert.flags[_MOVING]:
            gain = max(insert.levels[_PRESENCE] - frame / fade_frames, 0.0)
        left, right = gain * audio[frame, 0], gain * audio[frame, 1]
        insert.inputs[0, frame], insert.inputs[1, frame], insert.inputs[2, frame] = left, right, 0.5 * (left + right)
    for index in range(len(insert.controls)):
        insert.controls[index] = insert.wanted_controls[index]
    call(insert.run_address, (insert.handle, frames))
    if load_acquire(insert.lost, 0):
        return False
    if insert.late[0]:
        insert.flags[LATE_BLOCKS] += 1
        return False
    sound_samples = 0
    for channel in range(2):
        for frame in range(frames):
            sound_samples += abs(insert.outputs[channel, frame]) < _BROKEN_LEVEL  # false for NaN
    if sound_samples < 2 * frames:
        store_release(insert.flags, FAULTY, 1)
    return sound_samples == 2 * frames


@inner
def _mix(address: int, audio: F32x2, usable: bool, present: bool, step: float) -> None:
    insert = _load_insert(address)
    levels, gaps = insert.levels, insert.gaps
    wanted_wet = levels[WANTED_WET] if usable else 0.0
    wet = presence = 0.0
    for channel in range(2):
        wet, presence, gap, residue = levels[_WET], levels[_PRESENCE], gaps[channel, 0], gaps[channel, 1]
        if not usable:
            # There is no wet signal left to fade out, so its last distance from the dry one decays instead.
            wet, residue = 0.0, min(max(gap, -_LARGEST_GAP), _LARGEST_GAP)
        for frame in range(len(audio)):
            wet = min(max(wanted_wet, wet - step), wet + step)
            presence = min(presence + step, 1.0) if present else max(presence - step, 0.0)
            residue = residue * (1 - 8 * step) if abs(residue) > 1e-6 else 0.0
            dry = float(insert.dry[frame, channel])
            gap = residue + (wet * (float(insert.outputs[channel, frame]) - dry) if usable else 0.0)
            audio[frame, channel] = presence * (dry + gap) + (1 - presence) * audio[frame, channel]
        gaps[channel, 0], gaps[channel, 1] = gap, residue
    levels[_WET], levels[_PRESENCE] = wet, presence


@inner
def _delay(rack_address: int, line: F32x2, taps: I64, audio: F32x2, delayed: F32x2, wanted: int) -> None:
    """Delay (frames, 2) by `wanted` frames, crossfading when that changes. `delayed` may be `audio`."""
    rack = _load_rack(rack_address)
    wanted = min(wanted, rack.max_latency)
    if wanted != taps[_DELAY] and not taps[_FADE_LEFT]:
        taps[_OLD_DELAY], taps[_DELAY] = taps[_DELAY], wanted
        taps[_FADE_LEFT] = rack.fade_frames * rack.flags[STARTED]
    wrap, frames = len(line) - 1, len(audio)
    position, delay, old_delay, fade_left = taps[_POSITION], taps[_DELAY], taps[_OLD_DELAY], taps[_FADE_LEFT]
    for frame in range(frames):
        now = (position + frame) & wrap
        then = (now - delay) & wrap
        line[now, 0], line[now, 1] = audio[frame, 0], audio[frame, 1]
        delayed[frame, 0], delayed[frame, 1] = line[then, 0], line[then, 1]
    for frame in range(min(frames, fade_left)):
        old_share = (fade_left - frame) / rack.fade_frames
        for channel in range(2):
            old = line[(position + frame - old_delay) & wrap, channel]
            delayed[frame, channel] += old_share * (old - delayed[frame, channel])
    taps[_POSITION], taps[_FADE_LEFT] = (position + frames) & wrap, max(fade_left - frames, 0)
