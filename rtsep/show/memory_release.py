"""Keep a long show from holding on to the memory of tracks that have been played."""

import ctypes
import platform

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # mallopt's names
_OWN_PAGES_BYTES, _SPARE_BYTES = 1 << 20, 4 << 20


def return_large_blocks() -> None:
    """Once glibc has freed a large block, it puts the next in each thread's heap, where the holes stay resident."""
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_MMAP_THRESHOLD, _OWN_PAGES_BYTES)
        mallopt(_TRIM_THRESHOLD, _SPARE_BYTES)
