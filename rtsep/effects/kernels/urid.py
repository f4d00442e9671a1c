"""LV2's map from URIs to numbers. Some plugins use it on the audio thread, so it takes no lock."""

from typing import NamedTuple

from rtsep.compiled.jit import inner
from rtsep.compiled.pointers import load_acquire
from rtsep.compiled.state import I64, loader
from rtsep.effects.kernels.c_structs import claim, copy_bytes, element_address, fetch_add, peek_byte

MAP_SIGNATURE, UNMAP_SIGNATURE = "uint32(int64, int64)", "int64(int64, uint32)"

_FNV_PRIME = 16777619


class UriTable(NamedTuple):
    """A hash table that only grows. A URI's number is its slot plus 1, because 0 means failure."""

    slots: I64  # a power of two of them: each the address of a string, or 0
    text: I64  # the memory for the strings
    used_bytes: I64


_load = loader(UriTable)


def map_uri(address: int, uri: int) -> int:
    table = _load(address)
    if not uri:
        return 0
    size, digest, own_copy = 1, 0, 0
    while peek_byte(uri + size - 1):
        digest = ((digest ^ peek_byte(uri + size - 1)) * _FNV_PRIME) & 0xFFFFFFFF
        size += 1
    for step in range(len(table.slots)):
        slot = ((digest ^ digest >> 16) + step) & (len(table.slots) - 1)
        held = load_acquire(table.slots, slot)
        if not held:
            if not own_copy:
                offset = fetch_add(table.used_bytes, size)
                if offset + size > 8 * len(table.text):
                    return 0
                own_copy = element_address(table.text, 0) + offset
                copy_bytes(own_copy, uri, size)
            held = claim(table.slots, slot, own_copy)
        if not held or _same_text(held, uri):
            return slot + 1
    return 0


def unmap_uri(address: int, number: int) -> int:
    slots = _load(address).slots
    return load_acquire(slots, number - 1) if 0 < number <= len(slots) else 0


@inner
def _same_text(first: int, second: int) -> bool:
    while peek_byte(first) and peek_byte(first) == peek_byte(second):
        first, second = first + 1, second + 1
    return bool(peek_byte(first) == peek_byte(second))
