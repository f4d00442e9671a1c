"""What a display shows of an insert, besides the values of its parameters."""

from dataclasses import dataclass

from rtsep.effects.interface import PluginMeter


@dataclass(frozen=True)
class FileView:
    name: str
    label: str
    path: str  # empty if none is loaded


@dataclass(frozen=True)
class InsertView:
    name: str  # such as vocals.fx1
    title: str
    spec: str
    isolated: bool
    can_isolate: bool  # False for the formats that always are
    trouble: str  # "crashed", "hung" or "blew up", while it plays dry for that reason
    presets: tuple[str, ...]
    preset: str  # the one last loaded
    files: tuple[FileView, ...]
    meters: tuple[PluginMeter, ...]  # gain reduction first
    sections: tuple[tuple[str, tuple[str, ...]], ...]  # a label and its parameters, without the insert's name
