"""Profiles: TOML files that say what each control of a controller does."""

import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomli_w

from rtsep.control.midi.mapping import Mapping, MeterLight, merge, read_mappings, read_meters, write_mapping
from rtsep.control.midi.messages import MAX_7_BIT
from rtsep.control.toml_reading import (
    FORMAT,
    blame,
    check_keys,
    documents_in,
    read_document,
    read_integer,
    read_key,
    read_list,
)
from rtsep.errors import RtsepError, suggest
from rtsep.files.atomic import write_text
from rtsep.files.folders import user_folder
from rtsep.files.names import name_key
from rtsep.files.text import read_text

SHIPPED_FOLDER = Path(__file__).parent / "profiles"
DEFAULT_PROFILE = "default"

_KEYS = (
    *("format", "title", "extends", "ports", "channel", "takeover", "reports_positions"),
    *("protocol", "on_connect", "keep_alive", "echo", "control", "meter"),
)
_PROTOCOLS = ("mackie",)
_SYSEX_START, _SYSEX_END = 0xF0, 0xF7
_MAX_MESSAGE_BYTES = 1024


@dataclass(frozen=True)
class Profile:
    path: Path
    title: str = ""
    ports: tuple[str, ...] = ()  # parts of the port names that it is picked for
    takeover: bool = True
    reports_positions: bool = False  # on connecting, the hardware says where each control stands
    on_connect: tuple[bytes, ...] = ()
    keep_alive: tuple[bytes, ...] = ()
    mappings: tuple[Mapping, ...] = ()
    meters: tuple[MeterLight, ...] = ()
    echo: tuple[bytes, ...] = ()  # messages that are sent back when they come, for buttons that only need lighting
    protocol: str = ""  # "mackie" adds that surface's banks of strips

    @property
    def name(self) -> str:
        return self.path.stem

    def suits(self, port: str) -> bool:
        return any(name_key(part) in name_key(port) for part in self.ports)


def profile_paths() -> dict[str, Path]:
    """Every profile by name, the user's first. One of the user's hides a shipped one of the same name."""
    paths: dict[str, Path] = {}
    for folder in (user_folder("profiles"), SHIPPED_FOLDER):
        for path in documents_in(folder):
            paths.setdefault(name_key(path.stem), path)
    return paths


def load_profile(name_or_path: str | Path, port: str = "") -> Profile:
    """`port` chooses among the profiles that it may extend."""
    paths = profile_paths()
    path = paths.get(name_key(str(name_or_path)), Path(name_or_path))
    if path.suffix.casefold() != ".toml":
        raise RtsepError(f"There is no profile '{name_or_path}'. {suggest(str(name_or_path), paths)}")
    document = read_document(path)
    with blame(path):
        check_keys(document, _KEYS)
        base, channel = _read_base(document, port) or Profile(path), read_integer(document, "channel", 1, 16)
        own = read_mappings(read_list(document, "control", dict), channel)
        return Profile(
            path,
            title=read_key(document, "title", str, path.stem),
            ports=tuple(part for part in read_list(document, "ports", str) if part.strip()),
            takeover=read_key(document, "takeover", bool, base.takeover),
            reports_positions=read_key(document, "reports_positions", bool, base.reports_positions),
            on_connect=_read_messages(document, "on_connect") if "on_connect" in document else base.on_connect,
            keep_alive=_read_messages(document, "keep_alive") if "keep_alive" in document else base.keep_alive,
            mappings=merge((*base.mappings, *own)),
            meters=read_meters(read_list(document, "meter", dict), channel) if "meter" in document else base.meters,
            echo=_read_messages(document, "echo") if "echo" in document else base.echo,
            protocol=_read_protocol(document) or base.protocol,
        )


def load_profiles() -> tuple[list[Profile], list[str]]:
    """Every profile that loads, in the order of `profile_paths`, and what is wrong with each of the others."""
    profiles, problems = [], []
    for path in profile_paths().values():
        try:
            profiles.append(load_profile(path))
        except RtsepError as error:
            problems.append(str(error))
    return profiles, problems


def pick_profile(port: str, profiles: list[Profile]) -> Profile | None:
    return next((profile for profile in profiles if profile.suits(port)), None)


def extend_profile(path: Path, base: Profile | None, port: str | None, mapping: Mapping) -> None:
    """Append a control to the file, so that its comments stay. A new file starts as `base`, or empty but for `port`."""
    if path.exists() or base:
        text = read_text(base.path if base and not path.exists() else path)
    else:
        text = tomli_w.dumps({"format": FORMAT, "ports": [port] if port else []})
    table = tomli_w.dumps(write_mapping(mapping)).replace("[led]", "[control.led]")
    text = f"{text.rstrip()}\n\n[[control]]\n{table}"
    try:
        tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise RtsepError(f"Cannot add to {path}: write its controls as [[control]] tables, not as a list.") from error
    write_text(path, text)


def _read_base(document: dict[str, Any], port: str) -> Profile | None:
    """Only a shipped profile can be extended, so that a user's may extend the one that it hides."""
    if "extends" not in document:
        return None
    is_list = isinstance(document["extends"], list)
    names = read_list(document, "extends", str) if is_list else [read_key(document, "extends", str, "")]
    shipped = {path.stem: path for path in documents_in(SHIPPED_FOLDER)}
    for name in names or [""]:
        if name.casefold() not in shipped:
            raise RtsepError(f"extends cannot be {name!r:.60}: name a shipped profile. {suggest(name, shipped)}")
    bases = [load_profile(shipped[name], port) for name in dict.fromkeys(map(str.casefold, names))]
    return pick_profile(port, bases) or bases[0]


def _read_protocol(document: dict[str, Any]) -> str:
    if (name := read_key(document, "protocol", str, "").strip().casefold()) and name not in _PROTOCOLS:
        raise RtsepError(f"protocol cannot be {name!r:.60}. {suggest(name, _PROTOCOLS)}")
    return name


def _read_messages(document: dict[str, Any], key: str) -> tuple[bytes, ...]:
    messages = []
    for text in read_list(document, key, str):
        try:
            data = bytes.fromhex(text)
        except ValueError:
            data = b""
        if not _is_one_message(data):
            raise RtsepError(f'{key} cannot hold {text!r:.60}: give one MIDI message in hex, such as "B0 7F 01".')
        messages.append(data)
    return tuple(messages)


def _is_one_message(data: bytes) -> bool:
    if not 0 < len(data) <= _MAX_MESSAGE_BYTES:
        return False
    if data[0] == _SYSEX_START:
        return data[-1] == _SYSEX_END and all(byte <= MAX_7_BIT for byte in data[1:-1])
    return len(data) <= 3 and data[0] > MAX_7_BIT and all(byte <= MAX_7_BIT for byte in data[1:])
