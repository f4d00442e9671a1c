"""Presets and classes by name: the user's own first, then the shipped ones."""

import hashlib
import os
import weakref
from contextlib import suppress
from pathlib import Path

from rtsep.errors import RtsepError, suggest
from rtsep.files.folders import shipped_presets, user_folder
from rtsep.files.names import file_name_from, name_key
from rtsep.model import storage
from rtsep.model.preset import Dictionary, Preset, check_source_name

_IN_USE: weakref.WeakValueDictionary[bytes, Preset] = weakref.WeakValueDictionary()


def preset_names() -> list[str]:
    return sorted(_files("presets"))


def class_names() -> list[str]:
    return sorted(_files("classes"))


def load_preset(name_or_path: str | Path) -> Preset:
    return storage.read_preset(_find(name_or_path, "presets", "preset"))


def shared_preset(name_or_path: str | Path) -> Preset:
    """Like `load_preset`, but files of the same content give one object while it is in use. Change nothing in it."""
    path, key = _find(name_or_path, "presets", "preset"), b""
    with suppress(OSError):  # reading it will give the reason
        if path.is_file() and path.stat().st_size <= storage.MAX_BYTES:
            key = hashlib.sha256(path.read_bytes()).digest()
    if not key:
        return storage.read_preset(path)
    return _IN_USE.get(key) or _IN_USE.setdefault(key, storage.read_preset(path))


def load_shipped_preset(name: str) -> Preset:
    """Even if the user has one of the same name."""
    return storage.read_preset(shipped_presets() / f"{name}{storage.SUFFIX}")


def load_class(name_or_path: str | Path) -> Dictionary:
    return storage.read_dictionary(_find(name_or_path, "classes", "class"))


def save_preset(preset: Preset, name_or_path: str | Path) -> Path:
    path = destination(name_or_path, "presets")
    storage.write_preset(preset, path)
    return path


def save_class(dictionary: Dictionary, name_or_path: str | Path) -> Path:
    path = destination(name_or_path, "classes")
    storage.write_dictionary(dictionary, path)
    return path


def destination(name_or_path: str | Path, kind: str) -> Path:
    """Where one of the "presets" or "classes" would be saved. Call it before long work, to fail early."""
    if not is_path(name_or_path):
        check_source_name(str(name_or_path))
        name = file_name_from(str(name_or_path))
        saved = (path for path in user_folder(kind).glob(f"*{storage.SUFFIX}") if name_key(path.stem) == name_key(name))
        return next(saved, user_folder(kind) / f"{name}{storage.SUFFIX}")
    path = Path(name_or_path)
    if path.suffix != storage.SUFFIX:  # so that a slip cannot overwrite a recording
        raise RtsepError(f"Cannot save to {path}: the file's name must end in {storage.SUFFIX}.")
    return path


def is_path(name_or_path: str | Path) -> bool:
    """Names have no dots and no separators."""
    return isinstance(name_or_path, Path) or any(mark in name_or_path for mark in (".", "/", os.sep))


def _files(kind: str) -> dict[str, Path]:
    shipped = shipped_presets() if kind == "presets" else shipped_presets() / kind
    paths = (path for folder in (shipped, user_folder(kind)) for path in folder.glob(f"[!.]*{storage.SUFFIX}"))
    return {path.stem: path for path in paths}


def _find(name_or_path: str | Path, kind: str, noun: str) -> Path:
    if is_path(name_or_path):
        return Path(name_or_path)
    files = _files(kind)
    for name, path in reversed(files.items()):
        if name_key(name) == name_key(file_name_from(str(name_or_path))):
            return path
    raise RtsepError(f"There is no {noun} '{name_or_path}'. {suggest(str(name_or_path), sorted(files))}")
