"""A plugin of any format as an effect that runs in a child process, behind rings with a fixed delay."""

import ctypes
import sys
import tempfile
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from rtsep.compiled.jit import c_address
from rtsep.compiled.pointers import address_of
from rtsep.compiled.state import Pinned
from rtsep.effects.effect import Effect, LoadOptions
from rtsep.effects.info import PluginInfo
from rtsep.effects.interface import PluginInterface
from rtsep.effects.isolation.child import Child
from rtsep.effects.isolation.crash_guard import Stall
from rtsep.effects.isolation.shared_memory import (
    READY_FROM,
    READY_TO,
    RING_FRAMES,
    WRITTEN,
    BridgeMemory,
    map_memory,
    memory_folder,
)
from rtsep.effects.kernels.bridge import Bridge, Rings, exchange
from rtsep.effects.kernels.crash_guard import CRASHED, HUNG
from rtsep.errors import RtsepError

_SLACK_S = 0.015
_RENDER_DELAY_FRAMES = 4096  # a render takes its delay out again, and a long one keeps both processes busy
_RENDER_PATIENCE_MS = 15_000
_LIVE_PATIENCE_S = 2.0
_LOAD_TIMEOUT_S, _TIMEOUT_S = 120.0, 10.0


class BridgedEffect(Effect):
    """When it is live it never waits for the plugin. `buffer_frames` is the device's block."""

    def __init__(self, plugin: PluginInfo, loading: LoadOptions, buffer_frames: int) -> None:
        live_frames = max(buffer_frames, loading.max_frames) + round(_SLACK_S * loading.samplerate)
        delay_frames = min(live_frames if loading.live else loading.max_frames + _RENDER_DELAY_FRAMES, RING_FRAMES // 4)
        super().__init__(plugin.interface, loading)
        self._state = loading.state
        self._stall = Stall(_LIVE_PATIENCE_S) if loading.live else None
        self._child = Child("rtsep.effects.isolation.host", self._note_end)
        self._folder = tempfile.TemporaryDirectory(prefix="rtsep-", dir=memory_folder(), ignore_cleanup_errors=True)
        memory_path = Path(self._folder.name) / "bridge"
        try:
            where = {"format": plugin.format, "id": plugin.id, "name": plugin.name, "path": plugin.path}
            loaded = self._child.ask(
                "load", where, asdict(loading), str(memory_path), delay_frames, timeout_s=_LOAD_TIMEOUT_S
            )
        except BaseException:
            self.close()
            raise
        self.interface, self.files = PluginInterface.from_data(loaded["interface"]), loaded["files"]
        self.refused_files = loaded["refused_files"]
        self._memory = memory = map_memory(memory_path, self.interface)
        self._folder.cleanup()  # the mappings outlive the name; Windows refuses this until `close`
        memory.sent.fill(0)  # touch the pages now, not in the callback
        memory.returned.fill(0)
        self.controls, self.readings, self.latency_frames = memory.controls, memory.readings, memory.latency_frames
        patience_ms = 0 if loading.live else _RENDER_PATIENCE_MS
        state = Bridge(rings_of(memory, delay_frames), self.inputs, self.outputs, self.late, self.lost, patience_ms)
        self._pinned = Pinned(state)
        self.handle, self.run_address = self._pinned.address, c_address(exchange, "void(int64, int64)")

    def save_state(self) -> str:
        """From a plugin that is lost, the last state that it gave."""
        with suppress(RtsepError):
            self._state = self._state if self.lost[0] else self._child.ask("save_state", timeout_s=_TIMEOUT_S)
        return self._state

    def watch(self) -> None:
        written, ready = self._memory.positions[[WRITTEN, READY_TO]].tolist()
        if not self._child.running:
            self._note_end()
        elif self.lost[0] or (self._stall and self._stall.is_long(ready if written > ready else None)):
            self.lost[0] = self.lost[0] or HUNG
            self._child.close()

    def reset(self) -> None:
        with suppress(RtsepError):  # a lost child shows in `lost`, and the dry signal plays
            self._child.ask("reset", timeout_s=_LOAD_TIMEOUT_S)

    def close(self) -> None:
        self._child.close()
        self._folder.cleanup()

    def _note_end(self) -> None:
        self.lost[0] = self.lost[0] or CRASHED


def rings_of(memory: BridgeMemory, delay_frames: int) -> Rings:
    written, ready_from, ready_to = (memory.positions[index:] for index in (WRITTEN, READY_FROM, READY_TO))
    if sys.platform == "win32":
        sleep, millisecond = ctypes.windll.kernel32.Sleep, 1
    else:
        sleep, millisecond = ctypes.CDLL(None).usleep, 1000
    return Rings(
        memory.sent, memory.returned, written, ready_from, ready_to, delay_frames, address_of(sleep), millisecond
    )
