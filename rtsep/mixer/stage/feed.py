"""The compiled state that fills a channel's buses from a stage's engine, and each microphone's denoiser."""

import threading

import numpy as np

from rtsep.compiled.jit import c_address
from rtsep.compiled.pointers import publish
from rtsep.compiled.state import Pinned, zeros
from rtsep.engine.framing import Framing
from rtsep.engine.stage.stream import StageEngine
from rtsep.engine.stream import Engine
from rtsep.errors import RtsepError
from rtsep.mixer.format import Format
from rtsep.mixer.kernels import stage_feed as kernel
from rtsep.mixer.kernels.channel import CompiledCall
from rtsep.mixer.kernels.levels import MAX_FRAMES
from rtsep.mixer.signal_history import new_history
from rtsep.mixer.strip import amplitude
from rtsep.model.analysis import Analysis
from rtsep.model.library import load_shipped_preset
from rtsep.notices import Notify


class StageFeed:
    """A denoiser is built when it is first wanted. While any is, all microphones wait for it, and so stay in time."""

    def __init__(self, engine: StageEngine, format: Format, notify: Notify) -> None:
        self._engine, self._format, self._notify = engine, format, notify
        mics = engine.channels
        self._delay = Framing(Analysis(), format.samplerate).latency
        self._amounts, self._bypassed = np.zeros(mics, np.float32), False
        self._denoisers: dict[int, Engine | None] = {}
        self.state = kernel.StageFeedState(
            engine=CompiledCall(engine.function_address, engine.state_address),
            gathered=zeros(MAX_FRAMES, mics),
            signals=zeros(2 * mics, MAX_FRAMES),
            history=new_history(format.samplerate, 2 * mics, channels=1),
            denoiser_functions=np.zeros(mics, np.int64),
            denoisers=np.zeros(mics, np.int64),
            amounts=zeros(2, mics + 1),
            ages=np.zeros(mics, np.int64),
            lines=zeros(mics, self._delay + MAX_FRAMES),
            separated=zeros(2, MAX_FRAMES),
        )
        self._pinned = Pinned(self.state)
        self.stage = CompiledCall(c_address(kernel.fill_from_mics, kernel.SIGNATURE), self._pinned.address)

    @property
    def latency(self) -> int:
        return self._engine.latency + self._delay * bool(self._amounts.any())

    def set_denoise(self, mic: int, reduction_db: float) -> None:
        self._amounts[mic] = 1 - amplitude(-reduction_db)
        if reduction_db and mic not in self._denoisers:
            self._denoisers[mic] = None
            if self._format.live:  # it may have to compile, and a knob must not wait
                threading.Thread(target=self._build_denoiser, args=(mic,), name="denoiser", daemon=True).start()
            else:
                self._build_denoiser(mic)
        self._pass_on()

    def bypass(self, on: bool) -> None:
        self._bypassed = on
        self._engine.bypass(on)
        self._pass_on()

    def _pass_on(self) -> None:
        self.state.amounts[kernel.WANTED] = [*(self._amounts * (not self._bypassed)), self._amounts.any()]

    def _build_denoiser(self, mic: int) -> None:
        try:
            denoiser = Engine(load_shipped_preset("voice"), samplerate=self._format.samplerate, channels=1)
        except RtsepError as error:
            del self._denoisers[mic]
            self._notify(f"The denoiser could not start. {error}", "error")
            return
        assert denoiser.latency == self._delay and len(denoiser.sources) == 2
        self._denoisers[mic], self.state.denoiser_functions[mic] = denoiser, denoiser.function_address
        publish(self.state.denoisers, mic, denoiser.state_address)
