"""Swap audio with a plugin in another process, at a fixed delay: `exchange` on this side, and `pump` on that."""

from typing import NamedTuple

from rtsep.compiled.denormals import flush_to_zero
from rtsep.compiled.jit import inner
from rtsep.compiled.pointers import call, load_acquire, store_release
from rtsep.compiled.state import F32, I64, F32x2, loader
from rtsep.effects.kernels.crash_guard import HUNG


class Rings(NamedTuple):
    """The audio in the shared memory, and how either side sleeps."""

    sent: F32x2  # (2, a power of two), indexed by the position in the stream
    returned: F32x2
    written: I64
    ready_from: I64
    ready_to: I64
    delay_frames: int
    sleep: int
    millisecond: int


class Bridge(NamedTuple):
    rings: Rings
    inputs: F32x2
    outputs: F32x2
    late: I64
    lost: I64
    patience_ms: int  # 0 on the audio thread; a render waits for the plugin


class BridgeChildState(NamedTuple):
    """From `run_address` to `latency_frames` the fields are the effect's. The last three are shared."""

    rings: Rings
    stop: I64
    run_address: int
    handle: int
    inputs: F32x2
    outputs: F32x2
    controls: F32
    readings: F32
    latency_frames: F32
    shared_controls: F32
    shared_readings: F32
    shared_latency_frames: F32


_load_bridge, _load_pump = loader(Bridge), loader(BridgeChildState)


def exchange(address: int, frames: int) -> None:
    """Send a block and take the one from `delay_frames` ago, or say that it is late. An effect's `run`."""
    bridge = _load_bridge(address)
    rings = bridge.rings
    wrap, now = rings.sent.shape[1] - 1, rings.written[0]
    for channel in range(2):
        for frame in range(frames):
            rings.sent[channel, (now + frame) & wrap] = bridge.inputs[channel, frame]
    store_release(rings.written, 0, now + frames)

    start = now - rings.delay_frames
    waited_ms = 0
    while bridge.patience_ms and load_acquire(rings.ready_to, 0) < start + frames and not load_acquire(bridge.lost, 0):
        call(rings.sleep, (rings.millisecond,))
        waited_ms += 1
        if waited_ms == bridge.patience_ms:
            store_release(bridge.lost, 0, HUNG)
    late = load_acquire(rings.ready_to, 0) < start + frames or load_acquire(rings.ready_from, 0) > start
    bridge.late[0] = late
    for channel in range(0 if late else 2):
        for frame in range(frames):
            bridge.outputs[channel, frame] = rings.returned[channel, (start + frame) & wrap]


def pump(address: int) -> None:
    """Process what is sent until told to stop. It polls, because the callback may not make the call that wakes it."""
    state = _load_pump(address)
    rings = state.rings
    flush_to_zero()
    while not load_acquire(state.stop, 0):
        start = rings.ready_to[0]
        backlog = load_acquire(rings.written, 0) - start
        if backlog > rings.sent.shape[1] // 2:  # that audio has long been played dry
            store_release(rings.ready_from, 0, start + backlog)
            store_release(rings.ready_to, 0, start + backlog)
        elif backlog:
            frames = min(backlog, state.inputs.shape[1])
            _process(address, start, frames)
            store_release(rings.ready_to, 0, start + frames)
        else:
            call(rings.sleep, (rings.millisecond,))


@inner
def _process(address: int, start: int, frames: int) -> None:
    state = _load_pump(address)
    rings = state.rings
    wrap = rings.sent.shape[1] - 1
    for frame in range(frames):
        left, right = rings.sent[0, (start + frame) & wrap], rings.sent[1, (start + frame) & wrap]
        state.inputs[0, frame], state.inputs[1, frame], state.inputs[2, frame] = left, right, 0.5 * (left + right)
    for index in range(len(state.controls)):
        state.controls[index] = state.shared_controls[index]
    call(state.run_address, (state.handle, frames))
    for channel in range(2):
        for frame in range(frames):
            rings.returned[channel, (start + frame) & wrap] = state.outputs[channel, frame]
    for index in range(len(state.readings)):
        state.shared_readings[index] = state.readings[index]
    state.shared_latency_frames[0] = rings.delay_frames + max(state.latency_frames[0], 0.0)
