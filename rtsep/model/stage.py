"""A stage of microphones: their names, their parameters, and the presets that clean them."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rtsep.errors import RtsepError, suggest
from rtsep.files.names import name_key
from rtsep.model.credit import Credit
from rtsep.model.parameters import Parameter
from rtsep.model.preset import Preset, check_source_name

FEWEST_MICS, MOST_MICS = 2, 16
DEFAULT_PRESET = "panel"
#: The bands' centres: 23.4 Hz apart in the bass, and about a semitone in the treble, up to 16 kHz.
BAND_HZ = 23.4375 / np.expm1(0.06) * np.expm1(0.06 * np.arange(64))

#: These are declared under each microphone's name. Setting plain `reduction` sets all of them.
REDUCTION = Parameter("reduction", "Turn the other players down by up to this much; the most is all", 0, 60, 60, "dB")
GROUP = Parameter(
    "group", "Microphones with the same number belong to one player; 0 for none", 0, MOST_MICS // 2, kind="integer"
)
DENOISE = Parameter("denoise", "Turn noise down by this much, with the preset 'voice'; 0 is off", 0, 60, 0, "dB")
MIC_PARAMETERS = (REDUCTION, GROUP, DENOISE)


@dataclass(frozen=True)
class StagePreset:
    """A few constants. Nothing in it is learned from recordings, so it has no file and no credits."""

    name: str
    description: str
    penalty: float  # λ, with the knob in the middle
    suppression: float  # how much the bleed counts against the own player, with `isolation` in the middle
    leakage: float  # the share of a player's power that another microphone is expected to hear
    licence: str = "MIT"
    credits: tuple[Credit, ...] = ()


STAGE_PRESETS = (
    StagePreset("panel", "Talkers who take turns, as in a panel or a podcast", 1.5, 1.0, 0.02),
    StagePreset("band", "Players who all play at once", 0.4, 0.8, 0.01),
)


@dataclass(frozen=True, eq=False, kw_only=True)
class NamedMics(Preset):
    """A stage, in the place of a preset's dictionaries: its sources are the microphones."""

    stage: StagePreset
    mics: tuple[str, ...]

    def __post_init__(self) -> None:
        check_mics(self.mics)

    @property
    def source_names(self) -> tuple[str, ...]:
        return self.mics


def name_mics(mics: str | Iterable[str], preset: str | Path | None = None) -> NamedMics:
    stage = load_stage_preset(preset or DEFAULT_PRESET)
    return NamedMics(stage.name, (), stage.description, stage=stage, mics=check_mics(mics))


def check_mics(names: str | Iterable[str]) -> tuple[str, ...]:
    """From a list, or from text with commas between the names."""
    mics = tuple(name.strip() for name in (names.split(",") if isinstance(names, str) else names))
    if not FEWEST_MICS <= len(mics) <= MOST_MICS:
        single = " To clean a single one, use the preset 'voice'." if len(mics) == 1 else ""
        raise RtsepError(
            f"Name from {FEWEST_MICS} to {MOST_MICS} microphones, such as anna,ben, not {len(mics)}.{single}"
        )
    for index, name in enumerate(mics):
        if not name:
            raise RtsepError(f"Microphone {index + 1} has no name. Give each one, such as anna,ben.")
        if name_key(name) != "b":  # which is kept for deck B, and a stage has no decks
            check_source_name(name)
        if name_key(name) in map(name_key, mics[:index]):
            raise RtsepError(f"Two microphones are called '{name}'. Give each its own name, such as '{name} 2'.")
    return mics


def stage_preset_names() -> list[str]:
    return [preset.name for preset in STAGE_PRESETS]


def load_stage_preset(name: str | Path) -> StagePreset:
    for preset in STAGE_PRESETS:
        if preset.name == name_key(str(name).strip()):
            return preset
    raise RtsepError(f"There is no preset '{name}' for microphones. {suggest(str(name), stage_preset_names())}")
