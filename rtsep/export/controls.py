"""A plugin's controls, from the parameter tables.

Hosts store them by position, symbol or number, so none of these may change: tests/fixtures/exported pins them.
"""

import re
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from rtsep.export.identity import plain_word
from rtsep.model.engine_parameters import GUIDE, SPARSITY, STEP_SIZE
from rtsep.model.mixer_parameters import CHANNEL_PARAMETERS, SOURCE_PARAMETERS
from rtsep.model.parameters import Parameter, ParameterStore
from rtsep.tracks.stem_types import talkers

Role = Literal["engine", "gain", "reduction", "bypass"]

_MIXER = {parameter.name: parameter for parameter in (*CHANNEL_PARAMETERS, *SOURCE_PARAMETERS)}


@dataclass(frozen=True)
class ExportedControl:
    parameter: Parameter  # its default is what the control starts at
    role: Role
    sources: tuple[int, ...] = ()  # that a gain or a reduction acts on

    @property
    def name(self) -> str:
        return self.parameter.name

    @property
    def title(self) -> str:
        owner, _, setting = self.name.rpartition(".")
        words = f"{owner} {setting.replace('_', ' ')}".strip()
        return words[0].upper() + words[1:]

    @property
    def symbol(self) -> str:
        """For LV2."""
        owner, _, setting = self.name.rpartition(".")
        return f"{source_symbol(owner)}_{setting}" if owner else setting

    @property
    def number(self) -> int:
        """For VST3, which leaves the top bit to the host."""
        return zlib.crc32(self.name.encode()) & 0x7FFFFFFF


def source_symbol(name: str) -> str:
    """A C identifier that no other source's name gives."""
    if re.fullmatch("[a-z][a-z0-9_]*", name):
        return name
    return f"_{plain_word(name)}_{zlib.crc32(name.encode()):08x}"


def choose_controls(
    sources: Sequence[str], parameters: ParameterStore, settings: Mapping[str, str | float], *, stage: bool = False
) -> list[ExportedControl]:
    """`settings` are applied to `parameters`, the engine's. Those of a control become its default."""
    controls = (_stage_controls if stage else _separator_controls)(sources, parameters)
    for control in controls:
        if control.role != "engine":
            parameters.add(control.parameter, lambda _: None)
    for name, value in settings.items():
        parameters.set(name, value)
    return [replace(c, parameter=replace(c.parameter, default=parameters.get(c.name))) for c in controls]


def _separator_controls(sources: Sequence[str], parameters: ParameterStore) -> list[ExportedControl]:
    """Those that every preset has come first, so that teaching it a source moves none of them."""
    reduced = tuple(index for index, name in enumerate(sources) if name not in talkers(sources))
    return [
        ExportedControl(_MIXER["reduction"], "reduction", reduced),
        *(ExportedControl(parameters[knob.name], "engine") for knob in (SPARSITY, STEP_SIZE, GUIDE)),
        ExportedControl(_MIXER["bypass"], "bypass"),
        *(_gain(index, name) for index, name in enumerate(sources)),
    ]


def _stage_controls(mics: Sequence[str], parameters: ParameterStore) -> list[ExportedControl]:
    """The `reduction` that sets every microphone's is left out: a host would not restore them in the order of use."""
    controls = [ExportedControl(parameters[knob.name], "engine") for knob in (SPARSITY, STEP_SIZE)]
    controls.append(ExportedControl(_MIXER["bypass"], "bypass"))
    for index, name in enumerate(mics):
        controls += [ExportedControl(parameters[f"{name}.reduction"], "engine"), _gain(index, name)]
    return controls


def _gain(index: int, source: str) -> ExportedControl:
    return ExportedControl(_MIXER["gain"].under(source), "gain", (index,))
