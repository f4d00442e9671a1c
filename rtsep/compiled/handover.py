"""Give the audio thread a finished object, and keep the ones before it alive until it has let go of them."""

from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple, cast

from numba import types
from numba.extending import intrinsic

from rtsep.compiled.jit import inner, kernel
from rtsep.compiled.locks import QuickLock
from rtsep.compiled.pointers import load_acquire, publish, store_release
from rtsep.compiled.state import I64, Pinned


def _full_fence(_typing: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        builder.fence("seq_cst")
        return context.get_dummy_value()

    return types.void(), generate


_fence = cast(Callable[[], None], intrinsic(_full_fence))


@inner
def read_offer(counters: I64, wanted: int, reading: int) -> int:
    """The newest offer's address. `counters[reading]` is a hazard pointer, which keeps it alive until the next call."""
    address = load_acquire(counters, wanted)
    while address != counters[reading]:
        store_release(counters, reading, address)
        _fence()
        address = load_acquire(counters, wanted)
    return address


@kernel
def _read_after_fence(counters: I64, index: int) -> int:
    _fence()
    return load_acquire(counters, index)


class _Offer(NamedTuple):
    pinned: Pinned[Any]
    owner: object
    parts: Collection[int]


class Handover:
    """Python writes an address to `counters[wanted]`; the audio thread copies it to `counters[taken]` when done.

    The audio thread gets it from `read_offer`. It may keep the addresses of an offer's parts in the counters `in_use`,
    and move them only forward along that list. All other offers are freed, so that few live, however fast they come.
    """

    def __init__(self, counters: I64, *, wanted: int, reading: int, taken: int, in_use: Sequence[int] = ()) -> None:
        self._counters, self._wanted, self._taken = counters, wanted, taken
        self._hazards = (reading, *in_use, taken)  # read in the order in which an address moves through them
        self._offers: list[_Offer] = []  # the newest first
        self._lock = QuickLock()

    def offer(self, pinned: Pinned[Any], owner: object, parts: Collection[int] = ()) -> None:
        """`owner` holds the memory that `pinned` points to, which includes that at the addresses `parts`."""
        with self._lock:
            self._offers.insert(0, _Offer(pinned, owner, (pinned.address, *parts)))
            publish(self._counters, self._wanted, pinned.address)
            self.collect()

    @property
    def pending(self) -> bool:
        return bool(self._counters[self._wanted] != self._counters[self._taken])

    def collect(self) -> None:
        """Free what the audio thread can no longer reach."""
        with self._lock:
            needed = {_read_after_fence(self._counters, index) for index in (self._wanted, *self._hazards)}
            kept = []
            for offer in self._offers:
                if not needed.isdisjoint(offer.parts):
                    needed.difference_update(offer.parts)
                    kept.append(offer)
            self._offers = kept
