"""An exported C library, called from Python, for its benchmark and its tests."""

import ctypes
import itertools
from collections.abc import Iterable
from ctypes import c_char_p, c_double, c_float, c_int, c_size_t, c_void_p
from pathlib import Path
from typing import Any

import numpy as np

_SIGNATURES = {
    "create": (c_void_p, c_double, c_int),
    "destroy": (None, c_void_p),
    "latency": (c_int, c_void_p),
    "process": (None, c_void_p, c_void_p, c_void_p, c_size_t),
    "separate": (None, c_void_p, c_void_p, c_void_p, c_size_t),
    "reset": (None, c_void_p),
    "set": (c_int, c_void_p, c_char_p, c_float),
    "get": (c_float, c_void_p, c_char_p),
    "source_name": (c_char_p, c_int),
    "control_name": (c_char_p, c_int),
    "credits": (c_char_p,),
}


class ExportedLibrary:
    """Each function of the header is an attribute, without its prefix."""

    def __init__(self, folder: Path, stem: str) -> None:
        library = ctypes.CDLL(str(folder / f"lib{stem}.so"))
        for name, (result, *arguments) in _SIGNATURES.items():
            function = getattr(library, f"{stem}_{name}")
            function.restype, function.argtypes = result, arguments
            setattr(self, name, function)
        self.sources, self.controls = _names(self.source_name), _names(self.control_name)


class ExportedInstance:
    def __init__(self, library: Any, samplerate: float, channels: int, **settings: float) -> None:
        self.library, self.handle = library, library.create(samplerate, channels)
        assert self.handle
        self.latency = library.latency(self.handle)
        for name, value in settings.items():
            self.set(name, value)

    def __del__(self) -> None:
        self.library.destroy(self.handle)

    def set(self, name: str, value: float) -> None:
        assert self.library.set(self.handle, name.encode(), value) == 0

    def process(self, audio: np.ndarray, cuts: Iterable[int] = ()) -> np.ndarray:
        """(frames, channels), in place on a copy, in blocks that end at the `cuts`."""
        result = np.array(audio, np.float32, order="C")
        for block in np.split(result, list(cuts)):
            self.library.process(self.handle, block.ctypes.data, block.ctypes.data, len(block))
        return result

    def separate(self, audio: np.ndarray, source_channels: int = 0) -> np.ndarray:
        """(frames, channels) to (sources, frames, channels)."""
        audio = np.ascontiguousarray(audio, np.float32)
        result = np.empty((len(self.library.sources), len(audio), source_channels or audio.shape[1]), np.float32)
        pointers = (c_void_p * len(result))(*(source.ctypes.data for source in result))
        self.library.separate(self.handle, audio.ctypes.data, pointers, len(audio))
        return result


def _names(name_at: Any) -> list[str]:
    return [name.decode() for name in itertools.takewhile(bool, map(name_at, itertools.count()))]
