"""A deck's trim, gain by loudness, three-band EQ and filter."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from rtsep.compiled.jit import c_address
from rtsep.compiled.simd import WIDTH
from rtsep.compiled.state import Pinned, zeros
from rtsep.mixer.kernels import equaliser
from rtsep.mixer.kernels import tone as kernel
from rtsep.mixer.kernels.channel import CompiledCall
from rtsep.mixer.kernels.levels import CURRENT, MAX_FRAMES, TARGET
from rtsep.mixer.separators import BUSES
from rtsep.mixer.strip import Filter, amplitude
from rtsep.model.mixer_parameters import TONE_PARAMETERS
from rtsep.model.parameters import ParameterStore


class Tone:
    def __init__(self, prefix: str, parameters: ParameterStore, samplerate: int) -> None:
        self._filters = [Filter(samplerate) for _ in range(BUSES)]
        self._equaliser = Pinned(
            equaliser.EqualiserState(
                samplerate=samplerate,
                wanted=np.ones(equaliser.BANDS),
                reached=np.ones(equaliser.BANDS),
                figures=np.zeros(2),
                sections=equaliser.design_sections(samplerate),
                integrators=zeros(math.ceil(BUSES / equaliser.BUSES_PER_VECTOR), equaliser.INTEGRATORS),
                vectors=zeros(MAX_FRAMES * WIDTH),
                steps=zeros(MAX_FRAMES, equaliser.BANDS + 1),
            )
        )
        self._state = kernel.ToneState(
            samplerate=samplerate,
            trim=np.ones(2),
            equaliser=self._equaliser.address,
            filters=np.array([sweep.address for sweep in self._filters], np.int64),
        )
        self._pinned = Pinned(self._state)
        self.stage = CompiledCall(c_address(kernel.shape_tone, kernel.TONE_SIGNATURE), self._pinned.address)
        self._settings = {parameter.name: parameter.default for parameter in TONE_PARAMETERS} | {"track_gain": 0.0}
        for parameter in TONE_PARAMETERS:
            parameters.add(replace(parameter, name=prefix + parameter.name), partial(self.set, parameter.name))

    def set(self, name: str, value: float) -> None:
        """One of TONE_PARAMETERS, or "track_gain": the dB that bring this track to the usual loudness."""
        settings = self._settings
        settings[name] = value
        trim_db = settings["trim"] + settings["auto_gain"] * settings["track_gain"]
        self._state.trim[TARGET] = amplitude(trim_db)
        self._equaliser.state.wanted[:] = [
            0.0 if settings[f"kill_{band}"] else amplitude(settings[f"eq_{band}"]) for band in ("low", "mid", "high")
        ]
        for sweep in self._filters:
            sweep.set(settings["filter"])

    def reset(self) -> None:
        self._state.trim[CURRENT] = self._state.trim[TARGET]
        state = self._equaliser.state
        state.reached[:], state.integrators[:] = state.wanted, 0
        state.figures[equaliser.WET] = any(state.wanted != 1)
        for sweep in self._filters:
            sweep.reset()
