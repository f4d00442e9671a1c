"""The settings for a running insert after a change that needs a new instance of its plugin."""

from dataclasses import replace
from pathlib import Path

from rtsep.effects.insert import Insert
from rtsep.effects.insert_settings import InsertSettings, absolute_path, missing_files
from rtsep.effects.interface import BYPASS, WET
from rtsep.effects.lv2.presets import PluginPreset
from rtsep.errors import RtsepError, suggest


def with_preset(insert: Insert, preset: PluginPreset) -> InsertSettings:
    """Its state sets the files and the properties, which go by a URI. Ports that it does not name stay as they are."""
    interface = insert.effect.interface
    ports = [one.name for one, key in zip(interface.parameters, interface.keys, strict=True) if ":" not in key]
    values = {name: insert.values[name] for name in (BYPASS.name, WET.name, *ports)} | preset.values
    return replace(insert.insert_settings(), values=values, files={}, state=preset.state, preset=preset.label)


def with_file(insert: Insert, slot: str, path: str | Path) -> InsertSettings:
    if slot not in (slots := [one.name for one in insert.effect.interface.files]):
        raise RtsepError(f"{insert.plugin.name} takes no file '{slot}'. {suggest(slot, slots)}")
    chosen = {slot: absolute_path(path)}
    if problems := missing_files(insert.name, chosen):
        raise RtsepError(problems[0])
    insert_settings = insert.insert_settings()
    return replace(insert_settings, files={**insert_settings.files, **chosen})


def restarted(insert: Insert) -> InsertSettings:
    insert.effect.watch()  # so that one which has just failed in this process is isolated
    insert_settings = insert.insert_settings()
    return replace(insert_settings, values={**insert_settings.values, BYPASS.name: 0.0})
