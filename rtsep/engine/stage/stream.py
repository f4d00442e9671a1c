"""The stage's engine: some microphones at one sample rate, as compiled state that Python and the callback drive."""

import ctypes
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rtsep.compiled.jit import c_address
from rtsep.compiled.state import Pinned
from rtsep.engine.snapshot import StateSnapshot
from rtsep.engine.stage import parts
from rtsep.engine.stage.framing import StageFraming
from rtsep.engine.stage.kernels import masks, stream
from rtsep.engine.stage.kernels.leakage import STEP_SIZE, USUAL_LEAKAGE
from rtsep.engine.stream import penalty_strength, sharpness
from rtsep.errors import RtsepError
from rtsep.model import engine_parameters as table
from rtsep.model.parameters import ParameterStore
from rtsep.model.preset import Floats
from rtsep.model.stage import GROUP, REDUCTION, StagePreset, check_mics

_STEP_S = 0.01165  # α is a share for each step of this length, as in `Engine`
_C_PROCESS = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * 6)


class StageEngine:
    """`function_address` is a C function, void (state, input, output, frames, source_stride, max_iterations).

    It takes interleaved microphones and gives a mono block for each. `with_untouched` adds as many blocks again, of the
    microphones as they came, at the same delay. That is 6 ms or less, even where `latency_ms` allows more.
    """

    def __init__(
        self,
        preset: StagePreset,
        mics: str | Iterable[str],
        *,
        samplerate: int,
        latency_ms: float = table.LATENCY.default,
        with_untouched: bool = False,
    ) -> None:
        self.sources, self.samplerate = check_mics(mics), samplerate
        self.framing = framing = StageFraming(samplerate, latency_ms)
        self.channels, self.hop, self.latency = len(self.sources), framing.hop, framing.latency

        players = np.arange(self.channels, dtype=np.int64)
        self.canceller = parts.new_canceller(framing, players)
        self.leakage = parts.new_leakage(framing, self.channels, preset.leakage)
        self.masks = parts.new_masks(framing, self.leakage, players)
        self.kalman = parts.new_kalman(framing, self.canceller, self.leakage, self.masks)
        self.stream = parts.new_stream(framing, self.canceller, self.kalman, self.masks, with_untouched)
        self.parts: list[Pinned[Any]] = [self.stream, self.canceller, self.kalman, self.leakage, self.masks]
        self.function_address, self.state_address = c_address(stream.process, stream.SIGNATURE), self.stream.address

        self.parameters = ParameterStore()
        self._declare_parameters()
        self.use_preset(preset)
        state, leakage = self.stream.state, self.leakage.state
        knobs: list[object] = [state.settings, state.wanted, self.masks.state.settings, self.kalman.state.pace]
        knobs += [players, leakage.penalties, leakage.settings]
        self._at_rest = StateSnapshot(self.parts, knobs)

    def process(self, block: ArrayLike, max_iterations: int = int(table.ITERATIONS.maximum)) -> Floats:
        """(frames, mics) to (mics, frames, 1), delayed by `latency`."""
        samples = np.require(block, np.float32, ["C", "A"])
        if samples.ndim != 2 or samples.shape[1] != self.channels:
            raise RtsepError(
                f"The block has shape {samples.shape}. Give (frames, {self.channels}), a column for each microphone."
            )
        frames = len(samples)
        output = np.empty((len(self.stream.state.ready), frames, 1), np.float32)
        addresses = self.state_address, samples.ctypes.data, output.ctypes.data
        _C_PROCESS(self.function_address)(*addresses, frames, frames, max_iterations)
        return output

    def reset(self) -> None:
        """Forget the audio so far, and keep the parameters. Not while the audio thread is using this engine."""
        self._at_rest.restore()

    def rewind(self) -> None:
        """Like `reset`, but keep what has been learned of the stage."""
        preamps, leakage = self.masks.state.preamps, self.leakage.state
        learned = [leakage.direct, leakage.reverberant, preamps.logs, preamps.gains, preamps.evidence]
        learned += [self.canceller.state.taps, self.kalman.state.variances]
        self._at_rest.restore(keeping=learned)

    def use_preset(self, preset: StagePreset) -> None:
        """At any time. What has been learned stays, and so do the parameters."""
        self.preset, store = preset, self.parameters
        penalties, settings = self.leakage.state.penalties, self.masks.state.settings
        self.leakage.state.settings[USUAL_LEAKAGE] = preset.leakage

        def set_penalty(index: int, sparsity: float) -> None:
            penalties[index] = preset.penalty * penalty_strength(sparsity)

        def set_isolation(isolation: float) -> None:
            settings[masks.SUPPRESSION] = preset.suppression * sharpness(isolation) ** 2

        values = store.values()
        store.add(table.ISOLATION, set_isolation, values.get(table.ISOLATION.name))
        for index, name in enumerate(self.sources):
            own = table.SOURCE_SPARSITY.under(name)
            store.add(own, partial(set_penalty, index), values.get(own.name))

    def bypass(self, on: bool) -> None:
        """Glide to the untouched microphones, at the same delay. It goes on listening."""
        self.stream.state.settings[stream.BYPASS] = on

    def _declare_parameters(self) -> None:
        # As in `Engine`, no setter refers to the engine.
        store, names, hop_s = self.parameters, self.sources, self.framing.hop_s
        state, leakage, settings = self.stream.state, self.leakage.state, self.masks.state.settings
        players, pace, groups = self.masks.state.players, self.kalman.state.pace, [0.0] * len(names)

        def set_reduction(index: int, reduction_db: float) -> None:
            state.wanted[index] = 10 ** (-reduction_db / 20) if reduction_db < REDUCTION.maximum else 0

        def set_group(index: int, number: float) -> None:
            groups[index] = number
            players[:] = [groups.index(group) if group else mic for mic, group in enumerate(groups)]

        def set_all(key: str, value: float) -> None:
            for own in filter(store.__contains__, (f"{name}.{key}" for name in names)):
                store.set(own, value)

        def set_step_size(step_size: float) -> None:
            leakage.settings[STEP_SIZE] = step_size * hop_s / _STEP_S
            pace[0] = step_size / table.STEP_SIZE.default

        for parameter, apply in (
            (REDUCTION, partial(set_all, REDUCTION.name)),
            (table.SPARSITY, partial(set_all, table.SPARSITY.name)),
            (table.STEP_SIZE, set_step_size),
            (table.BLOCK_SIZE, partial(settings.put, masks.BLOCK_SIZE)),
            (table.ITERATIONS, partial(state.settings.put, stream.ITERATIONS)),
        ):
            store.add(parameter, apply)
        for index, name in enumerate(names):
            store.add(REDUCTION.under(name), partial(set_reduction, index))
            store.add(GROUP.under(name), partial(set_group, index))
