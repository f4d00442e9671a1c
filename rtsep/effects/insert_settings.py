"""All that makes an insert besides its plugin, as read from the settings of a spec and written back to them.

A setting is a parameter, a file, or one of rtsep's options. An option may be written with an @ in front, and must be
if the plugin has a parameter of that name.
"""

import base64
import os
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from rtsep.effects.info import PluginInfo
from rtsep.effects.interface import BYPASS, WET, FileSlot, parameter_name
from rtsep.effects.lv2.presets import read_preset
from rtsep.effects.spec import write_spec
from rtsep.errors import RtsepError, suggest
from rtsep.model.parameters import Parameter

_ISOLATE = Parameter("isolate", "Run in a process of its own", kind="toggle")
_POSITION = Parameter("position", "Place in the chain", minimum=1, maximum=999_999, default=1, kind="integer")
_TYPED_OPTIONS = ("preset", _ISOLATE.name)
_OPTIONS = (*_TYPED_OPTIONS, _POSITION.name, "from_preset", "state")
_STATE_FORMAT = "1"
_MOST_STATE_BYTES = 1 << 26


@dataclass(frozen=True)
class InsertSettings:
    values: Mapping[str, float] = field(default_factory=dict)  # by the name of the parameter, without the insert's
    files: Mapping[str, str] = field(default_factory=dict)
    state: str = ""
    preset: str = ""  # only its label: what it holds is in the fields above
    isolate: bool = False
    position: int | None = None  # in its chain, from 1. Without one, the number in its name counts.

    def spec(self, plugin: PluginInfo) -> str:
        """Without the values, which scenes keep with all other parameters."""
        options = {
            "@from_preset": self.preset,
            "@isolate": "on" * self.isolate,
            "@position": str(self.position or ""),
            "@state": self.state and _packed(self.state),
        }
        return write_spec(plugin.spec, {name: text for name, text in {**self.files, **options}.items() if text})


def read_insert_settings(insert_name: str, plugin: PluginInfo, settings: Mapping[str, str]) -> InsertSettings:
    """Settings as a user typed them, by a name or a label. They count over those of a preset."""
    controls: list[Parameter | FileSlot] = [BYPASS, WET, *plugin.interface.parameters, *plugin.interface.files]
    by_name = {one.name: one for one in controls}
    by_label = {parameter_name(one.label if isinstance(one, FileSlot) else one.help): one for one in controls}
    if plugin.interface.files:
        by_label.setdefault("file", plugin.interface.files[0])
    values, files, options = {}, {}, {}
    for key, text in settings.items():
        name = parameter_name(key)
        target = None if key.startswith("@") else by_name.get(name) or by_label.get(name)
        if isinstance(target, Parameter):
            values[target.name] = target.under(insert_name).check(text)
        elif target:
            files[target.name] = absolute_path(text)
        elif name in (_OPTIONS if key.startswith("@") else _TYPED_OPTIONS):
            options[name] = text
        else:
            raise RtsepError(f"{plugin.name} has no parameter '{key}'. {suggest(key, [*by_name, *_TYPED_OPTIONS])}")
    label, state = options.get("from_preset", ""), _unpacked(insert_name, options.get("state", ""))
    if "preset" in options:
        preset = read_preset(plugin, options["preset"])
        label, values, state = preset.label, preset.values | values, preset.state or state
    isolate = bool(_ISOLATE.under(insert_name).check(options.get(_ISOLATE.name, 0)))
    position = int(_POSITION.under(insert_name).check(options[_POSITION.name])) if _POSITION.name in options else None
    return InsertSettings(values, files, state, label, isolate, position)


def absolute_path(text: str | Path) -> str:
    """Empty stays empty, which unloads a file."""
    return str(Path(os.path.expanduser(text)).absolute()) if text else ""  # noqa: PTH111 (never raises)


def missing_files(insert_name: str, files: Mapping[str, str]) -> list[str]:
    """A sentence for each."""
    return [
        f"There is no file {path} for {insert_name}'s {name}. Put it back, or choose another."
        for name, path in files.items()
        if path and not os.path.isfile(path)  # noqa: PTH113 (never raises)
    ]


def _packed(state: str) -> str:
    data = base64.urlsafe_b64encode(zlib.compress(state.encode(errors="surrogateescape")))
    return f"{_STATE_FORMAT}.{data.decode().rstrip('=')}"


def _unpacked(insert_name: str, text: str) -> str:
    if not text:
        return ""
    format_name, _, data = text.partition(".")
    if format_name != _STATE_FORMAT and format_name.isdigit():
        raise RtsepError(f"The state of {insert_name} was saved by a later rtsep. Upgrade, or delete its @state.")
    inflater = zlib.decompressobj()
    try:
        state = inflater.decompress(base64.urlsafe_b64decode(data + "=="), _MOST_STATE_BYTES)
    except (ValueError, zlib.error):
        state = b""
    if not inflater.eof:  # reached only with the right checksum
        raise RtsepError(f"The state of {insert_name} is damaged. Delete its @state to load the plugin without it.")
    return state.decode(errors="surrogateescape")
