"""libpipewire through ctypes. Much of its interface is macros over tables of functions, called here by slot."""

import ctypes
import functools
import os
import struct
from collections.abc import Callable, Mapping
from ctypes import CFUNCTYPE, POINTER, c_char_p, c_int, c_size_t, c_uint32, c_uint64, c_void_p
from typing import Any, NamedTuple

NAME = "libpipewire-0.3.so.0"
INTERFACE = "PipeWire:Interface:"
INTERFACE_VERSION = 3
LATENCY_PARAM = 15

_FUNCTIONS: dict[str, tuple[Any, ...]] = {  # the result, then the arguments
    "pw_init": (None, c_void_p, c_void_p),
    "pw_get_library_version": (c_char_p,),
    "pw_log_set_level": (None, c_int),
    "pw_properties_new_dict": (c_void_p, c_void_p),
    "pw_thread_loop_new": (c_void_p, c_char_p, c_void_p),
    "pw_thread_loop_get_loop": (c_void_p, c_void_p),
    "pw_thread_loop_start": (c_int, c_void_p),
    "pw_thread_loop_stop": (None, c_void_p),
    "pw_thread_loop_lock": (None, c_void_p),
    "pw_thread_loop_unlock": (None, c_void_p),
    "pw_context_new": (c_void_p, c_void_p, c_void_p, c_size_t),
    "pw_context_connect": (c_void_p, c_void_p, c_void_p, c_size_t),
    "pw_core_disconnect": (c_int, c_void_p),
    "pw_proxy_destroy": (None, c_void_p),
    "pw_filter_new": (c_void_p, c_void_p, c_char_p, c_void_p),
    "pw_filter_add_listener": (None, c_void_p, c_void_p, c_void_p, c_void_p),
    "pw_filter_add_port": (c_void_p, c_void_p, c_int, c_int, c_size_t, c_void_p, c_void_p, c_uint32),
    "pw_filter_connect": (c_int, c_void_p, c_int, c_void_p, c_uint32),
    "pw_filter_update_properties": (c_int, c_void_p, c_void_p, c_void_p),
    "pw_filter_update_params": (c_int, c_void_p, c_void_p, c_void_p, c_uint32),
    "pw_filter_get_node_id": (c_uint32, c_void_p),
    "pw_filter_destroy": (None, c_void_p),
}
#: By method: its slot in its interface's table, its result, and its arguments after the object.
_METHODS: dict[str, tuple[Any, ...]] = {
    "add_listener": (0, c_int, c_void_p, c_void_p, c_void_p),
    "bind": (1, c_void_p, c_uint32, c_char_p, c_uint32, c_size_t),
    "sync": (2, c_int, c_uint32, c_int),
    "get_registry": (5, c_void_p, c_uint32, c_size_t),
    "create_object": (6, c_void_p, c_char_p, c_char_p, c_uint32, c_void_p, c_size_t),
}
#: By interface and event: its slot, its result, and its arguments after the user's data.
_EVENTS: dict[str, dict[str, tuple[Any, ...]]] = {
    "core": {"done": (1, None, c_uint32, c_int), "error": (3, None, c_uint32, c_int, c_int, c_char_p)},
    "registry": {"added": (0, None, c_uint32, c_uint32, c_char_p, c_uint32, c_void_p), "removed": (1, None, c_uint32)},
    "node": {"info": (0, None, c_void_p)},
    "metadata": {"property": (0, c_int, c_uint32, c_char_p, c_char_p, c_char_p)},
    "filter": {"param_changed": (3, None, c_void_p, c_uint32, c_void_p), "process": (6, None, c_void_p)},
}
_MOST_EVENTS, _HOOK_BYTES = 12, 64
_NODE_PROPS_CHANGED = 1 << 3
_POD_FORMATS = {3: "I", 4: "i", 5: "q", 6: "f"}  # Id, Int, Long, Float
_OBJECT_POD, _LATENCY_OBJECT = 15, 0x4000B


class _Interface(ctypes.Structure):
    _fields_ = (("type", c_char_p), ("version", c_uint32), ("methods", POINTER(c_void_p)), ("object", c_void_p))


class _Dict(ctypes.Structure):
    _fields_ = (("flags", c_uint32), ("count", c_uint32), ("texts", POINTER(c_char_p)))


class _NodeInfo(ctypes.Structure):
    _fields_ = (
        ("id_and_most_ports", c_uint32 * 3),
        ("change_mask", c_uint64),
        ("ports_and_state", c_uint32 * 3),
        ("error", c_char_p),
        ("props", c_void_p),
    )


