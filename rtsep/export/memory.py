"""Where each of an engine's arrays goes, in a plugin's constant data or in the memory of one instance."""

import bisect
import ctypes
import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

LINE_BYTES = 64


def padded_size(size: int) -> int:
    """Whole cache lines, and one to spare, since a kernel's last vector may run past the end of an array."""
    return size + -size % LINE_BYTES + LINE_BYTES


class ConstantData:
    """All that the images copy from or point into. Equal contents are held once, as the weights of every rate are."""

    def __init__(self) -> None:
        self.content = bytearray()
        self._offsets: dict[bytes, int] = {}

    def add(self, content: bytes) -> int:
        """Returns its offset."""
        key = hashlib.sha256(content).digest()
        if key not in self._offsets:
            self._offsets[key] = len(self.content)
            self.content += content.ljust(padded_size(len(content)), b"\0")
        return self._offsets[key]


@dataclass
class MemorySegment:
    """A stretch of this process's memory that moves as a whole, because its arrays are views of one another."""

    start: int
    end: int
    constant: bool
    order: int  # of its first array
    offset: int = 0  # in the constant data, or else in an instance's memory

    def read(self) -> bytes:
        return ctypes.string_at(self.start, self.end - self.start)


class MemoryMap:
    """`arrays` are pairs of an array and whether it is constant. They must stay alive."""

    def __init__(self, arrays: Iterable[tuple[NDArray[Any], bool]], data: ConstantData) -> None:
        self._by_address = _segments(arrays)
        self._starts = [segment.start for segment in self._by_address]
        self.segments = sorted(self._by_address, key=lambda segment: segment.order)
        self.instance_bytes = 0
        for segment in self.segments:
            if segment.constant:
                segment.offset = data.add(segment.read())
            else:
                segment.offset = self.instance_bytes
                self.instance_bytes += padded_size(segment.end - segment.start)

    def segment_at(self, address: int) -> MemorySegment | None:
        index = bisect.bisect_right(self._starts, address) - 1
        return self._by_address[index] if index >= 0 and address < self._by_address[index].end else None

    def offset_of(self, address: int) -> int:
        segment = self.segment_at(address)
        assert segment
        return segment.offset + address - segment.start


def _segments(arrays: Iterable[tuple[NDArray[Any], bool]]) -> list[MemorySegment]:
    by_owner: dict[int, MemorySegment] = {}
    for order, (array, constant) in enumerate(arrays):
        if array.size:
            owner, start = array, array.ctypes.data
            while isinstance(owner.base, np.ndarray):
                owner = owner.base
            segment = MemorySegment(start, start + array.nbytes, constant, order)
            by_owner[id(owner)] = _joined(by_owner.get(id(owner), segment), segment)
    merged: list[MemorySegment] = []
    for segment in sorted(by_owner.values(), key=lambda segment: segment.start):
        merged.append(_joined(merged.pop(), segment) if merged and segment.start < merged[-1].end else segment)
    return merged


def _joined(a: MemorySegment, b: MemorySegment) -> MemorySegment:
    return MemorySegment(min(a.start, b.start), max(a.end, b.end), a.constant and b.constant, min(a.order, b.order))
