"""Which preset has which plugin name, so that two presets of the same name never become the same plugin."""

import itertools
from dataclasses import dataclass
from pathlib import Path

from rtsep.errors import RtsepError
from rtsep.export.identity import name_for
from rtsep.export.presets import fingerprint
from rtsep.files.folders import shipped_presets, user_folder
from rtsep.learn.source_choice import DEFAULT_PRESET, SourceChoice
from rtsep.model import library, stage, storage
from rtsep.tracks.records import checking, read_record, typed, write_record


@dataclass(frozen=True)
class PresetOrigin:
    """A preset is still the same if it comes from the same place, learned anew, or has only been moved."""

    title: str
    place: str
    fingerprint: str

    @classmethod
    def of(cls, choice: SourceChoice, fingerprint: str) -> "PresetOrigin":
        preset = choice.preset or (stage.DEFAULT_PRESET if choice.mics else "" if choice.sources else DEFAULT_PRESET)
        parts = [_named(preset)] if preset else []
        for name, equals, path in (spec.partition("=") for spec in choice.sources):
            parts.append((name, f"{name}={Path(path).expanduser().resolve()}") if equals else _named(name))
        parts += [(word, word) for word in (*choice.mics, *["background"] * choice.background)]
        places = [place for _, place in parts] + [str(choice.method)] * bool(choice.method)
        return cls(" ".join(title for title, _ in parts), " + ".join(places), fingerprint)


def choose_name(origin: PresetOrigin, wanted: str | None = None) -> str:
    """The title, with a number if another preset has it. A `wanted` name is taken over, unless it is a shipped one."""
    if wanted is not None:
        if not wanted.strip():
            raise RtsepError("The plugin's name is empty. Give --name a word.")
        if _is_shipped(name := name_for(wanted)) and not _is_that_shipped_preset(name, origin):
            raise RtsepError(f"The name '{name}' belongs to a preset that comes with rtsep. Give --name another.")
        return name
    title, owners = name_for(origin.title), _read_owners()

    def is_free(name: str) -> bool:
        if name in owners:  # even if a later release has come to ship a preset of that name
            place, known_fingerprint = owners[name]
            return place == origin.place or known_fingerprint == origin.fingerprint
        return not _is_shipped(name) or _is_that_shipped_preset(name, origin)

    return next(filter(is_free, (f"{title}_{number}" if number > 1 else title for number in itertools.count(1))))


def keep_name(name: str, origin: PresetOrigin) -> None:
    owners = _read_owners()
    if (name in owners or not _is_shipped(name)) and owners.get(name) != (owner := (origin.place, origin.fingerprint)):
        owners[name] = owner
        names = {key: {"place": place, "fingerprint": mark} for key, (place, mark) in owners.items()}
        write_record(_path(), {"names": names})


def _named(name_or_path: str) -> tuple[str, str]:
    """The title and the place."""
    if library.is_path(name_or_path):
        return Path(name_or_path).stem, str(Path(name_or_path).resolve())
    return name_or_path, name_or_path.casefold()


def _is_shipped(name: str) -> bool:
    return (shipped_presets() / f"{name}{storage.SUFFIX}").exists()


def _is_that_shipped_preset(name: str, origin: PresetOrigin) -> bool:
    return fingerprint(library.load_shipped_preset(name)) == origin.fingerprint


def _path() -> Path:
    return user_folder("plugins") / "exported.json"


def _read_owners() -> dict[str, tuple[str, str]]:
    record = read_record(_path()) or {"names": {}}
    with checking(_path()):
        return {name: (typed(of["place"], str), typed(of["fingerprint"], str)) for name, of in record["names"].items()}
