"""The whole set-up as plain data, which scenes save and recall."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from typing import Any, get_args, get_type_hints

from rtsep.devices.audio_setup import AudioSetup
from rtsep.engine.stage.learned import learned_from_data
from rtsep.errors import RtsepError, suggest
from rtsep.learn.source_choice import DEFAULT_PRESET, SourceChoice
from rtsep.mixer.routing import DECKS, Routing, check_channels
from rtsep.model import stage
from rtsep.model.library import is_path
from rtsep.model.mixer_parameters import BOOTH_PARAMETERS, DECK_PARAMETERS
from rtsep.model.preset import Method
from rtsep.model.storage import SUFFIX

_OF_DECKS = {parameter.name for parameter in (*DECK_PARAMETERS, *BOOTH_PARAMETERS)}
_UNDER_DECKS = ("b.", *(f"{deck}." for deck in DECKS))
_KIND_NAMES = {str: "text in quotes", bool: "true or false", dict: "a table", list: "a list in square brackets"}


@dataclass(frozen=True)
class Setup:
    sources: SourceChoice | None = None  # None keeps the running preset
    parameters: Mapping[str, float | str] = field(default_factory=dict)  # the others are at their defaults
    effects: Mapping[str, str] = field(default_factory=dict)  # {"vocals.fx1": "lv2:URI"}
    routing: Routing = field(default_factory=Routing)
    audio: AudioSetup = field(default_factory=AudioSetup)
    learned: Mapping[str, Any] = field(default_factory=dict)  # of a stage; with none, what is known stays

    def without_deck_b(self, sources: Iterable[str] = ()) -> "Setup":
        """So that a scene saved with two decks also works on the live input. One of its `sources` may be called b."""
        under = tuple(set(_UNDER_DECKS) - {f"{source.casefold()}." for source in sources})
        return self._keeping(lambda name: not name.startswith(under) and name not in _OF_DECKS)

    def for_sources(self, sources: Iterable[str]) -> "Setup":
        """Without the settings, effects and outputs of any other source."""
        owners = {"master", *DECKS, *map(str.casefold, sources)}

        def wanted(name: str) -> bool:
            owner, dot, _ = name.removeprefix("b.").partition(".")
            return not dot or owner in owners or name.partition(".")[0] in owners

        return self._keeping(wanted)

    def _keeping(self, wanted: Callable[[str], bool]) -> "Setup":
        def kept(table: Mapping[str, Any], suffix: str = "") -> dict[str, Any]:
            return {name: value for name, value in table.items() if wanted(name.casefold() + suffix)}

        routing = replace(self.routing, sources=kept(self.routing.sources, ".output"))
        return replace(self, parameters=kept(self.parameters), effects=kept(self.effects), routing=routing)

    def to_data(self) -> dict[str, Any]:
        """Fit for TOML or JSON."""
        usual = asdict(SourceChoice())
        sources = {key: value for key, value in asdict(self.sources or SourceChoice()).items() if value != usual[key]}
        tables = {
            "sources": sources,
            "parameters": self.parameters,
            "effects": self.effects,
            "routing": asdict(self.routing),
            "audio": asdict(self.audio),
            "learned": self.learned,
        }
        return _plain(tables)

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> "Setup":
        """Errors name the key. Parameters and effects are checked further when they are recalled."""
        _check_keys("", data, (item.name for item in fields(cls)))
        tables = {item.name: _expect(item.name, data.get(item.name, {}), dict) for item in fields(cls)}
        if tables["learned"]:
            learned_from_data(tables["learned"])
        return cls(
            sources=_read_sources(tables["sources"]) if tables["sources"] else None,
            parameters=dict(_flatten(tables["parameters"])),
            effects={name: _expect(f"effects.{name}", spec, str) for name, spec in _flatten(tables["effects"])},
            routing=_read_routing(tables["routing"]),
            audio=AudioSetup.from_data(tables["audio"]),
            learned=tables["learned"],
        )


def anchored(choice: SourceChoice) -> SourceChoice:
    """With absolute paths and the default spelled out, so that a scene means the same wherever it is recalled."""

    def absolute(spec: str) -> str:
        name, equals, path = spec.partition("=")
        if equals and path:
            return f"{name}={Path(os.path.expanduser(path)).absolute()}"  # noqa: PTH111 (never raises)
        return str(Path(spec).absolute()) if spec.endswith(SUFFIX) else spec

    preset = choice.preset or (stage.DEFAULT_PRESET if choice.mics else None if choice.sources else DEFAULT_PRESET)
    if preset and is_path(preset):
        preset = str(Path(preset).absolute())
    return replace(choice, preset=preset, sources=tuple(map(absolute, choice.sources)))


def _plain(table: Mapping[str, Any]) -> dict[str, Any]:
    """Tuples become lists, and what is None or empty is left out."""
    converted = {
        key: _plain(value) if isinstance(value, Mapping) else list(value) if isinstance(value, tuple) else value
        for key, value in table.items()
    }
    return {key: value for key, value in converted.items() if value not in (None, [], {})}


def _flatten(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads an unquoted `vocals.gain = -6` as a table within a table."""
    for key, value in table.items():
        if isinstance(value, dict) and prefix.count(".") < 8:
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _expect(key: str, value: Any, kind: type) -> Any:
    if not isinstance(value, kind):
        raise RtsepError(f"{key} cannot be {value!r:.60}: give {_KIND_NAMES[kind]}.")
    return value


def _check_keys(prefix: str, table: Mapping[str, Any], valid: Iterable[str]) -> None:
    valid = list(valid)
    for key in table:
        if key not in valid:
            raise RtsepError(f"There is no key '{prefix}{key}'. {suggest(key, valid)}")


def _read_sources(table: Mapping[str, Any]) -> SourceChoice:
    kinds = {"preset": str, "sources": list, "background": bool, "method": dict, "single": bool, "mics": list}
    _check_keys("sources.", table, kinds)
    values = {key: _expect(f"sources.{key}", value, kinds[key]) for key, value in table.items()}
    values["sources"] = tuple(_expect("sources.sources", item, str) for item in values.get("sources", ()))
    if "mics" in values:
        values["mics"] = stage.check_mics([_expect("sources.mics", item, str) for item in values["mics"]])
    if "method" in values:
        choices = {key: get_args(kind) for key, kind in get_type_hints(Method).items()}
        _check_keys("sources.method.", values["method"], choices)
        for key, value in values["method"].items():
            if value not in choices[key]:
                raise RtsepError(f"sources.method.{key} cannot be {value!r:.60}. {suggest(str(value), choices[key])}")
        values["method"] = Method(**values["method"])
    return SourceChoice(**values)


def _read_routing(table: Mapping[str, Any]) -> Routing:
    _check_keys("routing.", table, (item.name for item in fields(Routing)))
    most = {"inputs": stage.MOST_MICS} if isinstance(table.get("inputs"), list) else {}
    pairs = {key: check_channels(f"routing.{key}", table[key], most.get(key, 2)) for key in table if key != "sources"}
    sources = _flatten(_expect("routing.sources", table.get("sources", {}), dict))
    return Routing(**pairs, sources={name: check_channels(f"routing.sources.{name}", value) for name, value in sources})