class PortLatency(NamedTuple):
    """From a port to the far end of its links. The three parts add up."""

    is_upstream: bool
    quanta: float
    frames: int
    ns: int


@functools.cache
def load() -> Any:
    """Raises OSError if it is not installed."""
    library = ctypes.CDLL(NAME)
    for name, (result, *arguments) in _FUNCTIONS.items():
        function = getattr(library, name)
        function.restype, function.argtypes = result, arguments
    library.pw_init(None, None)
    return library


def version() -> tuple[int, ...]:
    return tuple(int(part) for part in load().pw_get_library_version().split(b".")[:3] if part.isdigit())


def be_quiet() -> None:
    """It would write to the terminal, even from the audio thread."""
    if "PIPEWIRE_DEBUG" not in os.environ:
        load().pw_log_set_level(0)


def invoke(proxy: int, method: str, *arguments: Any) -> Any:
    slot, result, *kinds = _METHODS[method]
    interface = _Interface.from_address(proxy)
    return CFUNCTYPE(result, c_void_p, *kinds)(interface.methods[1 + slot])(interface.object, *arguments)


class EventListener:
    """A table of event handlers, and the hook that links it in. Keep it until its object has been destroyed.

    A handler is a Python function, which gets the event's own arguments, or the address of a C function.
    """

    def __init__(self, interface: str, **handlers: Callable[..., Any] | int) -> None:
        self.hook, self.table = ctypes.create_string_buffer(_HOOK_BYTES), (c_void_p * (1 + _MOST_EVENTS))()
        self._functions = []
        for event, handler in handlers.items():
            slot, result, *kinds = _EVENTS[interface][event]
            if not isinstance(handler, int):
                self._functions.append(CFUNCTYPE(result, c_void_p, *kinds)(_without_user_data(handler)))
                handler = ctypes.cast(self._functions[-1], c_void_p).value or 0
            self.table[1 + slot] = handler

    def attach(self, proxy: int) -> None:
        invoke(proxy, "add_listener", self.hook, self.table, None)


def _without_user_data(handler: Callable[..., Any]) -> Callable[..., Any]:
    return lambda _data, *arguments: handler(*arguments)


def as_dict(properties: Mapping[str, object]) -> Any:
    """A pointer to a spa_dict, which lives as long as the pointer does."""
    texts = [str(text).encode(errors="replace") for pair in properties.items() for text in pair]
    return ctypes.pointer(_Dict(0, len(properties), (c_char_p * len(texts))(*texts)))


def as_properties(properties: Mapping[str, object]) -> int:
    """For a function that takes them over."""
    return int(load().pw_properties_new_dict(as_dict(properties)))


def read_dict(address: int | None) -> dict[str, str]:
    if not address:
        return {}
    table = _Dict.from_address(address)
    texts = [decoded(table.texts[index]) for index in range(2 * table.count)]
    return dict(zip(texts[::2], texts[1::2], strict=True))


def read_node_properties(info_address: int) -> dict[str, str]:
    info = _NodeInfo.from_address(info_address)
    return read_dict(info.props) if info.change_mask & _NODE_PROPS_CHANGED else {}


def read_latency(pod_address: int) -> PortLatency:
    """A POD is its size, its type and its body. An object's body is two ids, then a key, flags and a POD for each."""
    body = ctypes.string_at(pod_address + 8, c_uint32.from_address(pod_address).value)
    values, place = {}, 8
    while place + 16 <= len(body):
        key, _, size, kind = struct.unpack_from("4I", body, place)
        if kind in _POD_FORMATS:
            values[key] = struct.unpack_from(_POD_FORMATS[kind], body, place + 16)[0]
        place += 16 + size + -size % 8
    direction, most_quanta, most_frames, most_ns = (values.get(key, 0) for key in (1, 3, 5, 7))
    return PortLatency(direction == 1, most_quanta, most_frames, most_ns)


def latency_pod(latency: PortLatency) -> Any:
    """The reverse of `read_latency`, with the least as long as the most."""
    quanta, frames, ns = (6, latency.quanta), (4, latency.frames), (5, latency.ns)
    body = struct.pack("2I", _LATENCY_OBJECT, LATENCY_PARAM)
    for key, (kind, value) in enumerate([(3, latency.is_upstream), quanta, quanta, frames, frames, ns, ns], start=1):
        content = struct.pack(_POD_FORMATS[kind], value)
        body += struct.pack("4I", key, 0, len(content), kind) + content.ljust(8, b"\0")
    pod = struct.pack("2I", len(body), _OBJECT_POD) + body
    return (c_uint64 * (len(pod) // 8)).from_buffer_copy(pod)


def decoded(text: bytes | None) -> str:
    return (text or b"").decode(errors="replace")
