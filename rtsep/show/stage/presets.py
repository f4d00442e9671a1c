"""The preset of a stage of microphones, which has their names in it."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from rtsep.errors import RtsepError
from rtsep.learn.source_choice import SourceChoice, choose_mics
from rtsep.model.preset import Preset
from rtsep.model.stage import NamedMics, name_mics, stage_preset_names
from rtsep.show.presets.played import Version
from rtsep.show.presets.running import Presets


class StagePresets(Presets):
    """A stage has no dictionaries, so nothing is captured or saved, and no version needs keeping but the last."""

    def titles(self) -> list[str]:
        return stage_preset_names()

    def change(self, preset: Preset, choice: SourceChoice | None = None) -> None:
        self._change_to(self._version_of(preset))

    def version_for(self, choice: SourceChoice) -> Version:
        if not choice.mics:
            raise _no_stage(choice.preset or "That")
        return self.version if choice == self.version.choice else self._version_of(choose_mics(choice))

    def inherit(self, versions: Sequence[Version]) -> None:
        pass

    def save(self, name_or_path: str | Path) -> Path:
        raise RtsepError("A stage has no preset to save. Save a scene, which keeps all that has been learned.")

    def _start(self, version: Version) -> None:
        channel, version = self._mixer.stage, version if version.title else self._version_of(version.preset)
        assert channel and isinstance(version.preset, NamedMics)
        self.version, self._played_presets.versions = version, (version,)
        channel.use_mics(version.preset)

    def _find(self, title: str) -> Version:
        return self._version_of(name_mics(self.preset.source_names, title))

    def _cycle(self, direction: int) -> Iterator[Version]:
        titles = self.titles()
        yield self._find(titles[(titles.index(self.title) + direction) % len(titles)])

    def _version_of(self, preset: Preset) -> Version:
        if not isinstance(preset, NamedMics):
            raise _no_stage(preset.name)
        if len(preset.mics) != (count := self._mixer.format.mics):
            raise RtsepError(f"That is for {len(preset.mics)} microphones, and {count} are open. Start rtsep with it.")
        return Version(preset, SourceChoice(preset.name, mics=preset.mics), title=preset.name)


def _no_stage(name: str) -> RtsepError:
    return RtsepError(f"'{name}' is not for a stage of microphones. Start rtsep anew to use it.")
