"""The part of the lilv C library that rtsep uses, to read LV2 bundles and load their plugins."""

import ctypes
import functools
import os
import weakref
from collections.abc import Callable, Iterable
from ctypes import c_bool, c_char_p, c_double, c_int, c_uint32, c_void_p
from pathlib import Path
from typing import Any

from rtsep.errors import RtsepError

_LIBRARY_NAMES = ("liblilv-0.so.0", "liblilv-0.dylib", "/opt/homebrew/lib/liblilv-0.dylib", "lilv-0.dll")
_P = c_void_p
_SIGNATURES: dict[str, tuple[Any, ...]] = {  # the result, then the arguments
    "free": (None, _P),
    "instance_free": (None, _P),
    "new_uri": (_P, _P, c_char_p),
    "node_as_string": (c_char_p, _P),
    "node_free": (None, _P),
    "nodes_begin": (_P, _P),
    "nodes_free": (None, _P),
    "nodes_get": (_P, _P, _P),
    "nodes_is_end": (c_bool, _P, _P),
    "nodes_next": (_P, _P, _P),
    "plugin_get_num_ports": (c_uint32, _P),
    "plugin_get_port_by_index": (_P, _P, c_uint32),
    "plugin_get_uri": (_P, _P),
    "plugin_instantiate": (_P, _P, c_double, _P),
    "plugins_begin": (_P, _P),
    "plugins_get": (_P, _P, _P),
    "plugins_is_end": (c_bool, _P, _P),
    "plugins_next": (_P, _P, _P),
    "port_get_node": (_P, _P, _P),
    "state_free": (None, _P),
    "state_get_num_properties": (c_uint32, _P),
    "state_new_from_instance": (_P, *[_P] * 9, c_uint32, _P),
    "state_new_from_string": (_P, _P, _P, c_char_p),
    "state_new_from_world": (_P, _P, _P, _P),
    "state_to_string": (_P, _P, _P, _P, _P, c_char_p, c_char_p),
    "world_find_nodes": (_P, _P, _P, _P, _P),
    "world_free": (None, _P),
    "world_get_all_plugins": (_P, _P),
    "world_load_bundle": (None, _P, _P),
    "world_load_resource": (c_int, _P, _P),
    "world_new": (_P,),
}


@functools.cache
def library() -> ctypes.CDLL:
    for name in _LIBRARY_NAMES:
        try:
            lilv = ctypes.CDLL(name)
        except OSError:
            continue
        for function_name, (result, *arguments) in _SIGNATURES.items():
            function = getattr(lilv, f"lilv_{function_name}")
            function.restype, function.argtypes = result, arguments
        return lilv
    raise RtsepError(
        "LV2 plugins need the lilv library. Install it: apt-get install liblilv-0-0, or brew install lilv."
    )


class World:
    """Some bundles in a lilv world of their own, so that no two threads share one. Keep it while its plugins run."""

    def __init__(self, paths: Iterable[str | Path]) -> None:
        self._lilv = lilv = library()
        self.address = lilv.lilv_world_new()
        self._uris: dict[str, int] = {}
        self._owned: list[tuple[Callable[[int], None], int]] = [(lilv.lilv_world_free, self.address)]
        weakref.finalize(self, _free_all, self._owned).atexit = False
        for path in paths:
            lilv.lilv_world_load_bundle(self.address, self.uri(Path(path).as_uri() + "/").address)
        plugins = self._items("plugins", lilv.lilv_world_get_all_plugins(self.address))
        self.plugins = {LilvNode(self, lilv.lilv_plugin_get_uri(plugin)).text: plugin for plugin in plugins}

    def uri(self, text: str) -> "LilvNode":
        if text not in self._uris:
            self._uris[text] = self._lilv.lilv_new_uri(self.address, os.fsencode(text))
            self._owned.append((self._lilv.lilv_node_free, self._uris[text]))
        return LilvNode(self, self._uris[text])

    def plugin(self, uri: str) -> "LilvNode":
        """With all that its bundle says about it."""
        if uri not in self.plugins:
            raise RtsepError("is no longer in its bundle")
        self._lilv.lilv_plugin_get_num_ports(self.plugins[uri])  # lilv reads a plugin's files at the first question
        return self.uri(uri)

    def ports(self, uri: str) -> list["LilvNode"]:
        lilv, plugin = self._lilv, self.plugins[uri]
        ports = (lilv.lilv_plugin_get_port_by_index(plugin, i) for i in range(lilv.lilv_plugin_get_num_ports(plugin)))
        return [LilvNode(self, lilv.lilv_port_get_node(plugin, port)) for port in ports]

    def find(self, subject: "LilvNode | None", predicate: str, value: "LilvNode | None") -> list["LilvNode"]:
        """What can stand in the place of the one that is None."""
        pattern = (node and node.address for node in (subject, self.uri(predicate), value))
        if not (nodes := self._lilv.lilv_world_find_nodes(self.address, *pattern)):
            return []
        self._owned.append((self._lilv.lilv_nodes_free, nodes))
        return [LilvNode(self, node) for node in self._items("nodes", nodes)]

    def _items(self, kind: str, collection: int) -> list[int]:
        begin, is_end, get, advance = (
            getattr(self._lilv, f"lilv_{kind}_{verb}") for verb in ("begin", "is_end", "get", "next")
        )
        items, position = [], begin(collection)
        while not is_end(collection, position):
            items.append(get(collection, position))
            position = advance(collection, position)
        return items


class LilvNode:
    """A thing that a bundle speaks of, or a value."""

    def __init__(self, world: World, address: int) -> None:
        self._world, self.address = world, address

    @property
    def text(self) -> str:
        return str(library().lilv_node_as_string(self.address).decode(errors="replace"))

    def load(self) -> None:
        """Read the files that say more about it."""
        library().lilv_world_load_resource(self._world.address, self.address)

    def all(self, *predicates: str) -> list["LilvNode"]:
        return [node for predicate in predicates for node in self._world.find(self, predicate, None)]

    def texts(self, *predicates: str) -> list[str]:
        return [node.text for node in self.all(*predicates)]

    def first(self, *predicates: str) -> str:
        """Empty if there is none."""
        return next(iter(self.texts(*predicates)), "")

    def number(self, predicate: str) -> float | None:
        return read_number(self.first(predicate))


def read_number(text: str) -> float | None:
    try:
        return float({"true": "1", "false": "0"}.get(text, text))
    except ValueError:
        return None


def _free_all(owned: list[tuple[Callable[[int], None], int]]) -> None:
    for free, address in reversed(owned):
        free(address)
