"""The microphone over the decks, and its parameters."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from rtsep.compiled.jit import c_address
from rtsep.compiled.state import Pinned, zeros
from rtsep.engine.stream import Engine
from rtsep.mixer.format import Format
from rtsep.mixer.kernels import talkover as kernel
from rtsep.mixer.kernels.channel import CompiledCall
from rtsep.mixer.kernels.levels import MAX_FRAMES
from rtsep.mixer.routing import Channels
from rtsep.mixer.strip import amplitude
from rtsep.model.library import load_shipped_preset
from rtsep.model.mixer_parameters import TALKOVER_PARAMETERS
from rtsep.model.parameters import ParameterStore


@dataclass(frozen=True)
class TalkoverStatus:
    peak: float  # after `mic_gain`, and also while the microphone is off
    music_gain: float  # what ducking leaves of the decks


class Talkover:
    """With no input open it only keeps its parameters, so that scenes and controllers work either way."""

    def __init__(self, parameters: ParameterStore, format: Format) -> None:
        self.stage = CompiledCall(0, 0)
        self._settings, self._figures = np.zeros(kernel.SETTINGS), np.zeros(kernel.FIGURES)
        self._figures[kernel.MUSIC] = 1
        self._input_gains = np.zeros(format.input_channels)
        for parameter in TALKOVER_PARAMETERS:
            parameters.add(parameter, partial(self._set, parameter.name))
        if format.input_channels:
            self._prepare(format)

    def status(self) -> TalkoverStatus | None:
        """None while no input is open."""
        peak, music_gain = self._figures[[kernel.PEAK, kernel.MUSIC]].tolist()
        return TalkoverStatus(peak, music_gain) if self.stage.function else None

    def route(self, inputs: Channels) -> None:
        """Two inputs are mixed down to one."""
        numbers = range(1, len(self._input_gains) + 1)
        self._input_gains[:] = [1 / len(inputs) if number in inputs else 0.0 for number in numbers]

    def reset(self) -> None:
        self._figures[: kernel.DENOISED] = self._settings[: kernel.DENOISED]

    def _prepare(self, format: Format) -> None:
        preset = load_shipped_preset("voice")
        self._denoiser = engine = Engine(preset, samplerate=format.samplerate, channels=1, latency_ms=format.latency_ms)
        self._pinned = Pinned(
            kernel.TalkoverState(
                samplerate=format.samplerate,
                denoiser=engine.function_address,
                denoiser_state=engine.state_address,
                latency=engine.latency,
                input_gains=self._input_gains,
                settings=self._settings,
                figures=self._figures,
                counters=np.zeros(2, np.int64),
                direct=zeros(MAX_FRAMES),
                separated=zeros(len(engine.sources), MAX_FRAMES),
            )
        )
        self.stage = CompiledCall(c_address(kernel.mix_microphone, kernel.TALKOVER_SIGNATURE), self._pinned.address)

    def _set(self, name: str, value: float) -> None:
        index, setting = {
            "mic": (kernel.ON, value),
            "mic_gain": (kernel.GAIN, amplitude(value)),
            "mic_reduction": (kernel.NOISE, amplitude(-value)),
            "mic_duck": (kernel.DUCKED, amplitude(-value)),
            "mic_threshold": (kernel.THRESHOLD, 10 ** (value / 10)),
        }[name]
        self._settings[index] = setting
