"""All that the generated files say about a plugin."""

from dataclasses import dataclass

from rtsep.export.controls import ExportedControl
from rtsep.export.identity import PluginIdentity, PluginVariant


@dataclass(frozen=True)
class PluginDescription:
    identity: PluginIdentity
    summary: str
    licence: str  # of the weights, in a few words
    credits: str  # the whole notice
    sources: tuple[str, ...]
    controls: tuple[ExportedControl, ...]
    microphones: int = 0  # if it is for a stage

    @property
    def variants(self) -> list[PluginVariant]:
        return self.identity.variants(self.microphones)
