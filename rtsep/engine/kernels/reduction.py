"""A stream's sources summed again, with all but the voice turned down. One call, so one release of the GIL."""

from typing import Any, NamedTuple

import numpy as np

from rtsep.compiled.jit import kernel
from rtsep.compiled.pointers import call
from rtsep.compiled.state import F32, F64, loader

NOW, WANTED = range(2)  # the slots of `gain`


class Reduction(NamedTuple):
    channels: int
    iterations: int
    slope: float  # the most that the gain moves in a frame
    gain: F64  # (2,) of the sources that are not kept
    kept: F32  # (sources,) 1 or 0
    block: F32  # (frames × channels,) a part of the input
    stems: F32  # (sources × frames × channels,)


_load = loader(Reduction)


@kernel
def reduce_in_place(address: int, process: int, engine: int, samples: Any, is_int16: bool) -> None:
    """`samples` is interleaved. `process` and `engine` are the addresses of the engine's function and state."""
    s = _load(address)
    size, full_scale, gain, wanted = len(s.block), 32768.0 if is_int16 else 1.0, s.gain[NOW], s.gain[WANTED]
    for start in range(0, len(samples), size):
        part = samples[start : start + size]
        for i in range(len(part)):
            s.block[i] = part[i] / full_scale
        frames = len(part) // s.channels
        call(process, (engine, s.block.ctypes.data, s.stems.ctypes.data, frames, size, s.iterations))
        for frame in range(frames):
            gain = min(max(wanted, gain - s.slope), gain + s.slope)
            for i in range(frame * s.channels, (frame + 1) * s.channels):
                total = 0.0
                for source in range(len(s.kept)):
                    total += s.stems[source * size + i] * (1.0 if s.kept[source] else gain)
                part[i] = min(max(np.rint(total * full_scale), -32768.0), 32767.0) if is_int16 else total
    s.gain[NOW] = gain
