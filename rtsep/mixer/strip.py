"""One source's strip on the mixer, with its built-in filter and echo."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtsep.compiled.state import F64x3, Pinned, zeros
from rtsep.files.audio import Audio
from rtsep.mixer.kernels import echo, sweep_filter
from rtsep.mixer.kernels.levels import TARGET
from rtsep.mixer.kernels.mixer import StripState
from rtsep.model.mixer_parameters import LONGEST_ECHO_MS, SILENCE_DB, SOURCE_PARAMETERS


def amplitude(gain_db: float) -> float:
    return 10 ** (gain_db / 20) if gain_db > SILENCE_DB else 0.0


def new_send(outputs: int, inputs: int) -> F64x3:
    return np.zeros((2, outputs, inputs))


def patch(numbers: tuple[int, ...], device_channels: int) -> NDArray[np.float64]:
    """Gains, shaped (device channels, 2), that put a stereo signal on two channels or its middle on one."""
    gains = np.zeros((device_channels, 2))
    for side, number in enumerate(numbers):
        gains[number - 1] += np.eye(2)[side] if len(numbers) == 2 else 0.5
    return gains


class _BuiltIn:
    """Like a plugin: made for a sample rate, then `process` and `reset`. The mixer calls the same kernel."""

    def __init__(self, kernel: Callable[[int, int, int], None], state: tuple[Any, ...]) -> None:
        self._kernel, self._pinned = kernel, Pinned(state)
        self.address = self._pinned.address

    def process(self, block: Audio) -> Audio:
        """(frames, 2) in and out."""
        audio = np.array(block, np.float32, order="C").reshape(-1, 2)
        self._kernel(self.address, audio.ctypes.data, len(audio))
        return audio


class Filter(_BuiltIn):
    def __init__(self, samplerate: int) -> None:
        self._state = sweep_filter.FilterState(samplerate, np.zeros(2), np.zeros((2, 2)))
        super().__init__(sweep_filter.process_filter, self._state)

    def set(self, knob: float) -> None:
        self._state.knob[sweep_filter.WANTED] = knob

    def reset(self) -> None:
        self._state.knob[sweep_filter.REACHED] = self._state.knob[sweep_filter.WANTED]
        self._state.integrators[:] = 0


class Echo(_BuiltIn):
    def __init__(self, samplerate: int) -> None:
        line = zeros(round(LONGEST_ECHO_MS / 1000 * samplerate) + 1, 2)
        self._state = echo.EchoState(samplerate, line, np.zeros(3), np.zeros(3), np.zeros(4, np.int64))
        super().__init__(echo.process_echo, self._state)

    def set_amount(self, amount: float) -> None:
        self._state.wanted[echo.AMOUNT] = amount

    def set_repeats(self, delay_s: float, feedback: float) -> None:
        delay = round(delay_s * self._state.samplerate)
        while delay >= len(self._state.line):  # half as long is still on the beat
            delay //= 2
        self._state.wanted[echo.DELAY], self._state.wanted[echo.FEEDBACK] = max(delay, 1), feedback

    def reset(self) -> None:
        self._state.reached[:] = self._state.wanted
        self._state.line[:] = 0
        self._state.counters[:] = 0


class Strip:
    def __init__(self, samplerate: int, output_channels: int) -> None:
        self.settings = {parameter.name: parameter.default for parameter in SOURCE_PARAMETERS}
        self.filter, self.echo = Filter(samplerate), Echo(samplerate)
        self._state = StripState(
            filter=self.filter.address,
            echo=self.echo.address,
            fader=new_send(2, 2),
            to_master=new_send(2, 2),
            to_outputs=new_send(output_channels, 2),
            to_cue=new_send(output_channels, 2),
            peaks=np.zeros(2),
        )
        self._pinned = Pinned(self._state)
        self.address = self._pinned.address
        self._output_channels = output_channels
        self.route((), ())

    @property
    def peak(self) -> float:
        return float(self._state.peaks.max())

    @property
    def gain(self) -> float:
        return 0.0 if self.settings["mute"] else amplitude(self.settings["gain"])

    @property
    def own_outputs(self) -> NDArray[np.float64]:
        """Gains from the bus to the device's channels, through this strip's fader alone."""
        return self._patch * self.gain

    def send_to_outputs(self, gains: NDArray[np.float64]) -> None:
        self._state.to_outputs[TARGET] = gains

    def route(self, outputs: tuple[int, ...], cue: tuple[int, ...]) -> None:
        """With no `outputs` of its own it goes to the master."""
        self.feeds_master = not outputs
        self._state.to_master[TARGET] = self.feeds_master * np.eye(2)
        self._patch = patch(outputs, self._output_channels)
        self.send_to_outputs(self._patch)
        self._cue_gains = patch(cue, self._output_channels)

    def update(self, channel_gain: float, cue_level: float, cued_with_deck: float) -> None:
        """Pass the settings on to the audio thread. `channel_gain` is 0 when others silence this strip.

        In the headphones it plays whole when it is cued itself, and else at its fader's gain times `cued_with_deck`.
        """
        settings = self.settings
        # Panning turns the far side down, as a balance control does, so the centre changes nothing.
        far = math.sin((1 - abs(settings["pan"])) * math.pi / 2)
        sides = self.gain * np.array([far if settings["pan"] > 0 else 1, far if settings["pan"] < 0 else 1])
        self._state.fader[TARGET] = channel_gain * np.diag(sides)
        self._state.to_cue[TARGET] = self._cue_gains * cue_level * (1 if settings["cue"] else cued_with_deck * sides)
        self.filter.set(settings["filter"])
        self.echo.set_amount(settings["echo"])

    def reset(self) -> None:
        self.filter.reset()
        self.echo.reset()
