"""Which plugins are installed. Each is tried in a child process, and what was learned is cached."""

import hashlib
import json
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from rtsep import __version__
from rtsep.effects.folders import plugin_files
from rtsep.effects.formats import NATIVE_FORMATS, require_support
from rtsep.effects.info import PluginInfo
from rtsep.effects.interface import PluginInterface
from rtsep.effects.isolation.child import Child, ChildLost
from rtsep.effects.search import respelled, search
from rtsep.effects.spec import FORMATS, EffectSpec
from rtsep.errors import RtsepError, suggest
from rtsep.files.atomic import write_text
from rtsep.files.folders import cache_folder

TIMEOUT_S = 20.0
LISTING_SAMPLERATE = 48000

_COMPILE_TIMEOUT_S = 600.0
_MOST_SUGGESTED, _LONGEST_NAME = 5, 100
_CACHE_VERSION = [2, __version__]
_cache_lock = threading.Lock()
_listing_lock = threading.Lock()  # a second list waits for the first one's answers; the search for one plugin does not


def installed_plugins(
    *, rescan: bool = False, notify: Callable[[str], None] = lambda _: None, query: str = ""
) -> list[PluginInfo]:
    """Every plugin, those with a problem included. `notify` hears of formats that cannot be scanned.

    Trying hundreds takes a minute, so those that `query` cannot find are left untried.
    """
    with _listing_lock, _scanning(rescan=rescan) as scanner:
        listed = [one for name in _usable_formats(notify) for one in scanner.list_plugins(name, plugin_files(name))]
        return [
            scanner.try_plugin(plugin) if plugin.format not in NATIVE_FORMATS or search([plugin], query) else plugin
            for plugin in listed
        ]


def find_plugin(spec: EffectSpec, samplerate: int = LISTING_SAMPLERATE) -> PluginInfo:
    """The usable plugin with this id, or else with this name, and its interface. Only it is tried, at this rate.

    A spec with no format means the first format that has such a plugin.
    """
    if spec.format:
        require_support(spec.format)
    seen: list[PluginInfo] = []
    with _scanning() as scanner:
        for format_name in [spec.format] if spec.format else _usable_formats():
            wanted, files = _where_to_look(spec._replace(format=format_name))
            seen += (listed := scanner.list_plugins(format_name, files))
            if matches := _matches(listed, wanted):
                break
        else:
            raise RtsepError(_not_found(spec, seen))
        if len(matches) > 1:
            raise RtsepError(f"'{spec.plugin}' could be {' or '.join(plugin.spec for plugin in matches)}. Give one.")
        plugin = scanner.try_plugin(matches[0], samplerate, with_interface=True)
    if plugin.problem:
        raise RtsepError(
            f"{plugin.spec} {plugin.problem}. Choose another, or try it anew with `rtsep plugins --rescan`."
        )
    return plugin


def _usable_formats(notify: Callable[[str], None] = lambda _: None) -> Iterator[str]:
    for format_name in filter(plugin_files, FORMATS):
        try:
            require_support(format_name)
        except RtsepError as error:
            notify(str(error))
        else:
            yield format_name


def _matches(listed: list[PluginInfo], wanted: str) -> list[PluginInfo]:
    def names(plugin: PluginInfo) -> Iterator[str]:
        yield from (plugin.id, plugin.name, plugin.path)
        if plugin.format == "ladspa":
            library = Path(plugin.path)
            yield from (f"{file}#{plugin.id.rpartition('#')[2]}" for file in (library.stem, library.name, library))

    exact = [plugin for plugin in listed if plugin.id == wanted]
    return exact or [plugin for plugin in listed if wanted.casefold() in map(str.casefold, names(plugin))]


def _not_found(spec: EffectSpec, listed: list[PluginInfo]) -> str:
    is_words = ":" not in spec.plugin and len(spec.plugin) < _LONGEST_NAME
    if similar := search(listed, spec.plugin) or (is_words and search(listed, respelled(listed, spec.plugin))):
        shown = ", ".join(f"{plugin.spec} ({plugin.name})" for plugin in similar[:_MOST_SUGGESTED])
        hint = f"Did you mean {'one of ' * (len(similar) > 1)}{shown}?"
    else:
        hint = suggest(spec.plugin, [plugin.id if ":" in spec.plugin else _short_name(plugin) for plugin in listed])
    return f"There is no {f'{spec.format} plugin'.strip()} '{spec.plugin:.300}'. {hint} `rtsep plugins` lists them."


def _where_to_look(spec: EffectSpec) -> tuple[str, list[Path]]:
    """The id or name to look for, and in which files. VST3s and Audio Units load slowly, so as few as possible."""
    files = plugin_files(spec.format)
    if spec.format in NATIVE_FORMATS:
        return spec.plugin, files
    for file in files:
        if spec.plugin.casefold() in (file.stem.casefold(), file.name.casefold()):
            return str(file), [file]
    for location in (spec.plugin, spec.plugin.rpartition("#")[0]):
        with suppress(OSError, RuntimeError):
            if (path := Path(location).expanduser().absolute()).exists() and location:
                return str(path) + spec.plugin.removeprefix(location), [path]
    return spec.plugin, files


def _short_name(plugin: PluginInfo) -> str:
    return plugin.id if plugin.format == "ladspa" else plugin.name


