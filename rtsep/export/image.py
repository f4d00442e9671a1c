"""An engine's prepared state, in a form that c/engine.c can set up anywhere in memory."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from rtsep.compiled.state import Field, Pinned, Pointee
from rtsep.export.curves import Curve
from rtsep.export.memory import ConstantData, MemoryMap
from rtsep.model.engine_parameters import ITERATIONS
from rtsep.model.parameters import ParameterStore

_TO_MEMORY, _TO_DATA, _TO_KERNEL = range(3)
_WORD_BYTES = 8


class ExportableEngine(Protocol):
    samplerate: int
    channels: int
    latency: int
    sources: tuple[str, ...]
    function_address: int
    state_address: int
    parts: list[Pinned[Any]]
    parameters: ParameterStore


class Rows(NamedTuple):
    """Of int64, in the constant data."""

    offset: int
    length: int


@dataclass(frozen=True)
class Image:
    """As in c/preset.h."""

    samplerate: int
    channels: int
    latency: int
    kernel: int
    max_iterations: int
    size_bytes: int
    state: int
    copies: Rows
    pointers: Rows
    cells: Rows


class ImageSet:
    """The images of one preset. They share `data`, and name a kernel by its index in `kernels`."""

    def __init__(self) -> None:
        self.images: list[Image] = []
        self.data = ConstantData()
        self.kernels: list[int] = []  # their addresses in this process

    def add(self, engine: ExportableEngine, curves: Mapping[int, Sequence[Curve]]) -> None:
        """`engine` has heard nothing. `curves` are by the index of their control."""
        fields = [field for part in engine.parts for field in part.fields()]
        arrays = [(part.words, False) for part in engine.parts]
        arrays += [(f.value, not (f.value.flags.writeable or f.pointee)) for f in fields if _is_array(f)]
        memory = MemoryMap(arrays, self.data)
        pointers = sorted({row for field in fields for row in self._pointers(field, memory)})
        kernel = self._kernel(engine.function_address)
        for field in fields:
            self._refuse_undeclared(field, memory)
        cells = [
            (memory.offset_of(address), size, control, self.data.add(points.tobytes()), len(points))
            for control, of_control in curves.items()
            for address, size, points in of_control
        ]
        tables = map(self._rows, (self._copies(memory, [place for place, _, _ in pointers]), pointers, cells))
        stream = (engine.samplerate, engine.channels, engine.latency)
        state = memory.offset_of(engine.state_address)
        self.images.append(Image(*stream, kernel, int(ITERATIONS.maximum), memory.instance_bytes, state, *tables))

    def _rows(self, rows: Iterable[tuple[int, ...]]) -> Rows:
        table = np.array(list(rows), np.int64)
        return Rows(self.data.add(table.tobytes()), len(table))

    def _kernel(self, address: int) -> int:
        if address not in self.kernels:
            self.kernels.append(address)
        return self.kernels.index(address)

    def _pointers(self, field: Field, memory: MemoryMap) -> Iterator[tuple[int, int, int]]:
        """For each pointer that the field holds: its place in an instance's memory, its kind and its target."""
        if _is_array(field):
            target = _target(field.value.ctypes.data, memory) if field.value.size else None
            yield memory.offset_of(field.address), *(target or (_TO_MEMORY, 0))
        for place, address in _words(field) if field.pointee else ():
            if not address:
                continue
            if field.pointee is Pointee.FUNCTION:
                yield memory.offset_of(place), _TO_KERNEL, self._kernel(address)
            elif (target := _target(address, memory)) or field.pointee is Pointee.HINT:
                yield memory.offset_of(place), *(target or (_TO_MEMORY, 0))
            else:
                raise ValueError(f"{field.name} points to something that is not among the engine's parts")

    def _refuse_undeclared(self, field: Field, memory: MemoryMap) -> None:
        """An address that is taken for a number would crash the host."""
        if not field.pointee and np.asarray(field.value).dtype == np.int64:
            large = [int(number) for number in np.ravel(field.value) if number >> 20]
            if any(memory.segment_at(number) or number in self.kernels for number in large):
                raise ValueError(f"{field.name} holds an address, so it must be declared as one")

    def _copies(self, memory: MemoryMap, pointer_places: Sequence[int]) -> Iterator[tuple[int, int, int]]:
        """Without this process's addresses, so that the same content is found again at the next rate."""
        initial = np.zeros(memory.instance_bytes, np.uint8)
        spans = [(s, slice(s.offset, s.offset + s.end - s.start)) for s in memory.segments if not s.constant]
        for segment, span in spans:
            initial[span] = np.frombuffer(segment.read(), np.uint8)
        initial[np.add.outer(pointer_places, range(_WORD_BYTES))] = 0
        for _, span in spans:
            if initial[span].any():
                yield span.start, self.data.add(initial[span].tobytes()), span.stop - span.start


def _is_array(field: Field) -> bool:
    return isinstance(field.value, np.ndarray)


def _words(field: Field) -> Iterator[tuple[int, int]]:
    """The address and the value of each of its integers."""
    start = field.value.ctypes.data if _is_array(field) else field.address
    return ((start + _WORD_BYTES * index, word) for index, word in enumerate(np.ravel(field.value).tolist()))


def _target(address: int, memory: MemoryMap) -> tuple[int, int] | None:
    segment = memory.segment_at(address)
    return (_TO_DATA if segment.constant else _TO_MEMORY, memory.offset_of(address)) if segment else None
