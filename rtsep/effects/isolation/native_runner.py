"""In the child process: run an LV2 or LADSPA plugin on a thread that, like the callback, runs no Python."""

import ctypes
import os
import sys
import threading
from contextlib import suppress
from pathlib import Path

import numpy as np

from rtsep.compiled.jit import c_address
from rtsep.compiled.state import Pinned
from rtsep.effects.effect import LoadOptions
from rtsep.effects.formats import load_native
from rtsep.effects.info import PluginInfo
from rtsep.effects.isolation.bridge import rings_of
from rtsep.effects.isolation.shared_memory import map_memory
from rtsep.effects.kernels.bridge import BridgeChildState, pump

_PRIORITY = 1  # above every ordinary thread, and below any that serves a device


class NativeRunner:
    def __init__(self, plugin: PluginInfo, loading: LoadOptions, memory_path: Path, delay_frames: int) -> None:
        self._effect = effect = load_native(plugin, loading, guarded=False)
        self.interface, self.files, self.save_state = effect.interface, effect.files, effect.save_state
        self.refused_files = effect.refused_files
        self.memory = memory = map_memory(memory_path, effect.interface)
        memory.controls[:], memory.readings[:] = effect.controls, effect.readings
        state = BridgeChildState(
            rings=rings_of(memory, delay_frames),
            stop=np.zeros(1, np.int64),
            run_address=effect.run_address,
            handle=effect.handle,
            inputs=effect.inputs,
            outputs=effect.outputs,
            controls=effect.controls,
            readings=effect.readings.reshape(-1),
            latency_frames=effect.latency_frames,
            shared_controls=memory.controls,
            shared_readings=memory.readings.reshape(-1),
            shared_latency_frames=memory.latency_frames,
        )
        self._pinned, self._live = Pinned(state), loading.live
        self._pump = ctypes.CFUNCTYPE(None, ctypes.c_int64)(c_address(pump, "void(int64)"))
        self._thread: threading.Thread | None = None

    def reset(self) -> float:
        """Stop, and return the plugin's latency."""
        self._pinned.state.stop[0] = 1
        if self._thread:
            self._thread.join()
        self._effect.controls[:] = self.memory.controls
        self._effect.reset()
        return max(0.0, float(self._effect.latency_frames[0]))

    def start(self) -> None:
        self._pinned.state.stop[0] = 0
        self._thread = threading.Thread(target=self._run, name="plugin", daemon=True)
        self._thread.start()

    def _run(self) -> None:
        # On a single core, a plugin that spins at this priority would starve the thread that is to end it.
        if sys.platform == "linux" and self._live and len(os.sched_getaffinity(0)) > 1:
            with suppress(OSError):
                os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(_PRIORITY))
        self._pump(self._pinned.address)
