from typing import NamedTuple

from rtsep.compiled.prefetch import places_in
from rtsep.compiled.state import F32, Pinned, zeros


class Two(NamedTuple):
    short: F32
    long: F32


def test_it_lists_every_line_of_a_short_array_and_every_page_of_a_long_one():
    two = Two(zeros(100)[3:], zeros(5000))
    places = places_in([Pinned(two)])
    assert {(two.short.ctypes.data + at) // 64 for at in range(two.short.nbytes)} <= set(places // 64)
    assert {(two.long.ctypes.data + at) // 4096 for at in range(two.long.nbytes)} <= set(places // 4096)
    assert len(places) < 20
