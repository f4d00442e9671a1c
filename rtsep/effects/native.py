"""What LV2 and LADSPA share: numbered ports that are connected to our buffers, and a C function to run."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtsep.compiled.jit import c_address
from rtsep.compiled.state import Pinned
from rtsep.effects.effect import LEFT, MIDDLE, RIGHT, Effect, LoadOptions
from rtsep.effects.interface import PluginInterface
from rtsep.effects.isolation.crash_guard import CrashGuard
from rtsep.effects.kernels.native import Native, run_native
from rtsep.effects.ports import PluginPort, Role
from rtsep.errors import RtsepError

_TRIAL_FRAMES = 64
_ABANDONED: list[object] = []  # a lost plugin's own threads may still use what it was given


class NativeEffect(Effect):
    """A plugin that runs on its caller's thread. Inputs and outputs never share memory.

    A subclass makes an instance for each of `sides`, calls `_connect` for each, and then `_complete`.
    With `fixed_frames`, the plugin gets blocks of that length alone.
    """

    def __init__(
        self,
        interface: PluginInterface,
        ports: Sequence[PluginPort],
        loading: LoadOptions,
        guard: CrashGuard,
        fixed_frames: int = 0,
    ) -> None:
        super().__init__(interface, loading)
        self.lost, self._guard, self._ports = guard.lost, guard, ports
        self._roles = [port.role for port in ports]
        if "input" not in self._roles:
            raise RtsepError("has no audio input: it is an instrument or a generator")
        if "output" not in self._roles:
            raise RtsepError("has no audio output")
        # A plugin with one output runs twice, once for each side.
        self.sides = [[LEFT], [RIGHT]] if self._roles.count("output") == 1 else [[LEFT, RIGHT]]
        self.latency_frames[0] = self._fixed_frames = fixed_frames
        self._port_inputs = np.zeros((3, fixed_frames), np.float32) if fixed_frames else self.inputs
        self._port_outputs = np.zeros((2, fixed_frames), np.float32) if fixed_frames else self.outputs
        self._reported_frames = np.zeros(1, np.float32)
        self._buffers: list[NDArray[Any]] = []
        self._handles: list[int] = []
        self._active = False

    def run(self, frames: int) -> None:
        """One block, for callers that have no compiled code."""
        self._guard.audio.enter(frames)

    def watch(self) -> None:
        self._guard.watch()

    def reset(self) -> None:
        self._restart()
        if "latency" in self._roles:  # a plugin reports its latency only when it runs
            self._run_silence(_TRIAL_FRAMES)
            self._restart()

    def close(self) -> None:
        self._set_active(False)
        if self.lost[0]:
            _ABANDONED.append(self)
        else:
            self._free()
        self._guard.close()

    @abstractmethod
    def _free(self) -> None: ...

    def _connect(self, descriptor: Any, handle: int, events: Mapping[int, NDArray[Any]] | None = None) -> None:
        """Both formats' descriptors have connect_port, activate and deactivate. `events` are buffers by port."""
        side, self._descriptor = len(self._handles), descriptor
        self._handles.append(handle)
        ranks = dict.fromkeys(self._roles, 0)
        for index, port in sorted(enumerate(self._ports), key=lambda item: item[1].order):
            buffer = (events or {}).get(index, self._buffer(port.role, ranks[port.role], side))
            ranks[port.role] += 1
            if buffer is not None:
                self._buffers.append(buffer)
            descriptor.connect_port(handle, index, None if buffer is None else buffer.ctypes.data)

    def _complete(self, run_address: int, handles: Sequence[int]) -> None:
        state = Native(
            run=run_address,
            handles=np.array(handles, np.int64),
            inputs=self.inputs,
            outputs=self.outputs,
            latency_frames=self.latency_frames,
            reported_frames=self._reported_frames,
            fixed_frames=self._fixed_frames,
            block_inputs=self._port_inputs,
            block_outputs=self._port_outputs,
            filled_frames=np.zeros(1, np.int64),
        )
        self._pinned = Pinned(state)
        self._guard.audio.aim(c_address(run_native, "void(int64, int64)"), self._pinned.address)
        self.run_address, self.handle = self._guard.audio.function_address, self._guard.audio.address

    def _run_silence(self, frames: int) -> None:
        """At least one of the plugin's blocks."""
        self.inputs.fill(0)
        frames = min(frames, self.inputs.shape[1])
        for _ in range(0, self._fixed_frames or 1, frames):
            self.run(frames)

    def _restart(self) -> None:
        self._set_active(False)
        self._set_active(True)
        self._port_outputs.fill(0)
        self._pinned.state.filled_frames[0] = 0

    def _set_active(self, active: bool) -> None:
        if active != self._active and (
            function := self._descriptor.activate if active else self._descriptor.deactivate
        ):
            for handle in self._handles:
                self._guard.control.call(function, handle)
        self._active = active

    def _buffer(self, role: Role, rank: int, side: int) -> NDArray[Any] | None:
        """The memory for a port that has `rank` ports of the same role before it."""
        channels = self.sides[side]
        match role:
            case "input" | "sidechain" if len(channels) == 2 and self._roles.count(role) == 1:
                return self._port_inputs[MIDDLE, :]
            case "input" | "sidechain":
                return self._port_inputs[channels[rank % len(channels)], :]
            case "output" if rank < len(channels):
                return self._port_outputs[channels[rank], :]
            case "control":
                return self.controls[rank:]
            case "meter":
                self.readings[side, rank] = 0  # a plugin may read back what it last wrote
                return self.readings[side, rank:]
            case "latency":
                return self._reported_frames
            case "unconnected":
                return None
        return np.zeros(self._port_inputs.shape[1], np.float32)
