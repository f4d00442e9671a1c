"""Every preset that has played, so that none is lost by changing to another."""

import itertools
import json
import secrets
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from rtsep.files.names import file_name_from, name_key, source_name_from
from rtsep.learn.source_choice import SourceChoice, choose_mics
from rtsep.model import library, storage
from rtsep.model.preset import Preset
from rtsep.show.setup import Setup

_INDEX = "versions.json"


@dataclass(eq=False)
class Version:
    """A preset as it has played: loaded or built from `choice`, and then taught the sources in `learned`."""

    preset: Preset
    choice: SourceChoice
    learned: tuple[str, ...] = ()
    title: str = ""  # unique among the versions and the library
    file: str | None = None  # the copy that scenes refer to
    superseded: bool = False  # a capture has built on it
    id: str = field(default_factory=lambda: secrets.token_hex(8))  # a reloading or a saved copy takes it over

    @property
    def in_library(self) -> bool:
        """Whether its title loads it."""
        name = self.choice.preset or ""
        return not self.learned and self.choice == SourceChoice(name) and _in_library(name)

    @property
    def is_saved(self) -> bool:
        """Whether it could be had again after rtsep has ended."""
        name = self.choice.preset
        if self.file or self.choice.mics:
            return True
        return not self.learned and (not name or library.is_path(name) or _in_library(name))

    @property
    def reference(self) -> SourceChoice:
        return SourceChoice(self.file) if self.file else self.choice

    def keep(self, folder: Path) -> SourceChoice:
        """What a scene can refer to. That is a copy in `folder`, unless names alone bring this version back."""
        if self.file and Path(self.file).is_file():
            return self.reference
        from_recordings = any("=" in spec for spec in self.choice.sources)  # slow to learn, and they may move
        if self.file or from_recordings or not self.is_saved:
            name = file_name_from(f"{source_name_from(self.title)[:40] or 'preset'}-{secrets.token_hex(4)}")
            path = folder.absolute() / f"{name}{storage.SUFFIX}"
            storage.write_preset(replace(self.preset, name=self.title), path)
            self.file = str(path)
        return self.reference


class PlayedPresets:
    def __init__(self) -> None:
        self.versions: tuple[Version, ...] = ()  # replaced whole, so any thread may read it

    def add(self, version: Version) -> None:
        """Give it a title. It takes the place of an earlier loading of the same thing."""
        if version in self.versions:
            return
        repeatable = not version.learned and version.is_saved
        staying = [
            old for old in self.versions if not (repeatable and not old.learned and old.choice == version.choice)
        ]
        version.id = next((old.id for old in self.versions if old not in staying), version.id)
        names = {name_key(name): name for name in library.preset_names()}
        if version.in_library:
            version.title = names[name_key(version.choice.preset or "")]
        else:
            plain = version.preset.name + (f", learned {', '.join(version.learned)}" if version.learned else "")
            taken = {*names, *(name_key(old.title) for old in staying)}
            titles = itertools.chain([plain], (f"{plain} ({number})" for number in itertools.count(2)))
            version.title = next(title for title in titles if name_key(title) not in taken)
        self.versions = (*staying, version)

    def remove(self, version: Version) -> None:
        self.versions = tuple(other for other in self.versions if other is not version)

    def titles(self) -> list[str]:
        return list(dict.fromkeys([*library.preset_names(), *(version.title for version in self.versions)]))

    def titled(self, title: str) -> Version | None:
        return next((version for version in reversed(self.versions) if version.title == title), None)

    def latest(self, choice: SourceChoice) -> Version | None:
        """The last loading of `choice`."""
        return next((old for old in reversed(self.versions) if old.choice == choice and not old.learned), None)

    def answering(self, choice: SourceChoice) -> Version | None:
        """The version that `choice` would give, if it has played. A library's file may have changed since."""
        kept = next((version for version in self.versions if version.file and version.reference == choice), None)
        return kept or (self.latest(choice) if choice.sources else None)


def pack_versions(versions: Sequence[Version], folder: Path) -> None:
    """For another process: the last one, and those that the library does not have."""
    index = []
    for number, version in enumerate(v for v in versions if v is versions[-1] or not v.in_library):
        if not version.choice.mics:
            storage.write_preset(version.preset, folder / f"version-{number}{storage.SUFFIX}")
        details = {key: value for key, value in vars(version).items() if key != "preset"}
        index.append(details | {"choice": Setup(version.choice).to_data()})
    (folder / _INDEX).write_text(json.dumps(index), encoding="utf-8")


def unpack_versions(folder: Path) -> list[Version]:
    versions = []
    for number, details in enumerate(json.loads((folder / _INDEX).read_text(encoding="utf-8"))):
        details |= {"choice": Setup.from_data(details["choice"]).sources, "learned": tuple(details["learned"])}
        path, choice = folder / f"version-{number}{storage.SUFFIX}", details["choice"]
        versions.append(Version(choose_mics(choice) if choice.mics else storage.read_preset(path), **details))
    return versions


def _in_library(name: str) -> bool:
    return name_key(name) in map(name_key, library.preset_names())
