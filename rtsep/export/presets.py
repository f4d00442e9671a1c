"""What exporting needs of a preset, whichever engine runs it."""

from collections.abc import Callable
from dataclasses import dataclass

from rtsep.engine.stage.stream import StageEngine
from rtsep.engine.stream import Engine
from rtsep.export.image import ExportableEngine
from rtsep.export.objects import digest
from rtsep.model.credit import Credit
from rtsep.model.engine_parameters import LATENCY
from rtsep.model.preset import Preset
from rtsep.model.stage import NamedMics


@dataclass(frozen=True)
class ExportablePreset:
    new_engine: Callable[[int, int], ExportableEngine]  # for a sample rate and a number of channels
    summary: str
    licence: str
    credits: tuple[Credit, ...]
    microphones: int = 0  # if it is for a stage

    @property
    def channel_counts(self) -> tuple[int, ...]:
        return (self.microphones,) if self.microphones else (1, 2)


def exportable(preset: Preset, *, latency_ms: float = LATENCY.default, spatial: bool = True) -> ExportablePreset:
    if isinstance(preset, NamedMics):
        stage, mics = preset.stage, preset.mics

        def new_stage(samplerate: int, _channels: int) -> StageEngine:
            return StageEngine(stage, mics, samplerate=samplerate, latency_ms=latency_ms)

        return ExportablePreset(new_stage, stage.description, stage.licence, stage.credits, len(mics))

    def new_engine(samplerate: int, channels: int) -> Engine:
        return Engine(preset, samplerate=samplerate, channels=channels, latency_ms=latency_ms, spatial=spatial)

    credits = [credit for source in preset.sources for credit in source.credits]
    credits += preset.guide.credits if preset.guide else ()
    return ExportablePreset(new_engine, preset.description, preset.licence, tuple(credits))


def fingerprint(preset: Preset) -> str:
    """It tells presets apart, whatever their files are called."""
    if isinstance(preset, NamedMics):
        return digest(preset.stage.name, preset.mics)
    parts = [(part.name, part.atoms.tobytes()) for part in preset.parts]
    return digest(preset.source_names, parts, preset.method, bool(preset.guide))
