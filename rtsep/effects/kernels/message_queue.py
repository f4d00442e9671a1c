"""A queue of byte strings from one thread to one other, for an LV2 plugin's jobs and their results."""

from typing import NamedTuple

from rtsep.compiled.jit import inner
from rtsep.compiled.pointers import load_acquire, store_release
from rtsep.compiled.state import I64, loader
from rtsep.effects.kernels.c_structs import copy_bytes, element_address

PUSH_SIGNATURE = "int32(int64, uint32, int64)"
PUSHED, POPPED = range(2)

_SUCCESS, _NO_SPACE = 0, 2  # LV2_Worker_Status


class Queue(NamedTuple):
    ring: I64  # a power of two of words. A message is its size in bytes, then its bytes in whole words.
    positions: I64  # in words
    message: I64  # the one last popped, in one piece


load_queue = loader(Queue)


def push(address: int, size: int, data: int) -> int:
    """This is both of LV2's `schedule_work` and `respond`."""
    queue = load_queue(address)
    wrap, start, words = len(queue.ring) - 1, queue.positions[PUSHED], (size + 7) // 8
    if start + words - load_acquire(queue.positions, POPPED) > wrap:
        return _NO_SPACE
    queue.ring[start & wrap] = size
    for word in range(words):
        copy_bytes(element_address(queue.ring, (start + 1 + word) & wrap), data + 8 * word, min(size - 8 * word, 8))
    store_release(queue.positions, PUSHED, start + 1 + words)
    return _SUCCESS


@inner
def pop(address: int) -> int:
    """Move the oldest message to `message` and return its size, or -1 if there is none."""
    queue = load_queue(address)
    wrap, start = len(queue.ring) - 1, queue.positions[POPPED]
    if start == load_acquire(queue.positions, PUSHED):
        return -1
    size = int(queue.ring[start & wrap])
    words = (size + 7) // 8
    for word in range(words):
        queue.message[word] = queue.ring[(start + 1 + word) & wrap]
    store_release(queue.positions, POPPED, start + 1 + words)
    return size
