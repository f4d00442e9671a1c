"""What follows the decks' strips: their inserts, the crossfader, and the way to the master or an external mixer."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from rtsep.compiled.jit import c_address
from rtsep.compiled.state import Pinned, zeros
from rtsep.effects.rack import Rack
from rtsep.mixer.channel import Channel
from rtsep.mixer.format import Format
from rtsep.mixer.kernels import deck_outputs as kernel
from rtsep.mixer.kernels.channel import CompiledCall
from rtsep.mixer.kernels.levels import MAX_FRAMES, TARGET
from rtsep.mixer.routing import DECKS, Routing
from rtsep.mixer.strip import patch
from rtsep.model.mixer_parameters import CROSSFADER, CROSSFADER_CURVE
from rtsep.model.parameters import ParameterStore

_CUT_WITHIN = 0.04  # of the crossfader's whole travel


def crossfade_gain(curve: float, position: float) -> float:
    """Deck A's amplitude at a position of the crossfader. Deck B's is that at minus the position."""
    share = (1 - position) / 2  # of the travel, from deck B's end
    return {
        "full": math.sin(min(2 * share, 1) * math.pi / 2),
        "smooth": math.sin(share * math.pi / 2),
        "linear": share,
        "cut": min(share / _CUT_WITHIN, 1.0),
    }[CROSSFADER_CURVE.format(round(curve))]


class DeckOutputs:
    """A deck with outputs of its own leaves the master, and the crossfader with it."""

    def __init__(self, parameters: ParameterStore, format: Format, channels: Sequence[Channel], rack: Rack) -> None:
        self._channels, self._output_channels = channels, format.output_channels
        self._settings = {parameter.name: parameter.default for parameter in (CROSSFADER, CROSSFADER_CURVE)}
        self._is_external = [False] * len(DECKS)
        self.buses = zeros(len(DECKS), MAX_FRAMES, 2)
        self._state = kernel.DeckOutputsState(
            samplerate=format.samplerate,
            buses=self.buses,
            rack=CompiledCall(rack.function_address, rack.state_address),
            to_master=np.zeros((2 * len(DECKS), 2, 2)),
            to_outputs=np.zeros((2 * len(DECKS), format.output_channels, 2)),
        )
        self._pinned = Pinned(self._state)
        self.stage = CompiledCall(c_address(kernel.send_decks, kernel.DECK_OUTPUTS_SIGNATURE), self._pinned.address)
        rack.name_buses(DECKS)
        for parameter in (CROSSFADER, CROSSFADER_CURVE):
            parameters.add(parameter, partial(self._set, parameter.name))

    def route(self, routing: Routing) -> None:
        for index, name in enumerate(DECKS):
            outputs = routing.outputs_of(name)
            self._is_external[index] = bool(outputs)
            self._state.to_master[2 * index + TARGET] = (not outputs) * np.eye(2)
            self._state.to_outputs[2 * index + TARGET] = patch(outputs, self._output_channels)
        self._crossfade()

    def _set(self, name: str, value: float) -> None:
        self._settings[name] = value
        self._crossfade()

    def _crossfade(self) -> None:
        curve, position = self._settings[CROSSFADER_CURVE.name], self._settings[CROSSFADER.name]
        for channel, side, is_external in zip(self._channels, (1, -1), self._is_external, strict=True):
            channel.faders.set("crossfade", 1.0 if is_external else crossfade_gain(curve, side * position))
