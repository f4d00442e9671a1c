"""An LV2 plugin's presets: its maker's, and those that a user has saved in another host."""

from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from rtsep.effects.folders import plugin_files
from rtsep.effects.info import PluginInfo, nearest_valid
from rtsep.effects.lv2.lilv import LilvNode, World
from rtsep.effects.lv2.uris import CORE, PRESETS, RDF, RDFS
from rtsep.errors import RtsepError, suggest


class PluginPreset(NamedTuple):
    label: str
    values: dict[str, float]  # by the name of the parameter
    state: str


def preset_labels(plugin: PluginInfo) -> tuple[str, ...]:
    return tuple(_presets(plugin)[1]) if plugin.format == "lv2" else ()


def read_preset(plugin: PluginInfo, label: str) -> PluginPreset:
    """By its label, in any letter case."""
    from rtsep.effects.lv2.state import declared_state  # needs the compiler, which a list of labels does not

    world, presets = _presets(plugin) if plugin.format == "lv2" else (None, {})
    matches = [label] if label in presets else [one for one in presets if one.casefold() == label.strip().casefold()]
    if not (world and matches):
        raise RtsepError(f"{plugin.name} has no preset '{label}'. {suggest(label, presets)}")
    preset = presets[matches[0]]
    preset.load()
    given = {port.first(f"{CORE}symbol"): port.number(f"{PRESETS}value") for port in preset.all(f"{CORE}port")}
    values = {
        parameter.name: nearest_valid(parameter, value)
        for parameter, key in zip(plugin.interface.parameters, plugin.interface.keys, strict=True)
        if (value := given.get(key)) is not None
    }
    return PluginPreset(matches[0], values, declared_state(world, preset))


def _presets(plugin: PluginInfo) -> tuple[World, dict[str, LilvNode]]:
    others = [bundle for bundle in plugin_files("lv2") if bundle != Path(plugin.path) and _holds_only_presets(bundle)]
    world = World([plugin.path, *others])
    labelled = []
    for node in world.find(None, f"{CORE}appliesTo", world.plugin(plugin.id)):
        if f"{PRESETS}Preset" in node.texts(f"{RDF}type"):
            if not node.first(f"{RDFS}label"):
                node.load()
            labelled.append((node.first(f"{RDFS}label").strip() or Path(node.text).name, node))
    presets: dict[str, LilvNode] = {}
    for label, node in sorted(labelled, key=lambda pair: (pair[0].casefold(), pair[1].text)):
        name, count = label, 1
        while name in presets:
            count += 1
            name = f"{label} ({count})"
        presets[name] = node
    return world, presets


def _holds_only_presets(bundle: Path) -> bool:
    with suppress(OSError):
        manifest = (bundle / "manifest.ttl").read_bytes()
        return b"appliesTo" in manifest and not any(word in manifest for word in (b":binary", b"#binary"))
    return False
