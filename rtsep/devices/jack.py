"""libjack through ctypes."""

import ctypes
import ctypes.util
import functools
import sys
from contextlib import suppress
from ctypes import POINTER, c_char_p, c_int, c_uint32, c_ulong, c_void_p
from typing import Any

AUDIO = b"32 bit float mono audio"
NO_START_SERVER, USE_EXACT_NAME = 1, 2
IS_INPUT, IS_OUTPUT = 1, 2

_FUNCTIONS: dict[str, tuple[Any, ...]] = {  # the result, then the arguments
    "client_open": (c_void_p, c_char_p, c_int, c_void_p),
    "client_close": (c_int, c_void_p),
    "activate": (c_int, c_void_p),
    "get_buffer_size": (c_uint32, c_void_p),
    "get_sample_rate": (c_uint32, c_void_p),
    "set_process_callback": (c_int, c_void_p, c_void_p, c_void_p),
    "set_xrun_callback": (c_int, c_void_p, c_void_p, c_void_p),
    "set_latency_callback": (c_int, c_void_p, c_void_p, c_void_p),
    "on_shutdown": (None, c_void_p, c_void_p, c_void_p),
    "recompute_total_latencies": (c_int, c_void_p),
    "port_register": (c_void_p, c_void_p, c_char_p, c_char_p, c_ulong, c_ulong),
    "port_name": (c_char_p, c_void_p),
    "port_rename": (c_int, c_void_p, c_void_p, c_char_p),
    "port_by_name": (c_void_p, c_void_p, c_char_p),
    "port_get_latency_range": (None, c_void_p, c_int, c_void_p),
    "get_ports": (POINTER(c_char_p), c_void_p, c_char_p, c_char_p, c_ulong),
    "connect": (c_int, c_void_p, c_char_p, c_char_p),
    "free": (None, c_void_p),
}


@functools.cache
def load() -> Any:
    """Raises OSError if it is not installed, and AttributeError if it is too old."""
    name = "libjack.so.0" if sys.platform == "linux" else ctypes.util.find_library("jack") or "libjack64"
    library = ctypes.CDLL(name)
    for function_name, (result, *arguments) in _FUNCTIONS.items():
        function = getattr(library, f"jack_{function_name}")
        function.restype, function.argtypes = result, arguments
    return library


def is_usable() -> bool:
    """If not, PortAudio may still have its own way to a JACK server."""
    with suppress(OSError, AttributeError):
        return bool(load()) and sys.maxsize > 2**32
    return False


def is_pipewire() -> bool:
    """Whether the JACK library in use is PipeWire's, as it is under pw-jack."""
    with suppress(OSError, AttributeError):
        version = load().jack_get_version_string
        version.restype = c_char_p
        return b"PipeWire" in version()
    return False


def ports_of(client: int, owner: str, flags: int) -> list[bytes]:
    """The full names of the audio ports of the client called `owner`, in order."""
    if not (names := load().jack_get_ports(client, None, b"audio", flags)):
        return []
    found: list[bytes] = []
    while name := names[len(found)]:
        found.append(name)
    load().jack_free(names)
    return [name for name in found if name.startswith(f"{owner}:".encode())]


def latency_frames(client: int, port_name: bytes, mode: int) -> int:
    least_and_most = (c_uint32 * 2)()
    if port := load().jack_port_by_name(client, port_name):
        load().jack_port_get_latency_range(port, mode, least_and_most)
    return int(least_and_most[1])
