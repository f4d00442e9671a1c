"""The child process that runs one plugin beside the audio callback."""

import os
import sys
import threading
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from rtsep.effects.effect import LoadOptions
from rtsep.effects.formats import NATIVE_FORMATS
from rtsep.effects.info import PluginInfo
from rtsep.effects.isolation.child import serve
from rtsep.effects.isolation.shared_memory import READY_FROM, READY_TO, RING_FRAMES, WRITTEN, map_memory
from rtsep.effects.vst3_and_au import BLOCK_FRAMES, ExternalPlugin

_POLL_S = 0.001  # the callback may not make the system call that would wake us


class Host:
    def __init__(self) -> None:
        self._external: ExternalRunner | None = None

    def load(
        self, where: dict[str, Any], fields: dict[str, Any], memory_path: str, delay_frames: int
    ) -> dict[str, Any]:
        """Make the shared memory, and return what the parent needs to map it."""
        plugin, loading = PluginInfo(**where), LoadOptions(**fields)
        if sys.platform != "win32" and loading.live:
            with suppress(OSError):  # few users may do this
                os.nice(-10)
        self._delay_frames = delay_frames
        if plugin.format in NATIVE_FORMATS:
            from rtsep.effects.isolation.native_runner import NativeRunner  # needs the compiler

            self._runner: NativeRunner | ExternalRunner = NativeRunner(plugin, loading, Path(memory_path), delay_frames)
        else:
            self._runner = self._external = ExternalRunner(plugin, loading, Path(memory_path), delay_frames)
        runner = self._runner
        return {"interface": asdict(runner.interface), "files": runner.files, "refused_files": runner.refused_files}

    def reset(self) -> None:
        memory = self._runner.memory
        memory.latency_frames[0] = self._delay_frames + self._runner.reset()
        memory.returned.fill(0)
        memory.positions[[WRITTEN, READY_FROM, READY_TO]] = 0, -self._delay_frames, 0
        self._runner.start()

    def save_state(self) -> str:
        return self._runner.save_state()

    def idle(self) -> float | None:
        if not self._external:
            return None
        self._external.catch_up()
        return _POLL_S


class ExternalRunner:
    """Runs a VST3 or an Audio Unit between requests, since pedalboard wants the main thread."""

    def __init__(self, plugin: PluginInfo, loading: LoadOptions, memory_path: Path, delay_frames: int) -> None:
        self._plugin, self._delay_frames = ExternalPlugin(plugin.path, plugin.id, loading.samplerate), delay_frames
        self.interface, self.files = self._plugin.interface, dict(loading.files)
        self.refused_files: list[str] = []
        self.memory = map_memory(memory_path, self.interface)
        self.memory.controls[:] = [parameter.default for parameter in self.interface.parameters]

    def reset(self) -> float:
        """Returns the plugin's latency."""
        self._plugin.set_controls(self.memory.controls)
        self._plugin.reset()
        return self._plugin.latency_frames

    def start(self) -> None:
        pass

    def save_state(self) -> str:
        return ""  # with no window to change it in, its parameters are all of it

    def catch_up(self) -> None:
        """Process all that the callback has sent."""
        memory, positions = self.memory, self.memory.positions
        while backlog := int(positions[WRITTEN] - positions[READY_TO]):
            if backlog > RING_FRAMES // 2:  # that audio has long been played dry
                positions[READY_FROM] = positions[READY_TO] + backlog
                positions[READY_TO] = positions[READY_FROM]
                continue
            frames = (positions[READY_TO] + np.arange(min(backlog, BLOCK_FRAMES))) % RING_FRAMES
            self._plugin.set_controls(memory.controls)
            _fence()
            memory.returned[:, frames] = self._plugin.process(memory.sent.take(frames, axis=1))
            memory.latency_frames[0] = self._delay_frames + self._plugin.latency_frames
            _fence()
            positions[READY_TO] += len(frames)


def _fence() -> None:
    """ARM may reorder a position and its samples. Nothing moves across a release that an acquire follows."""
    lock = threading.Lock()
    with lock:
        pass
    lock.acquire()


if __name__ == "__main__":
    host = Host()
    serve(host, host.idle)
