"""The memory that the audio callback shares with a plugin in another process."""

import os
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtsep.effects.interface import PluginInterface

RING_FRAMES = 1 << 16
#: Positions in the stream: how far the callback has written, and the span for which the plugin's output is ready.
WRITTEN, READY_FROM, READY_TO = range(3)


class BridgeMemory(NamedTuple):
    """Frame n of the stream lies at n % RING_FRAMES in both rings."""

    positions: NDArray[np.int64]
    sent: NDArray[np.float32]  # (2, RING_FRAMES)
    returned: NDArray[np.float32]  # (2, RING_FRAMES)
    latency_frames: NDArray[np.float32]  # (1,): the bridge's delay plus the plugin's own
    controls: NDArray[np.float32]
    readings: NDArray[np.float32]  # (2, meters)


def map_memory(path: Path, interface: PluginInterface) -> BridgeMemory:
    """Map the file, making it if it is not there."""
    floats = [(2, RING_FRAMES), (2, RING_FRAMES), (1,), (len(interface.parameters),), (2, len(interface.meters))]
    shapes: list[Any] = [(np.int64, (3,)), *((np.float32, shape) for shape in floats)]
    layout = np.dtype([(name, *shape) for name, shape in zip(BridgeMemory._fields, shapes, strict=True)], align=True)
    if not path.exists():
        path.write_bytes(bytes(layout.itemsize))
    record = np.asarray(np.memmap(path, layout, "r+"))
    return BridgeMemory(*(record[name][0] for name in BridgeMemory._fields))


def memory_folder() -> Path:
    """For files that the callback writes to. One on a disk could stall it while the system writes the file back."""
    return Path("/dev/shm" if os.access("/dev/shm", os.W_OK) else tempfile.gettempdir())
