"""Scene files: the whole set-up as readable TOML."""

import itertools
import re
import shutil
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import tomli_w

from rtsep.control.midi.controller import ControllerSetup
from rtsep.control.midi.mapping import read_mappings, write_mapping
from rtsep.control.midi.profile import profile_paths
from rtsep.control.osc import parse_endpoint
from rtsep.control.targets import RECALL_SCENE
from rtsep.control.toml_reading import FORMAT, blame, check_keys, check_type, documents_in, read_document, read_list
from rtsep.errors import RtsepError, suggest
from rtsep.files.atomic import atomic_path, write_text
from rtsep.files.folders import user_folder
from rtsep.files.names import DEVICE_NAMES, file_name_from, is_name, name_key
from rtsep.files.text import MAX_TEXT_BYTES
from rtsep.model.library import is_path
from rtsep.show.setup import Setup

MAX_CONTROLLERS = 16

#: Folders beside the scenes: the presets that only scenes hold, and the scenes that were saved over.
PRESETS, REPLACED = "presets", "replaced"

_MAX_NAME_LENGTH = 64
_MAX_NAME_BYTES = 200  # so that the name of a dated copy fits on any disk
_OWN_KEYS = ("format", "midi", "midi_clock", "osc", "live")


@dataclass(frozen=True)
class Scene:
    setup: dict[str, Any]  # what Setup.from_data takes
    midi: tuple[ControllerSetup, ...] = ()
    osc: str | None = None
    path: Path | None = None  # where it was read from
    midi_clock: tuple[str, ...] = ()  # the outputs that get the clock
    live: bool | None = None  # the live input, or else two decks

    @property
    def takes_input(self) -> bool:
        """A scene that does not say goes by its devices, as the same flags would."""
        if self.live is not None:
            return self.live
        setup = Setup.from_data(self.setup)
        has_decks = setup.audio.talkover or setup.parameters != setup.without_deck_b().parameters
        has_input = setup.audio.input and not setup.routing.master  # saved with decks, it names one after --device
        cleans_a_call = setup.audio.virtual_mic and setup.sources and setup.sources.preset == "voice"
        return bool(setup.routing.inputs or setup.audio.virtual_speaker or cleans_a_call or has_input) and not has_decks

    def blame(self) -> AbstractContextManager[None]:
        """Name this scene's file in any error raised inside."""
        return blame(self.path or "The scene")


def scene_paths() -> dict[str, Path]:
    """The saved scenes by name: those that start with a number in its order, then the others."""
    paths = sorted(
        documents_in(user_folder("scenes")),
        key=lambda path: (scene_number(path.stem) is None, scene_number(path.stem) or 0, path.stem.casefold()),
    )
    return {path.stem: path for path in paths}


def scene_number(name: str) -> int | None:
    """3 for "03 chorus"."""
    digits = re.match(r"[0-9]{1,255}", name)
    return int(digits[0]) if digits else None


def find_scene(name: str) -> Path | None:
    """The saved scene with this name in any letter case or, for a number, the first that starts with it."""
    paths = scene_paths()
    named = [path for saved, path in paths.items() if name_key(saved) == name_key(file_name_from(name))]
    numbered = [path for saved, path in paths.items() if (number := scene_number(saved)) and str(number) == name]
    return paths.get(name) or next(iter(named + numbered), None)


def saved_scene(name: str) -> Path:
    if path := find_scene(name):
        return path
    raise RtsepError(f"There is no scene '{name}' in {user_folder('scenes')}. {suggest(name, scene_paths())}")


def path_to_save(name: str) -> Path:
    if path := find_scene(name):
        return path
    fits = is_name(name.removesuffix(")"), " ()&+,'-", _MAX_NAME_LENGTH) and len(name.encode()) <= _MAX_NAME_BYTES
    if not fits or re.fullmatch(DEVICE_NAMES, name.lower()):
        raise RtsepError(f"A scene cannot be called {name!r:.80}. Use up to 64 letters, digits, spaces and dashes.")
    return user_folder("scenes") / f"{file_name_from(name)}.toml"


def displaced_by(path: Path) -> list[Path]:
    """The scenes that saving to `path` replaces: its own, or else those whose number on the pads it takes."""
    if path.exists():
        return [path]
    number = scene_number(path.stem)
    if not number or number > RECALL_SCENE.maximum:
        return []
    return [other for name, other in scene_paths().items() if scene_number(name) == number]


