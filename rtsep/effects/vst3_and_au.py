"""VST3 plugins and Audio Units, through pedalboard. It is under the GPL, and only child processes import it."""

import importlib.util
import platform
import re
import sys
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtsep.effects.info import control
from rtsep.effects.interface import PluginControl, PluginInterface
from rtsep.errors import RtsepError
from rtsep.model.parameters import Kind, Parameter

BLOCK_FRAMES = 512

_WINDOWS_FOLDERS = {"amd64": ("x86_64-win",), "arm64": ("arm64-win", "arm64x-win", "arm64ec-win")}


def require_pedalboard() -> None:
    if importlib.util.find_spec("pedalboard") is None:
        raise RtsepError("VST3 plugins and Audio Units need pedalboard (GPL-3.0). Install it: pip install pedalboard.")


def list_plugins(path: str) -> dict[str, tuple[str, str]]:
    """The name and class of each plugin in a bundle, by id: the path, with "#name" after it if there are several.

    The class is not known until the plugin is loaded.
    """
    names = _plugin_class(path).get_plugin_names_for_file(loadable_path(path))
    return {path if len(names) == 1 else f"{path}#{name}": (name, "") for name in names}


def loadable_path(path: str, system: str = sys.platform, machine: str = platform.machine()) -> str:
    """On Windows, pedalboard takes the library inside a VST3 bundle. Elsewhere it takes the bundle."""
    bundle = Path(path)
    if system != "win32" or not bundle.is_dir():
        return path
    for folder in _WINDOWS_FOLDERS.get(machine.lower(), ("x86-win",)):
        # The library has the bundle's name, unless the bundle was renamed.
        inside = bundle / "Contents" / folder
        for library in (inside / bundle.name, *sorted(inside.glob("*.vst3"))):
            if library.is_file():
                return str(library)
    raise RtsepError(f"has no library for Windows on {machine}")


class ExternalPlugin:
    """A stereo effect. A mono plugin is loaded twice, once for each side."""

    def __init__(self, path: str, plugin_id: str, samplerate: int) -> None:
        def load() -> Any:
            return _plugin_class(path)(loadable_path(path), plugin_name=plugin_id.removeprefix(path)[1:] or None)

        self._samplerate = samplerate
        self._instances = [load()]
        if not self._instances[0].is_effect:
            raise RtsepError("has no audio input: it is an instrument or a generator")
        try:
            self.reset()
        except ValueError:  # pedalboard offers no way to ask for the channel count
            self._instances.append(load())
            self.reset()
        self._sources = [
            [(key, source) for key, source in instance.parameters.items() if _is_control(source)]
            for instance in self._instances
        ]
        first = self._instances[0]
        self.category = str(first.category).removeprefix("Fx|").replace("|", ", ")
        # pedalboard does not pass on what a plugin reports, so it has no meters.
        self.interface = PluginInterface.of(
            [PluginControl(_parameter(one, getattr(first, key))) for key, one in self._sources[0]]
        )
        self._values = np.array([parameter.default for parameter in self.interface.parameters], np.float32)

    @property
    def latency_frames(self) -> int:
        return int(self._instances[0].reported_latency_samples)

    def set_controls(self, values: NDArray[np.float32]) -> None:
        """Pass on the values that changed."""
        for index in np.flatnonzero(values != self._values).tolist():
            self._values[index] = values[index]
            for sources in self._sources:
                _, source = sources[index]
                source.raw_value = _raw_value(source, float(self._values[index]))

    def process(self, audio: NDArray[np.float32]) -> NDArray[np.float32]:
        """(2, frames) in and out, late by `latency_frames`."""
        frames = audio.shape[1]
        output = np.zeros_like(audio)
        sides = len(self._instances)
        for instance, source, target in zip(
            self._instances, np.split(audio, sides), np.split(output, sides), strict=True
        ):
            result = instance.process(source, self._samplerate, buffer_size=BLOCK_FRAMES, reset=False)
            # pedalboard cuts the latency off the start of the stream; silence takes its place.
            target[:, frames - result.shape[1] :] = result
        return output

    def reset(self) -> None:
        for instance in self._instances:
            instance.reset()
        # pedalboard restarts a plugin when it meets a longer block than before, so the longest comes first.
        self.process(np.zeros((2, BLOCK_FRAMES), np.float32))


def _plugin_class(path: str) -> Any:
    import pedalboard

    return pedalboard.AudioUnitPlugin if Path(path).suffix.lower() == ".component" else pedalboard.VST3Plugin


def _is_control(source: Any) -> bool:
    """Meters appear as parameters too. So does the choice of program, which would move the others unseen."""
    return bool(source.is_automatable) and source.name.casefold() not in ("program", "current program")


def _parameter(source: Any, value: Any) -> Parameter:
    """A list of choices becomes a whole number, counted from 0."""
    label, unit = source.name, (source.label or "").strip()
    low, high = source.min_value, source.max_value
    kind: Kind = "number"
    choices: list[str] = []
    if source.type is str:
        choices = source.valid_values
        low, high, value, kind = 0, len(choices) - 1, choices.index(value) if value in choices else 0, "integer"
    elif source.type is bool or source.valid_values == [0, 1]:
        value, kind = bool(value), "toggle"
    elif source.step_size == 1:
        kind = "integer"
    logarithmic = re.fullmatch("k?Hz", unit) is not None
    return control(
        label,
        label,
        minimum=low,
        maximum=high,
        default=value,
        unit=unit,
        kind=kind,
        logarithmic=logarithmic,
        labels=enumerate(choices),
    )


def _raw_value(source: Any, value: float) -> float:
    """A value in the parameter's unit, on the plugin's own scale from 0 to 1."""
    if source.type is not float:
        return float(source.get_raw_value_for(source.valid_values[round(value)] if source.type is str else bool(value)))
    value = min(max(value, source.min_value), source.max_value)
    # pedalboard rounds to a table of a thousand steps. The plugin's own reading is exact, if it reads text sanely.
    rounded, exact = source.get_raw_value_for(value), source.get_raw_value_for_text(f"{value:f}")
    return float(exact if abs(exact - rounded) <= 0.001 else rounded)
