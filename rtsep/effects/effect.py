"""The contract between a loaded plugin and the compiled code that runs it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from rtsep.effects.interface import PluginInterface

LEFT, RIGHT, MIDDLE = range(3)


@dataclass(frozen=True)
class LoadOptions:
    """What an effect is made with, and keeps for as long as it lives."""

    samplerate: int
    max_frames: int
    live: bool = False  # a device waits for each block. Else it is a render, which waits for the plugin.
    state: str = ""  # as `save_state` gave it
    files: Mapping[str, str] = field(default_factory=dict)  # paths, by the name of their slot


class Effect(ABC):
    """Constructing an effect prepares it: all memory is taken then, for blocks of at most `max_frames`.

    To process a block, compiled code fills `inputs` and `controls`, calls the C function `run_address` as
    run(handle, frames), and reads `outputs`. These arrays never move.
    """

    run_address: int
    handle: int

    def __init__(self, interface: PluginInterface, loading: LoadOptions) -> None:
        self.interface = interface
        self.files = dict(loading.files)  # with those that its state names
        self.refused_files: list[str] = []  # paths that the plugin seems not to have taken
        self.inputs = np.zeros((3, loading.max_frames), np.float32)  # left, right and their mean
        self.outputs = np.zeros((2, loading.max_frames), np.float32)
        self.controls = np.array([parameter.default for parameter in interface.parameters], np.float32)
        self.readings = np.full((2, len(interface.meters)), np.nan, np.float32)  # a row for each instance
        self.latency_frames = np.zeros(1, np.float32)  # the plugin may change it in any block
        self.late = np.zeros(1, np.int64)  # 1 if the last block's output was not ready
        self.lost = np.zeros(1, np.int64)  # CRASHED or HUNG, for good

    def save_state(self) -> str:
        """What the plugin holds besides its controls, as text. Empty if that is as it starts. It may be running."""
        return ""

    @abstractmethod
    def watch(self) -> None:
        """Look for a crash or a hang, and set `lost`. Call it a few times a second."""

    @abstractmethod
    def reset(self) -> None:
        """Forget all past audio, and bring `latency_frames` up to date with `controls`. Never while it runs."""

    @abstractmethod
    def close(self) -> None:
        """Unload the plugin. Never while it runs."""
