"""Put a plugin's files in a folder, or where hosts look."""

import os
from collections.abc import Mapping
from pathlib import Path

import platformdirs

from rtsep.effects.folders import plugin_folders
from rtsep.errors import RtsepError
from rtsep.export.build import BuiltPlugin
from rtsep.export.pipewire import filter_chain
from rtsep.files.atomic import atomic_path
from rtsep.tracks.stem_types import stem_type

_MUSIC = ("vocals", "drums", "bass", "guitar", "piano")
_SPEECH = ("voice", "speech")


def write_plugin(plugin: BuiltPlugin, folder: Path) -> list[Path]:
    """Every format, side by side. Returns the files and bundles."""
    files = {name: content for of_format in plugin.files.values() for name, content in of_format.items()}
    return _write(files, folder) + _write_filter_chain(plugin, folder, folder)


def install_plugin(plugin: BuiltPlugin) -> list[Path]:
    """For this user. Only a preset for speech becomes a microphone."""
    folders = {kind: install_folder(kind) for kind in ("ladspa", "lv2", "vst3")}
    written = [path for kind, folder in folders.items() for path in _write(plugin.files[kind], folder)]
    sources = [name.casefold() for name in plugin.description.sources]
    if set(sources) & set(_SPEECH) or not any(stem_type(name) in _MUSIC for name in sources):
        settings = platformdirs.user_config_path("pipewire") / "pipewire.conf.d"
        written += _write_filter_chain(plugin, settings, folders["ladspa"])
    return written


def install_folder(kind: str) -> Path:
    """The first in the format's search path that the user may write to; or else the usual one."""
    usual = {name: value for name, value in os.environ.items() if name != f"{kind.upper()}_PATH"}
    writable = (folder for folder in plugin_folders(kind) if _may_write(folder.absolute()))
    return next(writable, plugin_folders(kind, environment=usual)[0])


def check_writable(folder: Path) -> None:
    if not _may_write(folder.absolute()):
        raise RtsepError(f"Cannot write into {folder}. Give -o a folder that you may write to.")


def _may_write(folder: Path) -> bool:
    nearest = next(path for path in (folder, *folder.parents) if os.access(path, os.F_OK))
    return nearest.is_dir() and os.access(nearest, os.W_OK)


def _write_filter_chain(plugin: BuiltPlugin, folder: Path, ladspa_folder: Path) -> list[Path]:
    if plugin.system.family != "linux" or plugin.description.microphones:
        return []
    stem = plugin.description.identity.stem
    text = filter_chain(plugin.description, ladspa_folder / f"{stem}.so")
    return _write({f"{stem}.conf": os.fsencode(text)}, folder)


def _write(files: Mapping[str, bytes], folder: Path) -> list[Path]:
    """Each file is replaced, never written over, so a host that has the old one loaded plays on."""
    for name, content in files.items():
        with atomic_path(folder / name) as temporary:
            temporary.write_bytes(content)
    return list(dict.fromkeys(folder / name.partition("/")[0] for name in files))
