"""An LV2 plugin's state as text. lilv writes it as Turtle, which holds no number that only this process knows."""

import ctypes
import re
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

from rtsep.effects.lv2.lilv import LilvNode, World, library, read_number
from rtsep.effects.lv2.urid import uri_map
from rtsep.effects.lv2.uris import CORE, PRESETS, STATE
from rtsep.errors import RtsepError

_SUBJECT = b"urn:rtsep:state"
_PLAIN_AND_PORTABLE = 0b11


def declared_state(world: World, node: LilvNode) -> str:
    """That of a preset, or the one that a plugin is to start with. Empty if it has none."""
    return _as_text(world, library().lilv_state_new_from_world(world.address, _map(), node.address))


def instance_state(world: World, plugin: int, instance: int, features: int, returns_zero: int) -> str:
    """Files are named by their paths, and not copied. `returns_zero` is a C function that does just that."""
    # lilv prints a warning for each such path, unless it was never told the number that marks one.
    blind_map = (ctypes.c_void_p * 2)(None, returns_zero)
    no_folders_or_ports = [None] * 6
    arguments = (plugin, instance, blind_map, *no_folders_or_ports, _PLAIN_AND_PORTABLE, features)
    return _as_text(world, library().lilv_state_new_from_instance(*arguments))


def parse_state(world: World, text: str) -> int:
    """A LilvState, which the caller frees."""
    if state := library().lilv_state_new_from_string(world.address, _map(), text.encode(errors="surrogateescape")):
        return int(state)
    raise RtsepError("was given a state that cannot be read")


def number_in(text: str, key: str) -> float | None:
    match = re.search(rf'^\t+<{re.escape(key)}> "?([^"\s]+)', text, re.MULTILINE)
    return read_number(match[1]) if match else None


def path_in(text: str, key: str) -> str:
    match = re.search(rf"^\t+<{re.escape(key)}> <(file:[^>]+)>", text, re.MULTILINE)
    return url2pathname(urlparse(match[1]).path) if match else ""


def without(text: str, key: str) -> str:
    """For a key whose value is on one line."""
    return re.sub(rf"^\t+<{re.escape(key)}> .*\n", "", text, flags=re.MULTILINE)


def with_path(text: str, plugin_uri: str, key: str, path: str) -> str:
    entry = f"<{key}> <{Path(path).as_uri()}> ;"
    if "state:state [" in text:
        return without(text, key).replace("state:state [", f"state:state [\n\t\t{entry}", 1)
    subject = f"<{_SUBJECT.decode()}> a <{PRESETS}Preset> ; <{CORE}appliesTo> <{plugin_uri}>"
    return f"{subject} ; <{STATE}state> [ {entry} ] ."


def _map() -> int:
    return int(uri_map().map_feature.ctypes.data)


def _as_text(world: World, state: int | None) -> str:
    if not state:
        return ""
    lilv, text = library(), b""
    if lilv.lilv_state_get_num_properties(state):
        unmap = uri_map().unmap_feature.ctypes.data
        address = lilv.lilv_state_to_string(world.address, _map(), unmap, state, _SUBJECT, None)
        text = ctypes.string_at(address) if address else b""
        lilv.lilv_free(address)
    lilv.lilv_state_free(state)
    return text.decode(errors="surrogateescape")