class _Scanner:
    """Asks the probe process, or remembers its answer for as long as the plugin's files stay the same."""

    def __init__(self, answers: dict[str, Any]) -> None:
        self.answers = answers
        self.learned: dict[str, Any] = {}  # the answers that are new
        self._child: Child | None = None
        self._compiled = False
        self._newest_interface: tuple[tuple[object, ...], dict[str, Any]] = (), {}
        self._stamps: dict[str, list[int]] = {}

    def list_plugins(self, format_name: str, files: Iterable[Path]) -> list[PluginInfo]:
        """Of two plugins with one id, the first counts. A file that cannot be read stands in for its plugins.

        A LADSPA label is unique only in its file, so a second of one label becomes FILE#LABEL.
        """
        plugins: dict[str, PluginInfo] = {}
        for file in files:
            answer = self._answer("list_plugins", format_name, str(file))
            for plugin_id, (name, category) in answer.get("result", {str(file): (file.stem, "")}).items():
                if format_name == "ladspa" and plugin_id in plugins and Path(plugins[plugin_id].path).name != file.name:
                    plugin_id = f"{file.stem}#{plugin_id}"
                plugin = PluginInfo(
                    format_name, plugin_id, name, str(file), category, problem=answer.get("problem", "")
                )
                plugins.setdefault(plugin_id, plugin)
        return list(plugins.values())

    def try_plugin(
        self, plugin: PluginInfo, samplerate: int = LISTING_SAMPLERATE, *, with_interface: bool = False
    ) -> PluginInfo:
        if plugin.problem:
            return plugin
        request = ("try_plugin", plugin.format, plugin.path, plugin.id, samplerate)
        answer = self._answer(*request)
        if with_interface and json.dumps(request) not in self.learned:
            seemed_to_hang = answer.get("problem", "").startswith("hangs")  # perhaps only on a busy machine
            if seemed_to_hang or ("result" in answer and not self._interface(request)):
                answer = self._answer(*request, again=True)
        if "problem" in answer:
            return replace(plugin, problem=answer["problem"])
        interface = self._interface(request) if with_interface else None
        return replace(plugin, **answer["result"], interface=interface or plugin.interface)

    def close(self) -> None:
        if self._child:
            self._child.close()

    def _answer(self, method: str, format_name: str, path: str, *rest: object, again: bool = False) -> dict[str, Any]:
        request = (method, format_name, path, *rest)
        key = json.dumps(request)
        if path not in self._stamps:
            self._stamps[path] = _stamp(Path(path))
        if again or self.answers.get(key, {}).get("stamp") != self._stamps[path]:
            answer = self._ask(method, format_name, path, *rest)
            if method == "try_plugin" and "result" in answer:
                self._newest_interface = request, answer["result"].pop("interface")
                with suppress(RtsepError):
                    write_text(_interface_path(request), json.dumps(self._newest_interface[1]))
            self.answers[key] = self.learned[key] = {"stamp": self._stamps[path], **answer}
        return dict(self.answers[key])

    def _interface(self, request: tuple[object, ...]) -> PluginInterface | None:
        """Each has a file of its own, because all of them together take long to read."""
        if self._newest_interface[0] == request:
            return PluginInterface.from_data(self._newest_interface[1])
        with suppress(OSError, ValueError, KeyError, TypeError):
            return PluginInterface.from_data(json.loads(_interface_path(request).read_bytes()))
        return None

    def _ask(self, method: str, format_name: str, *rest: object) -> dict[str, Any]:
        fresh = False
        if not (self._child and self._child.running):
            self._child, self._compiled, fresh = Child("rtsep.effects.probe"), False, True
        try:
            if not self._compiled and method == "try_plugin" and format_name in NATIVE_FORMATS:
                self._child.ask("compile", timeout_s=_COMPILE_TIMEOUT_S)
                self._compiled = True
            return {"result": self._child.ask(method, format_name, *rest, timeout_s=TIMEOUT_S)}
        except ChildLost as error:
            # An earlier plugin may have damaged the process, or the machine been busy, so it gets a new one.
            return {"problem": str(error)} if fresh else self._ask(method, format_name, *rest)
        except RtsepError as error:
            return {"problem": str(error)}


def _interface_path(request: tuple[object, ...]) -> Path:
    return (
        cache_folder("plugins") / "interfaces" / f"{hashlib.sha256(json.dumps(request).encode()).hexdigest()[:24]}.json"
    )


@contextmanager
def _scanning(*, rescan: bool = False) -> Iterator[_Scanner]:
    cache = cache_folder("plugins") / "scan.json"

    def saved_answers() -> dict[str, Any]:
        with suppress(OSError, ValueError, KeyError, TypeError):  # a lost cache only costs time
            saved = json.loads(cache.read_text(encoding="utf-8"))
            if saved["version"] == _CACHE_VERSION and not rescan:
                return dict(saved["answers"])
        return {}

    scanner = _Scanner(saved_answers())
    try:
        yield scanner
    finally:
        scanner.close()
        if scanner.learned:
            with _cache_lock, suppress(RtsepError):
                write_text(cache, json.dumps({"version": _CACHE_VERSION, "answers": saved_answers() | scanner.learned}))


def _stamp(path: Path) -> list[int]:
    """Numbers that change when a library, or anything in a bundle, does."""
    stats = []
    for file in (path, *path.rglob("*")):
        with suppress(OSError):
            stats.append(file.stat())
    return [sum(stat.st_mtime_ns for stat in stats), sum(stat.st_size for stat in stats)]