def keep_copy(path: Path) -> Path:
    """Copy a scene that is about to be replaced to where it can be found again."""
    stem = f"{path.stem} {time.strftime('%Y-%m-%d %H-%M-%S')}"
    names = itertools.chain([stem], (f"{stem} ({number})" for number in itertools.count(2)))
    copy = next(free for name in names if not (free := path.parent / REPLACED / f"{name}.toml").exists())
    with atomic_path(copy) as temporary:
        shutil.copyfile(path, temporary)
    return copy


def read_scene(name_or_path: str | Path) -> Scene:
    path = Path(name_or_path)
    if path.suffix.casefold() != ".toml":
        path = saved_scene(str(name_or_path))
    document = read_document(path, MAX_TEXT_BYTES)  # plugins keep their state in it
    with blame(path):
        check_keys(document, [*_OWN_KEYS, *(field.name for field in fields(Setup))])
        setup = {key: value for key, value in document.items() if key not in _OWN_KEYS}
        Setup.from_data(setup)
        if document["format"] > 1:  # in format 1 a preset's path starts from the working folder
            setup = _with_preset_path(setup, lambda preset: str(_find_beside(path, preset)))
        live = check_type("live", document["live"], bool) if "live" in document else None
        controllers = _read_controllers(document, path.parent)
        return Scene(setup, controllers, _read_osc(document), path, _read_clock(document), live)


def write_scene(scene: Scene, path: Path) -> None:
    folder = path.absolute().parent

    def portable(preset: Path) -> str:
        """Relative if it is beside the scene, so that the folder can be copied to another machine."""
        return preset.relative_to(folder).as_posix() if preset.parent == folder / PRESETS else str(preset.absolute())

    ports = {"osc": scene.osc, "midi_clock": list(scene.midi_clock)}
    document: dict[str, Any] = {"format": FORMAT} | {key: value for key, value in ports.items() if value}
    document |= {} if scene.live is None else {"live": scene.live}
    document |= _with_preset_path(scene.setup, portable)
    if scene.midi:
        document["midi"] = [_write_controller(setup) for setup in scene.midi]
    try:
        if len((text := tomli_w.dumps(document)).encode()) > MAX_TEXT_BYTES:
            raise RtsepError(f"Cannot write {path}: the plugins' states are too large. Remove the largest plugin.")
        write_text(path, text)
    except UnicodeEncodeError as error:
        raise RtsepError(f"Cannot write {path}: a file's name in it is not valid Unicode. Rename that file.") from error


def _with_preset_path(setup: dict[str, Any], convert: Callable[[Path], str]) -> dict[str, Any]:
    preset = setup.get("sources", {}).get("preset")
    if not preset or not is_path(preset):
        return setup
    return setup | {"sources": setup["sources"] | {"preset": convert(Path(preset))}}


def _find_beside(scene: Path, preset: Path) -> Path:
    folder = scene.absolute().parent
    return (folder.parent if folder.name == REPLACED else folder) / preset


def _read_osc(document: dict[str, Any]) -> str | None:
    if "osc" not in document:
        return None
    endpoint = str(document["osc"])
    with blame("osc"):
        parse_endpoint(endpoint)
    return endpoint


def _read_clock(document: dict[str, Any]) -> tuple[str, ...]:
    ports = tuple(port.strip() for port in read_list(document, "midi_clock", str))
    if len(ports) > MAX_CONTROLLERS or not all(ports):
        raise RtsepError(
            f'midi_clock must list up to {MAX_CONTROLLERS} ports, each by a part of its name or "virtual".'
        )
    return ports


def _read_controllers(document: dict[str, Any], folder: Path) -> tuple[ControllerSetup, ...]:
    tables = read_list(document, "midi", dict)
    if len(tables) > MAX_CONTROLLERS:
        raise RtsepError(f"midi lists more than {MAX_CONTROLLERS} controllers. Remove some.")
    setups = []
    for index, table in enumerate(tables, 1):
        with blame(f"midi {index}"):
            check_keys(table, ("port", "profile", "control"))
            port = check_type("port", table.get("port", ""), str)
            if not port.strip():
                raise RtsepError('port is missing: give a part of its name, "virtual" or "auto".')
            profile = check_type("profile", table.get("profile", ""), str)
            if profile.casefold().endswith(".toml"):
                profile = str(folder.absolute() / profile)
            elif profile and name_key(profile) not in profile_paths():
                raise RtsepError(f"There is no profile '{profile}'. {suggest(profile, profile_paths())}")
            setups.append(ControllerSetup(port, profile or None, read_mappings(read_list(table, "control", dict))))
    return tuple(setups)


def _write_controller(setup: ControllerSetup) -> dict[str, Any]:
    table = {"port": setup.port, "profile": setup.profile, "control": list(map(write_mapping, setup.learned))}
    return {key: value for key, value in table.items() if value}
