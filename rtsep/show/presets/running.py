"""The preset that is running: changing it, stepping to another, and saving it."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from rtsep.compiled.worker import MergingJob
from rtsep.errors import RtsepError, suggest
from rtsep.learn.source_choice import SourceChoice, build_preset
from rtsep.mixer.mixer import Mixer
from rtsep.model import library
from rtsep.model.mixer_parameters import PRESET_PARAMETERS
from rtsep.model.parameters import ParameterStore
from rtsep.model.preset import Preset
from rtsep.notices import Notify
from rtsep.show.outputs import describe_silenced, fed_outputs
from rtsep.show.presets.played import PlayedPresets, Version
from rtsep.show.setup import Setup, anchored
from rtsep.show.undo.history import Entries, Later, UndoHistory


class Presets:
    """Every change but `play` is a step in the history."""

    def __init__(
        self, mixer: Mixer, notify: Notify, history: UndoHistory, preset: Preset, choice: SourceChoice | None
    ) -> None:
        self._mixer, self._notify, self._history = mixer, notify, history
        self._played_presets = PlayedPresets()
        self.version: Version
        self._start(_version(preset, choice))
        history.track("preset", self._read_version, self._write_version)

    def declare(self, parameters: ParameterStore, later: Later) -> None:
        actions: dict[str, Callable[[float], None]] = {
            "next_preset": lambda _: later(MergingJob(self._step, 1)),
            "previous_preset": lambda _: later(MergingJob(self._step, -1)),
            "save_capture": lambda _: later(MergingJob(self._save_capture, None)),
        }
        for parameter in PRESET_PARAMETERS:
            parameters.add(parameter, actions[parameter.name])

    @property
    def preset(self) -> Preset:
        return self.version.preset

    @property
    def title(self) -> str:
        return self.version.title

    @property
    def learned(self) -> tuple[str, ...]:
        return self.version.learned

    @property
    def is_saved(self) -> bool:
        return self.version.is_saved

    def titles(self) -> list[str]:
        """The library's presets, and then all else that has played."""
        return self._played_presets.titles()

    def versions(self) -> list[Version]:
        """All that have played, the running one last."""
        return sorted(self._played_presets.versions, key=lambda version: version is self.version)

    def inherit(self, versions: Sequence[Version]) -> None:
        """Take the `versions` of the session before this one. The last one's preset must be running already."""
        with self._history.changing:
            self._played_presets.versions, self.version = tuple(versions), versions[-1]

    def change(self, preset: Preset, choice: SourceChoice | None = None) -> None:
        self._change_to(_version(preset, choice))

    def use(self, title: str) -> None:
        self._change_to(self._find(title))

    def confirmation(self, title: str) -> str | None:
        """What to ask before `use`."""
        return self.confirmation_for(self._find(title).preset)

    def confirmation_for(self, preset: Preset) -> str | None:
        silenced = self._silenced_by(preset.source_names)
        return f"'{preset.name}' has no source for {silenced}. Change to it anyway?" if silenced else None

    def version_for(self, choice: SourceChoice) -> Version:
        """It may take seconds, if it must be learned."""
        running, choice = self.version, anchored(choice)
        if choice == running.choice and not running.learned:
            return running
        return self._played_presets.answering(choice) or _version(build_preset(choice, self._notify), choice)

    def sources_of(self, choice: SourceChoice) -> tuple[str, ...]:
        """The sources that `choice` would give, found without learning any."""
        if not any("=" in spec for spec in choice.sources):
            return self.version_for(choice).preset.source_names
        named = tuple(spec.partition("=")[0].strip() for spec in choice.sources)
        return (*self.sources_of(SourceChoice(choice.preset)), *named) if choice.preset else named

    def play(self, version: Version) -> None:
        with self._history.changing:
            if version is not self.version:
                self._start(version)

    def adopt_capture(self, old: Preset, taught: Preset, source: str, then: Callable[[], None] = lambda: None) -> bool:
        """False if the preset has changed while the capture was being learned. `then` is a part of the same step."""
        with self._history.changing:
            before = self.version
            if before.preset is not old:
                return False
            with self._history.step(f"the capture of {source}"):
                self._start(Version(taught, before.choice, tuple(dict.fromkeys((*before.learned, source)))))
                then()
            before.superseded = bool(before.learned)
            return True

    def save(self, name_or_path: str | Path) -> Path:
        with self._history.changing:
            version, preset = self.version, replace(self.preset, name=Path(name_or_path).stem)
            path = library.save_preset(preset, str(name_or_path))
            saved = _version(preset, SourceChoice(str(name_or_path)))
            if not version.is_saved:
                self._played_presets.remove(version)
                saved.id = version.id
            self._played_presets.add(saved)
            self.version = saved
        return path

    def _start(self, version: Version) -> None:
        engines = [channel.make_engine(version.preset) for channel in self._mixer.channels]
        self._played_presets.add(version)
        self.version, version.superseded = version, False
        for channel, engine in zip(self._mixer.channels, engines, strict=True):
            channel.use_engine(engine)

    def _read_version(self) -> Entries:
        """A step holds no preset, so undo costs no memory. One that has left the played ones is loaded again."""
        return {"version": {"id": self.version.id, "choice": Setup(self.version.reference).to_data()}}

    def _write_version(self, entries: Entries) -> None:
        wanted = entries["version"]
        played = next((version for version in self._played_presets.versions if version.id == wanted["id"]), None)
        self.play(played or self.version_for(Setup.from_data(wanted["choice"]).sources or SourceChoice()))

    def _change_to(self, version: Version) -> None:
        with self._history.step(f"the change to {version.title or version.preset.name}"):
            silenced = self._silenced_by(version.preset.source_names)
            self.play(version)
        if silenced:
            self._notify(f"Nothing plays on {silenced} now. Undo goes back.", "warning")

    def _find(self, title: str) -> Version:
        """Never by a path, since a title may come from a page."""
        played = self._played_presets.titled(title)
        if played and not played.in_library:
            return played
        if title not in library.preset_names():
            raise RtsepError(f"There is no preset '{title}'. {suggest(title, self.titles())}")
        return _version(library.load_preset(title), SourceChoice(title))

    def _silenced_by(self, sources: Iterable[str]) -> str:
        routing = self._mixer.routing
        return describe_silenced(fed_outputs(routing, self.preset.source_names), fed_outputs(routing, sources))

    def _step(self, directions: list[int]) -> None:
        """It starts none of the presets on the way, and does not count those that would silence an output."""
        steps, silenced, in_turn = sum(directions), "", [self.version]
        for version in self._cycle(1 if steps > 0 else -1) if steps else ():
            if lost := self._silenced_by(version.preset.source_names):
                silenced = lost
                continue
            in_turn.append(version)
            if len(in_turn) > abs(steps):
                break
        if len(in_turn) > 1 or not steps:
            if (version := in_turn[abs(steps) % len(in_turn)]) is not self.version:
                self._change_to(version)
            self._notify(f"Preset: {version.title}")
            return
        if silenced:
            raise RtsepError(f"The preset stays: any other would silence {silenced}. Change the routing first.")
        raise RtsepError("There is no other preset for the stage. `rtsep learn` makes one.")

    def _cycle(self, direction: int) -> Iterator[Version]:
        """The other presets in turn, without those that are broken, built upon, or too heavy to arrive unasked."""
        titles = self.titles()
        start = titles.index(self.title)
        for offset in range(1, len(titles)):
            title = titles[(start + direction * offset) % len(titles)]
            try:
                version, played = self._find(title), self._played_presets.titled(title)
            except RtsepError as error:
                self._notify(str(error), "warning")
                continue
            if not version.superseded and (played or not any(source.hierarchy for source in version.preset.sources)):
                yield version

    def _save_capture(self, _presses: list[None]) -> None:
        taken = set(library.preset_names())
        name = next(name for number in itertools.count(1) if (name := f"capture-{number}") not in taken)
        self._notify(f"Saved the preset '{name}' to {self.save(name)}")


def _version(preset: Preset, choice: SourceChoice | None) -> Version:
    return Version(preset, anchored(choice or SourceChoice(preset.name)))
